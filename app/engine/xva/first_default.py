"""Who defaults first, and when in its step, by the request's rules."""

from dataclasses import replace

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.simulation.hazards import Hazard
from app.engine.simulation.state import State
from app.engine.xva.design import Design
from app.engine.xva.estimators import Events


def default_step(design: Design, party: int, events: Events) -> tuple[Events, Array, Array]:
    """The defaults weighed by who is first, their times, and the shocks to those."""
    if design.terms.rules.default_timing == "continuous":
        events, time = _in_order_of_time(events)
        shocks = events.shocks_given(-events.depth)
    else:
        time, shocks = events.paths.times[events.step + 1], events.shocks_given(events.whole_step_driver)
    weight = events.weight * _chance_of_being_first(design, party, events, time)
    return replace(events, weight=weight), time, shocks


def is_first(design: Design, party: int, events: Events) -> Array:
    return _chance_of_being_first(design, party, events, events.time[:, 0])


def chance_of_default(
    design: Design, party: int, hazards: list[Hazard], state: State, step: Array, span: Array
) -> Array:
    """The weights of defaults that are not drawn, each of which stands for a `span` of time in its `step`.

    One at t weighs span·λ(t)·exp(−Λ(t)), or with `bucket_end` the fall of exp(−Λ) over its step.
    """
    own, times, paths = hazards[party], design.grid.times, (state.group, state.shape[1])
    if design.terms.rules.default_timing == "continuous":
        rate, integral = own.at(state.time, *paths)
        weight = span[:, None] * rate * np.exp(-integral)
    else:
        weight = own.alive(times[step], *paths) - own.alive(times[step + 1], *paths)
    return np.asarray(weight * _outlives(design, hazards[party - 1], step, state.time, *paths))


def _outlives(design: Design, other: Hazard, step: Array, time: Array, group: Array, columns: int) -> Array:
    """For defaults at `time`, the chance that the other party has not gone first."""
    rules = design.terms.rules
    if not rules.first_to_default or len(design.parties) == 1:
        return np.ones((len(step), 1))
    if design.terms.grid is None:
        return other.alive(time, group, columns)
    before, after = (other.alive(design.grid.times[node], group, columns) for node in (step, step + 1))
    return np.asarray(after - rules.tie_share * (after - before))


def _chance_of_being_first(design: Design, party: int, events: Events, time: Array) -> Array:
    rules, other = design.terms.rules, design.terms.parties[party - 1]
    if other == events.name or other not in events.paths.model.names or not rules.first_to_default:
        hazard = Hazard(design.market.credits[other].survival)
        return _outlives(design, hazard, events.step, time, events.group, 1)
    distance, size, driver = events.whole_step_of(other)
    return np.asarray(
        (distance > 0) * np.where(first_passage.defaults(distance, size, driver), rules.tie_share, 1)
    )


def _in_order_of_time(events: Events) -> tuple[Events, Array]:
    """A row for each default, and its time."""
    time, columns = events.time.ravel(), events.depth.shape[1]
    step = np.repeat(events.step, columns)
    path = (events.group[:, None] * columns + np.arange(columns)).ravel()
    order = np.argsort(time)
    depth, weight = (each.reshape(-1, 1)[order] for each in (events.depth, events.weight))
    return replace(events, step=step[order], group=path[order], depth=depth, weight=weight), time[order]
