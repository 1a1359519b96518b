"""The estimators `closed_form` and `weighted`: a default in every cell, weighed by its chance."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.hazards import Hazard, ScaledChange
from app.engine.simulation.state import State
from app.engine.xva.close_out import before_jump
from app.engine.xva.design import Design
from app.engine.xva.first_default import chance_of_default
from app.engine.xva.free_paths import FreePaths
from app.engine.xva.triggers import Reviews
from app.engine.xva.weighted import Weighted

_VISIBLE_DRIFT = 0.01  # of a price


class WeighedDefaults:
    def __init__(self, free: FreePaths) -> None:
        self.design, self._free = free.design, free

    @cached_property
    def defaults(self) -> list[Weighted]:
        return self.reweighted(self.design)

    def reweighted(self, design: Design) -> list[Weighted]:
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
            *(each.at(grid.times, 0 * grid.days.astype(int), self._free.count)[1] for each in (after, before))
        )
        drift = max(map(abs, design.jumps[party].values())) * np.abs(change).mean(axis=1).max()
        scale, weighted = max(_VISIBLE_DRIFT / max(float(drift), 1e-12), 1), self.reweighted(design)

        def scaled(by: float) -> list[Weighted]:
            hazards[party] = ScaledChange(before.survival, before, after, by)
            pairs = zip(self._defaults_in_cells(list(hazards))[0], weighted, strict=True)
            return [moved.on(design, each.weight) for moved, each in pairs]

        return scale, scaled(scale), scaled(-scale)

    @cached_property
    def _hazards(self) -> list[Hazard]:
        return self._hazards_on(self.design)

    def _hazards_on(self, design: Design) -> list[Hazard]:
        if design.method == "weighted":
            return [self._free.drawn[0].hazard(design.paths_model, name) for name in design.terms.parties]
        return [Hazard(design.credit(party).survival) for party in design.parties]

    @cached_property
    def _unweighed(self) -> tuple[list[Weighted], Array]:
        return self._defaults_in_cells(self._hazards)

    def _defaults_in_cells(self, hazards: list[Hazard]) -> tuple[list[Weighted], Array]:
        """Each party's default on every path in every cell, and the time that each row stands for."""
        design, found = self.design, []
        if design.terms.rules.default_timing == "continuous":
            at, step, span = self._free.within_cells
            fell = at.default.time
        else:
            (at, step), span, fell = self._free.step_ends, np.diff(design.grid.times), design.grid.times[:-1]
        for party, name in enumerate(design.terms.parties):
            state = self._with_parties_alive(at.default, party).with_default_of(name, fell)
            own = at if state is at.default else self._free.drawn[1].close_out(state, design)
            own, reviews = (
                own.with_jumps(design, party, hazards),
                self._before(party, self._free.reviews, hazards),
            )
            found.append(Weighted(party, own, step, np.ones((len(step), 1)), self._free.replicate, reviews))
        return found, span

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
