"""Sums of terms that each hold over a range of positions, at a cost that does not grow with the ranges."""

import numpy as np

from app.engine.arrays import Array, expand_ranges


class Ranges:
    """Term i holds from first[i] to just before stop[i]. Along a *segment*, the same terms hold.

    `positions` are those at which any term holds, ascending, and `segment` is each one's.
    """

    def __init__(self, first: Array, stop: Array) -> None:
        edges, place = np.unique(np.append(first, np.maximum(first, stop)), return_inverse=True)
        self._on, self._off, self.segments = place[: len(first)], place[len(first) :], len(edges)
        held = np.flatnonzero(self._levels(np.ones(len(first))) > 0)
        which, self.positions = expand_ranges(edges[held], edges[held + 1])
        self.segment = held[which]

    def _levels(self, weights: Array) -> Array:
        on, off = (np.bincount(each, weights, self.segments) for each in (self._on, self._off))
        return np.cumsum(on - off)

    def levels(self, weights: Array) -> Array:
        """From [sums, terms] to [sums, segments]: the total of the terms that hold there."""
        start = self.segments * np.arange(len(weights))[:, None]
        on, off = (
            np.bincount((start + each).ravel(), weights.ravel(), self.segments * len(weights))
            for each in (self._on, self._off)
        )
        return np.cumsum((on - off).reshape(len(weights), self.segments), axis=1, dtype=float)

    def collect(self, by_segment: Array) -> Array:
        """The transpose, from [segments, ...] to [terms, ...]: the total over each term's range."""
        before = np.zeros(by_segment.shape)
        np.cumsum(by_segment[:-1], axis=0, out=before[1:])
        return np.asarray(before[self._off] - before[self._on])


class Points:
    """The same, for terms that each hold at one position. They are merged only if that is worth it."""

    def __init__(self, positions: Array, merge: bool) -> None:
        self.positions, self._place = positions, None
        if merge:
            used = np.bincount(positions) > 0
            self.positions, self._place = np.flatnonzero(used), (np.cumsum(used) - 1)[positions]
        self.segments = len(self.positions)
        self.segment = np.arange(self.segments)

    def levels(self, weights: Array) -> Array:
        if self._place is None:
            return weights
        return np.array([np.bincount(self._place, each, self.segments) for each in weights], float)

    def collect(self, by_segment: Array) -> Array:
        return by_segment if self._place is None else np.asarray(by_segment.take(self._place, axis=0))
