"""Which of a market's curves and fixings serve an index, however each of them is spelt."""

from collections.abc import Collection, Mapping
from datetime import date
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.errors import InputError
from app.engine.market.indexes import Index, index_currency, known_index, letters
from app.engine.market.market import Market

_SIMILAR = 0.7  # difflib's ratio; one wrong letter in four gives 0.75


class Source(NamedTuple):
    """An index's keys in a market. They hold in its scenarios and bumped copies too."""

    name: str  # as the leg spells it; its currency, if it names no index
    curve: str | None  # None: the currency's discount curve
    fixings: tuple[str, ...]
    warning: str | None = None

    def published(self, market: Market, day: date) -> dict[str, float]:
        """The day's fixing under the exact key, or else under each key that has one."""
        rates = {key: market.fixings[key][day] for key in self.fixings if day in market.fixings[key]}
        return {self.name: rates[self.name]} if self.name in rates else rates

    def undisputed(self, market: Market) -> Mapping[date, float]:
        """The fixings that no other key can overrule or contradict."""
        alone = self.name in self.fixings or len(self.fixings) == 1
        return market.fixings[self.fixings_key] if alone else {}

    @property
    def fixings_key(self) -> str:
        """Where a missing fixing belongs."""
        return self.fixings[0] if self.fixings and self.name not in self.fixings else self.name


@lru_cache(maxsize=64)
def source_of(market: Market, name: str, index: Index) -> Source:
    curves, fixings = (_keys(each, name, index) for each in (market.forward_curves, market.fixings))
    if not curves:
        own = name == index.currency or (bool(fixings) and not index.known)
        return Source(name, None, fixings, None if own else _without_curve(market, name, index))
    curve, warning = _one_curve(market, name, curves), None
    named, keyed = known_index(name), known_index(curve)
    if named and keyed and named.tenor and not keyed.tenor:
        warning = f"{name!r} is projected on market.forward_curves.{curve}, whose name has no tenor"
    return Source(name, curve, fixings, warning)


def _keys(keys: Collection[str], name: str, index: Index) -> tuple[str, ...]:
    """Those that spell the name or its index. Failing both, those that spell its family with no tenor."""
    indexes = {key: known_index(key) for key in sorted(keys)}
    same = tuple(key for key, each in indexes.items() if each == index or letters(key) == letters(name))
    return same or tuple(key for key, each in indexes.items() if each == index._replace(tenor=None))


def _one_curve(market: Market, name: str, keys: tuple[str, ...]) -> str:
    if name in keys:
        return name
    first, *others = [key for key in keys if letters(key) == letters(name)] or keys
    for other in others:
        one, two = market.forward_curves[first], market.forward_curves[other]
        if not (np.array_equal(one.times, two.times) and np.array_equal(one.logs, two.logs)):
            raise InputError(
                f"{name!r} is both {first!r} and {other!r} in market.forward_curves: name one of them exactly"
            )
    return first


def _without_curve(market: Market, name: str, index: Index) -> str | None:
    """The warning, if one is due. Refuses what looks like a misspelling."""
    currency = index.currency
    curves = [key for key in sorted(market.forward_curves) if index_currency(key) in (None, currency)]
    outcome = f"so it is projected on the {currency} discount curve"
    if index.known:
        return f"market.forward_curves has no {index.name}, {outcome}" if curves else None
    spellings: dict[str, str] = {}
    for key in curves:
        plain = [each.name, each.family, currency + each.name] if (each := known_index(key)) else []
        spellings |= dict.fromkeys(map(letters, [key, *plain]), key)
    if close := get_close_matches(letters(name).removesuffix("INDEX"), spellings, 1, _SIMILAR):
        raise InputError(
            f"{name!r} is not a known index, nor in market.forward_curves; "
            f"did you mean {spellings[close[0]]!r}?"
        )
    return f"{name!r} is not a known index, nor in market.forward_curves or market.fixings, {outcome}"
