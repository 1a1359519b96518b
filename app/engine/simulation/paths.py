"""Paths of every driver on a grid."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.market.correlation import correlate
from app.engine.market.curve import Curve
from app.engine.simulation.draws import Draws
from app.engine.simulation.history import History, ShortRates
from app.engine.simulation.model import Model
from app.engine.simulation.state import State
from app.engine.simulation.walks import Walks

_TYPICAL_NAME = Curve.flat(0.02)
WALK_DAYS = 128


@dataclass(frozen=True)
class Shocks:
    """Standard normals, correlated between drivers."""

    drivers: Array  # [drivers, steps, paths]
    areas: Array  # [rate units, steps, paths]: see HullWhite.innovations
    walks: Walks


def draw_areas(model: Model, draws: Draws, *shape: int) -> Array:
    count = len(model.rate_units)
    return correlate(model.correlation[:count, :count], draws.noise(count, *shape))


def draw_shocks(model: Model, times: Array, draws: Draws, walk_days: int = WALK_DAYS) -> Shocks:
    # A typical name's clock serves them all, so that a bumped curve meets the same shocks.
    clocks = [times] * len(model.factors) + [first_passage.clock(_TYPICAL_NAME, times)] * len(model.names)
    drivers = correlate(model.correlation, draws.brownian(times, clocks))
    areas = draw_areas(model, draws, len(times) - 1)
    return Shocks(drivers, areas, Walks(model, times[-1], draws, walk_days))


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


def pick(array: Array, index: Array, group: Array, columns: int) -> Array:
    """From [..., steps, paths] to a state's layout, [..., rows, columns]."""
    *leading, steps, paths = array.shape
    groups = paths // columns
    if groups == 1 and len(index) and (np.diff(index) == 1).all():
        return array[..., index[0] : index[-1] + 1, :]
    by_group = array.reshape(*leading, steps * groups, columns)
    return np.asarray(by_group.take(index * groups + group, axis=-2))


class Paths:
    def __init__(self, model: Model, times: Array, shocks: Shocks, distances: Array | None = None) -> None:
        self.model, self.times, self.shocks = model, times, shocks
        self.count = shocks.drivers.shape[-1]
        self.clocks = clocks_of(model, times)
        factors, span = len(model.factors), np.diff(times)[:, None]
        self.distances = walk(self.clocks, shocks.drivers[factors:]) if distances is None else distances

        self.brownians = np.zeros((len(model.lognormals), len(times), self.count))
        self.brownians[:, 1:] = np.sqrt(span) * shocks.drivers[len(model.rate_units) : factors]
        for brownian in self.brownians:
            _accumulate(brownian)

        self.history = History(times, _short_rates(model, span, shocks), shocks.walks)

    def state(self, node: Array, group: Array | None = None, columns: int | None = None) -> State:
        """At ascending nodes: on every path, or each on its own group of `columns` paths."""
        group = np.zeros_like(node) if group is None else group
        references = self.distances[: len(self.model.references)]
        x, integral, brownians, distances = (
            pick(array, node, group, columns or self.count)
            for array in (*self.history.rates, self.brownians, references)
        )
        rates = ShortRates(x, integral)
        time, unsettled = self.times[node], np.full(distances.shape, np.inf)
        return State(self.model, time, time, group, rates, brownians, distances, unsettled, self.history)

    def state_within(self, step: Array, time: Array, group: Array, columns: int) -> State:
        """At ascending times inside steps, each reached on its step's own shocks."""
        shocks, areas = (
            pick(each, step, group, columns) for each in (self.shocks.drivers, self.shocks.areas)
        )
        return self.state(step, group, columns).step_to(time, shocks, areas).settled()


def _short_rates(model: Model, span: Array, shocks: Shocks) -> ShortRates:
    """Over steps of h = `span` [steps, 1]: x′ = exp(−a·h)·x and ∫x′ = ∫x + B(h)·x, plus the innovations."""
    rates = ShortRates(*np.empty((2, len(model.rate_units), len(span) + 1, shocks.drivers.shape[-1])))
    for i, unit in enumerate(model.rate_units):
        hull_white, (x, integral) = model.market.rates(unit), rates.of(i)
        x[0] = integral[0] = 0
        increment = np.sqrt(span) * shocks.drivers[i]
        if drift := model.quanto_drift(unit):
            increment += drift * span
        hull_white.innovations(span, increment, shocks.areas[i], out=(x[1:], integral[1:]))
        for k, decay in enumerate(np.exp(-hull_white.mean_reversion * span[:, 0])):
            x[k + 1] += decay * x[k]
        integral[1:] += hull_white.duration(span) * x[:-1]
        _accumulate(integral)
    return rates


def _accumulate(rows: Array) -> None:
    """A cumulative sum in place; np.cumsum is several times slower along a first axis."""
    for k in range(1, len(rows)):
        rows[k] += rows[k - 1]
