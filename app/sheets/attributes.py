"""A name's sector and region, which most files give only for show."""

import re
from collections import defaultdict

from app.sheets.errors import CellError
from app.sheets.grid import Row, Unreadable
from app.sheets.records import Record
from app.sheets.table import MAPPED, Table
from app.sheets.words import is_missing, key, read_text, words

_LONGEST = 200
# Patterns of headings, the plainest first. They are not in the vocabulary, where they would turn a title
# such as `Sector,Energy` into the upper half of a header.
_HEADINGS = {
    "sector": ("sector", r"(gics|bics|icb|markit|industry|issuer) sector|sector name", "industry( group)?"),
    "region": ("region", r"(markit|geographic|geographical|issuer|risk) region|region (name|risk)"),
    "rating": ("(credit|issuer) rating", "(av|avg|average|composite) ?rating"),
}


class Attributes:
    """In a file with proxies they move figures, so a bad cell refuses it. Elsewhere the cell is left out."""

    def __init__(self, tables: list[Table], has_proxies: bool) -> None:
        self._has_proxies = has_proxies
        self._spellings = defaultdict[str, dict[str, str]](dict)
        for table in tables:
            # A vendor's rating is not taken unasked, as it would replace the one that a trigger reads.
            for name in _HEADINGS if has_proxies else ("sector", "region"):
                _take_back(table, name)

    def put(self, table: Table, record: Record, rows: list[Row]) -> None:
        for column in table.named("sector", "region"):
            found: dict[str, Row] = {}
            for row in [each for each in rows if not is_missing(each.cells.get(column.index, "-"))]:
                try:
                    found.setdefault(self._read(column.name, row, column.index), row)
                except CellError as error:
                    if self._has_proxies:
                        record.refuse(row, column, str(error))
                    table.warn(f"row {row.number}, column {column.header!r} was left out: {error}")
            if len(found) > 1 and not self._has_proxies:
                both = " and ".join(map(repr, found))
                table.warn(f"row {rows[0].number}: the {column.name} was left out, as the name has {both}")
                continue
            for value, row in found.items():
                record.put(row, column, value, (column.name,))

    def _read(self, name: str, row: Row, index: int) -> str:
        """`energy` as an earlier `Energy`: two spellings would be two groups of peers."""
        if isinstance(cell := row.cells[index], Unreadable):
            raise CellError(cell.reason)
        if len(text := read_text(cell)) > _LONGEST:
            raise CellError(f"{text[:20]!r}... is over {_LONGEST} characters")
        return self._spellings[name].setdefault(key(text), text)


def _take_back(table: Table, name: str) -> None:
    free = [each for each in table.ignored if each.rank != MAPPED]
    found = (
        each for pattern in _HEADINGS[name] for each in free if re.fullmatch(pattern, words(each.header))
    )
    if not table.column(name) and (column := next(found, None)):
        table.take_back(column, name)
