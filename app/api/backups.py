"""A book as one file, out and in. Neither way holds the file in memory."""

import io
from typing import Any
from urllib.parse import quote

from anyio import from_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from app.api.books import tagged
from app.api.dependencies import BookName, Client, Use
from app.api.downloads import BINARY, GZIP, file_of
from app.api.problems import Refusal, documented
from app.schemas.books import Written

router = APIRouter(prefix="/books/{book}", tags=["books"], responses=documented(404, 409))

FILE_BODY = {
    "requestBody": {
        "description": "An export, as it was downloaded.",
        "required": True,
        "content": {"application/octet-stream": BINARY},  # client generators do not know gzip
    }
}


@router.get("/export", **file_of(GZIP))
def export_book(book: BookName, client: Client, use: Use) -> Response:
    """The book's settings, market, netting sets with their versions, ranking and labelled marks."""
    headers = {
        "Content-Disposition": f'attachment; filename="{quote(book, safe="")}.jsonl.gz"',
        "Cache-Control": "no-store",
    }
    return StreamingResponse(use.exports.export(client, book), headers=headers, media_type=GZIP)


@router.post("/restore", openapi_extra=FILE_BODY)
def restore_book(book: BookName, client: Client, use: Use, http: Request, response: Response) -> Written:
    """Makes a new book from an export, whole or not at all. Its marks get new job ids."""
    media_type = http.headers.get("content-type", "")
    # A form on another site can send none of these.
    if media_type.partition(";")[0].strip().lower() not in (
        GZIP,
        "application/x-gzip",
        "application/octet-stream",
    ):
        raise Refusal(415, f"send the file as the body with Content-Type: {GZIP}, not {media_type!r}")
    return tagged(response, use.restores.restore(client, book, io.BufferedReader(_Body(http))))


class _Body(io.RawIOBase):
    """A request's body, for a thread of the pool to read as it arrives."""

    def __init__(self, http: Request) -> None:
        self._chunks, self._rest = http.stream(), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(from_thread.run(self._next))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size

    async def _next(self) -> bytes:
        try:
            return await anext(self._chunks, b"")
        except ClientDisconnect:
            return b""
