"""Array types, and the array idioms that the engine uses throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

Array = NDArray[Any]

_WORTH_A_SPARSE_MATRIX = 20_000  # products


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
    for plane, weight in zip(source, weights, strict=True):
        if weight.any():
            rows = plane.reshape(-1, total.shape[1])
            if len(into) * total.shape[1] < _WORTH_A_SPARSE_MATRIX or total.shape[1] == 1:
                cells = np.add.outer(into * total.shape[1], np.arange(total.shape[1])).ravel()
                terms = weight[:, None] * rows.take(index, axis=0)
                total += np.bincount(cells, terms.ravel(), total.size).reshape(total.shape)
            else:
                total += (coo_array((weight, (into, index)), (len(total), len(rows))) @ rows).reshape(
                    total.shape
                )
