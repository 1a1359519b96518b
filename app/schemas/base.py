"""What all schemas share: strictness, documented fields, and errors that quote the bad value."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cache
from types import NoneType
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from app.engine.errors import InputError, nearest

_LONGEST_QUOTE = 80


def field(description: str, example: Any, **constraints: Any) -> Any:
    return Field(description=description, examples=[example], **constraints)


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _read_fields(cls, data: Any) -> Any:
        """Refuses unknown fields, and leaves out the optional ones that are null."""
        if not isinstance(data, dict):
            return data
        if not data.keys() <= (known := _field_names(cls)):
            name = next(str(key) for key in data if key not in known)
            raise refusal(f"unknown field {name!r}{nearest(name, known)}", name)
        if NoneType not in map(type, data.values()):
            return data
        absent = _absent_when_null(cls)
        return {name: value for name, value in data.items() if value is not None or name not in absent}

    def one_of(self, *names: str) -> str:
        """The one of these fields that is given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            raise refusal(f"give exactly one of {', '.join(names)}; got {' and '.join(given) or 'none'}")
        return given[0]


@cache
def _field_names(schema: type[BaseModel]) -> frozenset[str]:
    return frozenset(each.alias or name for name, each in schema.model_fields.items())


@cache
def _absent_when_null(schema: type[BaseModel]) -> frozenset[str]:
    """The optional fields, but for those where null has a meaning: they admit None and default to a value."""
    return frozenset(
        each.alias or name
        for name, each in schema.model_fields.items()
        if not each.is_required() and (each.default is None or NoneType not in get_args(each.annotation))
    )


class Figure(Schema):
    """A simulated figure."""

    value: float = field("The estimate.", 20452.4)
    std_error: float = field("Its standard error.", 6.1)

    @classmethod
    def of(cls, estimate: tuple[float, float]) -> Self:
        return cls(value=estimate[0], std_error=estimate[1])


def refusal(message: str, *path: str | int) -> PydanticCustomError:
    """For validators to raise: a message that stands as it is, about the field at `path` below them."""
    return PydanticCustomError("refused", "{message}", {"message": _printable(message), "path": path})


def require_unique(ids: Sequence[str], *path: str) -> None:
    seen: set[str] = set()
    for i, each in enumerate(ids):
        if each in seen:
            raise refusal(f"the id {each!r} is used twice", *path, i, "id")
        seen.add(each)


def content_hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]


def dotted(path: Iterable[str | int]) -> str:
    return _printable(".".join(map(str, path)))


def problems(errors: Iterable[ErrorDetails]) -> list[tuple[str, str]]:
    """Pydantic's errors as (path, message)."""
    return [(dotted(_path(error)), _message(error)) for error in errors]


def _path(error: ErrorDetails) -> list[str | int]:
    """Without the labels that pydantic adds for a union's member."""
    place = error["loc"]
    path = [
        part
        for i, part in enumerate(place)
        if part not in ("[key]", "[inline]", "[id]", "[step]", "[dates]")
        and not (i >= 2 and isinstance(place[i - 1], int) and place[i - 2] in ("trades", "add"))
    ]
    if error["type"].startswith("union_tag"):
        return [*path, "type"]
    return [*path, *error.get("ctx", {}).get("path", ())]


def _message(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "refused":
        return error["msg"]
    if kind in ("missing", "union_tag_not_found"):
        return f"{_path(error)[-1]!r} is required" if _path(error) else "a body is required"
    if kind == "union_tag_invalid":
        known = context["expected_tags"].replace("'", "").split(", ")
        return _printable(f"unknown type {context['tag']!r}{nearest(context['tag'], known)}")
    value = json.dumps(error["input"], default=str)
    return f"{error['msg']}; got {value[:_LONGEST_QUOTE]}{'...' * (len(value) > _LONGEST_QUOTE)}"


def _printable(text: str) -> str:
    """JSON can carry half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()


def as_refusal(error: InputError) -> PydanticCustomError:
    return refusal(error.message, *error.path)
