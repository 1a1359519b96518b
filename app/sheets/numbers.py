"""Numbers as people write them: `1.234,5`, `(0.2)`, `120bp`, `10m`."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from statistics import median
from typing import Literal

from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.grid import Cell, Number, Row
from app.sheets.table import Column, Table
from app.sheets.words import NIL, UNITS, is_missing, key

_WRITTEN = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[\d.,' ]{0,40}\d)(?P<exponent>e[-+]?\d{1,2})?"
    r"(?P<minus>-?) ?(?P<unit>[a-z%]*)",
    re.ASCII,
)
_BRACKETED = re.compile(r"^\((.*)\)(%?)$")
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"} | dict.fromkeys("$€£¥"))
_SEPARATORS = {"point": (".", ","), "comma": (",", ".")}  # of decimals, and of thousands
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})(?:[{point}]\d+)?")
    for mark, (point, group) in _SEPARATORS.items()
}

Quantity = Literal["amount", "rate", "spread", "recovery", "decimal"]
# The option that gives a quantity's unit, and the median from which bare numbers may not be decimals.
_UNIT_OPTIONS = {"spread": ("spread_unit", 0.1), "rate": ("rate_unit", 0.25)}


def number_reader(
    table: Table,
    column: Column,
    quantity: Quantity,
    options: ImportOptions,
    rows: list[Row] | None = None,
    ceiling: Callable[[Row], float] = lambda _: 1,
) -> Callable[[Cell], float]:
    """Reads a column by the decimal mark that all of it shows, and the unit that `rows` of it show.

    A bare rate above its row's `ceiling` may be in percent, and then so may the others.
    """
    mark = options.decimal or decimal_mark(table, column)
    option, highest_median = _UNIT_OPTIONS.get(quantity, ("", 0))
    unit = column.unit or (option and getattr(options, option)) or ""
    bare = (
        [] if quantity == "amount" else list(_bare_sizes(table.rows if rows is None else rows, column, mark))
    )
    sizes = [size for _, size in bare]
    if sizes:
        unit = _checked_unit(table, column, quantity, unit or table.stated_unit(quantity, column), sizes)
    doubtful = option and sizes and not unit
    doubtful = doubtful and (
        median(sizes) >= highest_median or any(size > ceiling(row) for row, size in bare)
    )

    def read(cell: Cell) -> float:
        number = parse_number(cell, mark)
        if doubtful and number.value and not number.unit:
            choices = f"{option}=bp, {option}=percent or {option}=decimal"
            raise CellError(f"{cell} has no unit; set {choices}, or add (bp) or (%) to the header", option)
        if number.scale and unit:  # the heading speaks of the figure as it is shown
            if number.scale != UNITS.get(unit):
                raise CellError(f"{cell} is shown in units of {10**number.scale:,}, but headed {unit!r}")
            return scaled(number, quantity)
        return scaled(Number(number.value, number.unit or unit), quantity)

    return read


def _checked_unit(table: Table, column: Column, quantity: Quantity, unit: str, sizes: list[Decimal]) -> str:
    """The unit of a column's bare numbers, with a warning where their size speaks against it."""
    if quantity == "recovery":
        if not unit and min(sizes) > 1:
            table.warn(f"column {column.header!r} was read in percent")
            return "%"
        if UNITS.get(unit) == -2 and max(sizes) < 1:
            table.warn(f"column {column.header!r} was read as a share, so that a recovery of 0.4 is 40%")
            return ""
    elif UNITS.get(unit, 0) < 0 and max(sizes) < 0.1:
        table.warn(f"column {column.header!r} was read in {unit}, though its numbers look like decimals")
    return unit


def scaled(number: Number, quantity: Quantity) -> float:
    power = UNITS.get(number.unit or "decimal")
    if power is None or (power and (power > 0) != (quantity == "amount")):
        raise CellError(f"{number} is not {'an amount' if quantity == 'amount' else 'a rate or a share'}")
    return float(number.value.scaleb(power))


def read_count(cell: Cell) -> int:
    number = parse_number(cell, None)
    if number.unit or number.value != number.value.to_integral_value():
        raise CellError(f"{str(cell)!r} is not a whole number")
    return int(number.value)


def parse_number(cell: Cell, mark: str | None) -> Number:
    if isinstance(cell, Number):
        return cell
    readings = _readings(str(cell))
    if not readings:
        raise CellError(f"{str(cell)!r} is not a number")
    if len(set(readings.values())) == 1 and (mark is None or mark in readings):
        return next(iter(readings.values()))
    if mark is None:
        either = f"{readings['point']} or {readings['comma']}"
        raise CellError(f"{cell!r} may be {either}; set decimal=point or decimal=comma", "decimal")
    if mark not in readings:
        raise CellError(f"{cell!r} is not a number with a decimal {mark}")
    return readings[mark]


def _readings(text: str) -> dict[str, Number]:
    """The number under each decimal mark that makes sense of it."""
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN).lower().strip()
    written = _WRITTEN.fullmatch(_BRACKETED.sub(r"-\1\2", text))
    if not written or (written["sign"] and written["minus"]) or written["unit"] not in ("", *UNITS):
        return {}
    readings = {}
    for mark, (point, _) in _SEPARATORS.items():
        if _DIGITS[mark].fullmatch(digits := written["digits"].strip()):
            plain = re.sub(rf"[^\d{point}]", "", digits).replace(",", ".")
            value = Decimal(written["sign"] + written["minus"] + plain + (written["exponent"] or ""))
            readings[mark] = Number(value, written["unit"])
    if written["unit"] == "%":  # 4.125% is never 4125%
        return {mark: number for mark, number in readings.items() if abs(number.value) < 1000}
    return readings


def is_number(cell: Cell) -> bool:
    return isinstance(cell, Number) or (isinstance(cell, str) and bool(_readings(cell)))


def is_zero(cell: Cell) -> bool:
    return is_number(cell) and not re.search("[1-9]", str(cell))


def is_nil(cell: Cell) -> bool:
    """Blank, 0, or a word for nothing."""
    return is_missing(cell) or is_zero(cell) or bool(re.fullmatch(NIL, key(str(cell))))


def _bare_sizes(rows: list[Row], column: Column, mark: str | None) -> Iterator[tuple[Row, Decimal]]:
    for row in rows:
        with suppress(CellError):  # reported when its row is read
            if (number := parse_number(row.cells.get(column.index, ""), mark)).value and not number.unit:
                yield row, abs(number.value)


def decimal_mark(table: Table, column: Column) -> str | None:
    """The mark that the column proves; else the table's, if it has used these separators the same way."""
    if not (own := _with_separators(table.cells(column))):
        return None
    proofs = _proofs(own) or _proofs(_with_separators(c for each in table.columns for c in table.cells(each)))
    marks = set(proofs.values()) or ({"point"} if table.grid.delimiter == "," else set())
    if len(marks) != 1:
        return None
    _, group = _SEPARATORS[mark := marks.pop()]
    is_proven = bool(own & proofs.keys()) or any(group in text for text in proofs)
    return mark if is_proven or not any(group in text for text in own) else None


def _with_separators(cells: Iterable[Cell]) -> set[str]:
    return {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}


def _proofs(texts: set[str]) -> dict[str, str]:
    """The texts that are a number under one decimal mark only, with that mark."""
    return {text: next(iter(readings)) for text in texts if len(readings := _readings(text)) == 1}
