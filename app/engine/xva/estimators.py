"""Three ways to draw weighted defaults. They have the same law, and know nothing of trades.

`closed_form` and `weighted` draw none: see `chance_of_default`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfcinv, log_ndtr, ndtri_exp

from app.engine.arrays import Array, pick
from app.engine.credit import first_passage
from app.engine.market.correlation import cholesky
from app.engine.market.curve import Curve
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.paths import Paths, Shocks, clocks_of, draw_areas, draw_at_knots, walk
from app.engine.simulation.walks import Walks

# A default this many deviations away has a probability that underflows to 0.
_DEEPEST = 40.0
_WALK_DAYS = 32  # a path that is valued once is worth less detail than one valued in every step


@dataclass(frozen=True, eq=False)
class Events:
    """Defaults of one name, in a state's layout. The paths are right up to each default's step."""

    paths: Paths
    name: str
    step: Array  # [rows]
    group: Array  # [rows]
    depth: Array  # [rows, columns]: −N⁻¹(u/2), the distance at the step's start over √(clock time to default)
    weight: Array  # [rows, columns]
    replicate: Array  # [paths]: the replicate that each path belongs to

    def read(self, array: Array) -> Array:
        """From [..., steps, paths], each default's entry."""
        return pick(array, self.step, self.group, self.depth.shape[1])

    @cached_property
    def time(self) -> Array:
        """Of each default, [rows, columns]: when the name's clock has run (distance/depth)² further."""
        paths, index, step = self.paths, self.paths.model.names.index(self.name), self.step[:, None]
        elapsed = (self.read(paths.distances[index]) / np.maximum(self.depth, 1e-100)) ** 2
        survival = paths.model.market.credits[self.name].survival
        time = first_passage.time_on_clock(survival, paths.clocks[index, step] + elapsed)
        # Strictly inside the step, so that a flow due at its end is still owed.
        start = paths.times[step]
        return np.asarray(np.clip(time, start, np.maximum(paths.times[step + 1] - 1e-10, start)))

    def shocks_given(self, driver: Array) -> Array:
        """The default step's shocks, conditional on the defaulter's being `driver`.

        Z + ρ·(driver − Z[defaulter]), as [drivers, rows, columns], ρ being the correlations with it.
        """
        shocks, model = self.read(self.paths.shocks.drivers), self.paths.model
        index = model.driver_of(self.name)
        return np.asarray(shocks + model.correlation[index, :, None, None] * (driver - shocks[index]))

    def whole_step_of(self, name: str) -> tuple[Array, Array, Array]:
        """The distance, step size and driver with which another name takes all of each default's step."""
        paths, index = self.paths, self.paths.model.names.index(name)
        driver = self.shocks_given(self.whole_step_driver)[paths.model.driver_of(name)]
        return (
            self.read(paths.distances[index]),
            np.sqrt(np.diff(paths.clocks[index]))[self.step, None],
            driver,
        )

    @cached_property
    def whole_step_driver(self) -> Array:
        """N(driver) = 2·N(−depth): the inverse of `first_passage.depth`."""
        return np.asarray(np.minimum(ndtri_exp(np.minimum(np.log(2) + log_ndtr(-self.depth), 0)), 8))


def _before_each_step(paths: Paths, name: str) -> tuple[Array, Array]:
    """The name's distances [steps, paths], and its steps' sizes [steps, 1]."""
    index = paths.model.names.index(name)
    return paths.distances[index, :-1], np.sqrt(np.diff(paths.clocks[index]))[:, None]


def unconditional(paths: Paths, name: str) -> Events:
    """The defaults that happen to occur."""
    distances = paths.distances[paths.model.names.index(name)]
    step, path = np.nonzero((distances[:-1] > 0) & (distances[1:] == 0))
    depth = first_passage.depth(paths.shocks.drivers[paths.model.driver_of(name), step, path])[:, None]
    return Events(paths, name, step, path, depth, np.ones(depth.shape), np.arange(paths.count))


def conditional(paths: Paths, name: str, draws: Draws) -> Events:
    """The paper's cases I and II: a default forced in every step, weighed by its probability.

    That is p = 2·N(−distance/size), and depth = −N⁻¹(u·p/2) for a uniform u. Both are [steps, paths].
    """
    distances, sizes = _before_each_step(paths, name)
    log_chance = first_passage.log_default_probability(distances, sizes)
    depth = np.minimum(-ndtri_exp(log_chance + np.log(draws.uniforms(len(sizes)) / 2)), _DEEPEST)
    step = np.arange(len(sizes))
    return Events(
        paths, name, step, 0 * step, depth, np.exp(log_chance) * (distances > 0), np.arange(paths.count)
    )


