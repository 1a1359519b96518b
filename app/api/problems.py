"""Every error, as application/problem+json."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from redis.exceptions import OutOfMemoryError
from starlette.exceptions import HTTPException

from app.engine.errors import InputError
from app.schemas.base import dotted, problems
from app.schemas.service import Problem
from app.services.book_file import TooLargeError
from app.store.errors import (
    BookExistsError,
    ConflictError,
    KeyReusedError,
    NoBookError,
    NotFoundError,
    QueueFullError,
    StoreError,
    UnconditionalError,
    VersionError,
)

MEDIA_TYPE = "application/problem+json"
MAX_ERRORS = 100
RETRY_AFTER = {"Retry-After": "1"}

STATUS_OF = {
    NotFoundError: 404,
    ConflictError: 409,
    KeyReusedError: 422,
    QueueFullError: 429,
    NoBookError: 404,
    BookExistsError: 409,
    VersionError: 412,
    UnconditionalError: 428,
}
MEANINGS = {
    400: "The service has no keys, and the `Host` header is not a loopback name.",
    401: "The key is missing or unknown.",
    404: "This client has no such record.",
    409: "The job has no result, the book exists, or the record was written by another release.",
    412: "`If-Match` names a version that is not the current one.",
    413: "The body is over a limit.",
    415: "The body is not sent with the media type that the route takes.",
    422: "The input is wrong, or over a limit. `errors` names each field.",
    428: "The write would replace or delete something, and has no `If-Match`.",
    429: "This client is over its limit of requests or of unfinished jobs. See `Retry-After`.",
    503: "Redis is away or full, or the API is shutting down. See `Retry-After`.",
}


class Refusal(HTTPException):
    """An answer that is an error. `errors` holds (path, message) pairs."""

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[tuple[str, str]] = (),
        headers: Mapping[str, str] | None = None,
        extensions: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(status, detail, headers)
        self.extensions = extensions or {}
        self.errors = errors or [("", detail)]

    @classmethod
    def of(cls, status: int, errors: Sequence[tuple[str, str]]) -> "Refusal":
        """A refusal whose detail is its first error."""
        detail = ": ".join(part for part in errors[0] if part)
        if len(errors) > 1:
            detail += f" (and {len(errors) - 1} more)"
        return cls(status, detail, errors, RETRY_AFTER if status in (429, 503) else None)

    def response(self) -> Response:
        body = {
            "type": "about:blank",
            "title": HTTPStatus(self.status_code).phrase,
            "status": self.status_code,
            "detail": self.detail,
            "errors": [{"path": path, "message": message} for path, message in self.errors],
            **self.extensions,
        }
        # Escaped to ASCII, as a quoted value need not be valid Unicode.
        return Response(json.dumps(body), self.status_code, self.headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`. The spec's generator moves each to the problem media type."""
    return {status: {"model": Problem, "description": MEANINGS[status]} for status in statuses}


def answer_errors(app: FastAPI) -> None:
    async def answer(_request: Request, error: Exception) -> Response:
        return _refusal(error).response()

    for kind in (HTTPException, RequestValidationError, InputError, StoreError, RedisError, MemoryError):
        app.add_exception_handler(kind, answer)


def _refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException():
            return Refusal(error.status_code, error.detail, headers=error.headers)
        case RequestValidationError():
            # A location starts with the part of the request: "body", "query" or "header".
            found: Any = [{**each, "loc": each["loc"][1:]} for each in error.errors()[:MAX_ERRORS]]
            return Refusal.of(422, problems(found))
        case InputError():
            return Refusal.of(
                413 if isinstance(error, TooLargeError) else 422, [(dotted(error.path), error.message)]
            )
        case StoreError():
            return Refusal.of(STATUS_OF[type(error)], [(error.path, error.message)])
        case MemoryError():
            return Refusal(503, "the service has no memory for this request", headers=RETRY_AFTER)
        case OutOfMemoryError():
            return Refusal(503, "Redis is full; try again later", headers=RETRY_AFTER)
        case _:
            return Refusal(503, f"Redis is unavailable ({type(error).__name__})", headers=RETRY_AFTER)
