"""One row of a blotter, while its cells are gathered into a trade."""

from collections.abc import Callable
from datetime import date
from typing import Any

from app.sheets.dates import parse_tenor
from app.sheets.grid import Cell, Row
from app.sheets.numbers import is_zero
from app.sheets.products import TradeField, field_of
from app.sheets.records import Record
from app.sheets.table import Column, Table
from app.sheets.terms import ProductName
from app.sheets.trade_cells import TradeCells
from app.sheets.words import is_blank, is_missing


class BlotterRow:
    def __init__(
        self, table: Table, cells: TradeCells, row: Row, product: ProductName, columns: list[Column]
    ) -> None:
        self.table, self._cells, self.source, self.type = table, cells, row, product.type
        self.terms, self.record = product.terms, Record(table, row)
        self.columns = columns
        # What each filled column gives. The steps of reading take columns out, or rename them.
        self.names = {
            each: each.name
            for each in columns
            if each.index in row.cells and (each.name == "id" or not is_blank(row.cells[each.index]))
        }

    def cell(self, column: Column) -> Cell:
        return self.source.cells[column.index]

    def find(self, *names: str) -> list[Column]:
        return [column for column, name in self.names.items() if name in names]

    def written(self, *names: str) -> list[tuple[Column, Cell]]:
        """The cells under these names, even those that were left out as plain."""
        columns = [each for each in (*self.columns, *self.table.ignored) if each.name in names]
        return [(each, self.cell(each)) for each in columns if each.index in self.source.cells]

    def pop(self, *names: str) -> list[Column]:
        found = self.find(*names)
        for column in found:
            del self.names[column]
        return found

    def drop(self, *names: str, reason: str = "it changes no figure") -> None:
        for column in self.pop(*names):
            self.table.warn(f"column {column.header!r} was left out for the type {self.type!r}: {reason}")

    def refuse(self, column: Column, message: str) -> None:
        self.record.refuse(self.source, column, f"'{self.cell(column)}': {message}")

    def field(self, name: str) -> TradeField | None:
        field = field_of(self.type, name)
        return field if isinstance(field, TradeField) else None

    def get(self, name: str) -> Any:
        return self.record.get(field.path) if (field := self.field(name)) else None

    def put(self, column: Column, name: str, value: Any) -> None:
        if field := self.field(name):
            self.record.put(self.source, column, value, field.path)

    def take(self, column: Column, name: str, part: Cell | None = None) -> None:
        field, cell = field_of(self.type, name), self.cell(column)
        if isinstance(field, TradeField):
            read: Callable[[Cell], Any] = self._cells.reader(column, self.type, field)
            self.record.take(self.source, column, read if part is None else lambda _: read(part), field.path)
        elif not (is_missing(cell) or is_zero(cell)):
            self.refuse(column, field)

    def read(self, column: Column, product: str, name: str) -> Any:
        """A cell, as another product's field would read it."""
        field = field_of(product, name)
        assert isinstance(field, TradeField)
        value = self.table.read(self.source, column, self._cells.reader(column, product, field))
        if value is None:
            self.refuse(column, "it cannot be read")
        return value

    def day(self, column: Column) -> date | None:
        when = self.read(column, "swap", "end")
        return date.fromisoformat(when) if when and not parse_tenor(when) else None
