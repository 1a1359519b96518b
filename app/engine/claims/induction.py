"""Backward induction for Bermudan options, on nodes of Hull-White's y. See docs/numerics.md.

Values are times P(0,t). With U[k] the option's on date k, and E[k] what exercise then enters,

    U[k] = max(E[k], C[k]),    C(t, y) = bond_shock(t, T, y)·E[U[k + 1](μ + s·Z)]

for the next date T, where μ and s are the mean and deviation of y(T) under T's forward measure. The
expectation multiplies U's cosine of wave number ω by exp(−ω²·s²/2).
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft

from app.engine.arrays import Array
from app.engine.market.hull_white import HullWhite
from app.engine.simulation.interpolation import between

_NODES, _REACH = 1024, 8.0  # the reach is in deviations of each date's y
_GAP = 2 * _REACH / _NODES
_STANDARD = (np.arange(_NODES) - (_NODES - 1) / 2) * _GAP
_WAVES = (np.pi * np.arange(_NODES) / (2 * _REACH)) ** 2 / 2
_LEVELS = 12  # even steps of s, from a date back to the one before


class Induction:
    """Of several options, whose dates lie end to end between `edges`.

    `entered` gives E from a date's number, the end of its option's dates, its time, and the nodes.
    """

    def __init__(
        self, rates: HullWhite, times: Array, edges: Array, entered: Callable[[int, int, float, Array], Array]
    ) -> None:
        self._rates, self._times, before = rates, times, np.append(0, times[:-1])
        before[edges[:-1]] = 0
        self._deviations = np.maximum(np.sqrt(rates.variance(times)), 1e-10)
        # s on the date before, in those deviations.
        self._widest = np.sqrt(rates.variance_ahead(before, times)) / self._deviations
        self._entered, self._gains, self._cosines = np.empty((3, len(times), _NODES))
        self.prices = np.empty(len(edges) - 1)
        for option, (first, stop) in enumerate(pairwise(edges.tolist())):
            waiting = np.zeros(_NODES)
            for k in reversed(range(first, stop)):
                self._entered[k] = entered(k, stop, times[k], self._deviations[k] * _STANDARD)
                self._gains[k] = self._entered[k] - waiting
                self._cosines[k] = fft.dct(np.maximum(self._entered[k], waiting))
                y = self._deviations[k - 1] * _STANDARD if k > first else np.zeros(1)
                expected = _read(self._smoothed(k, self._widest[k]), self._place(k, before[k], y))
                waiting = expected * rates.bond_shock(before[k], times[k], y)
            self.prices[option] = waiting[0]

    def _smoothed(self, date: int, deviation: Array) -> Array:
        """Reading between nodes in straight lines adds a variance of gap²/6, which is taken off here."""
        variance = np.maximum(deviation**2 - _GAP**2 / 6, 0)
        damped = self._cosines[date] * np.exp(-np.minimum(_WAVES * variance, 40))
        return np.asarray(np.maximum(fft.idct(damped), 0))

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
        levels = [self._smoothed(k, widest * shares) for k, widest in enumerate(self._widest)]
        return np.array(levels, np.float32).ravel()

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


def _read(values: Array, place: Array) -> Array:
    node = place.astype(np.intp)
    return between(values.take(node), values[1:].take(node), place - node)
