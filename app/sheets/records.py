"""Gathers cells into one object of the API, and traces its faults back to them."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.schemas.base import problems
from app.sheets.grid import Cell, Row
from app.sheets.table import Column, Table, cell_name

Model = TypeVar("Model", bound=BaseModel)
FieldPath = tuple[str, ...]


class Record:
    def __init__(self, table: Table, first_row: Row) -> None:
        self._table, self._first_row = table, first_row
        self._values: dict[FieldPath, Any] = {}
        self._places: dict[FieldPath, tuple[Row, Column]] = {}
        self._sound = True

    def take(self, row: Row, column: Column, reader: Callable[[Cell], Any], path: FieldPath) -> None:
        """Reads a cell that may be empty, or may say again what another has said."""
        if column.index not in row.cells:
            self.expect(row, column, path)
        elif (value := self._table.read(row, column, reader)) is None:
            self._sound = False
        else:
            self.put(row, column, value, path)

    def expect(self, row: Row, column: Column, path: FieldPath) -> None:
        """Notes the cell to blame if the field turns out to be missing."""
        self._places.setdefault(path, (row, column))

    def put(self, row: Row, column: Column, value: Any, path: FieldPath) -> None:
        """Sets a field to what a cell gives or implies."""
        if path not in self._values:
            self._values[path], self._places[path] = value, (row, column)
        elif value != self._values[path]:
            self.refuse(
                row, column, f"{value!r} differs from {self._values[path]!r} in {self._cell_of(path)}"
            )

    def put_once(self, row: Row, column: Column, value: Any, path: FieldPath) -> None:
        """Sets a field that no other cell may give."""
        if path in self._values:
            self.refuse(row, column, f"{path[-1]} is already given in {self._cell_of(path)}")
        else:
            self.put(row, column, value, path)

    def amend(self, path: FieldPath, value: Any) -> None:
        """Changes a field that is set, and keeps its cell."""
        self._values[path] = value

    def get(self, path: FieldPath) -> Any:
        return self._values.get(path)

    def items(self, name: str) -> list[int]:
        """The numbers that a list's items have so far."""
        return sorted({int(path[1]) for path in self._values if path[0] == name})

    def refuse(self, row: Row, column: Column, message: str) -> None:
        self._sound = False
        self._table.refuse(row, column, message)

    def build(self, model: type[Model]) -> Model | None:
        """The object, or None once its faults are noted."""
        if not self._sound:
            return None
        fields: dict[str, Any] = {}
        for (*parents, name), value in self._values.items():
            holder = fields
            for parent in parents:
                holder = holder.setdefault(parent, {})
            holder[name] = value
        lists = {path[0] for path in self._values if path[1:] and path[1].isdigit()}
        numbers = {name: sorted(fields[name], key=int) for name in lists}  # a row may skip some
        fields |= {name: [fields[name][number] for number in numbers[name]] for name in lists}
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            for path, message in problems(error.errors()):
                parts = path.split(".")
                if parts[0] in lists and parts[1:]:
                    parts[1] = numbers[parts[0]][int(parts[1])]
                self._table.refuse(*self._place_of(".".join(parts)), message)
            return None

    def _cell_of(self, path: FieldPath) -> str:
        row, column = self._places[path]
        return f"row {row.number} ({cell_name(row, column.index) or column.header})"

    def _place_of(self, dotted: str) -> tuple[Row, Column | str]:
        """The cell of a field, of the first field within it, or of the one that holds it."""
        path = tuple(dotted.split("."))
        related = (place for known, place in self._places.items() if known[: len(path)] == path[: len(known)])
        return next(related, (self._first_row, dotted))
