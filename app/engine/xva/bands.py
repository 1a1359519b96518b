"""The default-time sampler for pre-deal checks: as precise over a week as over a set's life.

Time is cut into bands that grow two- to fourfold, and each has its own defaults, simulated only to its end.
A default is a row, whose columns are a `Fan` of market paths. See docs/numerics.md.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.fan import Fan
from app.engine.xva.blocks import Block, Seed
from app.engine.xva.close_out import CloseOutDraws
from app.engine.xva.design import Design
from app.engine.xva.estimators import Events, defaults_at
from app.engine.xva.first_default import default_step
from app.engine.xva.weighted import Weighted

# For each party, each band's last day, just past a common tenor, with its defaults and their columns.
_SIZES = (
    {
        10: (2048, 8),
        35: (2048, 8),
        100: (2048, 8),
        380: (2048, 16),
        750: (2048, 8),
        1850: (2048, 8),
        3700: (2048, 8),
        np.inf: (4096, 8),
    },
    {100: (1024, 4), 750: (2048, 8), np.inf: (2048, 4)},
)
REPLICATES = 16
_FIRST_STREAM = 100  # past all of a job's


class Band(NamedTuple):
    """A party's defaults after the day `start`, up to the day `end`."""

    party: int
    start: float
    end: float
    defaults: int
    columns: int
    number: int  # of its random numbers


class Strata(NamedTuple):
    """A band's defaults. A replicate has one in each of n strata, which are equally likely."""

    band: Band
    weighted: Weighted
    survival: Curve
    row: Array  # [replicates, n]: each stratum's, in the states
    offset: Array  # the same shape: where in its stratum it falls, from 0 to 1

    def means(self, by_row: Array, jumps: Array | None = None) -> Array:
        """Each replicate's estimate, from the rows' sums over their columns.

        Those fall by some J on each of the days `jumps`, so it matters on which side a default lies.
        J·(1{before} − P(before)) has a mean of 0, and is taken off. The other replicates measure J.
        """
        losses, count = by_row[self.row], self.row.shape[1]
        totals = losses.sum(axis=1)
        if jumps is not None:
            days = np.array([self.band.start, self.band.end, *jumps])
            first, last, *logs = self.survival.log(days / DAYS_A_YEAR)
            inside = np.array([log - first for log in logs if last < log < first])
            whole, chance = np.divmod(count * np.expm1(inside) / np.expm1(last - first), 1)
            stratum, which = np.unique(np.minimum(whole.astype(int), count - 1), return_index=True)
            falls = losses[:, np.maximum(stratum - 1, 0)] - losses[:, np.minimum(stratum + 1, count - 1)]
            falls = (falls.sum(axis=0) - falls) / (REPLICATES - 1)
            totals -= (falls * ((self.offset[:, stratum] < chance[which]) - chance[which])).sum(axis=1)
        return np.asarray(totals / (count * self.band.columns))


def suit(design: Design) -> bool:
    """Whether the parties' defaults bear on what the trades are worth, and a value needs no path's replay."""
    model, terms = design.joint_model, design.terms
    parties = [model.driver_of(name) for name in terms.parties]
    is_wrong_way = model.correlation[parties, : len(model.factors)].any()
    is_chosen = terms.estimator == "auto" and design.method == "default_time"
    return is_chosen and bool(is_wrong_way) and not (terms.trigger or design.probes)


def cut(design: Design, days: Sequence[float], repeats: int) -> list[Band]:
    """The bands between each two of the ascending `days`, all that many times. The longest come last."""
    found: list[Band] = []
    for party, span in product(design.parties, pairwise(days)):
        edges = pairwise(np.clip([0, *_SIZES[party]], *span).tolist())
        for (start, end), sizes in zip(edges, _SIZES[party].values(), strict=True):
            if start < end:
                found += [Band(party, start, end, *sizes, len(found) + i) for i in range(repeats)]
    return sorted(found, key=lambda band: (band.end, band.defaults))


