"""The market, calibrated and ready to price on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array
from app.engine.errors import InputError, look_up
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite
from app.engine.market.volatility import Volatility

CreditModel = Literal["first_passage", "intensity"]

_STILL = HullWhite()


def is_asset(unit: str) -> bool:
    """Or else a currency."""
    return unit.startswith(("EQ:", "COM:"))


@dataclass(frozen=True, eq=False)
class Credit:
    currency: str
    recovery: float
    survival: Curve
    pillars: tuple[date, ...] = ()
    loadings: Mapping[str, float] = field(default_factory=dict)
    rating: str | None = None
    spread_vol: float = 0.0  # this and the next are for the intensity model
    spread_mean_reversion: float = 0.1
    jumps: Mapping[str, float] = field(default_factory=dict)  # at its default, by factor


@dataclass(frozen=True, eq=False)
class FxRate:
    spot: float
    volatility: Volatility | None
    fixings: Mapping[date, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Asset:
    """An equity or a commodity. It is held like a currency whose discount curve is its yield."""

    currency: str
    spot: float
    volatility: Volatility | None
    yields: Curve
    fixings: Mapping[date, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Ratings:
    """A rating chain: the names from best to worst, default last, and the chain's generator."""

    names: tuple[str, ...]
    generator: Array


@dataclass(frozen=True, eq=False)
class Market:
    as_of: date
    discount_curves: Mapping[str, Curve] = field(default_factory=dict)
    forward_curves: Mapping[str, Curve] = field(default_factory=dict)
    fixings: Mapping[str, Mapping[date, float]] = field(default_factory=dict)
    credits: Mapping[str, Credit] = field(default_factory=dict)
    rate_models: Mapping[str, HullWhite] = field(default_factory=dict)
    fx: Mapping[str, FxRate] = field(default_factory=dict)
    basis: Mapping[str, Curve] = field(default_factory=dict)  # by the currency that bears it
    assets: Mapping[str, Asset] = field(default_factory=dict)
    correlations: Mapping[frozenset[str], float] = field(default_factory=dict)
    ratings: Ratings | None = None
    credit_model: CreditModel = "first_passage"
    days_rolled: int = 0  # in a scenario, how far `as_of` is past the day of the quotes

    @property
    def quoted_on(self) -> date:
        return self.as_of - timedelta(self.days_rolled)

    def day(self, when: date) -> int:
        return (when - self.as_of).days

    def days(self, dates: Array) -> Array:
        return np.asarray((dates - np.datetime64(self.as_of)).view(np.int64))

    def time(self, when: date) -> float:
        return self.day(when) / DAYS_A_YEAR

    def curve(self, unit: str) -> Curve:
        """What one unit of a currency or an asset, delivered later, is worth in itself today."""
        if unit in self.assets:
            return self.assets[unit].yields
        return look_up(self.discount_curves, unit, "market.discount_curves")

    def basis_factor(self, currency: str, days: ArrayLike) -> Array:
        """b(T), which multiplies the currency's flows on those days in any trade of two currencies."""
        times = np.asarray(days) / DAYS_A_YEAR
        return self.basis[currency](times) if currency in self.basis else np.ones_like(times)

    def rates(self, unit: str) -> HullWhite:
        """The unit's rate model. Rates stand still where there is none; a job demands one."""
        return self.rate_models.get(unit, _STILL)

    def credit(self, name: str, *path: str | int) -> Credit:
        return look_up(self.credits, name, "market.credits", *path)

    def correlation(self, factors: list[str]) -> Array:
        matrix = np.eye(len(factors))
        position = {factor: i for i, factor in enumerate(factors)}
        for (first, second), value in self.correlations.items():
            if first in position and second in position:
                matrix[position[first], position[second]] = matrix[position[second], position[first]] = value
        return matrix

    def fx_route(self, currency: str, base: str) -> dict[str, int]:
        """The fewest quoted pairs, each to the power ±1, whose product is `currency` in `base`."""
        routes: dict[str, dict[str, int]] = {base: {}}
        queue, pairs = [base], sorted(self.fx)
        for reached in queue:
            for pair in pairs:
                for this, other, power in ((pair[3:], pair[:3], 1), (pair[:3], pair[3:], -1)):
                    if this == reached and other not in routes:
                        routes[other] = routes[reached] | {pair: power}
                        queue.append(other)
        if currency not in routes:
            quoted = ", ".join(pairs) or "no pair"
            raise InputError(f"the rate {currency}{base} cannot be built from market.fx, which has {quoted}")
        return routes[currency]
