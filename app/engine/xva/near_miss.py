"""How a small change moves the chance that the other party outlives a default. See docs/numerics.md.

The other party survives if its own noise, summed up to the default, is above some level. Few paths lie near
that level, and only they can tell two clocks apart. So the sum is drawn again close to it, and weighed back.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.paths import clocks_of, walk
from app.engine.xva.estimators import Events

_WIDTH = 0.1  # of the Cauchy law about the level, in deviations of the other party's summed driver
_OVERSHOOT = 0.58  # of a step: a free walk that comes this near to 0 has about touched it


class NearMiss:
    """For the `events` of `default_time`, and an `other` name on which no value depends."""

    def __init__(self, events: Events, other: str, draws: Draws) -> None:
        paths, last_step = events.paths, np.empty_like(events.step)
        last_step[events.group] = events.step
        self._name, self._driver = paths.model.names.index(other), paths.model.driver_of(other)
        self._surviving = np.searchsorted(-last_step, -np.arange(len(paths.times) - 1))
        noise, deviation = _own_noise(paths.shocks.drivers, paths.model.correlation, self._driver)

        # [steps, paths], with sizes of 0 after each default.
        sizes = np.sqrt(np.diff(paths.clocks[self._name]))[:, None]
        sizes = sizes * (np.arange(len(noise))[:, None] <= last_step)
        unit = sizes / np.maximum(np.linalg.norm(sizes, axis=0), 1e-150)
        total, taken = (unit * noise).sum(axis=0), paths.shocks.drivers[self._driver].copy()
        taken[events.step, events.group] = events.whole_step_of(other)[2][:, 0]
        room = 1 + np.cumsum(sizes * taken, axis=0) - _OVERSHOOT * sizes
        slope = np.maximum(deviation * np.cumsum(sizes * unit, axis=0), 1e-150)
        level = np.clip(total - (room / slope).min(axis=0), -6, 6)

        width, offset = min(_WIDTH / deviation, 3), np.empty(paths.count)
        offset[np.argsort(events.replicate, kind="stable")] = np.tan(np.pi * (draws.uniforms(1)[0] - 0.5))
        drawn = level + width * offset
        self._shift = deviation * unit * (np.clip(drawn, -9, 9) - total)
        weight = np.exp(-(drawn**2) / 2) * np.sqrt(np.pi / 2) * width * (1 + offset**2)
        self.weight: Array = weight[events.group, None]  # the normal density over the Cauchy one

    def of(self, events: Events, model: Model) -> Events:
        """Defaults from the same random numbers, with the other party near its level, on `model`'s clock."""
        paths, name, driver = copy(events.paths), [self._name], [self._driver]
        drivers, paths.distances = paths.shocks.drivers.copy(), paths.distances.copy()
        drivers[self._driver] += self._shift
        paths.shocks, paths.clocks = replace(paths.shocks, drivers=drivers), clocks_of(model, paths.times)
        paths.distances[name] = walk(paths.clocks[name], drivers[driver], self._surviving)
        return replace(events, paths=paths)


def _own_noise(drivers: Array, correlation: Array, own: int) -> tuple[Array, float]:
    """What the other drivers leave unexplained of one: as standard normals [steps, paths], and its size."""
    rest = np.arange(len(correlation)) != own
    weights = np.ones(len(correlation))
    weights[rest] = -np.linalg.lstsq(correlation[rest][:, rest], correlation[rest, own])[0]
    deviation = float(np.sqrt(max(weights @ correlation[own], 1e-12)))
    return np.tensordot(weights / deviation, drivers, 1), deviation
