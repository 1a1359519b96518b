"""A netting set's weighted states and values, kept so that a change to its trades is cheap to price."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.state import Step
from app.engine.xva import bands, sums
from app.engine.xva.bands import Band, Strata
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.measures import losses
from app.engine.xva.sums import Estimate, Xva
from app.engine.xva.variants import end_of, until
from app.engine.xva.weighted import Weighted

MOST_KEPT_BYTES = 150 * 2**20
_LITTLE_LEFT = 0.2


class Change(NamedTuple):
    before: Xva
    after: Xva
    increment: Xva
    # For one added trade: how far the increment in bilateral CVA moves if the trade has these flows too.
    moved_by: Callable[[Portfolio], float]


class _Changed:
    """A set's values on some defaults, after a change."""

    def __init__(
        self, values: Values, defaults: list[Weighted], added: Portfolio, removed: Portfolio
    ) -> None:
        self._states = states_of(defaults)
        self._rest = values.plus(removed.values(self._states), -1) if removed.trades else values
        self._added = added.values(self._states) if added.trades else None

    def values(self, flows: Portfolio | None = None) -> Values:
        """`flows` count as a part of the one added trade."""
        if not (added := self._added):
            return replace(self._rest)
        if flows:
            net = added.plus(flows.values(self._states)).net
            gross = added.gross and {state: np.maximum(value, 0) for state, value in net.items()}
            added = replace(added, net=net, gross=gross)
        return self._rest.plus(added)


def changed(values: Values, added: Portfolio, removed: Portfolio) -> Values:
    for portfolio, sign in ((removed, -1), (added, 1)):
        if portfolio.trades:
            values = values.plus(portfolio.values(values.net), sign)
    return values


class _Valued(NamedTuple):
    defaults: list[Weighted]
    values: Values
    losses: Array


class KeptPaths:
    """Batches that do not fit in memory are made again from the seed, each time."""

    def __init__(self, design: Design, portfolio: Portfolio, seed: Seed, blocks: Sequence[Block]) -> None:
        self.design, self._portfolio, self._seed = design, portfolio, seed
        self._batches = [batch for block in blocks for batch in batches(design, block)]
        self.paths = sum(block.paths for block in blocks)
        self._kept: list[_Valued] = []
        self.nbytes = 0
        for batch in self._batches:
            self._kept.append(self._value(batch))
            self.nbytes += memory_of(self._kept[-1].values)
            if self.nbytes > MOST_KEPT_BYTES:
                break

    def _value(self, batch: Block) -> _Valued:
        defaults = self._seed.sample(self.design, batch).defaults
        return self._valued(batch, defaults, self._portfolio.values(states_of(defaults)))

    def _valued(self, batch: Block, defaults: list[Weighted], values: Values) -> _Valued:
        before = losses(
            self.design, values, until(end_of(self._portfolio), defaults), batch.replicate
        ).by_replicate
        # The copy leaves behind the exposures that the losses were worked out from.
        return _Valued(defaults, replace(values), before)

    def book(self, added: Portfolio, removed: Portfolio, portfolio: Portfolio) -> None:
        """Makes a change for good. `portfolio` is the set after it."""
        self._portfolio = portfolio
        for i, (defaults, values, _) in enumerate(self._kept):
            self._kept[i] = self._valued(self._batches[i], defaults, changed(values, added, removed))

    def _all(self) -> Iterator[_Valued]:
        yield from self._kept
        yield from map(self._value, self._batches[len(self._kept) :])

    def change(self, added: Portfolio, removed: Portfolio, end: float = np.inf) -> Change:
        """`end` is the changed set's: see `end_of`."""
        moments, first = [], None
        for batch, (defaults, values, before) in zip(self._batches, self._all(), strict=True):
            revalued, defaults = _Changed(values, defaults, added, removed), until(end, defaults)
            after = losses(self.design, revalued.values(), defaults, batch.replicate).by_replicate
            moments.append(sums.moments(np.array([before, after, after - before]), batch.replicate))
            first = first or (batch, defaults, revalued, after)

        def moved_by(flows: Portfolio) -> float:
            """The first batch measures it well enough."""
            assert first
            batch, defaults, revalued, after = first
            again = losses(self.design, revalued.values(flows), defaults, batch.replicate).by_replicate
            return float((again - after)[2].sum() / batch.paths)

        was, now, increment = map(Xva.of, np.sum(moments, axis=0))
        return Change(was, now, increment, moved_by)


class _ValuedBand(NamedTuple):
    strata: Strata
    values: Values
    losses: Array  # [rows]


