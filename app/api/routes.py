"""What follows from the table of routes: HEAD, `Allow`, and the query parameters that nothing reads."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import parse_qsl, quote

from fastapi import params
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import RouteContext, iter_route_contexts
from fastapi.sse import EventSourceResponse
from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.prefix import own_path

# Proxies refuse an answer whose headers pass a few kilobytes.
LONGEST_HEADER = 1000


class Route(NamedTuple):
    pattern: re.Pattern[str]
    methods: set[str]
    parameters: set[str]


class RoutesMiddleware:
    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute]) -> None:
        self._app = app
        self._routes = [
            Route(route.path_regex, _methods(route), set(_query_names(route)))
            for route in iter_route_contexts(routes)
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        method, path = scope["method"], own_path(scope)
        routes = [route for route in self._routes if route.pattern.match(path)]
        chosen = next((route for route in routes if method in route.methods), None)
        ignored = _ignored(scope["query_string"], chosen.parameters if chosen else set())

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if ignored:
                    headers["X-Ignored-Parameters"] = ignored
                if message["status"] == 405:  # the router lists the methods of the first route alone
                    headers["Allow"] = ", ".join(sorted({each for route in routes for each in route.methods}))
            await send(message)

        if chosen and method == "HEAD":
            # A copy: the server still sees a HEAD in its own, and so leaves out the body.
            scope = {**scope, "method": "GET", "asked_method": method}
        await self._app(scope, receive, send_with_headers)


def _methods(route: RouteContext) -> set[str]:
    methods = set(route.methods or ["GET"])  # a mounted folder names none
    streams = getattr(route, "response_class", None) is EventSourceResponse
    return methods | {"HEAD"} if "GET" in methods and not streams else methods


def _query_names(route: RouteContext) -> Iterator[str]:
    if dependant := getattr(route, "dependant", None):
        for parameter in get_flat_params(dependant):
            # The fields of a model of parameters are of no kind.
            if not isinstance(parameter.field_info, (params.Path, params.Header, params.Cookie)):
                yield parameter.alias


def _ignored(query: bytes, known: set[str]) -> str:
    """The unknown names, each percent-encoded so that any is safe in a header."""
    pairs = parse_qsl(query.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    names = dict.fromkeys(name for name, _ in pairs if name and name not in known)
    text = ", ".join(quote(name, safe="[]$:", encoding="latin-1") for name in names)
    return text if len(text) <= LONGEST_HEADER else f"{text[:LONGEST_HEADER]}..."
