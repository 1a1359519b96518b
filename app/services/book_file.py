"""An exported book: gzipped lines of JSON, between a header and a checksum.

Stored JSON travels as text, so that it comes back bit for bit.
"""

import gzip
import hashlib
import io
import json
import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

from app.engine.errors import InputError
from app.schemas.types import Name
from app.settings import MEGABYTE, Settings
from app.store.sets import Head

_KIND, _FORMAT = "cva-book", 1
_GZIP, _LEVEL = 16 + zlib.MAX_WBITS, 3
_LONGEST_HEADER = 1000
# A line holds a netting set with its result, and bookings can grow a set past the size of any one body.
_BODIES_A_LINE = 4

Count = Annotated[int, Field(ge=1, le=2**53)]


class TooLargeError(InputError):
    """The file is over a limit on its size."""


class MarketLine(BaseModel):
    """It comes before any line that names it."""

    kind: Literal["market"] = "market"
    id: str
    body: str


class BookLine(BaseModel):
    kind: Literal["book"] = "book"
    version: Count
    market: str
    terms: str


class MarkLine(BaseModel):
    """The fields of its job's record. A line for each of its `sets` follows."""

    kind: Literal["mark"] = "mark"
    id: str
    label: Name
    engine: Name
    market: str
    as_of: date
    book_version: Count
    partial: Literal["0", "1"]
    pre_deal: Literal["0", "1"]
    sets: Count
    created: Count
    started: Count
    ended: Count
    summary: str
    estimate: str
    terms: str
    total: str


class MarkedSetLine(BaseModel):
    kind: Literal["marked_set"] = "marked_set"
    version: Count
    request: str
    result: str


class SetLine(BaseModel):
    """A line for each of its earlier versions follows."""

    kind: Literal["set"] = "set"
    id: Name
    head: Head
    entries: dict[str, str]
    marked: tuple[Count, str, str] | None  # when, its figures, and any later errors


class UndoLine(BaseModel):
    """What a version of the set above replaced."""

    kind: Literal["undo"] = "undo"
    version: Count
    undo: str


class _End(BaseModel):
    kind: Literal["end"] = "end"
    sha256: str  # of all before it


Line = MarketLine | BookLine | MarkLine | MarkedSetLine | SetLine | UndoLine
_LINE: TypeAdapter[Line | _End] = TypeAdapter(Annotated[Line | _End, Field(discriminator="kind")])


def write(lines: Iterable[Line]) -> Iterator[bytes]:
    packer, digest = zlib.compressobj(_LEVEL, wbits=_GZIP), hashlib.sha256()
    header = json.dumps({"kind": _KIND, "format": _FORMAT})
    for text in chain([header], (line.model_dump_json() for line in lines)):
        digest.update(data := f"{text}\n".encode())
        if packed := packer.compress(data):
            yield packed
    yield packer.compress(f"{_End(sha256=digest.hexdigest()).model_dump_json()}\n".encode()) + packer.flush()


def read(file: io.BufferedIOBase, settings: Settings) -> Iterator[Line]:
    """It ends without an error only if the file is whole. A line that makes no sense is a ValueError."""
    try:
        with gzip.GzipFile(fileobj=file) as expanded:
            _check_header(header := expanded.readline(_LONGEST_HEADER))
            digest = hashlib.sha256(header)
            for data in _within_limits(expanded, settings):
                if not isinstance(line := _LINE.validate_json(data), _End):
                    digest.update(data)
                    yield line
                elif line.sha256 != digest.hexdigest() or expanded.read(1):
                    raise InputError("the file has changed since it was exported: its checksum is wrong")
                else:
                    return
            raise EOFError
    except EOFError:
        raise InputError("the file is cut short: export or copy it again") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the file is damaged, or is not gzipped as it was exported: {error}") from None


def _check_header(data: bytes) -> None:
    try:
        header = json.loads(data)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise InputError("the file is not the export of a book")
    if (found := header.get("format")) != _FORMAT:
        raise InputError(f"the file has format {found!r}, and this release reads format {_FORMAT}")


def _within_limits(expanded: gzip.GzipFile, settings: Settings) -> Iterator[bytes]:
    size, longest = 0, _BODIES_A_LINE * settings.max_body_bytes
    while data := expanded.readline(longest + 1):
        if (size := size + len(data)) > settings.max_restore_mb * MEGABYTE:
            limit = f"{settings.max_restore_mb} MB (CVA_MAX_RESTORE_MB)"
            raise TooLargeError(f"the file expands to over the limit of {limit}")
        if len(data) > longest:
            raise TooLargeError(f"a line of the file is over {_BODIES_A_LINE} times CVA_MAX_BODY_MB")
        if sum(map(data.count, b",[{")) > _BODIES_A_LINE * settings.max_json_values:
            raise TooLargeError(f"a line of the file is over {_BODIES_A_LINE} times CVA_MAX_JSON_VALUES")
        yield data
