"""Hull-White's volatility and mean reversion, from swaptions at the money.

A payer swap is a sum of zero bonds, worth c today. With s² = v(T) and B = duration(maturity − T), each
is worth c·exp(−B·s·z − B²·s²/2) at the expiry T, for a standard normal z, in units of the bond to T.
Their sum is 0 at one z*, so (Jamshidian 1989)

    price = Σ c·N(−z* − B·s),        ∂price/∂s = −Σ c·B·φ(z* + B·s)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from app.engine.arrays import Array, net
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite
from app.engine.market.volatility import Volatility

MEAN_REVERSIONS = (-0.05, 0.3)
_MOST_STEPS = 40
_WIDEST_SPREAD = 8.0  # of B·s: more than the engine will value, so the search can stop there


class ParSwap(NamedTuple):
    """A payer swap at its forward rate, as zero bonds."""

    days: Array
    values: Array  # today's, over the annuity
    forward: float


@dataclass(frozen=True, eq=False)
class Swaptions:
    """Prices are given as normal volatilities."""

    expiries: Array  # [swaptions], in years
    owner: Array  # [bonds], ascending: each bond's swaption
    terms: Array  # [bonds], in years from its expiry
    values: Array  # [bonds], over the annuity

    @classmethod
    def of(cls, expiry_days: Array, swaps: Sequence[ParSwap]) -> Self:
        days, values, _ = zip(*swaps, strict=True)
        owners = np.repeat(np.arange(len(swaps)), [len(each) for each in days])
        day, owner, value = net([np.concatenate(days), owners], [np.concatenate(values)])
        terms = np.maximum(day - expiry_days[owner], 0) / DAYS_A_YEAR
        return cls(expiry_days / DAYS_A_YEAR, owner, terms, value)

    def volatilities(self, model: HullWhite) -> Array:
        return self.priced(model.duration(self.terms), np.sqrt(model.variance(self.expiries)))[0]

    def priced(self, durations: Array, deviations: Array) -> tuple[Array, Array]:
        """The volatilities and their slopes in s, from each bond's B and each swaption's s."""
        spread = np.minimum(durations * np.maximum(deviations, 1e-9)[self.owner], 2 * _WIDEST_SPREAD)
        boundary = np.zeros(len(self.expiries))
        for _ in range(_MOST_STEPS):
            bonds = self.values * np.exp(-spread * (boundary[self.owner] + spread / 2))
            swap, slope = self._sum(bonds), -self._sum(bonds * spread)
            step = swap / np.maximum(slope, np.abs(swap) + 1e-300)  # Newton's, up to 1
            before, boundary = boundary, np.clip(boundary - step, -_WIDEST_SPREAD, _WIDEST_SPREAD)
            if np.abs(boundary - before).max() < 1e-5:  # the price is stationary in z*
                break
        d, root = boundary[self.owner] + spread, np.sqrt(self.expiries)
        slopes = -self._sum(self.values * durations * np.exp(-(d**2) / 2))
        return np.sqrt(2 * np.pi) * self._sum(self.values * ndtr(-d)) / root, slopes / root

    def _sum(self, by_bond: Array) -> Array:
        return np.bincount(self.owner, by_bond)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Swaptions in rows, one for each expiry. Arrays are [swaptions]."""

    swaptions: Swaptions
    quotes: Array  # as normal volatilities
    row: Array  # ascending from 0, as the expiries do
    weights: Array  # in the strip: a row's add up to 1

    def on_strip(self, values: Array) -> Array:
        return np.bincount(self.row, self.weights * values)

    def bootstrap(self, mean_reversion: float) -> HullWhite:
        """The model that meets the strip. Where an expiry's variance is already too high, σ is 0."""
        unit = HullWhite(mean_reversion, Volatility((1.0,)))
        times = self.expiries
        spans, squares, reached = np.diff(times, prepend=0), [], 0.0
        wanted = self._deviations(unit.duration(self.swaptions.terms)) ** 2
        for variance, kept, added in zip(wanted, unit.decay(2 * spans), unit.variance(spans), strict=True):
            squares.append(max(variance - kept * reached, 0) / added)
            reached = max(variance, kept * reached)
        return HullWhite(mean_reversion, Volatility.up_to(times, np.sqrt(squares)))

    @property
    def expiries(self) -> Array:
        return np.asarray(self.swaptions.expiries[np.unique(self.row, return_index=True)[1]])

    def _deviations(self, durations: Array) -> Array:
        """Each row's s. A price is concave in s, so Newton's steps from 0 rise to it."""
        longest = np.full(self.row[-1] + 1, 1e-3)
        on_strip = self.weights[self.swaptions.owner] > 0
        np.maximum.at(longest, self.row[self.swaptions.owner], durations * on_strip)
        deviations = np.zeros(len(longest))
        for _ in range(_MOST_STEPS):
            volatilities, slopes = self.swaptions.priced(durations, deviations[self.row])
            step = self.on_strip(self.quotes - volatilities) / np.maximum(self.on_strip(slopes), 1e-100)
            before, deviations = deviations, np.clip(deviations + step, 0, _WIDEST_SPREAD / longest)
            if (np.abs(deviations - before) <= 1e-7 * deviations + 1e-12).all():
                break
        return deviations


def best_mean_reversion(strip: Matrix, whole: Matrix) -> float:
    """The one whose fit to the strip leaves the least squared error in the whole matrix."""

    def error(mean_reversion: float) -> float:
        errors = whole.swaptions.volatilities(strip.bootstrap(mean_reversion)) - whole.quotes
        return float(errors @ errors)

    # A coarse scan comes first, since a σ that reaches 0 can leave the error more than one dip.
    trials = np.linspace(*MEAN_REVERSIONS, 8).tolist()
    errors = [error(each) for each in trials]
    best = int(np.argmin(errors))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    found = minimize_scalar(error, bounds=bounds, method="bounded", options={"xatol": 1e-6})
    return float(found.x) if found.fun < errors[best] else trials[best]
