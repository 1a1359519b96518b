"""Floating coupons with no expansion: periods of years, and FRAs. See coupons.py for the rest."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, add_each, add_rows, joined
from app.engine.claims.book import Needs, Payments, Sized
from app.engine.claims.coupons import Lines
from app.engine.claims.pairs import pairs
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.simulation.earlier import distinct, rate_gap_at
from app.engine.simulation.model import Model
from app.engine.simulation.past import PastRates, Terms
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_DAYS = 2**17  # more than the dates supported


class ExactResets(NamedTuple):
    """Each is [resets], in days. A coupon's follow one another, and its last ends on its payment."""

    fixing: Array
    start: Array
    end: Array
    overnight: Array  # such a coupon has one reset, which fixes on its start


@dataclass(frozen=True, eq=False)
class ExactCoupons(Sized):
    """Each pays its amount times the product of its resets' growths, each over its forward.

    P(0,t) times its value is its value today times exp(E). With b(t, T) the log of a bond's shock,

        term:       E = Σ (b(fixing, start) − b(fixing, end)) over those fixed  +  b(t, the next start)
        overnight:  E = I(t) − I(start) + (V(t) − V(start))/2, once it has begun
    """

    market: Market
    unit: str
    pay: Array  # [coupons]
    amounts: Array  # projected on today's curves
    reset_counts: Array
    resets: ExactResets

    most_in_a_pool = 32

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def pool(self) -> Hashable:
        return ExactCoupons, self.unit

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        columns = zip(*((each.pay, each.amounts, each.reset_counts) for each in claims), strict=True)
        pay, amounts, counts = map(np.concatenate, columns)
        resets = joined([each.resets for each in claims])
        return cls(claims[0].market, claims[0].unit, pay, amounts, counts, resets)

    @cached_property
    def needs(self) -> Needs:
        fixed = (self.pay[self._owner] - self.resets.fixing).sum()
        return Needs((self.unit,), self.pay, cost=(self.pay.sum() / 3 + fixed / 20) / self.pay.max(initial=1))

    @property
    def payments(self) -> Payments:
        return Payments(self.pay, self.amounts)

    @cached_property
    def _owner(self) -> Array:
        return np.repeat(np.arange(len(self.pay)), self.reset_counts)

    @cached_property
    def zero_bonds(self) -> tuple[Array, Array]:
        """As CashFlows'."""
        first = np.cumsum(self.reset_counts) - self.reset_counts
        return self.resets.start[first], self.amounts * self.market.curve(self.unit)(self.pay / DAYS_A_YEAR)

    @property
    def counts(self) -> tuple[int, int]:
        return 0, len(self.pay)

    def sizes(self, model: Model) -> tuple[Array, Array]:
        return np.empty(0), self.zero_bonds[1]

    def _on_lines(self, state: State) -> Iterator[tuple[Lines, Array]]:
        """The value of a size of 1."""
        rates, resets, stop = (
            self.market.rates(self.unit),
            self.resets,
            np.searchsorted(state.paid_day, self.pay),
        )
        fixings = self._owner * _DAYS + resets.fixing
        for lines in Lines.few_at_a_time(0 * stop, stop, state.shape[1]):
            coupon, time = lines.stream, state.time[lines.row, None]
            next_reset = np.searchsorted(fixings, coupon * _DAYS + state.day[lines.row], side="right")
            is_open = np.append(self._owner, -1)[next_reset] == coupon
            last = np.where(resets.overnight[np.cumsum(self.reset_counts) - 1], 0, self.pay)[coupon]
            maturity = np.where(is_open, np.append(resets.start, 0)[next_reset], last) / DAYS_A_YEAR
            log = rates.log_bond_shock(
                time, maturity[:, None], state.rate_gap(self.unit).take(lines.row, axis=0)
            )
            self._add_fixed(log, state, lines)
            self._add_compounded(log, state, lines)
            discount = self.market.curve(self.unit)(np.minimum(time, self.pay[coupon, None] / DAYS_A_YEAR))
            yield lines, np.exp(log, out=log) / discount

    def _fixed_lines(self, state: State, lines: Lines, overnight: bool) -> tuple[Array, Array]:
        """For each reset of that kind, the lines on which it has fixed or begun."""
        first = lines.line(self._owner, np.searchsorted(state.day, self.resets.fixing))
        return first, lines.line(self._owner, lines.stop[self._owner]) * (self.resets.overnight == overnight)

    def _add_fixed(self, log: Array, state: State, lines: Lines) -> None:
        rates = self.market.rates(self.unit)
        for reset, line in pairs(*self._fixed_lines(state, lines, False), min(state.shape[1], 16)):
            first, place = distinct(state, reset, lines.row[line], self.resets.fixing[reset] / DAYS_A_YEAR)
            fixing, start, end = (days[reset[first], None] / DAYS_A_YEAR for days in self.resets[:3])
            y = rate_gap_at(state, self.unit, lines.row[line[first]], fixing[:, 0])
            growth = rates.log_bond_shock(fixing, start, y) - rates.log_bond_shock(fixing, end, y)
            add_rows(log, line, np.ones((1, len(line))), growth[None], place)

    def _add_compounded(self, log: Array, state: State, lines: Lines) -> None:
        variance = self.market.rates(self.unit).integral_variance
        for reset, line in pairs(*self._fixed_lines(state, lines, True), min(state.shape[1], 16)):
            row, each, (start, end) = lines.row[line], np.arange(len(line)), self.resets[1:3]
            start, until = start[reset] / DAYS_A_YEAR, np.minimum(state.time[row], end[reset] / DAYS_A_YEAR)
            ended = np.flatnonzero(until < state.time[row])
            growth = state.rate_integral(self.unit).take(row, axis=0)
            growth[ended] = 0
            at_start = Terms(start, np.zeros(len(line)), -np.ones(len(line)), each, each + 1)
            at_end = Terms(until[ended], 0.0 * ended, np.ones(len(ended)), ended, ended + 1)
            PastRates(state, self.unit, row, joined([at_start, at_end])).add_to(growth)
            log[line] += growth + (variance(until) - variance(start))[:, None] / 2

    def value(self, state: State) -> Array:
        value = np.zeros((state.rows_before(self.pay.max()), state.shape[1]))
        for lines, each in self._on_lines(state):
            add_each(value, lines.row, each, self.zero_bonds[1][lines.stream])
        return value

    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        gradient = np.zeros((len(self.pay), slopes.channels))
        for lines, each in self._on_lines(state):
            here = slopes.at(lines.row)
            gradient += here.add_up(here.sums(each), lines.stream, len(self.pay))
        return gradient[:0], gradient
