"""A short rate's past between the times at which it was simulated: for fixings and exercises.

Between two known points (x, ∫x), the rate is its chord plus a Brownian bridge. The bridge is set by the
area under it, which ∫x holds, scaled to the bridge's variance. ∫x is the cubic with both ends' values and
slopes, plus the variance that this leaves, carried by one spare normal a path. So any one earlier time has
its right law, and every trade sees the same past.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from app.engine.arrays import Array


@dataclass(frozen=True, eq=False)
class History:
    times: Array  # [nodes]
    rates: Array  # [rate units, 2, nodes, paths]: x and ∫x
    spare: Array  # [rate units, paths]: a normal times the rate's volatility


@dataclass(frozen=True)
class Recall:
    """A sum for each of a state's `rows`. Each term, on_x·x(time) + on_integral·∫x(time), goes `into` one."""

    rows: Array
    into: Array
    time: Array
    on_x: Array
    on_integral: Array

    def where(self, keep: Array) -> "Recall":
        return Recall(self.rows, self.into[keep], self.time[keep], self.on_x[keep], self.on_integral[keep])

    def weights(self, start: Array, end: Array) -> Array:
        """[5, terms]: on x and ∫x at `start`, on them at `end`, and on the spare normal."""
        span = np.maximum(end - start, 1e-12)
        past = np.minimum(np.maximum(self.time - start, 0) / span, 1)
        left = 1 - past
        root = np.sqrt(past * left)
        bridge, bend = np.sqrt(3) * self.on_x * root, self.on_integral * span * root**2
        on_end = 2 * bridge / span + self.on_integral * past**2 * (1 + 2 * left)
        at_start = (self.on_x + bend) * left - bridge, self.on_integral - on_end
        return np.array(
            [*at_start, (self.on_x - bend) * past - bridge, on_end, bend * root * np.sqrt(span / 3)]
        )

    def netted(self, weights: Array, step: Array, columns: int) -> tuple[Array, Array, Array]:
        """(weights, into, step) with the terms of one sum and step added up, if that saves work."""
        if columns < 16 or len(step) <= 2 * len(self.rows):
            return weights, self.into, step
        key = step * len(self.rows) + self.into
        used = np.flatnonzero(np.bincount(key))
        step, into = np.divmod(used, len(self.rows))
        return np.array([np.bincount(key, each)[used] for each in weights]), into, step


def add_rows(total: Array, into: Array, weights: Array, source: Array, index: Array) -> None:
    """total[into] += weights[plane] · source[plane, index], where `index` may have leading axes."""
    if weights.any():
        flat = source.reshape(-1, total.shape[1])
        rows = np.add.outer(np.arange(len(source)) * (len(flat) // len(source)), index).ravel()
        targets = np.tile(into, len(rows) // len(into))
        total += (coo_array((weights.ravel(), (targets, rows)), (len(total), len(flat))) @ flat).reshape(
            total.shape
        )
