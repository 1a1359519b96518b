"""Reads curves, FX, volatilities, fixings and correlations into a market's fields."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import chain, islice

from pydantic import ValidationError

from app.schemas.base import problems
from app.schemas.imports import ImportedMarket, ImportOptions
from app.sheets.columns import check_columns, sort_columns
from app.sheets.errors import CellError, Fault, SheetError
from app.sheets.grid import Grid, SizeLimits, over_limit
from app.sheets.headings import Headings
from app.sheets.layout import Layout, open_sheets
from app.sheets.market.blocks import find_tables
from app.sheets.market.cells import Cells, Quote
from app.sheets.market.columns import VOCABULARY
from app.sheets.market.fields import Fields
from app.sheets.market.kinds import kind_of
from app.sheets.market.periods import is_day
from app.sheets.market.places import Place, Places
from app.sheets.market.runs import Placed, Run, runs
from app.sheets.numbers import parse_number
from app.sheets.table import MAX_FAULTS
from app.sheets.tabs import is_foreign

_QUOTES_A_ROW = 10  # on average
_SAMPLE = 5000  # quotes, which are enough to tell a sheet's kind


def read_market(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedMarket:
    with open_sheets(data, VOCABULARY, options, limits, find_tables) as layout:
        _check(layout)
        cells = [Cells(table, options) for table in layout.tables]
        room = limits.rows * _QUOTES_A_ROW
        quotes = list(islice((quote for each in cells for quote in each.quotes()), room + 1))
        if len(quotes) > room:
            raise over_limit(quotes[-1].row.number, f"{room} quotes")
        _raise_faults(layout)
        placed, as_of = _place(quotes, layout, cells)
        _raise_faults(layout)
        fields = Fields()
        readings = [each for run in runs(placed) for each in Run(run, fields, as_of).read(options)]
        _raise_faults(layout)
        _check_shifts(fields, placed)
        if not fields.values:
            raise SheetError(Fault("no row has a quote"))
        whole = fields.nested() | ({"as_of": str(as_of)} if as_of else {})
        whole["readings"] = readings
        try:
            market = ImportedMarket.model_validate(whole | layout.report())
        except ValidationError as error:
            for path, message in problems(error.errors()):
                fields.blame(path, message)
        _raise_faults(layout)
    return market


def holds_market(grid: Grid, options: ImportOptions) -> bool:
    """Whether each column of a sheet is known, and each quote has its place in a market."""
    headings = Headings(VOCABULARY, {})
    try:
        layout = Layout([], [grid], find_tables([grid], headings))
        for table in layout.tables:
            sort_columns(table, headings)
        _check(layout)
        cells = [Cells(table, options) for table in layout.tables]
        placed, _ = _place(list(islice(chain(*map(Cells.quotes, cells)), _SAMPLE)), layout, cells)
        _raise_faults(layout)
    except SheetError:
        return False
    # A name that is not known may be a credit's, unless an index, a pair or a class of assets goes with it.
    named = (quote for quote, _, _ in placed if quote.near("own", "ticker"))
    return bool(placed) and all(quote.nearest("index", "pair", "class") for quote in named)


def _check(layout: Layout) -> None:
    found = (fault for table in layout.tables for fault in check_columns(table, VOCABULARY))
    if faults := list(islice(found, MAX_FAULTS)):
        raise SheetError(*faults)
    for grid in [each for each in layout.grids if is_foreign(each, VOCABULARY)]:
        layout.warnings.append(f"sheet {grid.sheet!r} was left out: it holds trades or credit quotes")


def _raise_faults(layout: Layout) -> None:
    for table in layout.tables:
        table.raise_faults()


def _place(quotes: list[Quote], layout: Layout, cells: list[Cells]) -> tuple[list[Placed], date | None]:
    kinds: dict[Quote, str] = {}
    for quote in quotes:
        with quote.blamed():
            kinds[quote] = kind_of(quote)
    days = [(table, *day) for table, each in zip(layout.tables, cells, strict=True) for day in each.days]
    for quote, kind in kinds.items():
        # A column of dates gives the market's, in a row that needs it for nothing else.
        is_spare = kind in ("spot", "correlation", "dividend_yield", "mean_reversion", "shift")
        if kind != "fixing" and (
            is_spare or quote.near("when", "tenor", "expiry", "end", "cross", "contract")
        ):
            days += [(quote.table, day, quote.row, "") for day in quote.near("date")]
    for table, day, row, column in days:
        if not is_day(day) or not "1950" < day < "2200":
            table.refuse(row, column, f"{day} cannot be the market's date")
        elif day != days[0][1]:
            table.refuse(row, column, f"the date {day} differs from {days[0][1]}; a market is of one day")
    _raise_faults(layout)
    as_of = date.fromisoformat(days[0][1]) if days else None
    places, placed = Places(as_of), list[Placed]()
    for quote in sorted(kinds, key=lambda each: kinds[each] in ("basis", "correlation")):
        with quote.blamed():
            if place := places.of(quote, kinds[quote]):
                placed.append((quote, kinds[quote], place))
    return placed + list(_shifts(placed)), as_of


def _shifts(placed: list[Placed]) -> Iterator[Placed]:
    """Those that titles and headings state."""
    matrices = {
        (q.table.header_row, q.labels[1:], p.path[:2]): q
        for q, _, p in placed
        if p.measure in ("normal", "lognormal")
    }
    for (_, _, model), quote in matrices.items():
        with quote.blamed():
            if text := quote.one("shift"):
                number = parse_number(text, "comma" if "," in text else "point")
                shift = replace(
                    quote, number=number, side="", labels=tuple(each.without("unit") for each in quote.labels)
                )
                yield shift, "shift", Place((*model, "shift"), "shift")


def _check_shifts(fields: Fields, placed: list[Placed]) -> None:
    for quote, _, place in placed:
        if place.measure == "lognormal" and (*place.path[:2], "shift") not in fields.values:
            if "shifted" in quote.tags or "shift" in quote.nearest("kind"):
                quote.refuse(CellError("it is shifted, but no shift is given; add 'shift 2%' to the title"))
                quote.table.raise_faults()
            quote.table.warn(f"the lognormal volatilities of {place.path[1]} were read with no shift")