class KeptBands:
    """For wrong-way risk: see bands.py. Bands that do not fit in memory are made again, each time.

    `known` is the set's own result. Without one, the bands give `before` too. An `open_ended` set
    may be booked into.
    """

    def __init__(
        self,
        design: Design,
        portfolio: Portfolio,
        seed: Seed,
        repeats: int,
        known: Xva | None,
        open_ended: bool = False,
    ) -> None:
        self.design, self._portfolio, self._seed = design, portfolio, seed
        self._repeats, self._known = repeats, known
        # Without netting, an increment does not depend on the other trades.
        self._held = portfolio if portfolio.netting or not known else replace(portfolio, trades=[])
        self._end = design.grid.days[-1] if open_ended else portfolio.needs.days.max(initial=0)
        self._bands = bands.cut(design, [0, self._end, design.grid.days[-1]], repeats)
        self._kept: dict[Band, _ValuedBand] = {}
        self.nbytes = 0
        for band in self._bands:
            self._kept[band] = self._value(band, self._held)
            self.nbytes += memory_of(self._kept[band].values)
            if self.nbytes > 2 * MOST_KEPT_BYTES:  # a band is dearer to make again than a batch
                break

    def _value(self, band: Band, portfolio: Portfolio) -> _ValuedBand:
        strata = bands.sample(self.design, self._seed, band)
        values = portfolio.values(strata.weighted.states)
        # As in its job, the set has no losses after its end.
        return _ValuedBand(
            strata,
            replace(values),
            self._losses(values, strata, end_of(self._portfolio)) * (band.start < self._end),
        )

    def book(self, added: Portfolio, removed: Portfolio, portfolio: Portfolio) -> None:
        """Makes a change for good. `portfolio` is the set after it."""
        self._portfolio = self._held = portfolio
        vars(self).pop("_before", None)
        for band, (strata, values, _) in self._kept.items():
            values = changed(values, added, removed)
            self._kept[band] = _ValuedBand(
                strata, replace(values), self._losses(values, strata, end_of(portfolio))
            )

    def _valued(self, band: Band) -> _ValuedBand:
        return self._kept.get(band) or self._value(band, self._held)

    def _losses(self, values: Values, strata: Strata, end: float) -> Array:
        size = len(strata.weighted.replicate) // bands.REPLICATES
        return losses(self.design, values, until(end, [strata.weighted]), size).by_row[0] / self._repeats

    @cached_property
    def _before(self) -> Array:
        """[bands, 2 parties, replicates]."""
        found = np.zeros((len(self._bands), 2, bands.REPLICATES))
        for i, band in enumerate(self._bands):
            valued = (
                self._valued(band) if self._held is self._portfolio else self._value(band, self._portfolio)
            )
            found[i, band.party] = valued.strata.means(valued.losses)
        return found

    def change(self, added: Portfolio, removed: Portfolio, end: float = np.inf) -> Change:
        days = np.union1d(added.needs.days, removed.needs.days)
        plain, controlled = np.zeros((2, len(self._bands), 2, bands.REPLICATES))
        first = []  # of each band's repeats
        for i, band in enumerate(self._bands):
            if band.start < days.max(initial=0):
                strata, values, before = self._valued(band)
                revalued = _Changed(values, [strata.weighted], added, removed)
                after = self._losses(revalued.values(), strata, end)
                plain[i, band.party] = strata.means(after - before)
                controlled[i, band.party] = strata.means(after - before, days)
                if band.number % self._repeats == 0:
                    first.append((strata, revalued, after))

        def moved_by(flows: Portfolio) -> float:
            moves = np.zeros(2)
            for strata, revalued, after in first:
                again = self._losses(revalued.values(flows), strata, end)
                moves[strata.band.party] += self._repeats * strata.means(again - after).mean()
            return float(moves[0] - moves[1])

        return Change(*self._figures(plain, controlled), moved_by)

    def _figures(self, plain: Array, controlled: Array) -> tuple[Xva, Xva, Xva]:
        """From the increments [bands, 2 parties, replicates], without and with the control for payment days.

        Where little of a figure is left, `after` is the bands' own: `before`'s error would swamp it.
        """
        own = None if self._known else self._before
        before = self._known or _xva(np.asarray(own))
        level = np.array([before.cva.value, before.dva.value])
        is_small = level + controlled.sum(axis=0).mean(axis=1) < _LITTLE_LEFT * level
        increment = np.where(is_small[:, None], plain, controlled)
        if own is not None:
            return before, _xva(own + increment), _xva(increment)
        if is_small.any():
            increment += is_small[:, None] * self._before
        sampled = _xva(increment)
        return before, _plus(sampled, before, ~is_small, 1), _plus(sampled, before, is_small, -1)


def _xva(means: Array) -> Xva:
    """From the independent estimates [bands, 2 parties, replicates]."""
    figures = sums.with_difference(means[:, 0], means[:, 1])
    errors = np.sqrt(figures.var(axis=2, ddof=1).sum(axis=1) / bands.REPLICATES)
    return Xva(*map(Estimate, figures.mean(axis=2).sum(axis=1).tolist(), errors.tolist()))


def _plus(xva: Xva, other: Xva, parties: Array, sign: int) -> Xva:
    """With `sign` times an independent result's cva, its dva, or both: whichever `parties` marks."""
    cva, dva = (each if marked else Estimate(0, 0) for each, marked in zip(other[:2], parties, strict=True))
    both = (
        other.bilateral_cva
        if parties.all()
        else Estimate(cva.value - dva.value, cva.std_error + dva.std_error)
    )
    signed = (Estimate(sign * value, error) for value, error in (cva, dva, both))
    return Xva(*map(sums.sum_of, zip(xva, signed, strict=True)))


def memory_of(values: Values) -> int:
    sizes: dict[int, int] = {}
    for state in values.net:
        sizes[id(state)], past = state.factors.nbytes + state.standings.nbytes, state.past
        while isinstance(past, Step):
            sizes[id(past.start)] = past.start.factors.nbytes + past.start.standings.nbytes
            sizes[id(past.cuts)], past = past.cuts.factors.nbytes, past.start.past
        if past:
            sizes[id(past)] = (
                past.factors.nbytes + past.walks.nbytes + sum(each.nbytes for each in past.at_knots)
            )
    # Each state also holds its value, its discount, and a rate and a price for each unit.
    derived = sum(value.nbytes * (1 + 2 * len(state.model.units)) for state, value in values.net.items())
    return derived + sum(sizes.values())
