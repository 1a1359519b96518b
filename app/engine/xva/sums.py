"""Sums that add across batches and chunks, and the estimates that they give."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from app.engine.arrays import Array

Sums = dict[str, Array]


class Estimate(NamedTuple):
    value: float
    std_error: float

    @property
    def is_thin(self) -> bool:
        """Whether it rests on so few paths that its error is itself a guess."""
        return self.std_error > 0.1 * abs(self.value)


class Moments(NamedTuple):
    """Sums over independent replicates, each with a total X over its n paths.

    They are stored and added as an array's last axis, in this order.
    """

    total: Any  # Σ X
    squares: Any  # Σ X²
    sized_total: Any  # Σ n·X
    paths: Any  # Σ n
    sized_paths: Any  # Σ n²
    replicates: Any  # Σ 1


MOMENTS = len(Moments._fields)


class Xva(NamedTuple):
    cva: Estimate
    dva: Estimate
    bilateral_cva: Estimate

    @classmethod
    def of(cls, moments: Array) -> "Xva":
        """From the moments [3, MOMENTS] of `with_difference`."""
        return cls(*map(estimate, moments))


def moments(totals: Array, size: int) -> Array:
    """From the totals [..., replicates] of independent replicates of `size` paths each: [..., MOMENTS]."""
    total, count = totals.sum(axis=-1), np.full(totals.shape[:-1], totals.shape[-1])
    squares = (totals**2).sum(axis=-1)
    return np.stack(Moments(total, squares, size * total, size * count, size**2 * count, count), axis=-1)


def estimate(moments: Array) -> Estimate:
    """The mean over paths, with its error from the spread of the R replicates, whose sizes may differ.

    mean = ΣX/Σn,    error² = R/(R − 1) · Σ(X − n·mean)² / (Σn)²
    """
    sums = Moments(*moments.tolist())
    mean = sums.total / sums.paths
    spread = max(sums.squares - 2 * mean * sums.sized_total + mean**2 * sums.sized_paths, 0)
    return Estimate(mean, float(np.sqrt(spread * sums.replicates / max(sums.replicates - 1, 1))) / sums.paths)


def mixed(moments: Array, products: Array, weights: Array) -> Array:
    """The moments [mixes, figures, MOMENTS] of weighted sums of several changes on the same replicates.

    `moments` is [changes, figures, MOMENTS], `weights` [mixes, changes], and `products`, which is
    [figures, changes, changes], holds Σ X·X′.
    """
    own = Moments(*np.moveaxis(moments, -1, 0))
    squares = np.einsum("mi,fij,mj->mf", weights, products, weights)
    counts = (
        np.broadcast_to(each[0], squares.shape) for each in (own.paths, own.sized_paths, own.replicates)
    )
    return np.stack(Moments(weights @ own.total, squares, weights @ own.sized_total, *counts), axis=-1)


def paths_in(moments: Array) -> int:
    """Of one figure [MOMENTS], or of several on the same paths [..., MOMENTS]."""
    return int(Moments(*moments.flat[:MOMENTS]).paths)


def with_difference(first: Array, second: Array) -> Array:
    """Totals by replicate of two figures and of the first less the second, as cva, dva and bilateral_cva."""
    return np.array([first, second, first - second])


def add(parts: Iterable[Mapping[str, Array]]) -> Sums:
    """In the order given, so that the bits do not depend on who computed what."""
    total: Sums = {}
    for part in parts:
        for name, sums in part.items():
            # NumPy adds two 0-d arrays to a scalar, which would be stored and read back as a bare float.
            total[name] = np.asarray(total[name] + sums if name in total else sums)
    return total


def sum_of(independent: Iterable[Estimate]) -> Estimate:
    """Sorted first, so that the bits do not depend on the order."""
    values, errors = np.array(sorted(independent)).reshape(-1, 2).T
    return Estimate(float(values.sum()), float(np.linalg.norm(errors)))
