"""Reads what a row says of its proxy: `Y`, `rating + sector`, or its peers, and their multiple."""

import re
from collections.abc import Collection
from functools import partial
from typing import get_args

from app.engine.errors import nearest
from app.schemas.credit import Attribute
from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.grid import Cell, Row
from app.sheets.numbers import is_nil, number_reader
from app.sheets.quote_headings import PROXY_COLUMNS, quote_of
from app.sheets.records import Record
from app.sheets.table import MAPPED, Column, Table, how_to_ignore
from app.sheets.words import is_missing, key, read_text, words

_ATTRIBUTES: tuple[str, ...] = get_args(Attribute)
_BY, _PEERS, _MULTIPLE = ("proxy", "by"), ("proxy", "peers"), ("proxy", "multiple")
_PROXY = re.compile(r"proxy|proxied")
_YES = re.compile(rf"y|yes|true|1|x|{_PROXY.pattern}")
_SOURCE = re.compile(r"(\w+ )?(source|type)")


def proxy_marks(table: Table) -> dict[int, list[Column]]:
    """By row number, the cells that call a row proxied."""
    quotes = [each for each in table.columns if quote_of(each.name)]
    sources = [
        each for each in table.ignored if each.rank != MAPPED and _SOURCE.fullmatch(words(each.header))
    ]
    own, marks = table.named(*PROXY_COLUMNS), {}
    for row in table.rows:
        # Beside quotes, `Source: Proxy` only tells where they came from.
        others = quotes if any(each.index in row.cells for each in quotes) else sources
        found = [each for each in others if _PROXY.fullmatch(key(str(row.cells.get(each.index, ""))))]
        found += [each for each in own if not _says_no(row.cells.get(each.index, "-"))]
        if found:
            marks[row.number] = found
    return marks


def _says_no(cell: Cell) -> bool:
    return is_nil(cell) or key(str(cell)) in ("quoted", "direct")


class Proxies:
    def __init__(self, table: Table, options: ImportOptions, names: Collection[str]) -> None:
        """`names` are all those in the file."""
        self._table, self._names, self.marks = table, names, proxy_marks(table)
        if self.marks:
            _refuse_unread(table)
        self._multiples = {
            each: number_reader(table, each, "decimal", options) for each in table.named("proxy.multiple")
        }

    def put(self, record: Record, name: str, rows: list[Row]) -> None:
        """Follows the name's attributes, which it may need."""
        marks = [(row, column) for row in rows for column in self.marks.get(row.number, ())]
        for row, column in marks:
            self._put_cell(record, row, column)
        for column in self._multiples:
            for row in [each for each in rows if not is_missing(each.cells.get(column.index, "-"))]:
                cell = row.cells[column.index]
                multiple = self._table.read(row, column, partial(self._multiple, column))
                if marks and multiple is not None:
                    record.put(row, column, multiple, _MULTIPLE)
                elif multiple not in (None, 1):
                    record.refuse(row, column, f"'{cell}' is a proxy's multiple, but {name!r} is not proxied")
        if marks:
            self._complete(record, name, *marks[0])

    def _multiple(self, column: Column, cell: Cell) -> float:
        """`1.5x` as `1.5`."""
        return self._multiples[column](
            re.sub(r"(?<=\d) ?[xX×]$", "", cell) if isinstance(cell, str) else cell
        )

    def _put_cell(self, record: Record, row: Row, column: Column) -> None:
        if (text := self._table.read(row, column, read_text)) is None:
            return
        by = [each for each in words(text).split() if each not in ("by", "and", "x", "proxy")]
        if column.name != "proxy.peers" and by and set(by) <= set(_ATTRIBUTES):
            record.put(row, column, by, _BY)
        elif column.name == "proxy.by":
            record.refuse(row, column, f"{text!r} is not one or more of {', '.join(_ATTRIBUTES)}")
        elif column.name == "proxy.peers" or text in self._names or not _YES.fullmatch(key(text)):
            record.take(row, column, lambda _: self._peers(row, column, text), _PEERS)

    def _peers(self, row: Row, column: Column, text: str) -> list[str]:
        parts = [text] if text in self._names else re.split("[|;]" if re.search("[|;]", text) else ",", text)
        peers = [each.strip() for each in parts if each.strip()]
        for peer in [each for each in peers if each not in self._names]:
            unknown = f"{peer!r} is not a name in the file{nearest(peer, list(self._names))}"
            if column.name != "proxy.peers":
                advice = "write Y, or any of rating, sector and region; other peers go under Proxy Peers"
                raise CellError(f"{unknown} ({advice})")
            self._table.warn(f"row {row.number}: the market must hold its peer, as {unknown}")
        return peers

    def _complete(self, record: Record, name: str, row: Row, column: Column) -> None:
        given, cell = [each for each in _ATTRIBUTES if record.get((each,))], row.cells[column.index]
        for lacking in [each for each in record.get(_BY) or () if each not in given]:
            advice = f"give it, or map a column with column='HEADING={lacking}'"
            place = self._table.column(lacking) or column
            record.refuse(row, place, f"{name!r} has no {lacking}, which its proxy goes by; {advice}")
        if record.get(_BY) or record.get(_PEERS):
            return
        if given:
            record.put(row, column, given, _BY)
            self._table.warn(f"row {row.number}: {name!r} is proxied by {', '.join(given)}")
        else:
            record.refuse(row, column, f"'{cell}' needs a rating, a sector, a region or peers for {name!r}")


def _refuse_unread(table: Table) -> None:
    """`Proxy Rating` is for show beside quotes, but not beside proxies."""
    for column in [each for each in table.ignored if each.rank != MAPPED and "proxy" in words(each.header)]:
        row = next((each for each in table.rows if not is_nil(each.cells.get(column.index, "-"))), None)
        if row and not _SOURCE.fullmatch(words(column.header)):
            advice = f"map the column to a field, or set {how_to_ignore(column)}"
            table.refuse(row, column, f"'{row.cells[column.index]}' may change a proxy; {advice}")
