"""The estimators that draw defaults, and the same defaults under a bumped credit curve."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from app.engine.arrays import Array
from app.engine.market.curve import Curve
from app.engine.simulation.paths import Paths
from app.engine.xva import estimators
from app.engine.xva.close_out import CloseOutDraws, before_jump
from app.engine.xva.design import Design
from app.engine.xva.estimators import Events
from app.engine.xva.first_default import default_step, is_first
from app.engine.xva.free_paths import DEFAULTS_STREAM, FreePaths
from app.engine.xva.near_miss import NearMiss
from app.engine.xva.triggers import find_reviews
from app.engine.xva.weighted import Weighted


class DrawnDefaults:
    def __init__(self, free: FreePaths, base: "DrawnDefaults | None" = None) -> None:
        self.design, self._free, self._new_draws, self._base = free.design, free, free.new_draws, base

    @cached_property
    def defaults(self) -> list[Weighted]:
        return [self._from_events(party, *self._drawn[party]) for party in self.design.parties]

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
        draws = self._new_draws(DEFAULTS_STREAM + party)
        if design.method == "default_time":
            model, detached = design.model_for_default_of(party), party in design.detached
            events = estimators.default_time(model, design.grid.times, name, draws, detached, held)
            return events, CloseOutDraws(design, model, draws)
        paths, close_out_draws = self._free.drawn
        if design.method == "conditional":
            return estimators.conditional(paths, name, draws), close_out_draws
        return estimators.unconditional(paths, name), close_out_draws

    def _from_events(self, party: int, events: Events, close_out_draws: CloseOutDraws) -> Weighted:
        design, paths = self.design, events.paths
        events, time, shocks = default_step(design, party, events)
        start = paths.state(events.step, events.group, events.depth.shape[1])
        end = start.step_to(time, shocks, events.read(paths.shocks.areas))
        at = close_out_draws.after_default(party, start, end, design)
        reviews = self._free.reviews if design.method != "default_time" else find_reviews(design, paths)
        reviews = reviews and replace(reviews, state=before_jump(reviews.state, design, party))
        return Weighted(party, at, events.step, events.weight, events.replicate, reviews)

    def reweighted(self, design: Design) -> list[Weighted]:
        """Under `default_time` alone, as is `redrawn`."""
        return [
            self._weighed(design, each, events, is_first(design, each.party, events))
            for each, (events, _) in zip(self.defaults, self._drawn, strict=True)
        ]

    def redrawn(self, design: Design, party: int, further: Design) -> list[Weighted]:
        """As `reweighted`, but that the party's paths run on its clock in `further`.

        The other's defaults keep their states, unless the party has jumps or can breach a trigger.
        """
        moved, weighted = DrawnDefaults(FreePaths(further, self._new_draws, None, self._free)), []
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
                near = NearMiss(events, other, self._new_draws(DEFAULTS_STREAM + 2 + party))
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


def _same_credits(design: Design, other: Design) -> bool:
    curves = (
        [each.market.credits[name].survival for each in (design, other)] for name in other.joint_model.names
    )
    return all(np.array_equal(first.logs, second.logs) for first, second in curves)
