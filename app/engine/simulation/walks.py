"""Daily Brownian walks, which give a path its detail between the times at which it was simulated.

A walk for every path would cost a normal a day. So a run of paths in one replicate shares a walk, half of
them mirrored. Each path keeps its exact law, and replicates stay independent.
"""

from functools import cached_property
from math import gcd, log2

import numpy as np

from app.engine.arrays import Array, add_rows
from app.engine.market.correlation import correlate
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model

_DAY = 1 / DAYS_A_YEAR
LONGEST_MARGIN_PERIOD = 365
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
            self._count = max(round(draws.paths * share), 1)
        else:  # a power of two for each replicate, so that walks and a state's groups of paths nest
            each = gcd(draws.replicate, 2 ** max(round(log2(draws.replicate * share)), 0))
            self._count = each * draws.paths // draws.replicate
        self._draws = draws
        place = np.arange(draws.paths) if order is None else order
        self._walk, mirrored = np.divmod(place * 2 * self._count // draws.paths, 2)
        self._sign = 1.0 - 2 * mirrored

    @cached_property
    def _of_rates(self) -> Array:
        return self._draw(0, self._rate_units)

    @cached_property
    def _of_lognormals(self) -> Array:
        return self._draw(self._rate_units, len(self._correlation))

    def _draw(self, first: int, stop: int) -> Array:
        """[factors, 2, days, walks]: w, which is straight within a day, and ∫w."""
        normals = self._draws.side_noise(stop, self._days - 1, self._count)
        steps = correlate(self._correlation[:stop, :stop], normals)[first:]
        walks = np.zeros((stop - first, 2, self._days, self._count))
        for (level, integral), step in zip(walks, steps, strict=True):
            np.cumsum(step * np.sqrt(_DAY), axis=0, out=level[1:])
            np.cumsum((level[:-1] + level[1:]) * (_DAY / 2), axis=0, out=integral[1:])
        return walks

    @property
    def nbytes(self) -> int:
        """Once the rates' walks are drawn."""
        return 16 * self._rate_units * self._days * self._count

    def add(self, total: Array, factor: int, group: Array, into: Array, time: Array, weights: Array) -> None:
        """total[into] += weights[0]·w(time) + weights[1]·∫w(time), on the paths of each row's `group`.

        `total` is [rows, columns], `group` is [rows], and `into` and `time` are [terms]. At a time e into a
        day of length D, w = w₀ + (w₁ − w₀)·e/D and ∫w = ∫w₀ + w₀·e + (w₁ − w₀)·e²/2D.
        """
        rates = self._rate_units
        walks = self._of_rates[factor] if factor < rates else self._of_lognormals[factor - rates]
        columns = total.shape[1]
        width = max(self._count * columns // len(self._walk), 1)  # the walks that one row reads
        day = (time * DAYS_A_YEAR + 1e-9).astype(int)
        index = day * (self._count // width) + (self._walk[group * columns] // width)[into]

        sums = np.zeros((len(total), width))
        add_rows(sums, into, weights, walks, index)
        late = np.flatnonzero(time - day * _DAY > 1e-9)
        elapsed, (on_level, on_integral) = time[late] - day[late] * _DAY, weights[:, late]
        on_next = (on_level + on_integral * elapsed / 2) * elapsed / _DAY
        add_rows(sums, into[late], (on_integral * elapsed - on_next)[None], walks[:1], index[late])
        add_rows(sums, into[late], on_next[None], walks[:1], index[late] + self._count // width)

        if columns == 1 or 2 * self._count * columns <= len(self._walk):
            total += sums * self._sign[group * columns, None]
        else:  # every group has the same pattern of walks and signs
            total += sums.take(self._walk[:columns], axis=1) * self._sign[:columns]
