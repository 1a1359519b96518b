"""Options on polynomials in Hull-White's y: where they are exercised, and what they are worth.

A swap is such a polynomial, so a swaption is a sum of y's partial moments. This is Jamshidian's price, at a
cost that does not grow with the number of coupons.
"""

from itertools import islice

import numpy as np
from scipy.special import ndtr

from app.engine.arrays import Array
from app.engine.market.hull_white import HullWhite, hermite, hermite_to_powers, polynomial

_SCAN = np.linspace(-8, 8, 65)  # deviations
_NEWTON_STEPS = 6


class Exercise:
    """Option j pays Σ series[m, j]·He_m(y; v)/P(0,T) at T = expiries[j], if that is positive."""

    def __init__(self, rates: HullWhite, expiries: Array, series: Array) -> None:
        self._rates, self.expiries, self.series = rates, expiries, series
        self.variance = rates.variance(expiries)
        powers = hermite_to_powers(series, self.variance)
        ys = np.sqrt(self.variance)[:, None] * _SCAN
        exercised = (polynomial(powers[..., None], ys) > 0).astype(int)
        self.from_lowest, turns = exercised[:, 0], np.diff(exercised)
        # Each is [boundaries, options]. A turn is 1 where exercise begins, −1 where it ends, or else 0.
        place = np.argsort(turns == 0, axis=1, kind="stable")[
            :, : max(np.count_nonzero(turns, axis=1).max(), 1)
        ]
        self.turns, low, high = (np.take_along_axis(each, place, axis=1).T for each in (turns, ys, ys[:, 1:]))
        self.boundaries, derivative = (low + high) / 2, powers[1:] * np.arange(1, len(powers))[:, None]
        for _ in range(_NEWTON_STEPS):
            self.steepness = np.maximum(np.abs(polynomial(derivative, self.boundaries)), 1e-100)
            step = self.turns * polynomial(powers, self.boundaries) / self.steepness
            self.boundaries = np.clip(self.boundaries - step, low, high)
        # [orders, boundaries, options]
        self.at_boundaries = np.array(list(islice(hermite(self.boundaries, self.variance), len(series))))

    def is_made(self, option: Array, y: Array) -> Array:
        """For y at expiry, [options, columns]."""
        crossed = self.turns[:, option, None] * (y > self.boundaries[:, option, None])
        return np.asarray(self.from_lowest[option, None] + crossed.sum(axis=0) > 0)

    def legs(self, option: Array, time: Array, y: Array) -> Array:
        """P(0,t) times the value of each He_m, where exercised: [orders, options, columns].

        Under the expiry's forward measure y(T) has a mean μ and a variance s². G[m] = E[He_m; y(T) > b] obeys

            G[0] = N((μ − b)/s),    G[m+1] = μ·G[m] + m·(s² − v)·G[m−1] + He_m(b)·edge

        where edge is s² times the density at b. Boundaries add up, each with its turn.
        """
        rates, expiry = self._rates, self.expiries[option, None]
        mean = (y + rates.duration(expiry - time) * rates.variance(time)) * rates.decay(expiry - time)
        variance = np.maximum(rates.variance_ahead(time, expiry), 1e-200)
        d, turns = (mean - self.boundaries[:, option, None]) / np.sqrt(variance), self.turns[:, option, None]
        bond = rates.bond_shock(time, expiry, y.astype(float))
        edges = turns * np.sqrt(variance / (2 * np.pi)) * np.exp(-(d**2) / 2) * bond
        legs, known = np.empty((len(self.series), *y.shape)), self.variance[option, None] - variance
        # The tail that is not exercised is never taken from 1, which would lose a small chance.
        lowest = self.from_lowest[option, None]
        first = ndtr(np.where(lowest, -d[0], d[0]))
        legs[0] = (np.where(turns[0], first, lowest) + (turns[1:] * ndtr(d[1:])).sum(axis=0)) * bond
        for m in range(len(legs) - 1):
            legs[m + 1] = mean * legs[m] + (self.at_boundaries[m][:, option, None] * edges).sum(axis=0)
            if m:
                legs[m + 1] -= (m * known) * legs[m - 1]
        return legs
