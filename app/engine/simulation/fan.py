"""Several market paths for each path of the names, at little more cost than one. See docs/numerics.md."""

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.market.correlation import cholesky
from app.engine.simulation.draws import Draws
from app.engine.simulation.factors import Factors, along
from app.engine.simulation.paths import Paths
from app.engine.simulation.pieces import KnotShocks
from app.engine.simulation.state import History, State
from app.engine.simulation.walks import Walks


class Fan:
    """Each of `paths` becomes a row's columns, which differ by a drift a + b·t on the factors' drivers.

    Up to a path's `end`, the part of its drivers that no name explains is a Brownian motion of its own. Each
    column draws that part's two broadest shapes again: where it ends, and how it bends. The factors are
    linear in their drivers, so

        the column's factors = the path's + a·(their response to the drift 1) + b·(that to the drift t)

    `place` is each path's among the draws. It is the path's group here, so that its columns are neighbours
    among `draws`, which are that many times as wide.
    """

    def __init__(self, paths: Paths, place: Array, end: Array, draws: Draws) -> None:
        model, old = paths.model, paths.history
        self._paths, self._place, self._columns = paths, place, draws.paths // paths.count
        self._shapes = np.array([np.ones(len(paths.times) - 1), (paths.times[:-1] + paths.times[1:]) / 2])
        normals = draws.normals(2 * len(model.factors)).reshape(
            2, len(model.factors), paths.count, self._columns
        )
        self._drifts = _drifts(paths, end, self._shapes[1], normals[:, :, place])
        self._response = _response(paths, self._shapes)

        # The history is read only for fixings and exercises, and single precision halves it.
        by_place, units = np.argsort(place), len(model.rate_units)
        drifts = self._drifts[:, :, by_place].reshape(-1, 2, draws.paths).astype(np.float32)
        factors = Factors(
            self._response.rates.astype(np.float32) @ drifts[:units, None],
            self._response.lognormal.astype(np.float32) @ drifts[units:],
        )
        for moves, own in zip(factors, old.factors, strict=True):
            moves += self._repeated(own.astype(np.float32).take(by_place, axis=-1))
        self._history = History(
            old.times,
            factors,
            Walks(model, paths.times[-1], draws, 0),
            KnotShocks(*(each.take(by_place, axis=-1) for each in old.at_knots)),
        )

    def state(self, node: Array, path: Array) -> State:
        """At ascending nodes of the grid, each on the columns of its own path."""
        one = self._paths.state(node, path, 1)
        response = self._response.at(np.searchsorted(self._history.times, one.time))
        on_rates, on_lognormals = np.split(self._drifts[:, :, path], [len(one.model.rate_units)])
        factors = Factors(
            one.factors.rates + np.einsum("fkrs,fsrc->fkrc", response.rates, on_rates),
            one.factors.lognormal + np.einsum("frs,fsrc->frc", response.lognormal, on_lognormals),
        )
        names = self._repeated(one.standings), self._repeated(one.unsettled)
        return State(one.model, one.time, one.time, self._place[path], factors, *names, self._history)

    def step_to(self, start: State, step: Array, path: Array, time: Array, shocks: Array) -> State:
        """From `state(step, path)`, on each path's `shocks` [drivers, rows, 1] and its columns' drifts."""
        shocks, sizes = self._repeated(shocks), self._shapes[:, step] * np.sqrt(time - start.time)
        shocks[: len(self._drifts)] += np.einsum("sr,fsrc->frc", sizes, self._drifts[:, :, path])
        return start.step_to(time, shocks, self._repeated(pick(self._paths.shocks.areas, step, path, 1)))

    def _repeated(self, array: Array) -> Array:
        return np.repeat(array, self._columns, axis=-1)


def _drifts(paths: Paths, end: Array, middles: Array, normals: Array) -> Array:
    """a and b as [factors, 2, paths, columns], from `normals` ξ [2, factors, paths, columns].

    With the names first, the correlations have the root [[A, 0], [M, L]], and R = W − M·A⁻¹·W(names) is what
    they leave unexplained. The shapes f = 1 and f = t − its mean are orthogonal up to `end`. For each, with
    |f|² = Σ f²·Δt over the steps, the drift f·(|f|·L·ξ − Σ f·ΔR)/|f|² puts a new draw in the place of Σ f·ΔR.
    """
    model, count = paths.model, len(paths.model.names)
    ranked = np.roll(np.arange(model.drivers), count)
    root = cholesky(model.correlation[np.ix_(ranked, ranked)])
    spans = np.diff(np.minimum(paths.times[:, None], np.maximum(end, 1e-12)), axis=0)
    mean = middles @ (spans / spans.sum(axis=0))
    shapes = np.array([np.ones(spans.shape), middles[:, None] - mean])  # [2, steps, paths]
    totals = np.einsum("dkp,skp->sdp", paths.shocks.drivers, shapes * np.sqrt(spans))[:, ranked]
    names, factors = np.split(totals, [count], axis=1)
    unexplained = factors - root[count:, :count] @ np.linalg.pinv(root[:count, :count]) @ names
    again = np.einsum("fg,sgpc->sfpc", root[count:, count:], normals)
    size = np.sqrt((shapes**2 * spans).sum(axis=1))[:, None, :, None]
    # A path that ends in the first step has no bend.
    level, slope = (size * again - unexplained[..., None]) / np.where(size > 1e-7, size**2, np.inf)
    return np.stack([level - slope * mean[:, None], slope], axis=1)


def _response(paths: Paths, shapes: Array) -> Factors:
    """What each of the drifts [2, steps] adds to each factor at the nodes of the history, as two paths."""
    model, shocks = paths.model, paths.shocks
    drivers = np.zeros((len(model.factors), shapes.shape[1], 3))
    drivers[..., 1:] = (shapes * np.sqrt(np.diff(paths.times))).T
    areas, *at_knots = (np.zeros((*each.shape[:-1], 3)) for each in (shocks.areas, *shocks.at_knots))
    factors = along(model, paths.times, drivers, areas, KnotShocks(*at_knots))[1]
    return Factors(*(each[..., 1:] - each[..., :1] for each in factors))
