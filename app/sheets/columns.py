"""A column is read, or plainly changes no figure, or refuses the file."""

import re
from collections.abc import Iterator

from app.engine.errors import nearest
from app.sheets.dates import parse_tenor
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import Cell, Row
from app.sheets.headings import Headings, is_value, tidy
from app.sheets.numbers import is_nil, is_zero
from app.sheets.rows import DEAD
from app.sheets.table import IGNORE, MAPPED, Column, Table, cell_name, column_letter, how_to_ignore
from app.sheets.vocabulary import Vocabulary
from app.sheets.words import is_blank, is_missing, key, words

# Only a remark's first words speak of its own row: `Replaces a cancelled trade` does not.
_DEAD_REMARK = re.compile(
    rf"((trade|deal|was|now|fully|partly|partially|early) )*({DEAD}|novated|duplicate|do not (use|price)"
    r"|booked in error|test trade)\b"
)
_TERM_REMARK = re.compile(
    r"\b((with|has) )?(amorti[sz](ing|es)|accreting|callable|cancell?able|extendible|bermudan|american"
    r"|knock (in|out)|step up|zero coupon|in arrears|(mandatory|mutual) break|break clause"
    r"|floored|capped|collared|ndf|non ?deliverable|resett(ing|able)"
    r"|(mtm|mark to market) (reset|xccy|ccs|cross)"
    r"|(quoted |in )?((points|pts) up ?front|puf))\b"
)
# The columns that give a remark's term, by the end of their names.
_GIVEN_BY = {
    r"callable|cancell?able|bermudan": ("exercise_dates", "cancellation.dates"),
    r"break": ("break_date",),
    r"ndf|deliverable": ("fixing_date",),
    r"resett|mtm|mark to market": ("resetting", "fx_reset", "fx_reset.fixing_days"),
    r"step up": ("steps",),
    r"floored|collared": ("floor",),
    r"capped": ("cap",),
}


def sort_columns(table: Table, headings: Headings) -> None:
    """Into those that are read, ignored and not known. One without a heading goes by its letter."""
    wide = (row for row in table.rows if len(row.cells) > 2)
    for index in sorted(
        {index for row in wide for index in row.cells} - {each.index for each in table.columns}
    ):
        name = headings.mapping(letter := column_letter(index))
        table.columns.append(Column(index, letter, name or "", rank=MAPPED if name else 0))
    for column in list(table.columns):
        if column.name == IGNORE:
            table.leave_out(column)
        elif not column.name:
            cells = [str(cell) for cell in table.cells(column) if not is_blank(cell)]
            if not cells:
                table.leave_out(column, "it is empty")
            elif column.index == 0 and column.header == "A" and _counts(cells):
                table.leave_out(column, "it numbers the rows")
            else:
                table.columns.remove(column)
                table.unknown.append(column)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + each) for each in range(len(cells))] for first in (0, 1))


def check_mappings(mappings: list[tuple[str, str]], tables: list[Table], headings: Headings) -> None:
    vocabulary, faults, seen = headings.vocabulary, [], dict[str, str]()
    shown = [each.header for table in tables for each in (*table.columns, *table.ignored, *table.unknown)]
    for number, (heading, name) in enumerate(mappings):
        name, path = name.strip(), f"column.{number}"
        if not heading:
            faults.append(Fault(f"{name!r} is not HEADING=FIELD", path))
        elif not headings.is_used(heading):
            faults.append(Fault(f"the file has no column {heading!r}{nearest(heading, shown)}", path))
        elif (
            name not in (*vocabulary.fields, IGNORE, vocabulary.path_of(name))
            and vocabulary.other(name.lower().replace(".", " ")) != name
        ):
            faults.append(Fault(f"{name!r} is not a field{nearest(name, vocabulary.fields)}", path))
        elif (first := seen.setdefault(tidy(heading).casefold(), name)) != name:
            faults.append(Fault(f"{heading!r} is mapped to both {first!r} and {name!r}", path))
    if faults:
        raise SheetError(*faults)


