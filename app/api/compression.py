"""Compresses large answers for a client that accepts gzip."""

import re

from starlette.datastructures import MutableHeaders
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.downloads import GZIP, XLSX

SMALLEST_BYTES = 1000
# Higher levels take several times as long, and save little more on columns of digits.
LEVEL = 1


class CompressionMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        # The defaults hold the event stream. A workbook is a zip file already.
        excluded = (*DEFAULT_EXCLUDED_CONTENT_TYPES, GZIP, XLSX)
        self._gzip = GZipMiddleware(app, SMALLEST_BYTES, LEVEL, exclude_content_types=excluded)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Starlette only looks for the word, and would take `gzip;q=0` for a yes.
            headers = MutableHeaders(scope=scope)
            accepted = _accepts_gzip(",".join(headers.getlist("accept-encoding")))
            headers["accept-encoding"] = "gzip" if accepted else "identity"

        async def send_with_vary(message: Message) -> None:
            if message["type"] == "http.response.start" and "etag" in (sent := MutableHeaders(scope=message)):
                # Starlette says so of large bodies alone, and a 304 must vary as its 200 did.
                if "Accept-Encoding" not in sent.get("vary", ""):
                    sent.add_vary_header("Accept-Encoding")
                # A strong tag would promise the same bytes in both encodings, but If-Match needs one.
                if not re.fullmatch(r'"\d+"', sent["ETag"]):
                    sent["ETag"] = "W/" + sent["ETag"].removeprefix("W/")
            await send(message)

        await self._gzip(scope, receive, send_with_vary)


def _accepts_gzip(header: str) -> bool:
    entries = (entry.partition(";") for entry in re.sub(r"\s", "", header).lower().split(","))
    accepted = {coding: not re.fullmatch(r"q=0(\.0*)?", weight) for coding, _, weight in entries}
    return accepted.get("gzip", accepted.get("*", False))
