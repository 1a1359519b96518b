"""Finds the tables in a file: its kind, sheets, delimiter and headers, and what becomes of each column."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from app.schemas.imports import ImportedColumn, ImportOptions
from app.sheets.columns import check_columns, check_mappings, sort_columns
from app.sheets.delimited import DELIMITERS, read_delimited, split
from app.sheets.encoding import decode
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import HEADER_ROWS, Grid, Row, SizeLimits, over_limit
from app.sheets.headings import Header, Headings, is_value
from app.sheets.notes import read_notes
from app.sheets.rows import as_note, keep_data
from app.sheets.table import MAX_FAULTS, Note, Table
from app.sheets.tabs import check_sheets, is_foreign, wanted_sheets
from app.sheets.vocabulary import Vocabulary
from app.sheets.workbook import read_workbook

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}
MOST_TABLES = 500


@dataclass
class Layout:
    fields: list[str]
    grids: list[Grid] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def columns(self) -> dict[str, Any]:
        """How each column is read, for the answer or for its refusal."""
        described = dict.fromkeys(each for table in self.tables for each in _described(table))
        used = [each.field_ for each in described if each.field_]
        return {"columns": list(described), "fields": list(dict.fromkeys([*self.fields, *used]))}

    def report(self) -> dict[str, Any]:
        warnings = [*self.warnings, *(each for table in self.tables for each in table.warnings)]
        return self.columns() | {"warnings": list(dict.fromkeys(warnings))}


@contextmanager
def open_tables(
    data: bytes,
    vocabulary: Vocabulary,
    options: ImportOptions,
    limits: SizeLimits,
    holds_market: Callable[[Grid, ImportOptions], bool],
) -> Iterator[Layout]:
    """Tables with a row for each record."""
    with open_sheets(data, vocabulary, options, limits, _find_tables, holds_market) as layout:
        _keep_data(layout.tables, vocabulary, limits)
        yield layout


@contextmanager
def open_sheets(
    data: bytes,
    vocabulary: Vocabulary,
    options: ImportOptions,
    limits: SizeLimits,
    find_tables: Callable[[list[Grid], Headings], list[Table]],
    holds_market: Callable[[Grid, ImportOptions], bool] = lambda *_: False,
) -> Iterator[Layout]:
    """A refusal, from here or from the reader within, takes the columns with it."""
    mappings = [each.rpartition("=")[::2] for each in options.column]
    headings = Headings(vocabulary, {heading: name.strip() for heading, name in mappings})
    layout = Layout(vocabulary.fields)
    try:
        is_workbook = data.startswith(b"PK\x03\x04")
        grids = read_workbook(data, limits) if is_workbook else [_read_text(data, headings, options, limits)]
        if not (grids := wanted_sheets(grids, options)):
            raise SheetError(Fault("the file is empty"))
        own = [grid for grid in grids if len(grids) == 1 or not holds_market(grid, options)] or grids
        layout.grids, layout.tables = grids, (tables := find_tables(own, headings))
        for table in tables:
            table.is_one_of_several = len(tables) > 1
            sort_columns(table, headings)
        check_mappings(mappings, tables, headings)
        layout.warnings += check_sheets(grids, own, tables, vocabulary)
        yield layout
    except SheetError as error:
        error.extensions = layout.columns() if layout.tables else {}
        raise


def _keep_data(tables: list[Table], vocabulary: Vocabulary, limits: SizeLimits) -> None:
    room = limits.rows
    for table in tables:
        keep_data(table, vocabulary)
        if len(table.rows) > room:
            raise over_limit(table.rows[room].number, f"{limits.rows} rows")
        room -= len(table.rows)
    found = (fault for table in tables for fault in check_columns(table, vocabulary))
    if faults := list(islice(found, MAX_FAULTS)):
        raise SheetError(*faults)
    for table in tables:
        table.raise_faults()
    read_notes(tables, vocabulary)
    if room == limits.rows:
        reasons = "".join(f"; {each}" for each in islice(tables[0].warnings, 3) if "row " in each)
        raise SheetError(Fault(f"there are no rows under the header in row {tables[0].header_row}{reasons}"))


def _described(table: Table) -> Iterator[ImportedColumn]:
    statuses = {"read": table.columns, "ignored": table.ignored, "unknown": table.unknown}
    found = {each.index: (each, status) for status, columns in statuses.items() for each in columns}
    for column, status in (found[index] for index in sorted(found) if index >= 0):
        name = column.name if status == "read" else None
        yield ImportedColumn.model_validate(
            {"sheet": table.grid.sheet or None, "heading": column.header, "field": name, "status": status}
        )


def _read_text(data: bytes, headings: Headings, options: ImportOptions, limits: SizeLimits) -> Grid:
    for mark, kind in _OTHER_KINDS.items():
        if data.startswith(mark):
            raise SheetError(Fault(f"the file is {kind}; save it as plain XLSX or CSV"))
    text = decode(data, options.encoding)

    def best_header(delimiter: str) -> tuple[int, int]:
        known = widest = 0
        with suppress(SheetError):
            for cells in islice(split(text[:200_000], delimiter), 2 * HEADER_ROWS):
                if len(cells) > 1 and sum(map(is_value, cells[:50])) < 2:
                    known, widest = max(known, headings.count_known(cells)), max(widest, len(cells))
        return known, widest

    return read_delimited(text, max(DELIMITERS, key=best_header), limits.rows)


def _find_tables(grids: list[Grid], headings: Headings) -> list[Table]:
    own = [grid for grid in grids if not is_foreign(grid, headings.vocabulary)] or grids
    tables = [table for grid in own for table in _tables(grid, list(_headers(grid, headings)))]
    if len(tables) > MOST_TABLES:
        raise SheetError(Fault(f"the file holds over {MOST_TABLES} tables; put their rows under one header"))
    if tables:
        return tables
    # The likeliest header will refuse the file, and show which columns to map.
    guesses = [
        (grid, headings.header_at(grid, position))
        for grid in own
        for position, row in enumerate(grid.rows[:HEADER_ROWS])
        if len(row.cells) > 2 and not any(map(is_value, row.cells.values()))
    ]
    if not guesses:
        raise SheetError(Fault(f"no row near the top is a header such as: {headings.vocabulary.example}"))
    grid, header = max(guesses, key=lambda guess: (len(guess[1].names), len(guess[1].columns)))
    return list(_tables(grid, [header]))


def _headers(grid: Grid, headings: Headings) -> Iterator[Header]:
    taken = 0
    for position, row in enumerate(grid.rows):
        if not taken and position >= HEADER_ROWS:
            return
        # A date or a stray number may stand in the first header, but would make a later one a row of data.
        values = islice(filter(is_value, row.cells.values()), 0 if taken else 2, None)
        if row.number > taken and next(values, None) is None:
            header = headings.header_at(grid, position)
            lower = [headings.header_at(grid, position + 1)] if len(header.rows) > 1 else []
            if any(headings.vocabulary.is_table(each.names) for each in (header, *lower)):
                taken = header.rows[-1].number
                yield header


def _tables(grid: Grid, headers: list[Header]) -> Iterator[Table]:
    """A header that is repeated, as on each printed page, goes on with the same table."""
    tables: list[Table] = []
    starts = {header.rows[0].number: header for header in headers}
    taken = {row.number for header in headers for row in header.rows}
    rows: list[Row] = []
    last = None
    for row in grid.rows if headers else ():
        if header := starts.get(row.number):
            above = _titles(rows) if last else rows
            if last and header.columns == last.columns and not above:
                continue
            rows, last = [], header
            titles = [*map(as_note, above), *(Note(each, row.number) for each in header.titles)]
            notes = [Note(grid.sheet), *titles]
            tables.append(Table(grid, header.rows[-1].number, list(header.columns), rows, notes, above))
        elif row.number not in taken:
            rows.append(row)
    return iter(tables)


def _titles(rows: list[Row]) -> list[Row]:
    """Takes from the end of a table's rows the title of the next table."""
    cells = rows[-1].cells.values() if rows else ()
    return [rows.pop()] if len(set(cells)) == 1 and not any(map(is_value, cells)) else []