def check_columns(table: Table, vocabulary: Vocabulary) -> Iterator[Fault]:
    header = Row(table.header_row, {})
    for column in table.unknown:
        row = next((row for row in table.rows if column.index in row.cells), None)
        is_last = all(each.index <= column.index for each in (*table.columns, *table.ignored))
        advice = f"set column={column.header + '=FIELD'!r} to read it, or {how_to_ignore(column)}"
        if row and is_last and table.grid.delimiter and column.header == column_letter(column.index):
            cause = f"a cell that holds {table.grid.delimiter!r} needs quotation marks; or {advice}"
            message = f"row {row.number}: {row.cells[column.index]!r} is beyond the last column; {cause}"
            yield table.fault(message, cell_name(row, column.index))
        else:
            hint = f"did you mean {meant!r}? Then " if (meant := vocabulary.misspelt(column.header)) else ""
            message = f"row {header.number}: column {column.header!r} is not known; {hint}{advice}"
            yield table.fault(message, cell_name(header, column.index))
    for column in [each for each in table.ignored if each.rank != MAPPED]:
        yield from _check_ignored(table, column, vocabulary)
    for row in table.above:
        if table.rows and len(row.cells) > 2 and _shape(row) == _shape(table.rows[0]):
            yield table.fault(f"row {row.number} looks like data, but is above the header; move or delete it")
        elif len(row.cells) > 2:
            table.warn(f"row {row.number} was left out: it is above the header")


def _check_ignored(table: Table, column: Column, vocabulary: Vocabulary) -> Iterator[Fault]:
    check = vocabulary.check_of(column.header)
    is_remark = re.search(r"comment|note|remark|memo|text|desc|status|state", column.header.lower())
    has_upfronts = any(each.name.startswith("upfront") for each in table.columns)

    def objection(cell: Cell) -> str | None:
        if check:
            is_usual = is_missing(cell) or re.fullmatch(check.usual, "0" if is_zero(cell) else key(str(cell)))
            return None if is_usual else check.otherwise
        text = words(cell) if is_remark and isinstance(cell, str) else ""
        if _DEAD_REMARK.match(text):
            return "the row may not count"
        is_given = text.startswith(("amorti", "accreting")) and any(
            each.name.endswith("amortisation") for each in table.columns
        )
        if _TERM_REMARK.match(text) and not is_given and not ("upfront" in text and has_upfronts):
            return "it states a term that no column gives"
        return None

    objections = {cell: objection(cell) for cell in set(table.cells(column))}
    for row in table.rows:
        reason = objections.get(cell := row.cells.get(column.index, ""))
        term = _TERM_REMARK.search(words(cell)) if is_remark and not check and isinstance(cell, str) else None
        if term and _gives_term(table, row, term[0]) and not _DEAD_REMARK.match(words(str(cell))):
            continue
        if term and term.start() and not reason:
            table.warn(f"column {column.header!r} says {term[0]!r} of rows that were read without it")
        if reason:
            table.ignored.remove(column)
            table.unknown.append(column)
            place, advice = f"row {row.number}, column {column.header!r}", f"set {how_to_ignore(column)}"
            message = f"{place}: '{cell}': {reason}; to read the row without it, {advice}"
            yield table.fault(message, cell_name(row, column.index))
            return


def _gives_term(table: Table, row: Row, term: str) -> bool:
    names = next((each for said, each in _GIVEN_BY.items() if re.search(said, term)), ())
    cells = (row.cells.get(each.index, "-") for each in table.columns if each.name.endswith(names))
    return any(not is_nil(cell) or (names == ("floor",) and is_zero(cell)) for cell in cells)


def _shape(row: Row) -> dict[int, bool]:
    return {index: is_value(cell) or bool(parse_tenor(str(cell))) for index, cell in row.cells.items()}


def keep_first(table: Table, name: str) -> list[Column]:
    """Of several columns that give one name, reads the most plainly headed. Returns the others."""
    columns = sorted(table.named(name), key=lambda each: each.rank)
    for other in columns[1:]:
        if other.rank == columns[0].rank:
            raise both_give(table, columns[0], other)
        table.leave_out(other, f"{columns[0].header!r} gives the {name}")
    return columns[1:]


def both_give(table: Table, first: Column, other: Column) -> SheetError:
    both = f"{first.header!r} and {other.header!r}"
    message = f"row {table.header_row}: columns {both} both give {first.name}; set {how_to_ignore(other)}"
    return SheetError(table.fault(message, cell_name(Row(table.header_row, {}), other.index)))
