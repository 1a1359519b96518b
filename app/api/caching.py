"""Answers made from a stored record: they carry an ETag, and are not sent to a client that has them."""

import hashlib
from collections.abc import Callable

from fastapi import Request, Response

from app.engine import ENGINE_VERSION


def conditional(request: Request, record: str, form: str, render: Callable[[], Response]) -> Response:
    """The tag is the record's and not the body's, so a 304 costs no workbook. Hence it is weak."""
    digest = hashlib.sha256(f"{ENGINE_VERSION} {form} {record}".encode()).hexdigest()
    tag = f'"{digest[:32]}"'
    listed = ",".join(request.headers.getlist("if-none-match")).split(",")
    held = {each.strip().removeprefix("W/") for each in listed}
    response = Response(status_code=304) if held & {tag, "*"} else render()
    # A record is one client's, and expires: no shared cache may keep it, and no other may skip asking.
    response.headers.update({"ETag": f"W/{tag}", "Cache-Control": "private, no-cache"})
    return response


def stored_json(request: Request, record: str) -> Response:
    """Answers with JSON as it was stored, without parsing it again."""
    return conditional(request, record, "json", lambda: Response(record, media_type="application/json"))
