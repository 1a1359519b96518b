"""Reading a JSON body strictly, within the limits, and off the event loop."""

import json
import re
from collections import Counter
from collections.abc import Callable, Coroutine, Iterator
from contextlib import nullcontext
from itertools import islice
from threading import Lock
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from pydantic import BaseModel, RootModel, ValidationError

from app.api.problems import MAX_ERRORS, Refusal
from app.engine.errors import InputError
from app.schemas.base import problems
from app.settings import MEGABYTE, Settings

JSON_MEDIA_TYPE = re.compile(r"application/([\w.-]+\+)?json\s*(;|$)", re.IGNORECASE)
SURROGATE_ESCAPE = re.compile(rb"\\u[dD][89a-fA-F]")
# Parsing takes some twenty times a body's size in memory, so large bodies go one at a time.
LARGE_BODY_BYTES = 4 * MEGABYTE
_large_body = Lock()
LISTED_ERRORS = 200_000
KEPT_ENTRIES = 200


class JsonRoute(APIRoute):
    """A route whose body FastAPI receives as a model that is already validated."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        if self.body_field is None:
            return handle
        model: Any = self.body_field.field_info.annotation

        async def handle_parsed(request: Request) -> Response:
            # Also keeps out forms on other sites: a browser asks first before it sends this type.
            if not JSON_MEDIA_TYPE.match(media_type := request.headers.get("content-type", "")):
                raise Refusal(415, f"send the body with Content-Type: application/json, not {media_type!r}")
            body = await request.body()
            id = request.path_params.get("trade", request.path_params.get("id"))
            parsed = await run_in_threadpool(parse, body, model, request.app.state.services.settings, id)
            return await handle(_ParsedRequest(request, body, parsed))

        return handle_parsed


class _ParsedRequest(Request):
    def __init__(self, request: Request, body: bytes, parsed: BaseModel) -> None:
        super().__init__(request.scope, request.receive)
        self._raw, self._parsed = body, parsed

    async def body(self) -> bytes:
        return self._raw

    async def json(self) -> Any:
        return self._parsed


def parse(body: bytes, model: type[BaseModel], settings: Settings, id: str | None = None) -> BaseModel:
    """An `id` from the address may be left out of the body."""
    # An upper bound, as these marks may also stand in strings.
    values = sum(body.count(mark) for mark in (b",", b"[", b"{"))
    if values > settings.max_json_values:
        limit = f"{settings.max_json_values} (CVA_MAX_JSON_VALUES)"
        raise Refusal(413, f"the body has about {values} JSON values, which is over the limit of {limit}")
    with _large_body if len(body) > LARGE_BODY_BYTES else nullcontext():
        document = _load(body, settings.max_nesting)
        _check_counts(document, settings)
        if id is not None and isinstance(document, dict) and document.setdefault("id", id) != id:
            raise InputError(f"{document['id']!r:.80} is not the id in the address, {id!r}", "id")
        return _validate(document, model)


def _validate(document: Any, model: type[BaseModel]) -> BaseModel:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        if (count := error.error_count()) <= LISTED_ERRORS:
            found = error.errors(include_url=False)[:MAX_ERRORS]
            for each in found if issubclass(model, RootModel) else ():
                each["loc"] = each["loc"][1:]  # the label of a union's member
            raise Refusal.of(422, problems(found)) from None
    # Pydantic lists all errors or none, and millions take gigabytes: look for the first in a shorter copy.
    if (shorter := _shortened(document)) != document:
        _validate(shorter, model)
    raise InputError(f"the body has {count} errors, which are too many to list")


def _shortened(node: Any) -> Any:
    if isinstance(node, list):
        return [_shortened(child) for child in node[:KEPT_ENTRIES]]
    if isinstance(node, dict):
        return {key: _shortened(child) for key, child in islice(node.items(), KEPT_ENTRIES)}
    return node


def _load(body: bytes, max_nesting: int) -> Any:
    repeats: dict[int, tuple[object, str]] = {}

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            repeats[id(built)] = built, Counter(key for key, _ in pairs).most_common(1)[0][0]
        return built

    too_deep = InputError(f"the body is nested deeper than the limit of {max_nesting} (CVA_MAX_NESTING)")
    try:
        document = json.loads(body.decode("utf-8-sig"), object_pairs_hook=build)
        if SURROGATE_ESCAPE.search(body):
            json.dumps(document, ensure_ascii=False).encode()
    except RecursionError:
        raise too_deep from None
    except UnicodeError as error:
        raise InputError(f"the body is not valid UTF-8 text: {error}") from None
    except ValueError as error:
        raise InputError(f"the body is not valid JSON: {error}") from None
    if _depth(document) > max_nesting:
        raise too_deep
    if repeats:
        path, key = next(
            (path, repeats[id(node)][1]) for path, node in _walk(document) if id(node) in repeats
        )
        raise InputError(f"the key {key!r} is repeated", *path, key)
    return document


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while containers := [node for node in level if isinstance(node, (dict, list))]:
        depth += 1
        level = [child for node in containers for child in (node.values() if type(node) is dict else node)]
    return depth


def _walk(node: Any, *path: str | int) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    yield path, node
    if isinstance(node, (dict, list)):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _walk(child, *path, key)


def _check_counts(document: Any, settings: Settings) -> None:
    """Counts before validation, which is where the time and the memory go."""

    def listed(node: Any, name: str) -> list[Any]:
        return node[name] if isinstance(node, dict) and isinstance(node.get(name), list) else []

    sets = listed(document, "netting_sets")
    trades = sum(len(listed(holder, "trades")) for holder in (document, *sets)) + len(listed(document, "add"))
    settings.check("max_trades", trades, "trades")
    settings.check("max_trades", len(sets), "netting sets", "netting_sets")
