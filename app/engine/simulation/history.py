"""A short rate's past between the times at which it was simulated: for fixings and exercises.

Between two known points (x, ∫x), the rate is its chord plus a Brownian bridge. The bridge is set by the
area under it, which ∫x holds, scaled to the bridge's variance. So any one earlier time has its exact law,
with no further random number, and every trade sees the same past.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from app.engine.arrays import Array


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

    def weights(self, start: Array, end: Array) -> tuple[Array, Array]:
        """On (x, ∫x) at `start`, and on them at `end`: two arrays [2, terms]."""
        span = np.maximum(end - start, 1e-12)
        past = np.clip((self.time - start) / span, 0, 1)
        left = 1 - past
        bridge = self.on_x * np.sqrt(12 * past * left)
        bend = self.on_integral * span * past * left  # ∫x is the cubic with both ends' values and slopes
        on_end = bridge / span + self.on_integral * past**2 * (1 + 2 * left)
        return (
            np.array([(self.on_x + bend) * left - bridge / 2, self.on_integral - on_end]),
            np.array([(self.on_x - bend) * past - bridge / 2, on_end]),
        )

    def read(self, weights: Array, index: Array, rates: Array) -> Array:
        """Applies `weights` [2, ..., terms] to the rows `index` [..., terms] of `rates` [2, n, columns]."""
        _, count, columns = rates.shape
        source = np.array([index, index + count]).ravel()
        target = np.broadcast_to(self.into, weights.shape).ravel()
        matrix = coo_array((weights.ravel(), (target, source)), (self.size, 2 * count))
        if columns > 16:
            matrix = matrix.tocsr()  # nets the terms that share a row, so their number stops mattering
        return np.asarray(matrix @ rates.reshape(2 * count, columns)).reshape(self.size, columns)

    def between(self, start: Array, first: Array, end: Array, last: Array) -> Array:
        """For times between two states of the same rows."""
        on_first, on_last = self.weights(start[self.row], end[self.row])
        return np.asarray(self.read(on_first, self.row, first) + self.read(on_last, self.row, last))


@dataclass(frozen=True, eq=False)
class History:
    times: Array  # [nodes]
    rates: Array  # [rate units, 2, nodes, paths]

    def recall(self, unit: int, query: Recall, group: Array, columns: int) -> Array:
        end = np.clip(np.searchsorted(self.times, query.time - 1e-12), 1, len(self.times) - 1)
        weights = np.stack(query.weights(self.times[end - 1], self.times[end]), axis=1)
        groups = self.rates.shape[-1] // columns
        index = np.array([end - 1, end]) * groups + group[query.row]
        return query.read(weights, index, self.rates[unit].reshape(2, -1, columns))