def default_time(
    model: Model, times: Array, name: str, draws: Draws, detached: bool = False, held: Curve | None = None
) -> Events:
    """One default on every path: its time is drawn first, then the path that leads to it.

    Each weighs PD(T), and falls when the name's clock reads hit = 1/N⁻¹(u·PD(T)/2)², for a uniform u. The
    other drivers are drawn given the defaulter's. See docs/numerics.md.

    The path of a `detached` name, which nothing else depends on, is not drawn. With a `held` survival curve,
    the times and weights are that curve's, and only the paths follow the model's.
    """
    clocks, index = clocks_of(model, times), model.names.index(name)
    survival = model.market.credits[name].survival
    chance = float(-np.expm1((held or survival).log(times[-1])))
    uniforms = draws.uniforms(1)[0]
    order = np.argsort(-uniforms)  # late defaults first, so that each step moves a prefix of the paths
    hit = 0.5 / erfcinv(uniforms[order] * chance) ** 2
    if held:
        hit = first_passage.clock(survival, first_passage.time_on_clock(held, hit))
    hit = np.clip(hit, 1e-300, max(clocks[index, -1], 1e-300))
    return defaults_at(model, times, name, draws, hit, order, chance, detached)


def defaults_at(
    model: Model,
    times: Array,
    name: str,
    draws: Draws,
    hit: Array,
    order: Array,
    chance: float,
    detached: bool,
    along: Array | None = None,
) -> Events:
    """Paths that lead to a default at each of the descending clock readings `hit`, and each weigh `chance`.

    `order` is each path's place among the draws. `along` gives the bridge its normals Z, as [steps, paths].
    """
    clocks, index = clocks_of(model, times), model.names.index(name)
    step = np.minimum(np.searchsorted(clocks[index], hit), len(times) - 1) - 1
    surviving = np.searchsorted(-step, -np.arange(len(times) - 1))  # paths that outlive each step

    # Independent normals [drivers, steps, paths], the defaulter's first.
    defaulter = model.driver_of(name)
    rest = [driver for driver in range(model.drivers) if driver != defaulter]
    sizes = np.sqrt(np.diff(np.vstack([np.tile(times, (len(model.factors), 1)), clocks])))
    normals = draws.noise(model.drivers, len(times) - 1)
    for totals, free, driver in zip(draws.normals(len(rest))[:, order], normals[1:], rest, strict=True):
        _set_total(free, totals, sizes[driver], step)
    own_distances = np.zeros((len(times), draws.paths))
    clock_left = np.maximum(hit - clocks[index, step], 1e-300)
    if detached:
        own_distances[step, np.arange(draws.paths)] = np.sqrt(clock_left)
    else:
        along = draws.noise(len(surviving)) if along is None else along
        _lead_to_default(own_distances, normals[0], clocks[index], hit, surviving, along, draws)

    ranked = [defaulter, *rest]
    root = cholesky(model.correlation[np.ix_(ranked, ranked)])
    drivers = np.tensordot(root[np.argsort(ranked)], normals, 1)
    others = [i for i in range(len(model.names)) if i != index]
    distances = np.insert(
        walk(clocks[others], drivers[len(model.factors) :][others], surviving), index, own_distances, axis=0
    )
    areas, walks = draw_areas(model, draws, len(times) - 1), Walks(model, times[-1], draws, _WALK_DAYS, order)
    paths = Paths(
        model, times, Shocks(drivers, areas, walks, draw_at_knots(model, times[-1], draws)), distances
    )

    path = np.arange(draws.paths)[::-1]
    depth = np.minimum(own_distances[step[path], path] / np.sqrt(clock_left[path]), _DEEPEST)[:, None]
    return Events(
        paths, name, step[path], path, depth, np.full(depth.shape, chance), order // draws.replicate
    )


def _set_total(normals: Array, totals: Array, sizes: Array, last_step: Array) -> None:
    """Gives each path's weighted sum up to its default a low-discrepancy value. The law is unchanged.

    Z += e·(total − e·Z), for `normals` Z [steps, paths] and the unit vector e along the steps' `sizes`.
    """
    norm = np.sqrt(np.maximum(np.cumsum(sizes**2)[last_step], 1e-300))
    weights = sizes[:, None] * (np.arange(len(sizes))[:, None] <= last_step)
    normals += weights * ((totals - np.einsum("sp,sp->p", weights, normals) / norm) / norm)


def _lead_to_default(
    distances: Array, drivers: Array, clock: Array, hit: Array, surviving: Array, along: Array, draws: Draws
) -> None:
    """Fills in the survivors' `distances` [nodes, paths] and `drivers` [steps, paths].

    A distance is the length of a 3-D Brownian bridge that reaches the origin at `hit`. From clock c to c′,

        z′² = (κ·z + s·Z)² + s²·χ²₂,    κ = (hit − c′)/(hit − c),    s² = κ·(c′ − c)
    """
    # All is drawn whatever the default times, so that a bumped curve meets the same numbers.
    across = -2 * np.log(draws.jitter(len(surviving), draws.paths))
    distances[0] = 1
    for k, count in enumerate(surviving):
        elapsed, before = clock[k + 1] - clock[k], distances[k, :count]
        kept = (hit[:count] - clock[k + 1]) / (hit[:count] - clock[k])
        variance = elapsed * kept
        after = np.sqrt(
            (before * kept + np.sqrt(variance) * along[k, :count]) ** 2 + variance * across[k, :count]
        )
        distances[k + 1, :count] = after
        if elapsed:  # where the clock stands still the driver stays free
            drivers[k, :count] = first_passage.driver_between(before, after, np.sqrt(elapsed))
