"""What a bumped market changes in cva and dva, on common random numbers. See docs/numerics.md."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from app.engine.arrays import Array
from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.simulation.state import State
from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.checks import check
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.measures import losses
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Sum
from app.engine.xva.weighed_defaults import WeighedDefaults
from app.engine.xva.weighted import Weighted

# A path is drawn again for at most this many bumps at once, and this share of any hazard.
_MOST_BUMPS, _MOST_MOVE = 10.0, 0.1
_MOST_KEPT_COST = 200  # a Bermudan's tables take about 2 MB for each unit of its cost

# A portfolio in parts, each under the one unit that its claims depend on, or else under None.
Parts = Mapping[str | None, Portfolio]
# A party's credit moves the weights of defaults and the paths to them. The two may be measured apart.
Term = Literal["whole", "weights", "paths"]


@dataclass(frozen=True, eq=False)
class Bumped:
    size: float
    parameters: Array  # its change in `parameters_of`
    base: Design
    design: Design
    parts: Parts  # those that it cannot move are the base's own
    party: int | None  # the one whose credit is all that moves, if no trade refers to it
    term: Term

    @cached_property
    def _curves(self) -> tuple[Curve, Curve]:
        assert self.party is not None
        return self.base.credit(self.party).survival, self.design.credit(self.party).survival

    @cached_property
    def move(self) -> float:
        """The largest change in the party's hazard up to the horizon, as a share of it."""
        (before, after), horizon = self._curves, self.base.grid.times[-1]
        times = np.minimum(np.concatenate([before.times[1:], after.times[1:], [horizon]]), horizon)
        return float(np.max(np.abs(after.rate(times) - before.rate(times)) / (before.rate(times) + 1e-10)))

    @cached_property
    def further(self) -> list[tuple[float, Design]]:
        """Scales, each with the design that has that many times the bump's change in log survival.

        Batches take them in turn: one goes up and one down, so that their curvatures cancel.
        """
        assert self.party is not None
        if self.move >= _MOST_MOVE:
            return [(1.0, self.design)]
        (before, after), market = self._curves, self.base.market
        times, name = np.union1d(before.times, after.times), self.base.terms.parties[self.party]
        found, size = [], _MOST_MOVE / max(self.move, _MOST_MOVE / _MOST_BUMPS)
        for scale in (size, -size):
            survival = Curve(times, before.log(times) + scale * (after.log(times) - before.log(times)))
            credits = {**market.credits, name: replace(market.credits[name], survival=survival)}
            design = self.base.on(replace(market, credits=credits))
            with suppress(InputError):  # the rating chain may not reach so far
                check(design)
                found.append((scale, design))
        return found or [(1.0, self.design)]


@dataclass(frozen=True)
class Bumps:
    """Some bumps, by number. Each is fitted when its turn comes, and is None if no market fits it."""

    numbers: Sequence[int]
    fitted: Callable[[int], Bumped | None]
    families: Mapping[int, int]  # for each bump of a credit quote, the first bump of its name

    def sums(
        self, sample: Sample, values: Values, bookmark: Bookmark, by_part: Mapping[Portfolio, Values] = {}
    ) -> Sums:
        """Moments of each bump's changes, given the base `values` on the sample's defaults."""
        base = _losses(sample, sample.design, values, sample.defaults)

        def of_bump(i: int) -> Sums:
            if not (bump := self.fitted(i)):
                return {}
            if bump.party is None and not keeps_tables(sample.design, len(self.numbers)):
                parts = {
                    unit: part if part in by_part else part.afresh() for unit, part in bump.parts.items()
                }
                bump = replace(bump, parts=parts)
            change = _change(sample, values, by_part, base, bump, bookmark)
            if bump.term == "paths":
                part = {Sum.REDRAWN_BUMP.numbered(i): sums.moments(change, sample.replicate_size)}
            else:
                part = bump_sums(i, bump.size, bump.parameters, sample, change)
            return part | {Sum.CHANGE.numbered(i): change} if i in self.families else part

        # A name's bumps are correlated, so the error of a mix of them needs their products.
        total, families = bookmark.add_up(self.numbers, of_bump), defaultdict[str, list[Array]](list)
        for i in self.numbers:
            if (change := total.pop(Sum.CHANGE.numbered(i), None)) is not None:
                name = Sum.REDRAWN_PRODUCTS if Sum.REDRAWN_BUMP.numbered(i) in total else Sum.PRODUCTS
                families[name.numbered(self.families[i])].append(change)
        return total | {name: np.einsum("ifr,jfr->fij", each, each) for name, each in families.items()}


def keeps_tables(design: Design, bumps: int) -> bool:
    """Whether so many bumped copies of the set may keep their tables from one batch to the next."""
    return design.needs.cost * bumps <= _MOST_KEPT_COST


