"""A file's cells, before any meaning is given to them."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from app.sheets.errors import Fault, TooLargeError

HEADER_ROWS = 50  # how far down a header is looked for
_CELLS_A_ROW = 50  # on average


@dataclass(frozen=True)
class SizeLimits:
    bytes: int  # of a workbook, unpacked
    rows: int


@dataclass(frozen=True, slots=True)
class Number:
    """A number, with the unit shown beside it."""

    value: Decimal
    unit: str = ""
    scale: int = 0  # the power of ten that its format hides, as `0.0,,` hides millions

    def __str__(self) -> str:
        return f"{self.value.normalize():f}{self.unit}"


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that holds something, but no value."""

    reason: str


Cell = str | Number | datetime | Unreadable


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as a spreadsheet shows it
    cells: dict[int, Cell]  # by column, from 0; empty cells are left out


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    sheet: str = ""
    delimiter: str = ""
    epoch: datetime = datetime(1899, 12, 30)  # day 0 of serial dates
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    spans: dict[tuple[int, int], int] = field(
        default_factory=dict
    )  # merged cells: (row, column) → last column


def collect_rows(lines: Iterable[Iterable[Cell]], max_rows: int) -> list[Row]:
    """The rows that hold anything. Stops at the limit, before memory is spent."""
    rows: list[Row] = []
    room = (max_rows + HEADER_ROWS) * _CELLS_A_ROW
    for number, line in enumerate(lines, 1):
        cells = {index: kept for index, cell in enumerate(line) if cell and (kept := _trimmed(cell))}
        if cells:
            rows.append(Row(number, cells))
        room -= len(cells)
        if room < 0:
            raise over_limit(number, f"{max_rows} rows of {_CELLS_A_ROW} cells")
        if len(rows) > max_rows + HEADER_ROWS:
            raise over_limit(number, f"{max_rows} rows")
    return rows


def over_limit(row: int, size: str) -> TooLargeError:
    return TooLargeError(Fault(f"row {row}: the sheet is over the limit of {size} (CVA_MAX_TRADES)"))


def _trimmed(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return unicodedata.normalize("NFC", cell.strip().strip("\0\u200b\ufeff").strip())
