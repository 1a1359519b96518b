"""Reads jumps at default. The factor is in the heading, in its own column, or in the cell."""

import re
from functools import partial

from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.grid import Cell, Number, Row
from app.sheets.jump_headings import JUMPS, factor_of, jump_unit
from app.sheets.numbers import decimal_mark, is_nil, is_number, is_zero, parse_number, scaled
from app.sheets.records import Record
from app.sheets.table import Column, Table
from app.sheets.words import read_text

_LISTED = re.compile(r"(.+?)(?: ?[:=] ?| )([-+−(]?[\d.,]+ ?[a-z%]*\)?)", re.IGNORECASE)
_FACTORS = "such as FX:USDBRL or EQ:ACME"


class Jumps:
    def __init__(self, table: Table, options: ImportOptions) -> None:
        self._table, self._factors = table, table.column("jump_factor")
        self._marks = {
            each: options.decimal or decimal_mark(table, each)
            for each in table.columns
            if each.name.partition(".")[0] == JUMPS
        }

    def put(self, record: Record, row: Row) -> None:
        sized = [each for each in self._marks if _is_given(row.cells.get(each.index, "-"))]
        for column in sized:
            for factor, size in self._table.read(row, column, partial(self._jumps, row, column)) or ():
                record.put(row, column, size, (JUMPS, factor))
        if self._factors and (named := self._named(row)) and all(each.name != JUMPS for each in sized):
            record.refuse(row, self._factors, f"{named!r} has no size; give it under Jump Size")

    def _named(self, row: Row) -> str:
        cell = row.cells.get(self._factors.index, "-") if self._factors else "-"
        return "" if is_nil(cell) else str(cell)

    def _jumps(self, row: Row, column: Column, cell: Cell) -> list[tuple[str, float]]:
        parts: list[tuple[str, Cell]]
        if column.name != JUMPS:
            parts = [(column.name.partition(".")[2], cell)]
        elif named := self._named(row):
            parts = [(named, cell)]
        elif is_zero(cell):
            parts = []
        elif is_number(cell):
            raise CellError(f"'{cell}' does not say what jumps; put a factor {_FACTORS} in the heading")
        else:
            parts = [_split(each.strip()) for each in re.split(r"[|;]|, ", read_text(cell))]
        return [(factor := _factor(text), self._size(column, factor, size)) for text, size in parts]

    def _size(self, column: Column, factor: str, cell: Cell) -> float:
        """What the cell leaves to its heading, or to the API's convention, is told in a warning."""
        number = parse_number(cell, self._marks[column])
        unit = number.unit or jump_unit(column.header)
        if not unit and abs(number.value) >= 1:
            raise CellError(
                f"{cell} has no unit; write a change such as +30% or -80%, or add (%) to the header"
            )
        size = scaled(Number(number.value, unit), "decimal")
        is_signed = size < 0 or str(cell).startswith("+")
        if size and not (column.header == f"{JUMPS}.{factor}" or (is_signed and number.unit)):
            move = f"a {'rise' if size > 0 else 'fall'} of {abs(size) * 100:g}% in {factor}"
            if factor.startswith("FX:"):
                move += f", so that {factor[6:]} {'weakens' if size > 0 else 'strengthens'}"
            self._table.warn(f"column {column.header!r}: {cell} was read as {move}")
        return size


def _is_given(cell: Cell) -> bool:
    return is_zero(cell) or not is_nil(cell)


def _split(text: str) -> tuple[str, Cell]:
    if not (found := _LISTED.fullmatch(text)):
        raise CellError(f"{text!r} is not a factor and its jump, such as 'FX:USDBRL: +30%'")
    return found[1], found[2]


def _factor(text: str) -> str:
    if not (factor := factor_of(text)):
        raise CellError(f"{text!r} is not a factor {_FACTORS}")
    return factor