def sensitivity_sums(
    design: Design, parts: Parts, seed: Seed, block: Block, bumps: Bumps, bookmark: Bookmark
) -> Sums:
    """The `bumps` share each batch's shocks and base values."""

    def of_batch(batch: Block) -> Sums:
        sample = seed.sample(design, batch)
        by_part = {part: part.values(states_of(sample.defaults), bookmark) for part in parts.values()}
        return bumps.sums(sample, reduce(Values.plus, by_part.values()), bookmark, by_part)

    return bookmark.add_up(list(batches(design, block)), of_batch)


def parameters_of(design: Design) -> Array:
    """All that the paths and their weights depend on, in terms that the losses are nearly linear in.

    They are each factor's deviation up to each knot and beyond the last, and each name's log survivals
    and spread volatility.
    """
    model = design.joint_model
    times = np.append(model.knots, model.knots.max(initial=0) + 1)
    deviations = np.sqrt(model.integral(model.volatilities**2, times))
    credits = [design.market.credits[name] for name in model.names]
    return np.hstack([*deviations, *(np.append(each.survival.logs, each.spread_vol) for each in credits)])


def bump_sums(i: int, size: float, parameters: Array, sample: Sample, change: Array) -> Sums:
    """`change` is [3, replicates]. What is the same on every path comes from the first batch alone."""
    return {
        Sum.BUMP.numbered(i): sums.moments(change, sample.replicate_size),
        Sum.BUMP_SIZE.numbered(i): np.array(size * (sample.first == 0)),
        Sum.PARAMETERS.numbered(i): parameters * (sample.first == 0),
    }


def only_reweighs(design: Design, party: int) -> bool:
    """Whether the party's credit bears on nothing but the chances of default."""
    is_detached = design.method == "default_time" and party in design.detached
    return (design.weighs_defaults or is_detached) and not design.jumps[party]


def _change(
    sample: Sample,
    values: Values,
    by_part: Mapping[Portfolio, Values],
    base: Array,
    bump: Bumped,
    bookmark: Bookmark,
) -> Array:
    """From the `base` losses, as [3, replicates]. Under `default_time`, a party's credit has two terms:

    weights = L(bumped weights, base paths) − base
    paths   = [L(bumped weights, paths for s bumps) − L(bumped weights, base paths)] / s
    """
    design, party = bump.design, bump.party
    if design.weighs_defaults:
        is_plain = party is None or bool(design.jumps[party] and not design.migrations)
    else:  # sampled times can only be reweighed if the base has enough defaults wherever the bump adds them
        is_plain = party is None or design.method != "default_time" or bump.move > 1
    if party is None or is_plain:
        if bump.term == "weights":
            return np.zeros_like(base)
        defaults = sample.on(design).defaults
        before, after = states_of(sample.defaults), states_of(defaults)
        parts = (
            _repriced(by_part.get(part), unit, before, after) or part.values(after, bookmark)
            for unit, part in bump.parts.items()
        )
        return np.asarray(_losses(sample, design, reduce(Values.plus, parts), defaults) - base)
    near = _losses(sample, design, values, sample.reweighted(design))
    change = np.zeros_like(base) if bump.term == "paths" else np.asarray(near - base)
    if bump.term == "weights" or only_reweighs(design, party):
        return change

    def on_new_states(*variants: list[Weighted]) -> list[Array]:
        states = [each for defaults in variants for each in states_of(defaults) if each not in values.net]
        new = reduce(Values.plus, (part.values(states, bookmark) for part in bump.parts.values()))
        moved = Values(values.net | new.net, values.gross and values.gross | (new.gross or {}), values.csa)
        return [_losses(sample, design, moved, defaults) for defaults in variants]

    if isinstance(estimator := sample.estimator, WeighedDefaults):
        scale, *both_ways = estimator.drifted(design, party)
        return np.asarray(change + np.subtract(*on_new_states(*both_ways)) / (2 * scale))
    scale, further = bump.further[sample.first // sample.paths % len(bump.further)]
    return np.asarray(change + (on_new_states(estimator.redrawn(design, party, further))[0] - near) / scale)


def _repriced(
    values: Values | None, unit: str | None, before: list[State], after: list[State]
) -> Values | None:
    """If a unit's short rate is the same on every path, its claims move only with its price."""
    if not (values and unit):
        return None
    pairs = dict(zip(after, before, strict=True))
    if not all(
        np.array_equal(new.time, old.time) and np.array_equal(new.rate_gap(unit), old.rate_gap(unit))
        for new, old in pairs.items()
    ):
        return None
    net = {new: values.net[old] * (new.price(unit) / old.price(unit)) for new, old in pairs.items()}
    return Values(net, None, values.csa)


def _losses(sample: Sample, design: Design, values: Values, defaults: Sequence[Weighted]) -> Array:
    return losses(design, values, defaults, sample.replicate_size).by_replicate
