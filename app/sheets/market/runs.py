"""A run is the quotes of one table for one field. They share a unit, and bids and asks come to one level."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from app.engine.market.indexes import index_currency
from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.levels import choose_level
from app.sheets.market import units
from app.sheets.market.cells import Quote
from app.sheets.market.fields import Fields
from app.sheets.market.periods import years_of
from app.sheets.market.places import Path, Place
from app.sheets.table import cell_name

Placed = tuple[Quote, str, Place]  # with its kind
_UNUSUAL = {("rate", "bp"), ("spread", "percent"), ("normal", "percent")}
_WIDEST_QUOTE = 0.005  # in rate, or as a share of the spot
_WIDEST_CARRY = 0.5  # a year, between two currencies


def runs(placed: list[Placed]) -> Iterable[list[Placed]]:
    """Spots come first, as forwards are read against them."""
    found: dict[tuple[int, Path, str], list[Placed]] = defaultdict(list)
    for quote, kind, place in sorted(placed, key=lambda each: each[1] != "spot"):
        found[id(quote.table), _field(place), place.measure].append((quote, kind, place))
    return found.values()


def _field(place: Place) -> Path:
    return place.path[: {"correlations": 1, "fixings": 2}.get(place.path[0], 3)]


class Run:
    def __init__(self, placed: list[Placed], fields: Fields, as_of: date | None) -> None:
        self._first, self._kind, place = placed[0]
        self._places = {quote: place for quote, _, place in placed}
        self._fields, self._today, self._table = fields, as_of or date.today(), self._first.table
        self._field, self._measure = ".".join(_field(place)), place.measure
        self._section, self._name = place.path[:2]
        self._spot: float = fields.values.get(("fx", self._name, "spot"), 0)

    def read(self, options: ImportOptions) -> list[dict[str, Any]]:
        """Fills its field, and returns how it was read."""
        if self._measure in ("points", "outright") and self._spot <= 0:
            self._first.refuse(CellError(f"{self._name} has no spot; add it"))
            return []
        stated = self._units(options)
        levels: dict[Path, dict[str, tuple[float, Quote]]] = defaultdict(dict)
        for quote in filter(stated.get, stated):
            with quote.blamed():
                level = self._value(quote, stated[quote]), quote
                self._fields.agree(*levels[self._places[quote].path].setdefault(quote.side, level), *level)
        if self._measure == "diagonal":
            return []
        for sides in levels.values():
            with next(iter(sides.values()))[1].blamed():
                self._put(sides)
        return list(self._readings(stated))

    def _units(self, options: ImportOptions) -> dict[Quote, str]:
        stated: dict[Quote, str] = {}
        for quote in self._places:
            with quote.blamed():
                stated[quote] = units.stated_unit(quote, self._kind, self._measure, options)
        if bare := [quote for quote, unit in stated.items() if not unit]:
            with bare[0].blamed():
                marks = {self._section, index_currency(self._name) or self._name}
                is_pips = self._measure == "points" and any(
                    abs(each.number.value) > self._spot * (self._reach(each) - 1) for each in bare
                )
                unit = "pips" if is_pips else units.bare_unit(bare, self._measure, marks)
                stated |= dict.fromkeys(bare, unit)
                if self._section != "correlations":
                    self._table.warn(f"{self._field} shows no unit, and was read in {unit} by its size")
        return stated

    def _reach(self, quote: Quote) -> float:
        """The most that a forward can be, as a multiple of the spot."""
        years = abs(years_of(self._places[quote].path[-1], self._today))
        return math.exp(min(_WIDEST_CARRY * years + 0.01, 1.5))

    def _value(self, quote: Quote, unit: str) -> float:
        value = units.scale(quote.number.value, unit, self._measure, self._name)
        if self._measure != "outright":
            return float(value)
        if not self._spot / self._reach(quote) < value < self._spot * self._reach(quote):
            raise CellError(f"{value:f} is far from the spot, {self._spot}; if it is in pips, say so")
        return float(value - Decimal(str(self._spot)))

    def _put(self, sides: dict[str, tuple[float, Quote]]) -> None:
        values = {side: value for side, (value, _) in sides.items()}
        columns = {side: quote.column for side, (_, quote) in sides.items()}
        side, level = choose_level(self._table, values, columns)
        if "mid" not in values and "bid" in values and "ask" in values:
            self._check_width(values["bid"], values["ask"])
        if level == 0 and self._measure == "rate" and self._kind != "dividend_yield":
            self._table.warn(f"{self._field} has a rate of 0; if that means no quote, empty its cell")
        place = self._places[quote := sides[side][1]]
        for path, value in ((place.path, place.sign * level), *place.terms):
            self._fields.put(path, value, quote)

    def _check_width(self, bid: float, ask: float) -> None:
        """A feed writes 0 for a side that it lacks. Only a quote near 0 may be wide for its size."""
        allowed = {"rate": 1, "spread": 1, "points": self._spot, "outright": self._spot}.get(self._measure, 0)
        if ask - bid > max(_WIDEST_QUOTE * allowed, abs(bid) / 2, abs(ask) / 2):
            raise CellError(f"the bid, {bid:g}, is too far from the ask, {ask:g}; mend them, or give a mid")

    def _readings(self, stated: dict[Quote, str]) -> Iterator[dict[str, Any]]:
        for unit in dict.fromkeys(stated.values()):
            quotes = [quote for quote in stated if stated[quote] == unit]
            ends = dict.fromkeys(cell_name(each.row, each.column.index) for each in (quotes[0], quotes[-1]))
            bare = [abs(each.number.value) for each in quotes if not each.number.unit]
            least = 0.1 if self._measure in ("rate", "spread", "points") else 1
            if unit in ("percent", "bp", "pips") and 0 < max(bare, default=0) < least:
                self._table.warn(f"{self._field} was read in {unit}, though its numbers look like decimals")
            elif bare and (self._measure, unit) in _UNUSUAL:
                self._table.warn(f"{self._field} was read in {unit}, which is not its usual unit")
            where = {"sheet": self._table.grid.sheet or None, "cells": ":".join(ends)}
            yield where | {"field": self._field, "unit": unit, "quotes": len(quotes)}