def sample(design: Design, seed: Seed, band: Band) -> Strata:
    party, count = band.party, band.defaults
    wide, narrow = (
        seed.draws(Block(band.number, paths, paths // REPLICATES), _FIRST_STREAM + i)
        for i, paths in enumerate((count * band.columns, count))
    )
    uniforms = narrow.uniforms(1)[0]
    order = np.argsort(-uniforms)  # of the paths: late defaults first
    events, time, shocks = default_step(design, party, _events(design, band, narrow, uniforms, order))
    paths, step, path = events.paths, events.step, events.group
    # Neighbours in time take neighbouring runs of Sobol points, so any stretch of time is evenly covered.
    by_stratum = np.lexsort((uniforms, np.arange(count) // narrow.replicate))
    fan = Fan(paths, np.argsort(by_stratum)[order], time[np.argsort(path)], wide)
    start = fan.state(step, path)
    end = fan.step_to(start, step, path, time, shocks)
    at = CloseOutDraws(design, paths.model, wide).after_default(party, start, end, design)
    weighted = Weighted(party, at, step, events.weight, np.arange(wide.paths) // wide.replicate)
    row, offset = np.argsort(end.group), uniforms[by_stratum] * narrow.replicate % 1
    survival = design.credit(party).survival
    return Strata(band, weighted, survival, row.reshape(REPLICATES, -1), offset.reshape(REPLICATES, -1))


def _events(design: Design, band: Band, draws: Draws, uniforms: Array, order: Array) -> Events:
    """All that the bands know of the credit model. For each of the `uniforms` u, a default falls where

    S(τ) = S(start) − u·(S(start) − S(end)),    and it weighs S(start) − S(end).
    """
    party, survival, grid = band.party, design.credit(band.party).survival, design.grid
    times = grid.times[: np.searchsorted(grid.days, band.end) + 1]
    first, last = survival.log(np.array([band.start, band.end]) / DAYS_A_YEAR)
    share, clock = -np.expm1(last - first), np.maximum.accumulate(first_passage.clock(survival, times))
    hit = first_passage.clock_of(first + np.log1p(-uniforms[order] * share))
    hit = np.clip(hit, 1e-300, max(clock[-1], 1e-300))
    along = _steered(times, clock, hit, draws.normals(1)[0, order], draws.noise(len(times) - 1))
    model, name = design.model_for_default_of(party), design.terms.parties[party]
    chance, detached = float(np.exp(first) * share), party in design.detached
    return defaults_at(model, times, name, draws, hit, order, chance, detached, along)


def _steered(times: Array, clock: Array, hit: Array, totals: Array, normals: Array) -> Array:
    """The bridge's `normals` [steps, paths], with `totals` along the direction that most moves the market.

    The market follows Σ √Δt·driver ≈ Σ g·Δz, for g = √(Δt/Δc). With H = `hit`, step k's normal moves a later
    distance z[j] by s[k]·(H − c[j])/(H − c[k + 1]), so the direction is

        e[k] ∝ s[k]/(H − c[k + 1]) · Σ over j > k of (g[j − 1] − g[j])·(H − c[j])

    Any unit e leaves the normals' law as it is.
    """
    elapsed, left = np.diff(clock), np.maximum(hit - clock[:, None], 0)
    pace = np.sqrt(np.divide(np.diff(times), elapsed, np.zeros(len(elapsed)), where=elapsed > 0))
    ahead = np.cumsum((-np.diff(pace, append=0)[:, None] * left[1:])[::-1], axis=0)[::-1]
    direction = ahead * np.sqrt(elapsed[:, None]) / np.sqrt(np.maximum(left[:-1] * left[1:], 1e-200))
    direction /= np.maximum(np.linalg.norm(direction, axis=0), 1e-100)
    return np.asarray(normals + direction * (totals - (direction * normals).sum(axis=0)))
