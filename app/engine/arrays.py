"""Array types, and two array idioms that the engine uses throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
