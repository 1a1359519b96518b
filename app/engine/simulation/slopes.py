"""How losses move with the values on a state's points: the start of a backward pass."""

from dataclasses import dataclass, replace

import numpy as np

from app.engine.arrays import Array
from app.engine.ranges import Points, Ranges


@dataclass(frozen=True, eq=False)
class Slopes:
    """A gradient has a *channel* for each loss and replicate, as its last axis, so that it has an error.

    A row's columns fall into equal runs, each of which lies in one replicate.
    """

    values: Array  # [losses, rows, columns]: ∂loss/∂value
    replicate: Array  # [rows, runs]
    replicates: int

    @property
    def channels(self) -> int:
        return len(self.values) * self.replicates

    def at(self, rows: Array) -> "Slopes":
        return Slopes(self.values.take(rows, axis=1), self.replicate.take(rows, axis=0), self.replicates)

    def times(self, factor: Array) -> "Slopes":
        return replace(self, values=self.values * factor)

    def sums(self, plane: Array | None = None) -> Array:
        """Σ slope·plane over each run, as [losses, rows, runs]. `plane` is [rows, columns], or else 1."""
        (losses, _, columns), (rows, runs) = self.values.shape, self.replicate.shape
        values = self.values.reshape(losses, rows, runs, columns // runs)
        if columns == runs:
            return self.values if plane is None else np.asarray(self.values * plane)
        if plane is None:
            return np.asarray(values @ np.ones(columns // runs))
        return np.asarray(np.einsum("lrkc,rkc->lrk", values, plane.reshape(values.shape[1:])))

    def add_up(self, sums: Array, into: Array, size: int) -> Array:
        """Each row's `sums` go `into` one of `size` totals: [size, channels]."""
        place = (into[:, None] * self.replicates + self.replicate).ravel()
        totals = [np.bincount(place, each.ravel(), size * self.replicates) for each in sums]
        return np.concatenate([each.reshape(size, self.replicates) for each in totals], axis=1, dtype=float)

    def over(self, ranges: Ranges | Points, sums: Array) -> Array:
        """Their total over each range, as [ranges, channels], if the rows are the ranges' positions."""
        return ranges.collect(self.add_up(sums, ranges.segment, ranges.segments))
