"""A Bermudan swaption: an option until a path exercises it, and then the periods that it entered."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from app.engine.arrays import Array, add_each
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.coupons import Lines
from app.engine.claims.induction import Induction
from app.engine.claims.pairs import pairs
from app.engine.claims.streams import Streams
from app.engine.claims.tranches import Tranches
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.earlier import distinct, rate_gap_at
from app.engine.simulation.interpolation import row_blocks
from app.engine.simulation.state import State


@dataclass(frozen=True, eq=False)
class Bermudan(Claim):
    """Exercise on date k enters the tranches from k on."""

    unit: str
    days: Array  # [dates], ascending
    sign: int  # 1 if bought
    physical: bool
    tranches: Tranches  # as the holder would enter them

    @cached_property
    def needs(self) -> Needs:
        days = np.append(self.days, self.tranches.flows.days) if self.physical else self.days
        cost = 1 + len(self.days) / 40 + self.physical * (1 + len(self.tranches.others))
        return Needs((self.unit,), days, cost=cost)

    @property
    def payments(self) -> Payments:
        if self.physical:
            return self.tranches.flows.payments
        return Payments(self.days, np.cumsum(np.abs(self.tranches.npvs())[::-1])[::-1])

    @cached_property
    def _induction(self) -> Induction:
        rates = self.tranches.market.rates(self.unit)
        return Induction(rates, self.days / DAYS_A_YEAR, self.tranches.value_from)

    def choices(self, state: State) -> Array:
        """The first date on which each point's path has exercised, or else the number of dates."""
        rows, count = state.rows_before(self.needs.days.max()), len(self.days)
        choices = np.full((rows, state.shape[1]), count, np.int16)
        for date, row in pairs(np.searchsorted(state.day, self.days), np.full(count, rows), 4):
            time = self.days[date] / DAYS_A_YEAR
            first, place = distinct(state, date, row, time)
            y = rate_gap_at(state, self.unit, row[first], time[first])
            made = np.where(self._induction.is_exercised(date[first], y), date[first, None], count).astype(
                np.int16
            )
            edges = np.flatnonzero(np.diff(date, prepend=-1, append=-1))
            for start, stop in pairwise(edges):  # a date's rows follow one another
                own = choices[row[start] : row[stop - 1] + 1]
                np.minimum(own, made.take(place[start:stop], axis=0), out=own)
        return choices

    def value(self, state: State) -> Array:
        if state.past is None:
            return np.full(state.shape, self.sign * self._induction.price)
        choices, curve = self.choices(state), self.tranches.market.curve(self.unit)
        value, date = np.zeros(choices.shape), np.searchsorted(self.days, state.day, side="right")
        open_rows = int(np.searchsorted(state.day, self.days[-1]))
        for block in row_blocks(open_rows, 4 * state.shape[1]):
            time = state.time[block, None]
            waiting = self._induction.waiting(date[block, None], time, state.rate_gap(self.unit)[block])
            np.multiply(waiting * (choices[block] == len(self.days)), 1 / curve(time), out=value[block])
        (self._add_swap if self.physical else self._add_cash)(value, state, choices)
        return value if self.sign > 0 else np.negative(value, out=value)

    @cached_property
    def _held(self) -> tuple[Tranches, Streams]:
        """The whole swap, and then each tranche."""
        tranches = Tranches.joined([self.tranches.as_one(), self.tranches])
        return tranches, tranches.streams(np.append(self.days[0], self.days))

    def _add_swap(self, value: Array, state: State, choices: Array) -> None:
        """A path that has exercised holds the whole swap, less any earlier tranche that is still running."""
        (tranches, streams), count = self._held, len(self.days)
        first = np.append(np.searchsorted(state.day, self.days), len(state.day))
        stop = np.searchsorted(state.paid_day, streams.last_days)
        for lines in Lines.few_at_a_time(first, stop, state.shape[1]):
            swaps, chosen = tranches.value(streams, state, lines), choices.take(lines.row, axis=0)
            swaps *= (lines.stream[:, None] <= chosen) & (chosen < count)
            add_each(value, lines.row, swaps, np.where(lines.stream, -1.0, 1.0))

    def _add_cash(self, value: Array, state: State, choices: Array) -> None:
        """What is owed in a margin period."""
        rows = np.searchsorted(state.day, self.days), np.searchsorted(state.paid_day, self.days)
        for date, row in pairs(*rows, state.shape[1]):
            time = self.days[date] / DAYS_A_YEAR
            payoffs = self._induction.payoff(date, rate_gap_at(state, self.unit, row, time))
            discount = self.tranches.market.curve(self.unit)(time)
            add_each(value, row, payoffs * (choices[row] == date[:, None]), 1 / discount)
