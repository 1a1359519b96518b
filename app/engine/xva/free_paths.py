"""A batch's paths on which no default is forced, and the states that are read from them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import gcd

import numpy as np

from app.engine.arrays import Array
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.paths import WALK_DAYS, Paths, draw_shocks
from app.engine.xva.close_out import CloseOut, CloseOutDraws
from app.engine.xva.design import Design
from app.engine.xva.grid import DOUBLING_DAYS
from app.engine.xva.triggers import ChainReviews, Reviews, find_reviews

# Streams of random numbers. Each party's defaults have their own, from the last on.
_PATHS_STREAM, _TIMES_STREAM, DEFAULTS_STREAM = 0, 1, 2


class FreePaths:
    """`new_draws` gives the batch's independent streams of random numbers, by number.

    Nothing is drawn until it is read. On a bumped market the shocks are those of the `base`.
    """

    def __init__(
        self,
        design: Design,
        new_draws: Callable[[int], Draws],
        profile_days: Array | None,
        base: "FreePaths | None",
    ) -> None:
        self.design, self.new_draws, self.profile_days, self._base = design, new_draws, profile_days, base
        self._draws = new_draws(_PATHS_STREAM)
        self.count, self.replicate_size = self._draws.paths, self._draws.replicate
        self.replicate = np.arange(self.count) // self.replicate_size
        self._profiles: dict[bytes, CloseOut] = {}

    @cached_property
    def drawn(self) -> tuple[Paths, CloseOutDraws]:
        design, times, model = self.design, self.design.grid.times, self.design.paths_model
        if self._base:
            paths, close_out_draws = self._base.drawn
            return Paths(model, times, paths.shocks), close_out_draws
        close_out_draws = CloseOutDraws(design, model, self._draws)
        # The conditional estimator's error comes from each path's loss, so its paths should share little.
        walk_days = 1024 if design.method == "conditional" else min(2 * design.grid.steps, WALK_DAYS)
        return Paths(model, times, draw_shocks(model, times, self._draws, walk_days)), close_out_draws

    def profile(self, days: Array) -> CloseOut:
        """Every path on each of the ascending `days`, which need not be on the grid."""
        if (key := days.astype(int).tobytes()) not in self._profiles:
            (paths, close_out_draws), grid = self.drawn, self.design.grid
            node = np.searchsorted(grid.days, days)
            if (grid.days[node] == days).all():
                state = paths.state(node)
            else:
                state = paths.state_within(node - 1, days / DAYS_A_YEAR, 0 * node, self.count)
            self._profiles[key] = close_out_draws.close_out(state, self.design)
        return self._profiles[key]

    @cached_property
    def reviews(self) -> Reviews | None:
        """A chain needs the set's value at every review, which a profile has already."""
        design, days = self.design, self.profile_days
        reviews = design.grid.days[design.grid.reviews]
        if design.migrations and days is not None and np.isin(reviews, days).all():
            return ChainReviews(self.profile(days).default, np.searchsorted(days, reviews), design)
        return find_reviews(design, self.drawn[0])

    @cached_property
    def step_ends(self) -> tuple[CloseOut, Array]:
        (paths, close_out_draws), step = self.drawn, np.arange(self.design.grid.steps)
        references = paths.standings[:, 0]
        if not len(references):
            return self.profile(self.design.grid.days[1:]), step
        fell = (references[:, :-1] > 0) & (references[:, 1:] == 0)
        state = replace(paths.state(step + 1), unsettled=np.where(fell, paths.times[:-1, None], np.inf))
        return close_out_draws.close_out(close_out_draws.settle(state), self.design), step

    @cached_property
    def within_cells(self) -> tuple[CloseOut, Array, Array]:
        """Every path once in every cell of the grid, at stratified times that groups of paths share.

        Gives each row's step, and the time that it stands for. The first cell is cut finer, for short trades.
        """
        (paths, close_out_draws), grid = self.drawn, self.design.grid
        early = DOUBLING_DAYS[(DOUBLING_DAYS >= 1) & (grid.cells[1] > DOUBLING_DAYS)]
        edges = np.insert(grid.cells, 1, early) / DAYS_A_YEAR
        strata = gcd(self.replicate_size, times_a_step(self.design))
        columns, groups = self.replicate_size // strata, self.count * strata // self.replicate_size
        # Strata turn from step to step, so that no group is always early.
        stratum = (np.arange(groups) + np.arange(len(edges) - 1)[:, None]) % strata
        share = (stratum + self.new_draws(_TIMES_STREAM).jitter(*stratum.shape)) / strata
        time = (edges[:-1, None] + share * np.diff(edges)[:, None]).ravel()
        order = np.argsort(time, kind="stable")
        cell, group = np.divmod(order, groups)
        step = np.searchsorted(grid.times[1:-1], time[order])
        state = paths.state_within(step, time[order], group, columns)
        return close_out_draws.close_out(state, self.design), step, np.diff(edges)[cell]


def times_a_step(design: Design) -> int:
    """How many times each replicate draws within each step.

    A hedged set's exposure sits in the few days between two payments, so more is better while rows are cheap.
    """
    return next((times for times in (16, 8) if times * design.row_cost <= 4000), 4)
