"""Reads curves, FX, volatilities, fixings and correlations into a market's fields."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from pydantic import ValidationError

from app.engine.market.indexes import index_currency
from app.schemas.base import problems
from app.schemas.imports import ImportedMarket, ImportOptions
from app.sheets.columns import check_columns
from app.sheets.errors import CellError, Fault, SheetError
from app.sheets.grid import SizeLimits, over_limit
from app.sheets.layout import Layout, open_sheets
from app.sheets.levels import choose_level
from app.sheets.market import units
from app.sheets.market.blocks import find_tables
from app.sheets.market.cells import Cells, Quote
from app.sheets.market.columns import VOCABULARY
from app.sheets.market.fields import Fields
from app.sheets.market.kinds import kind_of
from app.sheets.market.periods import is_day, years_of
from app.sheets.market.places import Path, Place, Places
from app.sheets.numbers import parse_number
from app.sheets.table import MAX_FAULTS, Table, cell_name
from app.sheets.tabs import is_foreign

_QUOTES_A_ROW = 10  # on average
_WIDEST_CARRY = 0.5  # a year, between two currencies
Placed = tuple[Quote, str, Place]  # with its kind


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
        readings = [_fill(fields, run, options, as_of) for run in _runs(placed)]
        _raise_faults(layout)
        _check_shifts(fields, placed)
        if not fields.values:
            raise SheetError(Fault("no row has a quote"))
        whole = fields.nested() | ({"as_of": str(as_of)} if as_of else {})
        whole["readings"] = [each for run in readings for each in run]
        try:
            market = ImportedMarket.model_validate(whole | layout.report())
        except ValidationError as error:
            for path, message in problems(error.errors()):
                fields.blame(path, message)
        _raise_faults(layout)
    return market


def _check(layout: Layout) -> None:
    found = (fault for table in layout.tables for fault in check_columns(table, VOCABULARY))
    if faults := list(islice(found, MAX_FAULTS)):
        raise SheetError(*faults)
    for grid in [each for each in layout.grids if is_foreign(each, VOCABULARY)]:
        layout.warnings.append(f"sheet {grid.sheet!r} was left out: it holds trades or credit quotes")


def _raise_faults(layout: Layout) -> None:
    for table in layout.tables:
        table.raise_faults()


@contextmanager
def _blaming(quote: Quote) -> Iterator[None]:
    try:
        yield
    except CellError as error:
        quote.refuse(error)


def _place(quotes: list[Quote], layout: Layout, cells: list[Cells]) -> tuple[list[Placed], date | None]:
    kinds: dict[Quote, str] = {}
    for quote in quotes:
        with _blaming(quote):
            kinds[quote] = kind_of(quote)
    days = [(table, *day) for table, each in zip(layout.tables, cells, strict=True) for day in each.days]
    for quote, kind in kinds.items():
        # A column of dates gives the market's, in a row that needs it for nothing else.
        is_spare = kind in ("spot", "correlation", "dividend_yield", "mean_reversion", "shift")
        if kind != "fixing" and (is_spare or quote.near("when", "tenor", "expiry", "end", "cross", "contract")):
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
        with _blaming(quote):
            if place := places.of(quote, kinds[quote]):
                placed.append((quote, kinds[quote], place))
    return placed + list(_shifts(placed)), as_of


def _shifts(placed: list[Placed]) -> Iterator[Placed]:
    """Those that titles and headings state."""
    lognormal = {(q.table.header_row, q.labels[1:], p.path[:2]): q for q, _, p in placed if p.measure == "lognormal"}
    for (_, _, model), quote in lognormal.items():
        with _blaming(quote):
            if text := quote.one("shift"):
                number = parse_number(text, "comma" if "," in text else "point")
                shift = replace(quote, number=number, side="", labels=tuple(each.without("unit") for each in quote.labels))
                yield shift, "shift", Place((*model, "shift"), "shift")


def _check_shifts(fields: Fields, placed: list[Placed]) -> None:
    for quote, _, place in placed:
        if place.measure == "lognormal" and (*place.path[:2], "shift") not in fields.values:
            if "shifted" in quote.tags or "shift" in quote.nearest("kind"):
                quote.refuse(CellError("it is shifted, but no shift is given; add 'shift 2%' to the title"))
                quote.table.raise_faults()
            quote.table.warn(f"the lognormal volatilities of {place.path[1]} were read with no shift")


def _runs(placed: list[Placed]) -> list[list[Placed]]:
    """The quotes of one table for one field. Spots come first, as forwards are read against them."""
    runs: dict[tuple[int, Path, str], list[Placed]] = defaultdict(list)
    for each in sorted(placed, key=lambda each: each[1] != "spot"):
        runs[id(each[0].table), _field(each[2]), each[2].measure].append(each)
    return list(runs.values())


def _field(place: Place) -> Path:
    return place.path[: {"correlations": 1, "fixings": 2}.get(place.path[0], 3)]


def _fill(fields: Fields, run: list[Placed], options: ImportOptions, as_of: date | None) -> list[dict[str, Any]]:
    """Returns how the run was read."""
    first, kind, place = run[0]
    table, field, name = first.table, _field(place), place.path[1]
    spot = fields.values.get(("fx", name, "spot"))
    if place.measure in ("points", "outright") and not spot:
        first.refuse(CellError(f"{name} has no spot; add it"))
        return []

    def reach(at: Place) -> float:
        """The farthest that a forward can be from the spot."""
        return math.exp(min(_WIDEST_CARRY * abs(years_of(at.path[-1], as_of or date.today())) + 0.01, 1.5))

    stated: dict[Quote, str] = {}
    for quote, _, _ in run:
        with _blaming(quote):
            stated[quote] = units.stated_unit(quote, kind, place.measure, options)
    if bare := [quote for quote, unit in stated.items() if not unit]:

        def warn(unit: str) -> None:
            table.warn(f"{'.'.join(field)} shows no unit, and was read in {unit} by its size")

        with _blaming(bare[0]):
            if place.measure == "points" and any(abs(q.number.value) > spot * (reach(p) - 1) for q, _, p in run):
                warn(unit := "pips")
            else:
                unit = units.bare_unit(bare, place.measure, {field[0], index_currency(name) or name}, warn)
            stated |= dict.fromkeys(bare, unit)
    levels: dict[Path, dict[str, tuple[float, Quote, Place]]] = defaultdict(dict)
    for quote, _, at in [each for each in run if stated.get(each[0])]:
        with _blaming(quote):
            value = units.scale(quote.number.value, stated[quote], at.measure, name)
            if at.measure == "outright":
                if not spot / reach(at) < value < spot * reach(at):
                    raise CellError(f"{value:f} is far from the spot, {spot}; if it is in pips, say so")
                value -= Decimal(str(spot))
            fields.agree(*levels[at.path].setdefault(quote.side, (float(value), quote, at))[:2], float(value), quote)
    for sides in levels.values() if place.measure != "diagonal" else ():
        with _blaming(next(iter(sides.values()))[1]):
            values = {side: each[0] for side, each in sides.items()}
            side, level = choose_level(table, values, {side: each[1].column for side, each in sides.items()})
            _, quote, at = sides[side]
            for path, term in ((at.path, at.sign * level), *at.terms):
                fields.put(path, term, quote)
    return list(_readings(table, field, stated)) if place.measure != "diagonal" else []


def _readings(table: Table, field: Path, stated: dict[Quote, str]) -> Iterator[dict[str, Any]]:
    for unit in dict.fromkeys(stated.values()):
        quotes = [quote for quote in stated if stated[quote] == unit]
        ends = dict.fromkeys(cell_name(each.row, each.column.index) for each in (quotes[0], quotes[-1]))
        if unit in ("percent", "bp", "pips") and 0 < max(abs(each.number.value) for each in quotes) < 0.1:
            if any(not each.number.unit for each in quotes):
                table.warn(f"{'.'.join(field)} was read in {unit}, though its numbers look like decimals")
        yield {
            "sheet": table.grid.sheet or None,
            "cells": ":".join(ends),
            "field": ".".join(field),
            "unit": unit,
            "quotes": len(quotes),
        }
