"""A table's columns of quotes, and the one level that a row's bid, mid and ask come to."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from app.schemas.imports import ImportOptions
from app.sheets.columns import both_give
from app.sheets.errors import CellError, SheetError
from app.sheets.grid import Cell, Row
from app.sheets.numbers import Quantity, number_reader
from app.sheets.quote_headings import MEASURES, Quote, quote_of
from app.sheets.table import MAPPED, Column, Table, how_to_ignore
from app.sheets.words import is_missing, words

_QUANTITIES: dict[str, Quantity] = {"spread": "spread", "quoted_spread": "spread", "upfront": "rate"}
_NOT_A_QUOTE = re.compile(
    r"\b(hazard|intensit\w+|(?<!high )yields?|vols?|volatilit\w+|changes?|chg|moves|marginal|forward"
    r"|conditional"
    r"|annuali[sz]ed|cs01|dv01|sensitivit\w+|shocks?|shifts?)\b"
)
_NOT_IN_FOOTER = re.compile(r"\b(hazard|intensit\w+|marginal|conditional)\b")
TWO_WAY = re.compile(r"([^/]*\d) ?/ ?([^/]*\d) ?([a-z%]*)", re.IGNORECASE)


class Level(NamedTuple):
    measure: str
    tenor: str  # empty where the row gives it
    value: float
    row: Row
    column: Column


class Levels:
    def __init__(self, table: Table, options: ImportOptions) -> None:
        self._table = table
        self.groups: dict[tuple[str, str], dict[str, Column]] = defaultdict(
            dict
        )  # by measure, tenor and side
        quotes = {column: quote for column in table.columns if (quote := quote_of(column.name))}
        for column, quote in quotes.items():
            group = self.groups[quote.measure or self._unsaid_measure(column, quote, quotes), quote.tenor]
            if (first := group.setdefault(quote.side, column)) is not column:
                raise both_give(table, first, column)
        _refuse_changes(table, quotes)
        self.columns = list(quotes)
        self._readers: dict[Column, Callable[[Cell], float]] = {}
        for (measure, _), group in self.groups.items():
            # Bid and ask are in the unit that the one heading beside them gives.
            units = {column.unit for column in group.values()} - {""}
            shared = units.pop() if len(units) == 1 and not options.spread_unit else ""
            for column in group.values():
                headed = replace(column, unit=column.unit or shared)
                self._readers[column] = number_reader(
                    table, headed, _QUANTITIES.get(measure, "decimal"), options
                )

    def _unsaid_measure(self, column: Column, quote: Quote, quotes: dict[Column, Quote]) -> str:
        """A heading such as `5Y` or `Mid` holds what the title says, and else par spreads."""
        for note in reversed(self._table.notes):
            text = rest = words(note.text)
            said = set()
            for measure, pattern in reversed(MEASURES.items()):
                rest, count = re.subn(rf"\b({pattern})\b", "", rest)
                said |= {measure} if count else set()
            said -= {each.measure for each in quotes.values()} - {"spread"}  # those have their own columns
            # A footnote, or a unit of bp, is too little to go by where the other speaks against it.
            is_footer = note.row > self._table.header_row
            is_other = bool(said - {"spread", "quoted_spread"}) and (
                is_footer or column.unit.startswith("bp")
            )
            is_odd = (_NOT_IN_FOOTER if is_footer else _NOT_A_QUOTE).search(text)
            if column.rank != MAPPED and (len(said) > 1 or is_other or is_odd):
                mapping = f"{column.header}={quote._replace(measure='spread').name}"
                advice = f"if it does, set column={mapping!r}"
                message = f"{note.text!r} leaves open whether {column.header!r} holds par spreads; {advice}"
                raise SheetError(self._table.fault(message))
            if len(said) == 1:
                if (measure := said.pop()) != "spread":
                    self._table.warn(f"the quotes were read as {measure}, as {note.text!r} says")
                return measure
        return "spread"

    def of(self, row: Row) -> Iterator[Level]:
        for (measure, tenor), group in self.groups.items():
            given = {
                side: each for side, each in group.items() if not is_missing(row.cells.get(each.index, "-"))
            }
            values = {side: self._table.read(row, each, self._two_way(each)) for side, each in given.items()}
            read = {side: value for side, value in values.items() if value is not None}
            if read and len(read) == len(values):
                try:
                    side, value = choose_level(self._table, read, given)
                    yield Level(measure, tenor, value, row, given[side])
                except CellError as error:
                    self._table.refuse(row, next(iter(given.values())), str(error))

    def _two_way(self, column: Column) -> Callable[[Cell], float]:
        read = self._readers[column]

        def read_both(cell: Cell) -> float:
            if not (isinstance(cell, str) and (both := TWO_WAY.fullmatch(cell))):
                return read(cell)
            if not (both[3] or column.unit or "spread" in self._table.units):
                raise CellError(f"{cell!r} has no unit; add (bp) or (%) to the header")
            unit = both[3] or column.unit or self._table.stated_unit("spread", column)
            self._table.warn(f"column {column.header!r} was read halfway between bid and ask")
            bid, ask = read(both[1] + unit), read(both[2] + unit)
            if re.search(r"[.,]\d\d", both[1]) and both[2].isdigit() and ask > 2 * abs(bid):
                raise CellError(f"{cell!r} may give only the last digits of its ask; write both in full")
            return _middle(bid, ask)

        return read_both


def choose_level(table: Table, values: dict[str, float], columns: dict[str, Column]) -> tuple[str, float]:
    """The mid; else a plain quote; else the middle of bid and ask; else the last."""
    warn, bid, ask = table.warn, values.get("bid"), values.get("ask")
    if bid is not None and ask is not None:
        if "" in values and math.isclose(values[""], ask - bid, rel_tol=0.02):
            warn(f"column {columns[''].header!r} was left out: it is the ask less the bid")
            del values[""]
        middle = _middle(bid, ask)
        for side in values.keys() & {"", "mid"}:
            if not bid <= values[side] <= ask:
                advice = f"set {how_to_ignore(columns[side])} if it is no quote"
                raise CellError(f"{columns[side].header!r} is not between the bid and the ask; {advice}")
        if not values.keys() & {"", "mid"}:
            warn("a quote with no mid was read halfway between its bid and its ask")
            return "bid", middle
    if "mid" in values and not math.isclose(values.get("", values["mid"]), values["mid"]):
        both = f"{columns[''].header!r} and {columns['mid'].header!r}"
        raise CellError(f"{both} differ; set {how_to_ignore(columns[''])} to read the mid")
    if not (sides := [each for each in ("mid", "", "last") if each in values]):
        raise CellError("a bid or an ask alone is no mid; give both, or map the column to mid")
    side = sides[0]
    for other in values.keys() - {side, "bid", "ask"}:
        warn(f"column {columns[other].header!r} was left out where {columns[side].header!r} is given")
    return side, values[side]


def _refuse_changes(table: Table, quotes: dict[Column, Quote]) -> None:
    """After the tenors, `1D` and `1W` are how far a quote has moved."""
    for (_, before), (column, quote) in pairwise(quotes.items()):
        if before.tenor.endswith("Y") and quote.tenor.endswith(("D", "W")) and column.rank != MAPPED:
            advice = f"set {how_to_ignore(column)}, and so for any like it, or map it to {quote.tenor}"
            raise SheetError(
                table.fault(f"column {column.header!r} may hold a change, not a quote; {advice}")
            )


def _middle(bid: float, ask: float) -> float:
    if bid > ask:
        raise CellError(f"the bid, {bid:g}, is above the ask, {ask:g}")
    return float((Decimal(str(bid)) + Decimal(str(ask))) / 2)
