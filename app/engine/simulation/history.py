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
    """Terms on_x·x(time) + on_integral·∫x(time), read on a state's `row`, added to output row `into`."""

    row: Array
    time: Array
    on_x: Array
    on_integral: Array
    into: Array
    size: int

    def where(self, keep: Array) -> "Recall":
        terms = (self.row, self.time, self.on_x, self.on_integral, self.into)
        row, time, on_x, on_integral, into = (each[keep] for each in terms)
        return Recall(row, time, on_x, on_integral, into, self.size)

    def weights(self, start: Array, end: Array) -> tuple[Array, Array, Array]:
        """On (x, ∫x) at `start` and at `end`, each [2, terms]; and on the spare normal, [1, terms]."""
        span = np.maximum(end - start, 1e-12)
        past = np.clip((self.time - start) / span, 0, 1)
        left = 1 - past
        bridge = self.on_x * np.sqrt(12 * past * left)
        bend = self.on_integral * span * past * left
        on_end = bridge / span + self.on_integral * past**2 * (1 + 2 * left)
        return (
            np.array([(self.on_x + bend) * left - bridge / 2, self.on_integral - on_end]),
            np.array([(self.on_x - bend) * past - bridge / 2, on_end]),
            (bend * np.sqrt(span * past * left / 3))[None],
        )

    def add_to(self, total: Array, weights: Array, index: Array, source: Array) -> None:
        """Applies `weights` [planes, ..., terms] to rows `index` [..., terms] of `source` [planes, ...]."""
        if not weights.any():
            return
        columns = total.shape[1]
        flat = source.reshape(-1, columns)
        rows = np.add.outer(np.arange(len(source)) * (len(flat) // len(source)), index)
        target = np.broadcast_to(self.into, weights.shape)
        matrix = coo_array((weights.ravel(), (target.ravel(), rows.ravel())), (self.size, len(flat)))
        if columns > 16:
            matrix = matrix.tocsr()  # nets the terms that share a row, so that their number stops mattering
        total += (matrix @ flat).reshape(total.shape)
