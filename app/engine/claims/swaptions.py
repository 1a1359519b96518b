"""European swaptions in one currency: options until they expire, then the swaps that each path took up."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, add_each, add_rows, joined
from app.engine.claims.book import Needs, Payments, Sized
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Lines
from app.engine.claims.exercise import Exercise
from app.engine.claims.option_table import OptionTable, side_of
from app.engine.claims.streams import Streams
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import hermite
from app.engine.market.market import Market
from app.engine.simulation.earlier import distinct, rate_gap_at
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_NEAR_THE_BOUNDARY = (0.01, 0.2)  # the least and the most, in deviations of y


class SwaptionTerms(NamedTuple):
    """Each is [swaptions]."""

    expiry: Array  # in days
    sign: Array  # 1 if bought
    physical: Array
    counts: Array  # [swaptions, 2]: its swap's fixed flows and coupons


@dataclass(frozen=True, eq=False)
class Swaptions(Sized):
    market: Market
    unit: str
    terms: SwaptionTerms
    swaps: CashFlows  # end to end, as the options' holders would enter them

    most_in_a_pool = 16

    @property
    def pool(self) -> Hashable:
        return Swaptions, self.unit

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        terms, swaps = (
            joined([each.terms for each in claims]),
            CashFlows.pooled([each.swaps for each in claims]),
        )
        return cls(claims[0].market, claims[0].unit, terms, swaps)

    @cached_property
    def _streams(self) -> Streams:
        return self.swaps.as_streams(self.terms.expiry, self.terms.counts)

    @cached_property
    def _owner(self) -> Array:
        """Of each of the swaps' zero bonds."""
        return np.append(self._streams.stream, self._streams.coupon_stream)

    @cached_property
    def needs(self) -> Needs:
        terms = self.terms
        days = np.append(terms.expiry, self.swaps.days[terms.physical[self._streams.stream]])
        lives = terms.physical @ (self._streams.last_days - terms.expiry)
        return Needs((self.unit,), days, cost=1 + 2 * lives / days.max())

    @property
    def payments(self) -> Payments:
        """Netted within each swap. One that settles in cash pays it all at expiry."""
        terms, swaps, owner = self.terms, self.swaps, self._owner
        key = np.append(swaps.days, swaps.coupons.pay) * len(terms.expiry) + owner
        key, place = np.unique(key, return_inverse=True)
        days, owner = np.divmod(key, len(terms.expiry))
        sizes = np.bincount(place, np.append(swaps.amounts, swaps.coupons.amounts))
        return Payments(np.where(terms.physical[owner], days, terms.expiry[owner]), sizes)

    @property
    def counts(self) -> tuple[int, int]:
        return self.swaps.counts

    def sizes(self, model: Model) -> tuple[Array, Array]:
        return self.swaps.sizes(model)

    @cached_property
    def _bonds(self) -> Array:
        """Each zero bond's Hermite coefficients at its option's expiry: [orders, bonds]."""
        rates, days = self.market.rates(self.unit), self.swaps.zero_bonds[0]
        # Two more terms than a swap takes: an option far from the money lives in the series' tail.
        length = rates.series_length(days.max() / DAYS_A_YEAR) + 2
        return rates.series(np.maximum(days - self.terms.expiry[self._owner], 0) / DAYS_A_YEAR, length)

    @cached_property
    def exercise(self) -> Exercise:
        series = np.array([np.bincount(self._owner, each) for each in self._bonds * self.swaps.zero_bonds[1]])
        return Exercise(self.market.rates(self.unit), self.terms.expiry / DAYS_A_YEAR, series)

    @cached_property
    def _table(self) -> OptionTable:
        curve, rates, exercise = self.market.curve(self.unit), self.market.rates(self.unit), self.exercise
        return OptionTable(
            self.unit, curve, rates, self.terms.expiry, exercise.series * self.terms.sign, exercise.legs
        )

    def _after_expiry(self, state: State, physical: bool) -> Iterator[Lines]:
        """Where swaps are live, or else where cash is owed in a margin period: a few swaps at a time."""
        terms = self.terms
        first = np.searchsorted(state.day, terms.expiry)
        stop = np.searchsorted(state.paid_day, self._streams.last_days if physical else terms.expiry)
        return Lines.few_at_a_time(first, stop * (terms.physical == physical), state.shape[1])

    def _at_expiry(self, state: State, lines: Lines) -> tuple[Array, Array, Array]:
        """Many lines share a y at expiry: each distinct one, its swaption, and each line's place in them."""
        expiry = self.exercise.expiries[lines.stream]
        first, place = distinct(state, lines.stream, lines.row, expiry)
        return rate_gap_at(state, self.unit, lines.row[first], expiry[first]), lines.stream[first], place

    def _held(self, state: State, lines: Lines) -> Array:
        """The position in each line's swap: the option's sign where it was exercised."""
        y, option, place = self._at_expiry(state, lines)
        return np.asarray(self.exercise.is_made(option, y) * self.terms.sign[option, None]).take(
            place, axis=0
        )

    def _cash_legs(self, state: State, lines: Lines) -> Array:
        """As `Exercise.legs`, but undiscounted, for payoffs that are owed."""
        exercise, (y, option, place) = self.exercise, self._at_expiry(state, lines)
        legs = np.array(list(islice(hermite(y, exercise.variance[option, None]), len(exercise.series))))
        discount = self.market.curve(self.unit)(exercise.expiries[option, None])
        return np.asarray((legs * (exercise.is_made(option, y) / discount))[:, place])

    def value(self, state: State) -> Array:
        value = np.zeros((state.rows_before(self.needs.days.max()), state.shape[1]))
        self._table.add_values(value, state, side_of(self.terms.sign))
        for lines in self._after_expiry(state, physical=True):
            swaps = self._streams.value(state, lines)
            swaps *= self._held(state, lines)
            add_each(value, lines.row, swaps)
        for lines in self._after_expiry(state, physical=False):
            sizes = (self.exercise.series * self.terms.sign)[:, lines.stream]
            add_rows(value, lines.row, sizes, self._cash_legs(state, lines), np.arange(len(lines.row)))
        return value

    def choices(self, state: State) -> Array:
        choices = np.zeros(state.shape)
        for lines in self._after_expiry(state, physical=True):
            add_each(choices, lines.row, self._held(state, lines), 1.0 + lines.stream)
        return choices

    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        by_order = self._table.gradient(state, slopes)
        for lines in self._after_expiry(state, physical=False):
            here, count = slopes.at(lines.row), len(self.terms.expiry)
            by_order += [
                here.add_up(here.sums(leg), lines.stream, count) for leg in self._cash_legs(state, lines)
            ]
        fixed, floating = self._by_flow(by_order * self.terms.sign[:, None])
        for lines in self._after_expiry(state, physical=True):
            more = self._streams.gradient(state, lines, slopes.at(lines.row).times(self._held(state, lines)))
            fixed, floating = fixed + more[0], floating + more[1]
        return fixed, floating

    def boundary_gradient(
        self,
        states: Sequence[State],
        jumps: Callable[[Array, list[Array]], Slopes],
        channels: int,
        pools: Sequence["Swaptions"],
    ) -> tuple[Array, Array]:
        """The rest of the gradient, since the sizes also move the boundary b at which a swap is taken up.

        A unit more of He_m in the payoff exercises a strip of y that is He_m(b)/|payoff′(b)| wide.
        The loss that a strip adds is measured on the paths near b. `jumps` gives the loss's change on some
        rows, if the value in the model's currency moved by so much on each of `states`, the latest first.
        `pools` are all the set's swaptions in this currency.
        """
        exercise, count = self.exercise, len(self.terms.expiry)
        by_order, reaches = np.zeros((len(exercise.series), count, channels)), self._reaches(pools)
        for lines in self._after_expiry(states[0], physical=True):
            y, option, place = self._at_expiry(states[0], lines)
            flip = 1.0 - 2 * exercise.is_made(option, y)  # 1 where the other choice is to exercise
            moves = [np.zeros((len(place), y.shape[1])) for _ in states]
            for state, move in zip(states, moves, strict=True):
                live = Lines.between(
                    np.maximum(lines.first, np.searchsorted(state.day, self.terms.expiry)), lines.stop
                )
                move[lines.line(live.stream, live.row)] = (
                    self._streams.value(state, live) * state.price(self.unit)[live.row]
                )
                move *= (flip * self.terms.sign[option, None])[place]
            changes = jumps(lines.row, moves)
            for k, (boundary, reach) in enumerate(zip(exercise.boundaries, reaches, strict=True)):
                near = np.abs(y - boundary[option, None]) < reach[option, None]
                total = changes.add_up(changes.sums((near * flip)[place]), lines.stream, count)
                width = np.abs(exercise.turns[k]) / np.maximum(2 * reach * exercise.steepness[k], 1e-100)
                by_order += (exercise.at_boundaries[:, k] * width)[..., None] * total
        return self._by_flow(by_order)

    def _reaches(self, pools: Sequence["Swaptions"]) -> Array:
        """How far from each boundary a path counts as near it: [boundaries, swaptions].

        Past another option's boundary the set is another, so the reach stops there. Between two expiries y
        diffuses, which blurs that edge. Options on the very same swap turn together, and need no edge.
        """
        own, rates = self.exercise, self.market.rates(self.unit)
        nearest = np.full(own.boundaries.shape, np.inf)
        for pool in pools:
            other = pool.exercise
            ends = (pair.outer(own.expiries, other.expiries) for pair in (np.minimum, np.maximum))
            squares = np.subtract.outer(own.boundaries, other.boundaries) ** 2
            squares += rates.variance_ahead(*ends)[:, None]
            counts = (other.turns != 0) & pool.terms.physical & (squares > 1e-14)
            nearest = np.minimum(nearest, np.where(counts, squares, np.inf).min(axis=(2, 3)))
        least, most = np.outer(_NEAR_THE_BOUNDARY, np.sqrt(own.variance))
        return np.asarray(np.clip(np.sqrt(nearest), least, most))

    def _by_flow(self, by_order: Array) -> tuple[Array, Array]:
        """From a gradient by each payoff's series, [orders, swaptions, channels], to one by the sizes."""
        gradient = np.einsum("mb,mbc->bc", self._bonds, by_order[:, self._owner])
        return gradient[: self.counts[0]], gradient[self.counts[0] :]
