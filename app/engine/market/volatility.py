"""A volatility that is constant between knots."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array


@dataclass(frozen=True)
class Volatility:
    """values[k] holds up to knots[k]. The last value has no knot, and holds for ever."""

    values: tuple[float, ...] = (0.0,)
    knots: tuple[float, ...] = ()  # ascending, in years

    @classmethod
    def up_to(cls, times: Iterable[float], values: Iterable[float]) -> Self:
        """From a value for each time. Equal neighbours keep their knot, so that a bump moves no knot."""
        return cls(tuple(map(float, values)), tuple(map(float, times))[:-1])

    def __bool__(self) -> bool:
        return any(self.values)

    @cached_property
    def starts(self) -> Array:
        """Of each piece."""
        return np.array([0.0, *self.knots])

    @cached_property
    def sizes(self) -> Array:
        return np.array(self.values)

    def piece(self, time: ArrayLike) -> Array:
        """The one that leads up to `time`."""
        return np.asarray(np.searchsorted(self.starts[1:], np.asarray(time)))

    def __call__(self, time: ArrayLike) -> Array:
        return np.asarray(self.sizes[self.piece(time)])

    def seen_from(self, time: float) -> "Volatility":
        passed = int(np.searchsorted(self.knots, time, side="right"))
        return Volatility(self.values[passed:], tuple(knot - time for knot in self.knots[passed:]))
