"""The rows under a header, and the faults found while reading them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from openpyxl.utils import get_column_letter

from app.sheets.errors import CellError, Fault, SheetError
from app.sheets.grid import Cell, Grid, Row, Unreadable

T = TypeVar("T")
MAPPED = -1
IGNORE = "ignore"
MAX_FAULTS = 50
_INERT = "it changes no figure"


@dataclass(frozen=True)
class Column:
    index: int
    header: str  # as the user wrote it
    name: str  # as the reader knows it
    unit: str = ""
    currency: str = ""  # as in `Notional (USD)`
    rank: int = 0  # of its spelling, where several columns give one name; MAPPED comes first

    def __hash__(self) -> int:
        return self.index  # quick, as each cell looks its column up


class Note(NamedTuple):
    """Text around a table: a title, a footer or the name of its sheet."""

    text: str
    row: int = 0


@dataclass
class Table:
    grid: Grid
    header_row: int
    columns: list[Column]  # those that are read
    rows: list[Row] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)  # between the last table and this one
    ignored: list[Column] = field(default_factory=list)
    unknown: list[Column] = field(default_factory=list)
    units: dict[str, tuple[str, Note]] = field(default_factory=dict)  # what the notes state, by quantity
    is_one_of_several: bool = False
    warnings: dict[str, None] = field(default_factory=dict)
    _faults: dict[object, Fault] = field(default_factory=dict)

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)

    def named(self, *names: str) -> list[Column]:
        return [column for column in self.columns if column.name in names]

    def required(self, name: str) -> Column:
        if column := self.column(name):
            return column
        advice = f"add one, or map one with column='HEADING={name}'"
        raise SheetError(self.fault(f"row {self.header_row}: the header has no column {name!r}; {advice}"))

    def rename(self, column: Column, **changes: Any) -> None:
        self.columns[self.columns.index(column)] = replace(column, **changes)

    def leave_out(self, column: Column, reason: str = _INERT) -> None:
        self.columns.remove(column)
        self.ignored.append(column)
        if column.rank != MAPPED or column.name != IGNORE:
            self.warn(_left_out(column, reason))

    def take_back(self, column: Column, name: str) -> None:
        """Reads a column that its heading alone had left out."""
        self.ignored.remove(column)
        self.columns.append(replace(column, name=name))
        self.warnings.pop(self.fault(_left_out(column, _INERT)).message, None)

    def add(self, name: str, source: str, cells: Mapping[int, Cell]) -> None:
        """A column that the file lacks, for what it says elsewhere. The cells are by row number."""
        column = Column(min(0, *(each.index for each in self.columns)) - 1, source, name)
        self.columns.append(column)
        for row in self.rows:
            if cell := cells.get(row.number):
                row.cells[column.index] = cell

    def stated_unit(self, quantity: str, column: Column) -> str:
        unit, note = self.units.get(quantity, ("", Note("")))
        if unit:
            self.warn(f"column {column.header!r} was read in {unit}, as {note.text!r} says")
        return unit

    def warn(self, message: str) -> None:
        self.warnings[self.fault(message).message] = None

    def fault(self, message: str, path: str = "") -> Fault:
        if not (self.is_one_of_several and self.grid.sheet):
            return Fault(message, path)
        is_cell = path[:1].isupper()
        return Fault(
            f"sheet {self.grid.sheet!r}, {message}", f"{self.grid.sheet}!{path}" if is_cell else path
        )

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
        fault = self.fault(f"{place}: {message}", option or cell)
        self._faults.setdefault((column, fault.path), fault)
        if len(self._faults) >= MAX_FAULTS:
            self.raise_faults()

    def raise_faults(self) -> None:
        if self._faults:
            raise SheetError(*self._faults.values())


def _left_out(column: Column, reason: str) -> str:
    return f"column {column.header!r} was left out: {reason}"


def column_letter(index: int) -> str:
    return get_column_letter(index + 1) if index < 16_384 else f"#{index + 1}"


def cell_name(row: Row, index: int) -> str:
    return f"{column_letter(index)}{row.number}" if index >= 0 else ""


def how_to_ignore(column: Column) -> str:
    return f"column={column.header + '=' + IGNORE!r}"
