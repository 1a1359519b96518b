"""Backward induction for Bermudan options, on nodes of Hull-White's y. See docs/numerics.md.

Values are times P(0,t). With U[k] the option's on date k, and E[k] what exercise then enters,

    U[k] = max(E[k], C[k]),    C(t, y) = bond_shock(t, T, y)·E[U[k + 1](μ + s·Z)]

for the next date T, where μ and s are the mean and deviation of y(T) under T's forward measure. The
expectation multiplies U's cosine of wave number ω by exp(−ω²·s²/2). The floors and caps of tranches after
the next are carried back in the same way, so that the work grows with the dates, not their square.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft

from app.engine.arrays import Array
from app.engine.claims.tranches import Tranches
from app.engine.market.hull_white import HullWhite
from app.engine.simulation.interpolation import between

_NODES, _REACH = 1024, 8.0  # the reach is in deviations of each date's y
_GAP = 2 * _REACH / _NODES
_STANDARD = (np.arange(_NODES) - (_NODES - 1) / 2) * _GAP
_WAVES = (np.pi * np.arange(_NODES) / (2 * _REACH)) ** 2 / 2
_LEVELS = 12  # even steps of s, from a date back to the one before


class Induction:
    """Of several options, whose dates lie end to end between `edges`, each with its tranche."""

    def __init__(self, rates: HullWhite, times: Array, edges: Array, tranches: Tranches) -> None:
        self._rates, self._times, before = rates, times, np.append(0, times[:-1])
        before[edges[:-1]] = 0
        self._deviations = np.maximum(np.sqrt(rates.variance(times)), 1e-10)
        # s on the date before, in those deviations.
        self._widest = np.sqrt(rates.variance_ahead(before, times)) / self._deviations
        self._entered, self._gains, self._cosines = np.empty((3, len(times), _NODES))
        self.prices = np.empty(len(edges) - 1)
        for option, (first, stop) in enumerate(pairwise(edges.tolist())):
            waiting, bounds = np.zeros((2, _NODES))
            for k in reversed(range(first, stop)):
                y = self._deviations[k] * _STANDARD
                if k + 1 < stop:
                    bounds += tranches.bounds_value(k + 1, times[k], y)
                own = tranches.bounds_value(k, times[k], y)
                self._entered[k] = tranches.bonds_value(k, stop, times[k], y) + own + bounds
                self._gains[k] = self._entered[k] - waiting
                self._cosines[k] = fft.dct(np.maximum(self._entered[k], waiting))
                y = self._deviations[k - 1] * _STANDARD if k > first else np.zeros(1)
                waiting = np.maximum(self._step_back(self._cosines[k], k, before[k], y), 0)
                if bounds.any():
                    bounds = self._step_back(fft.dct(bounds), k, before[k], y)
            self.prices[option] = waiting[0]

    def _step_back(self, cosines: Array, date: int, before: Array, y: Array) -> Array:
        """Read by cubics: the error of straight lines would add up over many close dates."""
        values = np.pad(_smoothed(cosines, self._widest[date] ** 2), 1, "edge")
        place = self._place(date, before, y)
        share, bends = place % 1, np.diff(values, 2)
        bend = _read(bends, place + (1 - 2 * share) / 3)
        expected = _read(values[1:], place) - share * (1 - share) / 2 * bend
        return np.asarray(expected * self._rates.bond_shock(before, self._times[date], y))

    def _place(self, date: Array | int, time: Array, y: Array) -> Array:
        """Of μ among the date's nodes."""
        rates, left = self._rates, self._times[date] - time
        scale = rates.decay(left) / (self._deviations[date] * _GAP)
        centre = scale * rates.duration(left) * rates.variance(time) + (_NODES - 1) / 2
        return np.asarray(np.clip(y * scale.astype(y.dtype) + centre.astype(y.dtype), 0, _NODES - 1.001))

    def _on_date(self, table: Array, date: Array, y: Array) -> Array:
        place = self._place(date[:, None], self._times[date, None], y)
        return _read(table.ravel(), place + _NODES * date[:, None])

    def is_exercised(self, date: Array, y: Array) -> Array:
        """If it has not been before. `y` is that on each `date`: [dates, columns]."""
        return self._on_date(self._gains, date, y) > 0

    def payoff(self, date: Array, y: Array) -> Array:
        return self._on_date(self._entered, date, y)

    @cached_property
    def _table(self) -> Array:
        """The expectation, as [dates, levels, nodes] end to end."""
        shares = np.linspace(0, 1, _LEVELS + 1)[:, None]
        table = np.empty((len(self._times), _LEVELS + 1, _NODES), np.float32)
        for levels, cosines, widest in zip(table, self._cosines, self._widest, strict=True):
            # Reading between nodes in straight lines adds a variance of gap²/6, which is taken off here.
            variance = np.maximum((widest * shares) ** 2 - _GAP**2 / 6, 0)
            levels[:] = np.maximum(_smoothed(cosines, variance), 0)
        return table.ravel()

    def waiting(self, date: Array, time: Array, y: Array) -> Array:
        """C, for rows that each have their next `date` and their `time`, as [rows, 1], and `y`."""
        rates, y = self._rates, y.astype(np.float32)
        deviation = np.sqrt(rates.variance_ahead(time, self._times[date])) / self._deviations[date]
        level = np.minimum(deviation / np.maximum(self._widest[date], 1e-100), 1 - 1e-9) * _LEVELS
        place = self._place(date, time, y)
        node = place.astype(np.intp)
        place -= node
        node += (date * (_LEVELS + 1) + level.astype(int)) * _NODES
        share = (level % 1).astype(np.float32)
        low, high = (
            between(self._table[k:].take(node), self._table[k + _NODES :].take(node), share) for k in (0, 1)
        )
        return np.asarray(between(low, high, place) * rates.bond_shock(time, self._times[date], y))


def _smoothed(cosines: Array, variance: Array) -> Array:
    return np.asarray(fft.idct(cosines * np.exp(-np.minimum(_WAVES * variance, 40))))


def _read(values: Array, place: Array) -> Array:
    node = place.astype(np.intp)
    return between(values.take(node), values[1:].take(node), place - node)
