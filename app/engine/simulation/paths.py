"""Paths of every driver on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.credit import first_passage
from app.engine.credit.intensity import Intensity
from app.engine.market.correlation import correlate
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.factors import Factors, along
from app.engine.simulation.hazards import Hazard, SimulatedHazard
from app.engine.simulation.model import Model
from app.engine.simulation.pieces import KnotShocks
from app.engine.simulation.state import History, State
from app.engine.simulation.walks import LONGEST_MARGIN_PERIOD, Walks

_TYPICAL_NAME = Curve.flat(0.02)
WALK_DAYS = 128


@dataclass(frozen=True)
class Shocks:
    """Standard normals, correlated between drivers."""

    drivers: Array  # [drivers, steps, paths]
    areas: Array  # [rate units, steps, paths]: see HullWhite.innovations
    walks: Walks
    at_knots: KnotShocks
    exponentials: Array | None = None  # [reference names, paths], for the intensity model


def draw_areas(model: Model, draws: Draws, *shape: int) -> Array:
    count = len(model.rate_units)
    return correlate(model.correlation[:count, :count], draws.noise(count, *shape))


def draw_at_knots(model: Model, horizon: float, draws: Draws) -> KnotShocks:
    """For the knots that a path can reach, in a margin period too."""
    knots = int(np.searchsorted(model.knots, horizon + (LONGEST_MARGIN_PERIOD + 1) / DAYS_A_YEAR))
    bridges = correlate(model.market_correlation, draws.noise(len(model.factors), knots))
    return KnotShocks(bridges, draw_areas(model, draws, knots))


def draw_shocks(model: Model, times: Array, draws: Draws, walk_days: int = WALK_DAYS) -> Shocks:
    # A typical name's clock serves them all, so that a bumped curve meets the same shocks.
    clock, exponentials = first_passage.clock(_TYPICAL_NAME, times), None
    if model.market.credit_model == "intensity":
        clock, exponentials = times, -np.log(draws.uniforms(len(model.references)))
    clocks = [times] * len(model.factors) + [clock] * len(model.names)
    drivers = correlate(model.correlation, draws.brownian(times, clocks))
    areas, walks = draw_areas(model, draws, len(times) - 1), Walks(model, times[-1], draws, walk_days)
    return Shocks(drivers, areas, walks, draw_at_knots(model, times[-1], draws), exponentials)


def clocks_of(model: Model, times: Array) -> Array:
    """[names, nodes]."""
    clocks = [first_passage.clock(model.market.credits[name].survival, times) for name in model.names]
    return np.maximum.accumulate(np.array(clocks).reshape(len(model.names), len(times)), axis=1)


def walk(clocks: Array, drivers: Array, active: Array | None = None) -> Array:
    """Distances [names, nodes, paths]. Step k moves the first active[k] paths; the rest are left at 0."""
    names, steps, paths = drivers.shape
    distances = np.zeros((names, steps + 1, paths))
    distances[:, 0] = 1
    sizes = np.sqrt(np.diff(clocks))
    for k in range(steps if names else 0):
        some = slice(paths if active is None else active[k])
        moved = first_passage.advance(distances[:, k, some], sizes[:, k, None], drivers[:, k, some])
        distances[:, k + 1, some] = moved
    return distances


class Paths:
    def __init__(self, model: Model, times: Array, shocks: Shocks, distances: Array | None = None) -> None:
        self.model, self.times, self.shocks = model, times, shocks
        self.count = shocks.drivers.shape[-1]
        if distances is not None:
            self.distances = distances
        on_factors = shocks.drivers[: len(model.factors)]
        nodes, factors = along(model, times, on_factors, shocks.areas, shocks.at_knots)
        self.history, self._node = (
            History(nodes, factors, shocks.walks, shocks.at_knots),
            np.searchsorted(nodes, times),
        )

    @cached_property
    def clocks(self) -> Array:
        """Under first passage, as are the `distances`."""
        return clocks_of(self.model, self.times)

    @cached_property
    def distances(self) -> Array:
        return walk(self.clocks, self.shocks.drivers[len(self.model.factors) :])

    @cached_property
    def standings(self) -> Array:
        """[reference names, planes, nodes, paths]."""
        names, exponentials = self.model.references, self.shocks.exponentials
        if not names:
            return np.empty((0, 1, len(self.times), self.count))
        if exponentials is None:
            return self.distances[: len(names), None]
        walked = (self._intensity(self.model, name).along(self.times, self._driver(name)) for name in names)
        pairs = zip(walked, exponentials, strict=True)
        return np.array([(np.maximum(left - spent, 0), level) for (level, spent), left in pairs])

    def hazard(self, model: Model, name: str) -> Hazard:
        """A party's under the intensity `model`, which may be these paths' own or a bumped one."""
        survival = model.market.credits[name].survival
        if name not in self.model.names:
            return Hazard(survival)
        return SimulatedHazard(survival, self._intensity(model, name), self.times, self._driver(name))

    @staticmethod
    def _intensity(model: Model, name: str) -> Intensity:
        credit = model.credits[name]
        assert isinstance(credit, Intensity)
        return credit

    def _driver(self, name: str) -> Array:
        return np.asarray(self.shocks.drivers[self.model.driver_of(name)])

    def state(self, node: Array, group: Array | None = None, columns: int | None = None) -> State:
        """At ascending nodes of the grid: on every path, or each on its own group of `columns` paths."""
        group, columns = np.zeros_like(node) if group is None else group, columns or self.count
        factors = Factors(*(pick(each, self._node[node], group, columns) for each in self.history.factors))
        standings = pick(self.standings, node, group, columns)
        time, unsettled = self.times[node], np.full(standings[:, 0].shape, np.inf)
        return State(self.model, time, time, group, factors, standings, unsettled, self.history)

    def state_within(self, step: Array, time: Array, group: Array, columns: int) -> State:
        """At ascending times inside steps, each reached on its step's own shocks."""
        shocks, areas = (
            pick(each, step, group, columns) for each in (self.shocks.drivers, self.shocks.areas)
        )
        return self.state(step, group, columns).step_to(time, shocks, areas).settled()
