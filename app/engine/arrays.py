"""Array types, and the array idioms that the engine uses throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

Array = NDArray[Any]


def expand_ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every pair (i, j) with first[i] <= j < stop[i], as two index arrays."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first + counts - np.cumsum(counts))[owner]


def net(keys: Array, amounts: Array) -> tuple[Array, Array]:
    """Adds up the rows of `amounts` [rows, m] that share a row of `keys` [rows, k]."""
    order = np.lexsort(keys.T)
    keys = keys[order]
    first = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)][: len(keys)])
    return keys[first], np.add.reduceat(amounts[order], first)


def add_rows(total: Array, into: Array, weights: Array, source: Array, index: Array) -> None:
    """total[into] += Σ weights[plane] · source[plane, index], with each plane cut into rows like total's."""
    planes = [
        (each.reshape(-1, total.shape[1]), w) for each, w in zip(source, weights, strict=True) if w.any()
    ]
    if planes and total.shape[1] == 1:
        terms = sum(weight * rows[:, 0].take(index) for rows, weight in planes)
        total += np.bincount(into, terms, len(total)).reshape(total.shape)
        return
    for rows, weight in planes:
        total += (coo_array((weight, (into, index)), (len(total), len(rows))) @ rows).reshape(total.shape)
