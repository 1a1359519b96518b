"""Sums that add across batches and chunks, and the estimates that they give."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array

Sums = dict[str, Array]
MOMENTS = 6


class Estimate(NamedTuple):
    value: float
    std_error: float

    @property
    def is_thin(self) -> bool:
        """Whether it rests on so few paths that its error is itself a guess."""
        return self.std_error > 0.1 * abs(self.value)


def moments(totals: Array, size: int) -> Array:
    """From the totals [..., replicates] of independent replicates of `size` paths each: [..., MOMENTS]."""
    total, count = totals.sum(axis=-1), np.full(totals.shape[:-1], totals.shape[-1])
    squares = (totals**2).sum(axis=-1)
    return np.stack([total, squares, size * total, size * count, size**2 * count, count], axis=-1)


def estimate(sums: Array) -> Estimate:
    """The mean over paths, with its error from the spread of the replicates, whose sizes may differ."""
    total, squares, sized_total, paths, sized_paths, replicates = map(float, sums)
    mean = total / paths
    spread = max(squares - 2 * mean * sized_total + mean**2 * sized_paths, 0)
    return Estimate(mean, float(np.sqrt(spread * replicates / max(replicates - 1, 1))) / paths)


def paths_in(sums: Array) -> int:
    return int(sums[3])


def with_difference(first: Array, second: Array) -> Array:
    """Totals by replicate of two figures and of the first less the second, as cva, dva and bilateral_cva."""
    return np.array([first, second, first - second])


def add(parts: Iterable[Mapping[str, Array]]) -> Sums:
    """In the order given, so that the bits do not depend on who computed what."""
    total: Sums = {}
    for part in parts:
        for name, sums in part.items():
            total[name] = total[name] + sums if name in total else sums
    return total


def sum_of(independent: Iterable[Estimate]) -> Estimate:
    """Sorted first, so that the bits do not depend on the order."""
    values, errors = np.array(sorted(independent)).reshape(-1, 2).T
    return Estimate(float(values.sum()), float(np.linalg.norm(errors)))
