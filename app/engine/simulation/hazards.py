"""A party's hazard on paths, for defaults that are weighed rather than drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.credit.intensity import Intensity
from app.engine.market.curve import Curve


@dataclass(frozen=True, eq=False)
class Hazard:
    """The curve's own, which is the same on every path. Rows each have a time and a group of paths."""

    survival: Curve

    def at(self, time: Array, group: Array, columns: int) -> tuple[Array, Array]:
        """λ and Λ = ∫λ, each as [rows, columns or 1]."""
        return self.survival.rate(time)[:, None], -self.survival.log(time)[:, None]

    def alive(self, time: Array, group: Array, columns: int) -> Array:
        return np.asarray(np.exp(-self.at(time, group, columns)[1]))


@dataclass(frozen=True, eq=False)
class SimulatedHazard(Hazard):
    """Inside a step it moves on the step's own driver, as a state does."""

    intensity: Intensity
    times: Array
    drivers: Array  # [steps, paths]

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        return self.intensity.along(self.times, self.drivers)

    def at(self, time: Array, group: Array, columns: int) -> tuple[Array, Array]:
        step = np.searchsorted(self.times[1:-1], time)
        level, integral, driver = (pick(each, step, group, columns) for each in (*self._nodes, self.drivers))
        level, rise = self.intensity.move(level, self.times[step], time, driver)
        return self.survival.rate(time)[:, None] * self.intensity.multiple(level, time), integral + rise


@dataclass(frozen=True, eq=False)
class ScaledChange(Hazard):
    """`before`, and `scale` times the change from there to `after`."""

    before: Hazard
    after: Hazard
    scale: float

    def at(self, time: Array, group: Array, columns: int) -> tuple[Array, Array]:
        before, after = (each.at(time, group, columns) for each in (self.before, self.after))
        rate, integral = (old + self.scale * (new - old) for old, new in zip(before, after, strict=True))
        return rate, integral
