"""Evaluating a costly function of one state variable on a few nodes instead of on every path."""

from collections.abc import Iterator

import numpy as np

from app.engine.arrays import Array

_BLOCK_ELEMENTS = 2**17


class Nodes:
    """Even nodes across each row of `x`. Where a row has few columns, they are its nodes."""

    def __init__(self, x: Array, count: int) -> None:
        self.at, self._weights = x, []
        if x.shape[1] <= count:
            return
        low = x.min(axis=1, keepdims=True)
        gap = np.maximum(x.max(axis=1, keepdims=True) - low, 1e-12) / (count - 1)
        self.at = low + gap * np.arange(count)
        position = (x - low) / gap
        first = np.clip(position.astype(int) - 1, 0, count - 4)
        a = position - first
        b, c, d = a - 1, a - 2, a - 3
        self._weights = [b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6]
        self._first = first + count * np.arange(len(x))[:, None]

    def spread(self, values: Array) -> Array:
        """From values at the nodes to every column, by local cubics."""
        if not self._weights:
            return values
        flat = values.ravel()
        return np.asarray(sum(weight * flat[k:].take(self._first) for k, weight in enumerate(self._weights)))


def between(start: Array, end: Array, share: Array) -> Array:
    """In a straight line. Overwrites `end`."""
    end -= start
    end *= share
    end += start
    return end


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """Runs of rows whose temporaries, `width` numbers a row, stay in the cache."""
    size = max(_BLOCK_ELEMENTS // max(width, 1), 1)
    return (slice(first, min(first + size, rows)) for first in range(0, rows, size))
