"""Dates and tenors as people write them: `20-Mar-2026`, `20.03.2026`, `46101`, `5 yr`."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.grid import Cell
from app.sheets.table import Column, Table
from app.sheets.words import key

_MONTHS = "january february march april may june july august september october november december"
_MIDNIGHT = re.compile(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$")
_DATE_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]{3,9})[-/., ]*(?P<y>\d{4}|[0-7]\d)",
        r"(?P<m>[a-z]{3,9})[-. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<y>\d{4})",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.](\d\d?)(?:[-/.](\d{4})|[/.]([0-7]\d))", re.ASCII)
_SERIAL = re.compile(r"[2-9]\d{4}(\.0+)?", re.ASCII)  # 1954 to 2173
_TENOR = re.compile(
    r"(?:(?P<years>\d{1,3}(?:[.,]\d\d?)?)[- ]?(?:y|yrs?|years?))? ?"
    r"(?:(?P<months>\d{1,4})[- ]?(?:m|mos?|mths?|months?))?"
    r"|(?P<count>\d{1,5})[- ]?(?P<unit>d|days?|w|wks?|weeks?)",
    re.ASCII,
)
_FREQUENCIES = {
    spelling: tenor
    for tenor, spellings in {
        "1M": "monthly m mth mthly",
        "3M": "quarterly q qtr qtrly qtly quarter",
        "6M": "semiannual semiannually semi sa s halfyearly",
        "1Y": "annual annually a ann pa yearly",
    }.items()
    for spelling in spellings.split()
}
_ONCE = re.compile(r"once|(at)?maturity|zero(coupon)?|zc|term|1?t|single(period)?")
_BETWEEN_DATES = re.compile(r"[|;\n]|,(?! ?\d{4}(?![-/.\d]))")  # but not the comma of `Mar 20, 2027`


def parse_tenor(text: str) -> str | None:
    """One spelling for each tenor: `60M`, `5 y` and `5YR` are `5Y`."""
    tenor = _TENOR.fullmatch(_plain(text))
    if not tenor or not tenor[0]:
        return None
    if tenor["count"]:
        return f"{int(tenor['count'])}{tenor['unit'][0].upper()}"
    months = Decimal((tenor["years"] or "0").replace(",", ".")) * 12 + int(tenor["months"] or 0)
    if months % 1:
        return None
    return f"{int(months)}M" if months % 12 or not months else f"{int(months) // 12}Y"


def read_tenor(cell: Cell) -> str:
    if tenor := parse_tenor(str(cell)) or _FREQUENCIES.get(key(str(cell))):
        return tenor
    raise CellError(f"{str(cell)!r} is not a tenor such as 6M or 5Y")


def read_frequency(cell: Cell) -> str:
    if _ONCE.fullmatch(key(str(cell))):
        return "once"
    tenor = read_tenor(cell)
    return "4W" if tenor == "28D" else tenor


def split_dates(cell: Cell) -> list[Cell]:
    """The entries of `1Y | 2Y | 2029-03-20`."""
    if not isinstance(cell, str):
        return [cell]
    return [entry.strip() for entry in _BETWEEN_DATES.split(cell) if entry.strip()]


def when_reader(table: Table, column: Column, options: ImportOptions) -> Callable[[Cell], str]:
    """Reads tenors, and dates in the order of day and month that the column shows, or else the table."""
    headed = column.unit if column.unit in ("dmy", "mdy") else None
    order = options.date_order or headed or _date_order(table, column)
    unit = column.unit if column.unit in ("years", "months") else ""

    def read(cell: Cell) -> str:
        return (unit and parse_tenor(f"{cell}{unit}")) or parse_when(cell, order, table.grid.epoch)

    return read


def parse_when(cell: Cell, order: str | None, epoch: datetime) -> str:
    return parse_tenor(str(cell)) or _parse_date(cell, order, epoch).isoformat()


def _parse_date(cell: Cell, order: str | None, epoch: datetime) -> date:
    if isinstance(cell, datetime):
        if cell.time() != time():
            raise CellError(f"'{cell}' has a time of day; give the date alone")
        return cell.date()
    text = _plain(str(cell))
    if _SERIAL.fullmatch(text):
        return (epoch + timedelta(days=float(text))).date()
    if readings := _readings(text):
        return _choose(readings, text, order)
    for form in _DATE_FORMS:
        if (parts := form.fullmatch(text)) and (day := _date(parts["y"], parts["m"], parts["d"])):
            return day
    raise CellError(f"{str(cell)!r} is not a date such as 2026-03-20, or a tenor such as 5Y")


def _choose(readings: dict[str, date], text: str, order: str | None) -> date:
    order = order or ("dmy" if "." in text else None)  # no country writes 03.20.2026
    if order is None and len(set(readings.values())) > 1:
        either = f"{readings['dmy']} or {readings['mdy']}"
        raise CellError(f"{text!r} may be {either}; set date_order=dmy or date_order=mdy", "date_order")
    if order and order not in readings:
        raise CellError(f"{text!r} is not a date in the order {order}")
    return readings[order or next(iter(readings))]


def _date_order(table: Table, column: Column) -> str | None:
    entries = (entry for cell in set(table.cells(column)) for entry in split_dates(cell))
    own = {entry for entry in entries if isinstance(entry, str) and _readings(_plain(entry))}
    proven = _proven(own)
    if own and not proven and not any("." in text for text in own):
        others = {cell for row in table.rows for cell in row.cells.values() if isinstance(cell, str)}
        proven = _proven({text for text in others if "." not in text})
    return proven.pop() if len(proven) == 1 else None


def _proven(texts: set[str]) -> set[str]:
    return {order for text in texts if len(readings := _readings(_plain(text))) == 1 for order in readings}


def _readings(text: str) -> dict[str, date]:
    """A date such as 03/04/2026 in each order that makes sense of it."""
    if not (parts := _EITHER_ORDER.fullmatch(text)):
        return {}
    first, second, year = parts[1], parts[2], parts[3] or parts[4]
    both = {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
    return {order: day for order, day in both.items() if day}


def _date(year: str, month: str, day: str) -> date | None:
    named = (number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
    with suppress(ValueError):
        return date(int(year) + 2000 * (len(year) == 2), next(named, 0) or int(month), int(day))
    return None


def _plain(text: str) -> str:
    return _MIDNIGHT.sub("", unicodedata.normalize("NFKC", text).lower())
