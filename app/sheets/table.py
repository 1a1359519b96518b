"""The rows under a header, and the faults found while reading them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from openpyxl.utils import get_column_letter

from app.sheets.errors import CellError, Fault, SheetError
from app.sheets.grid import Cell, Grid, Row, Unreadable

T = TypeVar("T")
_MAX_FAULTS = 50


@dataclass(frozen=True)
class Column:
    index: int
    header: str  # as the user wrote it
    name: str  # as the reader knows it
    unit: str


@dataclass
class Table:
    grid: Grid
    header_row: int
    columns: list[Column]
    rows: list[Row]
    warnings: list[str]
    _faults: dict[object, Fault] = field(default_factory=dict)

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)

    def required(self, name: str) -> Column:
        if column := self.column(name):
            return column
        raise SheetError(Fault(f"row {self.header_row}: the header has no column {name!r}"))

    def cells(self, column: Column, rows: list[Row] | None = None) -> Iterator[Cell]:
        rows = self.rows if rows is None else rows
        return (row.cells[column.index] for row in rows if column.index in row.cells)

    def read(self, row: Row, column: Column, reader: Callable[[Cell], T]) -> T | None:
        """The cell's value, or None once its fault is noted."""
        try:
            cell = row.cells.get(column.index, Unreadable("the cell is empty"))
            if isinstance(cell, Unreadable):
                raise CellError(cell.reason)
            return reader(cell)
        except CellError as error:
            self.refuse(row, column, str(error), error.option)
            return None

    def refuse(self, row: Row, column: Column | str, message: str, option: str = "") -> None:
        """Notes a fault, once for a cell, or once for a column where an option settles it.

        A column that the sheet lacks is given by its name.
        """
        header = column if isinstance(column, str) else column.header
        cell = "" if isinstance(column, str) else cell_name(row, column.index)
        place = f"row {row.number}, column {header!r}" if header else f"row {row.number}"
        fault = Fault(f"{place}: {message}", option or cell)
        self._faults.setdefault((column, fault.path), fault)
        if len(self._faults) >= _MAX_FAULTS:
            self.raise_faults()

    def raise_faults(self) -> None:
        if self._faults:
            raise SheetError(*self._faults.values())


def column_letter(index: int) -> str:
    return get_column_letter(index + 1) if index < 16_384 else f"#{index + 1}"


def cell_name(row: Row, index: int) -> str:
    return f"{column_letter(index)}{row.number}"
