"""Steps cut at the volatilities' knots, so that each piece can be taken exactly. See docs/numerics.md."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, expand_ranges

AT_AN_END = 1e-9  # years


class KnotShocks(NamedTuple):
    """Correlated standard normals for the piece that ends at each knot. A path meets a knot only once."""

    bridges: Array  # [factors, knots, paths]
    areas: Array  # [rate units, knots, paths]


class Pieces:
    """Steps from `start` to `end`, a row each. A *cut* is a knot strictly inside a row's step.

    The *nodes* are numbered through the rows' starts, then the cuts in order of row, then the rows' ends.
    """

    def __init__(self, knots: Array, start: Array, end: Array) -> None:
        self.knots, self.start, self.end = knots, start, end
        self.first = np.searchsorted(knots, start + AT_AN_END)  # the first knot after each start
        self.counts = np.maximum(np.searchsorted(knots, end - AT_AN_END) - self.first, 0)
        self.row, self.knot = expand_ranges(self.first, self.first + self.counts)  # of each cut
        self._first_cut = np.cumsum(self.counts) - self.counts

    @cached_property
    def times(self) -> Array:
        """Of the nodes."""
        return np.concatenate([self.start, self.knots[self.knot], self.end])

    def rank(self, row: Array, time: Array) -> Array:
        """Which of its row's pieces leads up to each time."""
        passed = np.searchsorted(self.knots, time - 1e-12) - self.first[row]
        return np.asarray(np.clip(passed, 0, self.counts[row]))

    def nodes(self, row: Array, rank: Array) -> tuple[Array, Array]:
        """At the start and the end of each piece."""
        rows = len(self.start)
        cut = rows + self._first_cut[row] + rank
        return np.where(rank > 0, cut - 1, row), np.where(
            rank < self.counts[row], cut, rows + len(self.row) + row
        )

    def split(self, nodes: Array) -> Iterator[tuple[int, Array | slice, Array]]:
        """For the starts (0), the cuts (1) and the ends (2): which of `nodes` they are, and their places."""
        edges = np.cumsum([0, len(self.start), len(self.row), len(self.end)])
        for kind in range(3):
            if len(which := np.flatnonzero((edges[kind] <= nodes) & (nodes < edges[kind + 1]))):
                some = which if len(which) < len(nodes) else slice(None)
                yield kind, some, nodes[some] - edges[kind]

    def by_rank(self) -> Iterator[tuple[Array, Array, Array]]:
        """The rows' first cuts, then their second, and so on: the cuts, their rows, and their starts."""
        for rank in range(self.counts.max(initial=0)):
            row = np.flatnonzero(self.counts > rank)
            start = self.knots[self.first[row] + rank - 1] if rank else self.start[row]
            yield self._first_cut[row] + rank, row, start

    @cached_property
    def last_start(self) -> Array:
        """Of each row's last piece."""
        start, cut = self.start.copy(), self.counts > 0
        start[cut] = self.knots[(self.first + self.counts)[cut] - 1]
        return start

    def share_out(self, increments: Array, bridges: Array) -> Array:
        """Takes from each row's ΔW, in place, the parts that fall before its cuts, and returns those.

        Of an increment R over the time L that is left, a Brownian bridge gives the next h

            R·h/L + √(h·(L − h)/L)·normal.

        `increments` is [factors, rows, columns]. `bridges` and the parts are [factors, cuts, columns].
        """
        parts = np.empty_like(bridges)
        for cut, row, start in self.by_rank():
            span = self.knots[self.knot[cut]] - start
            share = span / (self.end[row] - start)
            left = increments[:, row]
            part = bridges[:, cut] * np.sqrt(span * (1 - share))[:, None] + left * share[:, None]
            parts[:, cut], increments[:, row] = part, left - part
        return parts
