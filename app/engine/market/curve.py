"""Log-linear curves: discount factors and survival probabilities alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array

_FAR = 1000.0  # years: a node this far out carries the last rate on


@dataclass(frozen=True, eq=False)
class Curve:
    """exp(−∫rate), for a forward rate or hazard that is flat between nodes and after the last."""

    times: Array  # ascending, in years; the first is where the curve starts
    logs: Array

    @classmethod
    def through(cls, times: ArrayLike, logs: ArrayLike) -> Self:
        """From nodes after time 0, where the curve is 1."""
        return cls(np.append(0.0, times), np.append(0.0, logs))

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls.through(_FAR / 2, -rate * _FAR / 2)

    @cached_property
    def rates(self) -> Array:
        """The rate up to each node but the first."""
        return np.asarray(0.0 - np.diff(self.logs) / np.diff(self.times))

    @cached_property
    def _extended(self) -> tuple[Array, Array]:
        last = self.logs[-1] - self.rates[-1] * (_FAR - self.times[-1])
        return np.append(self.times, _FAR), np.append(self.logs, last)

    def log(self, time: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(time), *self._extended))

    def __call__(self, time: ArrayLike) -> Array:
        return np.asarray(np.exp(self.log(time)))

    def growth(self, start: Array, end: Array) -> Array:
        """Of money between two times. Before the curve begins, it earns the first rate."""
        times = np.array([start, end])
        logs = self.log(times) - self.rates[0] * np.minimum(times - self.times[0], 0)
        return np.asarray(np.exp(logs[0] - logs[1]))

    def rate(self, time: ArrayLike) -> Array:
        """The rate that applies up to `time`."""
        return np.asarray(self.rates[np.searchsorted(self.times[1:-1], time)])

    def time_of(self, log: Array) -> Array:
        """When a falling curve reaches exp(`log`)."""
        times, logs = self._extended
        return np.asarray(np.interp(-log, -logs, times))

    def seen_from(self, time: float) -> "Curve":
        """The forward curve at `time`. It keeps its past, at negative times."""
        return Curve(self.times - time, self.logs - self.log(time))
