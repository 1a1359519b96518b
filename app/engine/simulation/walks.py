"""Daily Brownian walks, which give a path its detail between the times at which it was simulated.

A walk for every path would cost a normal a day. So a run of paths in one replicate shares a walk, half of
them mirrored. Each path keeps its exact law, and replicates stay independent.
"""

from dataclasses import replace
from functools import cached_property
from math import gcd, log2

import numpy as np
from scipy.sparse import csr_array

from app.engine.arrays import Array, accumulate, add_rows
from app.engine.market.correlation import correlate
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.ranges import Ranges
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes

_DAY = 1 / DAYS_A_YEAR
LONGEST_MARGIN_PERIOD = 365
_WIDEST_DENSE = 64
_FEWEST_WALKS, _MOST_DAYS = 32, 2**21  # for a batch; the days bound its memory


class Walks:
    """One for each of the model's factors, of unit volatility. None is drawn until it is read.

    `days_a_path` is the cost allowed: how many days of walk are drawn for each path. `order` is each
    path's place among the draws, if the paths have been sorted.
    """

    def __init__(
        self, model: Model, horizon: float, draws: Draws, days_a_path: int, order: Array | None = None
    ) -> None:
        self._correlation, self._rate_units = model.market_correlation, len(model.rate_units)
        self._days = int(horizon * DAYS_A_YEAR) + LONGEST_MARGIN_PERIOD + 3
        wanted = np.clip(draws.paths * days_a_path / self._days, _FEWEST_WALKS, _MOST_DAYS / self._days)
        share = min(float(wanted) / draws.paths, 0.5)
        if draws.replicate == 1:
            self.count = max(round(draws.paths * share), 1)
        else:  # a power of two for each replicate, so that walks and a state's groups of paths nest
            each = gcd(draws.replicate, 2 ** max(round(log2(draws.replicate * share)), 0))
            self.count = each * draws.paths // draws.replicate
        self._draws = draws
        place = np.arange(draws.paths) if order is None else order
        self.of_path, mirrored = np.divmod(place * 2 * self.count // draws.paths, 2)
        self.sign = 1.0 - 2 * mirrored

    @cached_property
    def _of_rates(self) -> Array:
        return self._draw(0, self._rate_units)

    @cached_property
    def _of_lognormals(self) -> Array:
        return self._draw(self._rate_units, len(self._correlation))

    def _draw(self, first: int, stop: int) -> Array:
        """[factors, 2, days, walks]: w, which is straight within a day, and ∫w."""
        normals = self._draws.side_noise(stop, self._days - 1, self.count)
        steps = correlate(self._correlation[:stop, :stop], normals)[first:]
        walks = np.zeros((stop - first, 2, self._days, self.count))
        for (level, integral), step in zip(walks, steps, strict=True):
            np.multiply(step, np.sqrt(_DAY), out=level[1:])
            accumulate(level)
            np.add(level[:-1], level[1:], out=integral[1:])
            integral *= _DAY / 2
            accumulate(integral)
        return walks

    @property
    def nbytes(self) -> int:
        """Once the rates' walks are drawn."""
        return 16 * self._rate_units * self._days * self.count

    def of(self, factor: int) -> Array:
        rates = self._rate_units
        return np.asarray(self._of_rates[factor] if factor < rates else self._of_lognormals[factor - rates])


def _pattern(walk: Array, sign: Array, width: int) -> Array | csr_array:
    """Each path's sign, in its walk's row. A dense matrix is quicker only while it is small."""
    if width <= _WIDEST_DENSE:
        return np.asarray(sign * (walk == np.arange(width)[:, None]))
    return csr_array((sign, (walk, np.arange(len(walk)))), (width, len(walk)))


class WalkSums:
    """Sums of one factor's walks, each on the paths of its `group`, which are `columns` wide.

    A term is weights[0]·w(time) + weights[1]·∫w(time). Sums are kept for the walks that a group reads, and
    only then spread to its paths.
    """

    def __init__(self, walks: Walks, factor: int, group: Array, columns: int) -> None:
        self._walks, self._planes, paths = walks, walks.of(factor), len(walks.of_path)
        self._width = max(walks.count * columns // paths, 1)  # the walks that one group reads
        self._first = walks.of_path[group * columns] // self._width  # in runs of that many
        # Either a group's paths all have one walk and sign, or every group has the same pattern of them.
        self._sign = walks.sign[group * columns, None]
        self._pattern: Array | csr_array | None = None  # [width, columns]
        if columns > 1 and 2 * walks.count * columns > paths:
            self._pattern = _pattern(walks.of_path[:columns], walks.sign[:columns], self._width)
        self._sums = np.zeros((len(group), self._width))

    def _read(self, sums: Array, into: Array, first: Array | int, time: Array, weights: Array) -> Array:
        """At e into a day of length D, w = w₀ + (w₁ − w₀)·e/D and ∫w = ∫w₀ + w₀·e + (w₁ − w₀)·e²/2D."""
        day, a_day = (time * DAYS_A_YEAR + 1e-9).astype(int), self._walks.count // sums.shape[1]
        index, elapsed, (on_level, on_integral) = day * a_day + first, time - day * _DAY, weights
        if elapsed.max(initial=0) > 1e-9:
            on_next = (on_level + on_integral * elapsed / 2) * elapsed / _DAY
            add_rows(sums, into, on_next[None], self._planes[:1], index + a_day)
            weights = np.array([on_level + on_integral * elapsed - on_next, on_integral])
        add_rows(sums, into, weights, self._planes, index)
        return sums

    def _on_every_walk(self, time: Array, weights: Array) -> Array:
        return self._read(np.zeros((len(time), self._walks.count)), np.arange(len(time)), 0, time, weights)

    def add(self, into: Array, time: Array, weights: Array) -> None:
        self._read(self._sums, into, self._first[into], time, weights)

    def add_over(self, ranges: Ranges, time: Array, weights: Array) -> None:
        """Each term goes into a range of sums."""
        levels = ranges.levels(self._on_every_walk(time, weights).T).T.reshape(-1, self._width)
        place = ranges.segment * (self._walks.count // self._width) + self._first[ranges.positions]
        self._sums[ranges.positions] += levels.take(place, axis=0)

    def add_to(self, total: Array) -> None:
        total += self._sums * self._sign if self._pattern is None else self._sums @ self._pattern

    def folded(self, slopes: Slopes) -> Slopes:
        """The transpose of `add_to`: slopes on the walks that each group reads."""
        if self._pattern is None:
            return replace(slopes, values=slopes.values.sum(axis=-1, keepdims=True) * self._sign)
        losses, rows, columns = slopes.values.shape
        folded = slopes.values.reshape(-1, columns) @ self._pattern.T
        return replace(slopes, values=folded.reshape(losses, rows, self._width))

    def read(self, into: Array, time: Array, weights: Array) -> Array:
        """Each term alone, on the walks of the sum that it goes `into`."""
        return self._read(
            np.zeros((len(into), self._width)), np.arange(len(into)), self._first[into], time, weights
        )

    def gradient_over(self, ranges: Ranges, time: Array, weights: Array, folded: Slopes) -> Array:
        """The transpose of `add_over`, as [terms, channels]."""
        here, count, width = folded.at(ranges.positions), self._walks.count, self._width
        by_walk = replace(
            here, replicate=here.replicate.repeat(width // here.replicate.shape[1]).reshape(-1, 1)
        )
        place = (ranges.segment * count + self._first[ranges.positions] * width)[:, None] + np.arange(width)
        totals = by_walk.add_up(here.values, place.ravel(), ranges.segments * count)
        totals = ranges.collect(totals.reshape(ranges.segments, count, -1))
        return np.asarray((self._on_every_walk(time, weights)[:, None] @ totals)[:, 0])
