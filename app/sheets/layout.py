"""Finds the table in a file: its kind, sheet, delimiter, header, and the rows that are not data."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice
from typing import Any

from app.engine.errors import nearest
from app.schemas.imports import ImportedColumn, ImportOptions
from app.sheets.delimited import DELIMITERS, read_delimited, split
from app.sheets.encoding import decode
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import HEADER_ROWS, Cell, Grid, Row, SizeLimits, over_limit
from app.sheets.table import Column, Table, cell_name, column_letter
from app.sheets.words import UNITS, key, split_unit
from app.sheets.workbook import read_workbook

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}
_TOTAL = re.compile(r"(grand)?totals?|sum")


@dataclass(frozen=True)
class Vocabulary:
    """The headers that a reader knows."""

    example: str
    telling: str  # a column that tells this table from the workbook's others
    names: Mapping[str, str]  # by the key of each spelling
    other: Callable[[str], str | None] = lambda _: None
    mapped: Mapping[str, str] = field(default_factory=dict)  # by the user

    def name_of(self, header: Cell) -> str | None:
        if name := self.mapped.get(" ".join(str(header).split())):
            return None if name == "ignore" else name
        text, _ = split_unit(str(header)[:100])
        return self.names.get(key(text)) or self.other(text)

    def misspelt(self, header: str) -> str | None:
        """The name that an unknown header is a slip of the hand from."""
        typed = key(split_unit(header)[0])
        alike = [known for known in self.names if abs(len(known) - len(typed)) <= 2]
        return next((self.names[known] for known in get_close_matches(typed, alike, 1, 0.8)), None)

    def count_known(self, cells: Iterable[Cell]) -> int:
        return len({self.name_of(cell) for cell in islice(cells, 500) if cell} - {None})


@contextmanager
def reported() -> Iterator[dict[str, Any]]:
    """Holds `columns` and `fields`, for the answer or for its refusal."""
    report: dict[str, Any] = {}
    try:
        yield report
    except SheetError as error:
        error.extensions = report
        raise


def find_table(
    data: bytes, vocabulary: Vocabulary, options: ImportOptions, limits: SizeLimits, report: dict[str, Any]
) -> Table:
    fields = sorted(set(vocabulary.names.values()))
    mapped = {heading: name for heading, _, name in (each.rpartition("=") for each in options.column)}
    vocabulary = replace(vocabulary, mapped=mapped)
    if data.startswith(b"PK\x03\x04"):
        grids = [grid for grid in read_workbook(data, limits) if grid.sheet not in options.ignore_sheet]
        grid = _choose_sheet(grids, vocabulary, options.sheet)
    else:
        grid = _read_text(data, vocabulary, options.encoding, limits)
    if not grid.rows:
        raise SheetError(Fault("the file is empty"))
    header = _header(grid, vocabulary)
    if header is None:
        raise SheetError(Fault(f"no row near the top is a header such as: {vocabulary.example}"))
    headings = [" ".join(str(cell).split()) for cell in header.cells.values()]
    report |= {"fields": fields, "columns": [_described(grid, each, vocabulary) for each in headings]}
    for heading, name in mapped.items():
        if heading not in headings:
            raise SheetError(
                Fault(f"the file has no column {heading!r}{nearest(heading, headings)}", "column")
            )
        if name not in (*fields, "ignore"):
            raise SheetError(Fault(f"{name!r} is not a field{nearest(name, fields)}", "column"))
    above = [row for row in grid.rows[:HEADER_ROWS] if row.number < header.number]
    warnings = [
        f"row {row.number} was left out: it is above the header" for row in above if len(row.cells) > 2
    ]
    table = Table(grid, header.number, _columns(header, vocabulary), grid.rows[len(above) + 1 :], warnings)
    _take_units_row(table)
    _drop_totals_row(table)
    if not table.rows:
        raise SheetError(Fault(f"there are no rows under the header in row {header.number}"))
    if len(table.rows) > limits.rows:
        raise over_limit(table.rows[limits.rows].number, f"{limits.rows} rows")
    _check_other_columns(table, header, vocabulary)
    return table


def _described(grid: Grid, heading: str, vocabulary: Vocabulary) -> ImportedColumn:
    name = vocabulary.name_of(heading)
    status = "read" if name else "ignored" if heading in vocabulary.mapped else "unknown"
    return ImportedColumn.model_validate(
        {"sheet": grid.sheet or None, "heading": heading, "field": name, "status": status}
    )


def _read_text(data: bytes, vocabulary: Vocabulary, encoding: str | None, limits: SizeLimits) -> Grid:
    for mark, kind in _OTHER_KINDS.items():
        if data.startswith(mark):
            raise SheetError(Fault(f"the file is {kind}; save it as plain XLSX or CSV"))
    text = decode(data, encoding)

    def known_headers(delimiter: str) -> int:
        most = 0
        with suppress(SheetError):
            for cells in islice(split(text[:200_000], delimiter), 10 * HEADER_ROWS):
                most = max(most, vocabulary.count_known(cells))
        return most

    return read_delimited(text, max(DELIMITERS, key=known_headers), limits.rows)


def _choose_sheet(grids: list[Grid], vocabulary: Vocabulary, wanted: str | None) -> Grid:
    by_name = {grid.sheet: grid for grid in grids}
    if wanted is not None:
        if wanted not in by_name:
            raise SheetError(
                Fault(f"the workbook shows no sheet {wanted!r}{nearest(wanted, by_name)}", "sheet")
            )
        return by_name[wanted]
    headers = [(grid, header.cells.values()) for grid in grids if (header := _header(grid, vocabulary))]
    tables = [grid for grid, cells in headers if vocabulary.telling in map(vocabulary.name_of, cells)]
    if len(tables) > 1:
        choices = " or ".join(f"sheet={grid.sheet!r}" for grid in tables)
        raise SheetError(Fault(f"more than one sheet holds such a table; set {choices}", "sheet"))
    return next((grid for grid in (*tables, *(grid for grid, _ in headers), *grids) if grid.rows), Grid([]))


def _header(grid: Grid, vocabulary: Vocabulary) -> Row | None:
    """The first of the rows that name the most columns."""
    counts = [vocabulary.count_known(row.cells.values()) for row in grid.rows[:HEADER_ROWS]]
    return grid.rows[counts.index(max(counts))] if max(counts, default=0) >= 3 else None


def _columns(header: Row, vocabulary: Vocabulary) -> list[Column]:
    columns: dict[str, Column] = {}
    for index, cell in header.cells.items():
        if name := vocabulary.name_of(cell):
            column = Column(index, " ".join(str(cell).split()), name, split_unit(str(cell))[1])
            if (first := columns.setdefault(name, column)) is not column:
                both = f"{first.header!r} ({column_letter(first.index)}) and {column.header!r}"
                message = f"row {header.number}: columns {both} ({column_letter(index)}) both give {name}"
                raise SheetError(Fault(message, cell_name(header, index)))
    return list(columns.values())


def _take_units_row(table: Table) -> None:
    if not table.rows:
        return
    units = {index: str(cell).lower().strip("()[]-") for index, cell in table.rows[0].cells.items()}
    if all(unit in UNITS or not unit for unit in units.values()):
        table.columns = [replace(each, unit=each.unit or units.get(each.index, "")) for each in table.columns]
        del table.rows[0]


def _drop_totals_row(table: Table) -> None:
    if not table.rows:
        return
    label, *rest = (str(cell) for _, cell in sorted(table.rows[-1].cells.items()))
    if _TOTAL.fullmatch(key(label)) and not any(re.search(r"[^\W\d]", re.sub("bps?$", "", c)) for c in rest):
        table.warnings.append(f"row {table.rows.pop().number} was left out: it holds totals")


def _check_other_columns(table: Table, header: Row, vocabulary: Vocabulary) -> None:
    """Leaves out columns of the desk's own, but not one that looks like a slip."""
    taken = {column.name for column in table.columns}
    first_rows = {index: row for row in reversed(table.rows) for index in row.cells}
    for index in sorted(first_rows.keys() - {column.index for column in table.columns}):
        row, title = first_rows[index], str(header.cells.get(index, ""))[:100]
        if table.grid.delimiter and index > max(header.cells):
            cause = f"a cell that holds {table.grid.delimiter!r} needs quotation marks"
            message = f"row {row.number}: {row.cells[index]!r} is beyond the last column; {cause}"
            raise SheetError(Fault(message, cell_name(row, index)))
        if (meant := vocabulary.misspelt(title)) and meant not in taken and title not in vocabulary.mapped:
            message = f"row {header.number}: column {title!r} is not known; did you mean {meant!r}?"
            message += f" Set column={title}=FIELD, or column={title}=ignore"
            raise SheetError(Fault(message, cell_name(header, index)))
        table.warnings.append(f"column {title or column_letter(index)!r} is not known, and was left out")
