"""Options valued together, on the pairs of an option and a row of a state that need it."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, add_each, expand_ranges
from app.engine.claims.black import black_legs
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_POINTS_A_BLOCK = 2**17


def pairs(first: Array, stop: Array, width: int) -> Iterator[tuple[Array, Array]]:
    """Each option with its rows, from `first` to just before `stop`, in blocks that stay in the cache."""
    counts = np.maximum(stop - first, 0)
    ends, size = np.cumsum(counts), max(_POINTS_A_BLOCK // max(width, 4), 1)
    for start in range(0, int(counts.sum()), size):
        skipped, left = (np.clip(edge - ends + counts, 0, counts) for edge in (start, start + size))
        yield expand_ranges(first + skipped, first + left)


def precision(state: State) -> type[np.floating]:
    """Today's price is exact. On a path, single precision is ample, and three times as fast."""
    return np.float64 if state.past is None else np.float32


class BlackPairs(NamedTuple):
    """Each is worth scale·sign·(R·received − K·paid), for its option's two sizes R and K."""

    option: Array
    row: Array
    scale: Array
    sign: Array  # 1 for a call
    ratio: Array  # K/R
    received: Array  # [pairs, columns]
    paid: Array

    @classmethod
    def of(
        cls,
        option: Array,
        row: Array,
        scale: Array,
        sign: Array,
        ratio: Array,
        logs: tuple[Array, Array],
        variance: Array,
    ) -> Self:
        """`logs` and `variance` are as `black_legs` takes them."""
        return cls(option, row, scale, sign, ratio, *black_legs(*logs, ratio, variance, sign))

    def add_values(self, total: Array, received: Array) -> None:
        """`received` holds each option's R."""
        excess, sign = np.array([self.ratio - 1, self.sign], self.paid.dtype)[..., None]
        value = self.received - self.paid  # a caplet's ratio is near 1, and would round too coarsely
        value -= self.paid * excess
        value *= sign
        np.maximum(value, 0, out=value)  # rounding must not make a bought option a debt
        add_each(total, self.row, value, self.scale * received[self.option])

    def gradient(self, slopes: Slopes, options: int) -> Array:
        """By R and by K: [2, options, channels]."""
        here, scale = slopes.at(self.row), (self.scale * self.sign)[:, None]
        legs = (self.received, scale), (self.paid, -scale)
        return np.array([here.add_up(here.sums(leg) * weight, self.option, options) for leg, weight in legs])
