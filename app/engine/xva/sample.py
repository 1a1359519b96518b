"""A batch's weighted states: where the netting set must be valued, and what each value counts for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import gcd

import numpy as np

from app.engine.arrays import Array
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.hazards import Hazard, ScaledChange
from app.engine.simulation.paths import WALK_DAYS, Paths, draw_shocks
from app.engine.simulation.state import State
from app.engine.xva import estimators
from app.engine.xva.close_out import CloseOut, CloseOutDraws, before_jump
from app.engine.xva.design import Design
from app.engine.xva.estimators import Events
from app.engine.xva.first_default import chance_of_default, default_step, is_first
from app.engine.xva.grid import DOUBLING_DAYS
from app.engine.xva.near_miss import NearMiss
from app.engine.xva.triggers import ChainReviews, Reviews, find_reviews

# Streams of random numbers. Each party's defaults have their own, from the last on.
_PATHS_STREAM, _TIMES_STREAM, _DEFAULTS_STREAM = 0, 1, 2
_VISIBLE_DRIFT = 0.01  # of a price


@dataclass(frozen=True, eq=False)
class Weighted:
    """Weights on the exposure to one party, before its recovery: the loss is Σ weight·exposure / paths."""

    party: int
    at: CloseOut
    step: Array  # [rows]: of the grid, in which the default falls
    weight: Array  # [rows, columns or 1]
    replicate: Array  # [paths]: the one that each path belongs to
    reviews: Reviews | None = None

    @property
    def states(self) -> list[State]:
        return [*self.at.states, *([self.reviews.state] if self.reviews else [])]

    def on(self, design: Design, weight: Array) -> "Weighted":
        return replace(self, weight=weight, reviews=self.reviews and self.reviews.on(design))


class Sample:
    """`new_draws` gives the independent streams of random numbers, by number, of the batch from path `first`.

    A sample on a bumped market takes its shocks from the `base` one.
    """

    def __init__(
        self,
        design: Design,
        new_draws: Callable[[int], Draws],
        first: int = 0,
        base: "Sample | None" = None,
        profile_days: Array | None = None,
    ) -> None:
        self.design, self._new_draws, self.first, self._base = design, new_draws, first, base
        self._draws = new_draws(_PATHS_STREAM)
        self.paths, self.replicate_size = self._draws.paths, self._draws.replicate
        self._replicate = np.arange(self.paths) // self.replicate_size
        self.profile_days = profile_days
        self._profiles: dict[bytes, CloseOut] = {}

    def on(self, design: Design) -> "Sample":
        """For a bumped market. No bump moves a correlation, so the shocks need not be drawn again."""
        return Sample(design, self._new_draws, self.first, self, self.profile_days)

    @cached_property
    def _unconditional(self) -> tuple[Paths, CloseOutDraws]:
        """Paths on which no default is forced."""
        design, times, model = self.design, self.design.grid.times, self.design.paths_model
        if self._base:
            paths, close_out_draws = self._base._unconditional
            return Paths(model, times, paths.shocks), close_out_draws
        close_out_draws = CloseOutDraws(design, model, self._draws)
        # The conditional estimator's error comes from each path's loss, so its paths should share little.
        walk_days = 1024 if design.method == "conditional" else min(2 * design.grid.steps, WALK_DAYS)
        return Paths(model, times, draw_shocks(model, times, self._draws, walk_days)), close_out_draws

    def profile(self, days: Array) -> CloseOut:
        """Every path on each of the ascending `days`, which need not be on the grid."""
        if (key := days.astype(int).tobytes()) not in self._profiles:
            (paths, close_out_draws), grid = self._unconditional, self.design.grid
            node = np.searchsorted(grid.days, days)
            if (grid.days[node] == days).all():
                state = paths.state(node)
            else:
                state = paths.state_within(node - 1, days / DAYS_A_YEAR, 0 * node, self.paths)
            self._profiles[key] = close_out_draws.close_out(state, self.design)
        return self._profiles[key]

    @cached_property
    def defaults(self) -> list[Weighted]:
        """One for each party."""
        design = self.design
        if design.weighs_defaults:
            return self.reweighted(design)
        return [self._from_events(party, *self._drawn[party]) for party in design.parties]

    @cached_property
    def _drawn(self) -> list[tuple[Events, CloseOutDraws]]:
        design, base = self.design, self._base
        if not (base and design.method == "default_time" and _same_credits(design, base.design)):
            return [self._events(party) for party in design.parties]
        drawn = []  # the defaults and their drivers are the base's
        for party, (events, close_out_draws) in enumerate(base._drawn):
            old = events.paths
            paths = Paths(design.model_for_default_of(party), old.times, old.shocks, old.distances)
            drawn.append((replace(events, paths=paths), close_out_draws))
        return drawn

    def _events(self, party: int, held: Curve | None = None) -> tuple[Events, CloseOutDraws]:
        design, name = self.design, self.design.terms.parties[party]
        draws = self._new_draws(_DEFAULTS_STREAM + party)
        if design.method == "default_time":
            model, detached = design.model_for_default_of(party), party in design.detached
            events = estimators.default_time(model, design.grid.times, name, draws, detached, held)
            return events, CloseOutDraws(design, model, draws)
        paths, close_out_draws = self._unconditional
        if design.method == "conditional":
            return estimators.conditional(paths, name, draws), close_out_draws
        return estimators.unconditional(paths, name), close_out_draws

    def _from_events(self, party: int, events: Events, close_out_draws: CloseOutDraws) -> Weighted:
        design, paths = self.design, events.paths
        events, time, shocks = default_step(design, party, events)
        start = paths.state(events.step, events.group, events.depth.shape[1])
        end = start.step_to(time, shocks, events.read(paths.shocks.areas))
        at = close_out_draws.after_default(party, start, end, design)
        reviews = self._reviews if design.method != "default_time" else find_reviews(design, paths)
        return Weighted(
            party,
            at,
            events.step,
            events.weight,
            events.replicate,
            self._before(party, reviews, self._hazards),
        )

    @cached_property
    def _reviews(self) -> Reviews | None:
        """A chain needs the set's value at every review, which a profile has already."""
        design, days = self.design, self.profile_days
        reviews = design.grid.days[design.grid.reviews]
        if design.migrations and days is not None and np.isin(reviews, days).all():
            return ChainReviews(self.profile(days).default, np.searchsorted(days, reviews), design)
        return find_reviews(design, self._unconditional[0])

    def _before(self, party: int, reviews: Reviews | None, hazards: list[Hazard]) -> Reviews | None:
        """As they are on the way to the party's default."""
        if not reviews:
            return None
        state = self._with_parties_alive(reviews.state, party)
        return replace(reviews, state=before_jump(state, self.design, party, hazards))

    def _with_parties_alive(self, state: State, party: int) -> State:
        """Their defaults are weighed, so those that they drew as reference names must not count."""
        if self.design.method != "weighted":
            return state
        return state.with_survival_of(
            [self.design.terms.parties[each] for each in self.design.counted(party)]
        )

    def _hazards_on(self, design: Design) -> list[Hazard]:
        if design.method == "weighted":
            return [self._unconditional[0].hazard(design.paths_model, name) for name in design.terms.parties]
        return [Hazard(design.credit(party).survival) for party in design.parties]

    @cached_property
    def _hazards(self) -> list[Hazard]:
        return self._hazards_on(self.design)

    @cached_property
    def _unweighed(self) -> tuple[list[Weighted], Array]:
        return self._defaults_in_cells(self._hazards)

    def _defaults_in_cells(self, hazards: list[Hazard]) -> tuple[list[Weighted], Array]:
        """Each party's default on every path in every cell, and the time that each row stands for."""
        design, found = self.design, []
        if design.terms.rules.default_timing == "continuous":
            at, step, span = self._within_steps
            fell = at.default.time
        else:
            (at, step), span, fell = self._step_ends, np.diff(design.grid.times), design.grid.times[:-1]
        for party, name in enumerate(design.terms.parties):
            state = self._with_parties_alive(at.default, party).with_default_of(name, fell)
            own = at if state is at.default else self._unconditional[1].close_out(state, design)
            own, reviews = own.with_jumps(design, party, hazards), self._before(party, self._reviews, hazards)
            found.append(Weighted(party, own, step, np.ones((len(step), 1)), self._replicate, reviews))
        return found, span

    def reweighted(self, design: Design) -> list[Weighted]:
        """The same states, with the weights of `design`'s credit curves."""
        if design.method == "default_time":
            return [
                self._weighed(design, each, events, is_first(design, each.party, events))
                for each, (events, _) in zip(self.defaults, self._drawn, strict=True)
            ]
        hazards = self._hazards if design is self.design else self._hazards_on(design)
        unweighed, span = self._unweighed
        return [
            each.on(design, chance_of_default(design, each.party, hazards, each.at.default, each.step, span))
            for each in unweighed
        ]

    def drifted(self, design: Design, party: int) -> tuple[float, list[Weighted], list[Weighted]]:
        """As `reweighted`, with the change in the drift that offsets the party's jumps scaled up, both ways.

        A bump alone would change who owes at a review on too few paths to measure. Gives the scale too.
        """
        hazards, grid = self._hazards_on(design), design.grid
        before, after = self._hazards[party], hazards[party]
        change = np.subtract(
            *(each.at(grid.times, 0 * grid.days.astype(int), self.paths)[1] for each in (after, before))
        )
        drift = max(map(abs, design.jumps[party].values())) * np.abs(change).mean(axis=1).max()
        scale, weighted = max(_VISIBLE_DRIFT / max(float(drift), 1e-12), 1), self.reweighted(design)

        def scaled(by: float) -> list[Weighted]:
            hazards[party] = ScaledChange(before.survival, before, after, by)
            pairs = zip(self._defaults_in_cells(list(hazards))[0], weighted, strict=True)
            return [moved.on(design, each.weight) for moved, each in pairs]

        return scale, scaled(scale), scaled(-scale)

    def redrawn(self, design: Design, party: int, further: Design) -> list[Weighted]:
        """As `reweighted`, but that the party's paths run on its clock in `further`.

        The other's defaults keep their states, unless the party has jumps or can breach a trigger.
        """
        moved, weighted = self.on(further), []
        for each, (base, _) in zip(self.defaults, self._drawn, strict=True):
            events = base
            if each.party == party or party in design.breach_probabilities or design.jumps[party]:
                events, close_out_draws = moved._events(each.party, self.design.credit(each.party).survival)
                each = moved._from_events(each.party, events, close_out_draws)
            if near_miss := self._near_misses[each.party]:
                near, before, first = near_miss
                after = is_first(
                    design, each.party, near.of(events, further.model_for_default_of(each.party))
                )
                first = first + near.weight * (after - before)
            else:
                first = is_first(design, each.party, events)
            weighted.append(self._weighed(design, each, events, first))
        return weighted

    @cached_property
    def _near_misses(self) -> list[tuple[NearMiss, Array, Array] | None]:
        """For each party, if the other's path decides only who is first: whether it is, there and here."""
        design, found = self.design, list[tuple[NearMiss, Array, Array] | None]()
        for party, (events, _) in enumerate(self._drawn):
            model, other = events.paths.model, design.terms.parties[party - 1]
            matters = other != events.name and other in model.names and design.terms.rules.first_to_default
            if matters and other not in model.references and 1 - party not in design.breach_probabilities:
                near = NearMiss(events, other, self._new_draws(_DEFAULTS_STREAM + 2 + party))
                there, here = (is_first(design, party, each) for each in (near.of(events, model), events))
                found.append((near, there, here))
            else:
                found.append(None)
        return found

    def _weighed(self, design: Design, weighted: Weighted, events: Events, first: Array) -> Weighted:
        """Defaults at times that this sample drew, by the ratio of `design`'s density to its own."""
        old, new = (each.credit(weighted.party).survival for each in (self.design, design))
        time, by_path = events.time, np.empty(events.time.shape)
        hazards = np.divide(new.rate(time), old.rate(time), np.ones(time.shape), where=old.rate(time) > 0)
        by_path[events.group] = events.weight * hazards * np.exp(new.log(time) - old.log(time)) * first
        return weighted.on(design, by_path[weighted.at.default.group])

    @cached_property
    def funding(self) -> list[Weighted]:
        """Weights on the positive and the negative exposure: a spread, for as long as both parties live."""
        if not (spreads := self.design.terms.funding_spreads):
            return []
        at, step, weight = self._within_steps
        for party in self.design.parties:
            weight = weight * self.design.credit(party).survival(at.default.time)
        return [
            Weighted(side, at, step, spread * weight[:, None], self._replicate)
            for side, spread in enumerate(spreads)
        ]

    @cached_property
    def _step_ends(self) -> tuple[CloseOut, Array]:
        (paths, close_out_draws), step = self._unconditional, np.arange(self.design.grid.steps)
        references = paths.standings[:, 0]
        if not len(references):
            return self.profile(self.design.grid.days[1:]), step
        fell = (references[:, :-1] > 0) & (references[:, 1:] == 0)
        state = replace(paths.state(step + 1), unsettled=np.where(fell, paths.times[:-1, None], np.inf))
        return close_out_draws.close_out(close_out_draws.settle(state), self.design), step

    @cached_property
    def _within_steps(self) -> tuple[CloseOut, Array, Array]:
        """Every path once in every cell of the grid, at stratified times that groups of paths share.

        Gives each row's step, and the time that it stands for. The first cell is cut finer, for short trades.
        """
        (paths, close_out_draws), grid = self._unconditional, self.design.grid
        early = DOUBLING_DAYS[(DOUBLING_DAYS >= 1) & (grid.cells[1] > DOUBLING_DAYS)]
        edges = np.insert(grid.cells, 1, early) / DAYS_A_YEAR
        strata = gcd(self.replicate_size, times_a_step(self.design))
        columns, groups = self.replicate_size // strata, self.paths * strata // self.replicate_size
        # Strata turn from step to step, so that no group is always early.
        stratum = (np.arange(groups) + np.arange(len(edges) - 1)[:, None]) % strata
        share = (stratum + self._new_draws(_TIMES_STREAM).jitter(*stratum.shape)) / strata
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


def _same_credits(design: Design, other: Design) -> bool:
    curves = (
        [each.market.credits[name].survival for each in (design, other)] for name in other.joint_model.names
    )
    return all(np.array_equal(first.logs, second.logs) for first, second in curves)
