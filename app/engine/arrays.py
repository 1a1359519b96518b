"""Array types, and the array idioms that the engine uses throughout."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array

Array = NDArray[Any]
Table = TypeVar("Table", bound=tuple[Array, ...])  # a NamedTuple of columns of one length


def joined(tables: Sequence[Table]) -> Table:
    """The rows of all the tables."""
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def select(table: Table, rows: Array | slice) -> Table:
    return type(table)(*(column[rows] for column in table))


def expand_ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every pair (i, j) with first[i] <= j < stop[i], as two index arrays."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first + counts - np.cumsum(counts))[owner]


def runs(costs: ArrayLike, most: float) -> list[slice]:
    """Cuts a sequence into runs whose costs each add up to about `most`."""
    run = np.cumsum(np.asarray(costs)) // most
    edges = [*np.flatnonzero(np.diff(run, prepend=-1)), len(run)]
    return [slice(first, stop) for first, stop in pairwise(edges)]


def net(keys: Sequence[Array], amounts: Sequence[Array]) -> list[Array]:
    """Adds up the rows that agree in every key. Returns the columns of both, keys first."""
    order = np.lexsort(keys)
    keys = [key[order] for key in keys]
    differs = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    first = np.flatnonzero(np.append(True, differs)[: len(order)])
    return [key[first] for key in keys] + [np.add.reduceat(each[order], first) for each in amounts]


def pick(array: Array, index: Array, group: Array, columns: int) -> Array:
    """From [..., steps, paths] to a state's layout, [..., rows, columns]."""
    *leading, steps, paths = array.shape
    groups = paths // columns
    if groups == 1 and len(index) and (np.diff(index) == 1).all():
        return array[..., index[0] : index[-1] + 1, :]
    by_group = array.reshape(*leading, steps * groups, columns)
    return np.asarray(by_group.take(index * groups + group, axis=-2))


def add_rows(total: Array, into: Array, weights: Array, source: Array, index: Array) -> None:
    """total[into] += Σ weights[plane] · source[plane][index], with each plane cut into rows like total's.

    `total` is [rows, columns], `weights` is [planes, terms], and `into` and `index` are [terms].
    """
    planes, source = np.flatnonzero(weights.any(axis=1)), source.reshape(len(source), -1, total.shape[1])
    if not len(planes):
        return
    if total.shape[1] == 1:
        terms = sum(weights[k] * source[k, :, 0].take(index) for k in planes)
        total += np.bincount(into, terms, len(total)).reshape(total.shape)
        return
    rows, places = source.reshape(-1, total.shape[1]), index + source.shape[1] * planes[:, None]
    used = weights[planes].ravel().astype(rows.dtype, copy=False)  # or SciPy would convert all the rows
    total += coo_array((used, (np.tile(into, len(planes)), places.ravel())), (len(total), len(rows))) @ rows


def add_each(total: Array, into: Array, values: Array, weights: Array | float = 1.0) -> None:
    """total[into] += weights · values, for `values` [terms, columns]."""
    if len(into):
        each = np.arange(len(into))
        add_rows(total[: into.max() + 1], into, np.broadcast_to(weights, (1, len(into))), values[None], each)


def accumulate(rows: Array) -> None:
    """A cumulative sum along the first axis, in place. NumPy's own is several times slower there."""
    size = 1 if rows[0].size >= 1024 else int(len(rows) ** 0.5) + 1
    for k in range(1, size):
        rows[k::size] += rows[k - 1 : -1 : size]
    for first in range(size, len(rows), size):
        rows[first : first + size] += rows[first - 1]
