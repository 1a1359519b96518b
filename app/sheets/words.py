"""Headers, names and keywords, however they are spelt."""

import re
import unicodedata
from collections.abc import Collection

from app.sheets.errors import CellError
from app.sheets.grid import Cell

# Each unit's power of ten.
UNITS = {
    "bp": -4,
    "bps": -4,
    "%": -2,
    "pct": -2,
    "percent": -2,
    "decimal": 0,
    "k": 3,
    "m": 6,
    "mm": 6,
    "mn": 6,
    "bn": 9,
}
_SHORT_FORMS = {
    "swap": ("irs",),
    "pay_fixed": ("pay", "payer"),
    "receive_fixed": ("receive", "receiver", "rec"),
    "true": ("yes", "y", "1"),
    "false": ("no", "n", "0"),
}
_ERROR_VALUE = re.compile(r"#(N/A.*|[A-Z/0]+[!?]|#+)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_UNIT_SUFFIX = re.compile(r"[(\[](?:in )?([a-z%]+)[)\]]$|(?:[ _]in)?(?:[ _](bps?|pct|percent)| ?(%))$")


def key(text: str) -> str:
    """What is left of a spelling without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def split_unit(header: str) -> tuple[str, str]:
    """`Spread (bp)` as `spread` and `bp`."""
    text = " ".join(unicodedata.normalize("NFKC", header).lower().split())
    suffix = _UNIT_SUFFIX.search(text)
    if suffix and (unit := suffix[suffix.lastindex or 0]) in UNITS:
        return text[: suffix.start()].strip(), unit
    return text, ""


def read_text(cell: Cell) -> str:
    text = str(cell)
    if _ERROR_VALUE.fullmatch(text):
        raise CellError(f"{text!r} is a spreadsheet error")
    if _CONTROL.search(text):
        raise CellError(f"{text!r} holds a line break or another control character")
    return text.replace("\xa0", " ")


def read_code(cell: Cell) -> str:
    """A currency or a pair of them: `usd`, `EUR/USD`."""
    return key(read_text(cell)).upper() or str(cell)


def read_choice(cell: Cell, choices: Collection[str]) -> str:
    spelling = key(str(cell))
    for choice in choices:
        if spelling == key(choice) or spelling in _SHORT_FORMS.get(choice, ()):
            return choice
    raise CellError(f"{str(cell)!r} is not one of {', '.join(choices)}")


def read_flag(cell: Cell) -> bool:
    return read_choice(cell, ("true", "false")) == "true"


class Names:
    """Reads names that group rows, and refuses two spellings of one, which would split its group."""

    def __init__(self) -> None:
        self._seen: dict[str, str] = {}

    def __call__(self, cell: Cell) -> str:
        name = read_text(cell)
        loose = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (first := self._seen.setdefault(loose, name)) != name:
            raise CellError(f"{name!r} is spelt {first!r} in an earlier row")
        return name
