"""Chooses among a workbook's sheets. One that may hold a table is read, or refuses the file."""

import re
from collections.abc import Iterator

from app.engine.errors import nearest
from app.schemas.imports import ImportOptions
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import HEADER_ROWS, Grid
from app.sheets.headings import is_value
from app.sheets.notes import stated_units
from app.sheets.rows import DEAD, as_note
from app.sheets.table import Table
from app.sheets.vocabulary import Vocabulary, is_past
from app.sheets.words import words

# Names of sheets that may be another day's book, or no part of the book.
_APART = re.compile(
    rf"\b({DEAD}|old|archived?|backup|copy|history|draft|test|example|sample|template"
    r"|proposed|pipeline|pending|what if|scenario|stress\w*|today|\w{3,6}day|v\d+"
    r"|t 1|20\d\d\d*|\d\d? ?[a-z]{3} ?\d\d+"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b"
)


def wanted_sheets(grids: list[Grid], options: ImportOptions) -> list[Grid]:
    names = [grid.sheet for grid in grids if grid.sheet]
    asked = {f"ignore_sheet.{number}": name for number, name in enumerate(options.ignore_sheet)}
    if names and options.sheet is not None:
        asked["sheet"] = options.sheet
    faults = [
        Fault(f"the file has no sheet {name!r}{nearest(name, names)}", path)
        for path, name in asked.items()
        if name not in names
    ]
    if faults:
        raise SheetError(*faults)
    kept = [grid for grid in grids if grid.rows and grid.sheet not in options.ignore_sheet]
    return [grid for grid in kept if asked.get("sheet", grid.sheet) == grid.sheet]


def check_sheets(
    grids: list[Grid], own: list[Grid], tables: list[Table], vocabulary: Vocabulary
) -> Iterator[str]:
    """Refuses a sheet that it would be a guess to read or to leave out. Yields warnings of the others."""
    read = list(dict.fromkeys(table.grid.sheet for table in tables))
    for grid in grids if len(grids) > 1 else ():
        name, advice = grid.sheet, f"set ignore_sheet={grid.sheet!r} to leave it out"
        if name in read:
            if grid.hidden:
                raise SheetError(
                    Fault(f"the hidden sheet {name!r} holds a table; show it, or {advice}", "sheet")
                )
            if len(read) > 1 and (_APART.search(words(name)) or is_past(name)):
                reason = f"the sheet {name!r} may not belong with the others"
                raise SheetError(Fault(f"{reason}; {choice_of(tables)}, or {advice}", "sheet"))
        elif not any(grid is each for each in own):
            yield f"sheet {name!r} was left out: it holds a market's quotes"
        elif not is_foreign(grid, vocabulary):
            if doubt := _doubt(grid):
                raise SheetError(Fault(f"the sheet {name!r} {doubt}, or {advice}", "sheet"))
            yield f"sheet {name!r} was left out: it has no header such as {vocabulary.example}"
    if len(read) > 1:
        yield f"the sheets {', '.join(map(repr, read))} were read together"


def choice_of(tables: list[Table]) -> str:
    return "set " + " or ".join(dict.fromkeys(f"sheet={table.grid.sheet!r}" for table in tables))


def is_foreign(grid: Grid, vocabulary: Vocabulary) -> bool:
    """Quotes beside trades, or trades beside quotes."""
    for row in grid.rows[:HEADER_ROWS]:
        texts = [str(cell)[:100] for cell in row.cells.values()][:100]
        is_header = len(texts) > 2 and not any(map(is_value, texts))
        if is_header and re.search(vocabulary.foreign, "|".join(map(words, texts))):
            return True
    return False


def _doubt(grid: Grid) -> str | None:
    for row in grid.rows[: 2 * HEADER_ROWS]:
        values = sum(map(is_value, row.cells.values()))
        if len(row.cells) > 4 and values and len(row.cells) - values > 2:
            return f"holds a table whose headings are not known (row {row.number}); map them"
        text = as_note(row).text
        if len(row.cells) < 3 and any(quantity == "notional" for quantity, _, _ in stated_units(text)):
            return f"says {text!r}; put that unit in the column's heading"
    return None
