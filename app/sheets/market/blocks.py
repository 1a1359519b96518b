"""Cuts a sheet into tables: one below or beside another, each with its titles and its header."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from app.sheets.dates import parse_tenor
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import HEADER_ROWS, Grid, Row, Unreadable
from app.sheets.headings import Headings, is_value
from app.sheets.layout import MOST_TABLES
from app.sheets.market.columns import ROLES, is_quote, name_columns, role_of
from app.sheets.market.labels import read_label
from app.sheets.rows import as_note
from app.sheets.table import Note, Table
from app.sheets.tabs import is_foreign
from app.sheets.words import is_missing


def find_tables(grids: list[Grid], headings: Headings) -> list[Table]:
    tables: list[Table] = []
    for grid in [each for each in grids if not is_foreign(each, headings.vocabulary)]:
        for table in (each for panel in _panels(grid) for each in _tables(panel, headings)):
            tables.append(table)
            if len(tables) > MOST_TABLES:
                raise SheetError(Fault(f"the file holds over {MOST_TABLES} tables; join some of them"))
    if not tables:
        raise SheetError(Fault(f"no quotes were found under a header such as: {headings.vocabulary.example}"))
    return tables


def _panels(grid: Grid) -> Iterator[Grid]:
    """An empty column parts two tables if the left has quotes, and the right begins with labels."""
    quotes: dict[int, list[bool]] = {}
    for row in grid.rows:
        for index, cell in row.cells.items():
            quotes.setdefault(index, []).append(is_quote(cell))
    edges, has_quotes = [0], False
    for left, right in pairwise(sorted(quotes)):
        has_quotes |= any(quotes[left])
        if right > left + 1 and has_quotes and not any(quotes[right]) and len(edges) < 50:
            edges, has_quotes = [*edges, right], False
    if len(edges) > 1 and not (has_quotes or any(quotes[max(quotes)])):
        edges.pop()  # remarks in the margin
    for first, end in pairwise([*edges, max(quotes) + 1]):
        rows = (
            Row(row.number, {i: c for i, c in row.cells.items() if first <= i < end}) for row in grid.rows
        )
        yield replace(grid, rows=[row for row in rows if row.cells])


def _tables(grid: Grid, headings: Headings) -> Iterator[Table]:
    """A table's notes run from the farthest to the nearest, and then its footers."""
    shared, titles, header = [Note(grid.sheet)], list[Note](), list[Row]()
    last = None
    for texts, rows in _runs(grid):
        if len(texts) > HEADER_ROWS and (rows or last):
            message = (
                f"row {texts[0].number}: over {HEADER_ROWS} rows hold no quote; move them to another sheet"
            )
            raise SheetError(Fault(f"sheet {grid.sheet!r}, {message}" if grid.sheet else message))
        if last:
            texts = _past_footers(last, texts)
        wide = [at for at, row in enumerate(texts) if len(row.cells) > 1 and not _is_statement(row)]
        if not rows:
            if last:
                _add_footers(last, texts)
            return
        own = texts
        if wide:
            at = wide[-1]
            top = at - 1 if at - 1 in wide and _are_halves(*texts[at - 1 : at + 1]) else at
            above, own = texts[:top], texts[at + 1 :]
            if not last:  # a title that stands apart from the first table's is the whole sheet's
                apart = max(
                    (n for n in range(1, top) if above[n].number > above[n - 1].number + 1), default=0
                )
                shared, above = [*shared, *map(as_note, above[:apart])], above[apart:]
            # A line such as `Spot | 1.10` may stand between a title and its header.
            goes_on = last and not header and texts[0].number <= last.rows[-1].number + 1 + (not above)
            titles = [*(titles if goes_on else ()), *map(as_note, above)]
            header = texts[top : at + 1]
        elif not header:
            titles, own = [*map(as_note, texts)], []
        notes = [*shared, *titles, *map(as_note, own)]
        last = Table(grid, header[-1].number if header else rows[0].number, [], rows, notes)
        name_columns(last, header, headings)
        for row in [each for each in own if read_label(as_note(each).text).get("own")]:
            advice = "if it says something of the rows below, put that in a column, and delete the row"
            last.refuse(row, "", f"{as_note(row).text!r} stands alone; {advice}")
        yield last


def _runs(grid: Grid) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each run of rows of text, with the rows of data that follow it."""
    texts, rows = list[Row](), list[Row]()
    for row in grid.rows:
        if _is_data(row, rows[-1] if rows and rows[-1].number + 1 == row.number else None):
            rows.append(row)
        elif rows:
            yield texts, rows
            texts, rows = [row], []
        else:
            texts.append(row)
    yield texts, rows


def _is_data(row: Row, above: Row | None) -> bool:
    first, *others = cells = [cell for _, cell in sorted(row.cells.items())]
    if not others:
        return is_quote(first) or bool(above and (parse_tenor(str(first)) or is_value(first)))
    is_dated = read_label(str(first)).get("kind") == ["as_of"] and any(map(is_value, others))
    is_header = role_of(str(first)) and not is_dated and not all(map(is_quote, others))
    if is_header or _is_statement(row):
        return False
    if any(is_quote(c) or is_value(c) or is_missing(c) or isinstance(c, Unreadable) for c in cells):
        return True
    # A row whose quote is empty or mistyped has labels where the row above has them.
    if not above or any(role_of(str(cell)) for cell in cells[:50]):
        return False
    over_quotes = [str(cell) for at, cell in row.cells.items() if is_quote(above.cells.get(at, ""))]
    return len(over_quotes) < len(cells) and all(read_label(each).get("own") for each in over_quotes)


def _is_statement(row: Row) -> bool:
    """`As of | 2026-03-20`, `Shift | 2%` or `Currency: | EUR`: a title in two cells."""
    if len(row.cells) != 2:
        return False
    first, second = (cell for _, cell in sorted(row.cells.items()))
    label, role = read_label(str(first)), role_of(str(first))
    if is_value(second):
        return role == "date" or (label.get("kind") in (["as_of"], ["shift"]) and not label.get("currency"))
    slots = {slot for slot, _ in read_label(str(second)).facts} or {"own"}
    is_named = role in ("currency", "name", "unit") and slots <= {"currency", "index", "pair", "unit"}
    return str(first).endswith(":") or ": " in str(second) or is_named


def _are_halves(top: Row, low: Row) -> bool:
    """A title that commas have split begins over a column of labels."""
    first = min(top.cells)
    is_title = role_of(str(low.cells.get(first, ""))) in ROLES and not role_of(str(top.cells[first]))
    return top.number + 1 == low.number and not is_title


def _past_footers(table: Table, texts: list[Row]) -> list[Row]:
    """Text that touches a table, and is parted from what follows, is its footer."""
    end, count = table.rows[-1].number, 0
    while count < len(texts) and texts[count].number == end + count + 1:
        count += 1
    if count == len(texts):
        return texts
    _add_footers(table, texts[:count])
    return texts[count:]


def _add_footers(table: Table, rows: list[Row]) -> None:
    for note in map(as_note, rows):
        table.notes.append(note)
        table.warn(f"row {note.row} has no quote, only the note {note.text!r}")
