"""The files that a command reads and writes."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from app.cli.console import CommandError
from app.sheets.encoding import decode
from app.sheets.errors import SheetError

# Around JSON copied from a chat or a README.
_FENCE = re.compile(r"\A\s*```\w*|```\s*\Z")


def read_bytes(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}") from None


def write_bytes(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}") from None


def read_json(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if data.startswith(b"PK"):
        raise CommandError(
            f"{path} is a workbook, not JSON; give a sheet with --market, --quotes or --trades"
        )
    try:
        text = _FENCE.sub("", decode(data))
        if not text.strip():
            raise CommandError(f"{path} is empty")
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        raise CommandError(f"{path} is not valid JSON: {where}: {error.msg}, found {found!r}") from None
    except (SheetError, ValueError, RecursionError) as error:
        raise CommandError(f"{path}: {error}") from None
    if not isinstance(document, dict):
        raise CommandError(f"{path} must hold a JSON object, which starts with {{")
    return document


def read_request(path: Path) -> dict[str, Any]:
    """A bare market stands for a request that holds it."""
    document = read_json(path)
    return {"market": document} if "as_of" in document and "market" not in document else document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(built := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} is repeated")
    return built
