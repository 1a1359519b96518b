"""Bermudan swaptions: each is an option until a path exercises it, and then the periods that it entered."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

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
from app.engine.simulation.state import State

_DAYS = 2**17  # more than the dates supported
_NEVER = 2**15 - 1


@dataclass(frozen=True, eq=False)
class Bermudans(Claim):
    """Exercise on a date enters that date's tranche, and those of the option's later dates."""

    unit: str
    physical: bool
    signs: Array  # [options]: 1 if bought
    counts: Array  # [options]: of their dates
    days: Array  # [dates]: each option's, ascending
    tranches: Tranches  # [dates], as the holder would enter them

    most_in_a_pool = 24

    @property
    def pool(self) -> Hashable:
        return Bermudans, self.unit, self.physical

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        columns = zip(*((each.signs, each.counts, each.days) for each in claims), strict=True)
        signs, counts, days = map(np.concatenate, columns)
        tranches = Tranches.joined([each.tranches for each in claims])
        return cls(claims[0].unit, claims[0].physical, signs, counts, days, tranches)

    def afresh(self) -> Self:
        return replace(self)

    @cached_property
    def _option(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def _edges(self) -> Array:
        """Of the options, among the dates."""
        return np.append(0, np.cumsum(self.counts))

    @cached_property
    def needs(self) -> Needs:
        days = np.append(self.days, self.tranches.flows.days) if self.physical else self.days
        swaps = self.physical * (len(self.counts) / 2 + len(self.tranches.others))
        return Needs((self.unit,), days, cost=1 + len(self.counts) / 2 + len(self.days) / 40 + swaps)

    @property
    def payments(self) -> Payments:
        if self.physical:
            return self.tranches.flows.payments
        so_far = np.append(0, np.cumsum(np.abs(self.tranches.npvs())))
        return Payments(self.days, so_far[self._edges[self._option + 1]] - so_far[:-1])

    @cached_property
    def _induction(self) -> Induction:
        rates = self.tranches.market.rates(self.unit)
        return Induction(rates, self.days / DAYS_A_YEAR, self._edges, self.tranches)

    @cached_property
    def _swaps(self) -> tuple[Tranches, Streams]:
        """Each option's whole swap, and then each tranche."""
        tranches = Tranches.joined([self.tranches.merged(self._edges), self.tranches])
        return tranches, tranches.streams(np.append(self.days[self._edges[:-1]], self.days))

    def _exercises(self, state: State) -> Array:
        """The first date on which each point's path has exercised, or _NEVER: [options, rows, columns]."""
        last = self._swaps[1].last_days if self.physical else self.days[self._edges[1:] - 1]
        stop = np.searchsorted(state.paid_day, last)
        first_dates = np.full((len(self.counts), stop.max(), state.shape[1]), _NEVER, np.int16)
        for date, row in pairs(np.searchsorted(state.day, self.days), stop[self._option], 4):
            time = self.days[date] / DAYS_A_YEAR
            first, place = distinct(state, date, row, time)
            taken = self._induction.is_exercised(
                date[first], rate_gap_at(state, self.unit, row[first], time[first])
            )
            made = np.where(taken, date[first, None].astype(np.int16), np.int16(_NEVER))
            for start, end in pairwise(np.flatnonzero(np.diff(date, prepend=-1, append=-1)).tolist()):
                own = first_dates[self._option[date[start]], row[start] : row[end - 1] + 1]
                np.minimum(own, made.take(place[start:end], axis=0), out=own)
        return first_dates

    def choices(self, state: State) -> Array:
        return np.tensordot(np.sqrt(np.arange(len(self.counts)) + np.pi), self._exercises(state), 1)

    def value(self, state: State) -> Array:
        if state.past is None:
            return np.full(state.shape, self.signs @ self._induction.prices)
        exercises, curve = self._exercises(state), self.tranches.market.curve(self.unit)
        value, dates = np.zeros(exercises.shape[1:]), self._option * _DAYS + self.days
        open_rows = np.searchsorted(state.day, self.days[self._edges[1:] - 1])
        for option, row in pairs(0 * open_rows, open_rows, state.shape[1]):
            date = np.searchsorted(dates, option * _DAYS + state.day[row], side="right")
            time, y = state.time[row], state.rate_gap(self.unit).take(row, axis=0)
            waiting = self._induction.waiting(date[:, None], time[:, None], y)
            waiting *= exercises[option, row] == _NEVER
            add_each(value, row, waiting, self.signs[option] / curve(time))
        (self._add_swaps if self.physical else self._add_cash)(value, state, exercises)
        return value

    def _add_swaps(self, value: Array, state: State, exercises: Array) -> None:
        """A path that has exercised holds the whole swap, less any earlier tranche that is still running."""
        (tranches, streams), options = self._swaps, np.arange(len(self.counts))
        following = np.append(self.days[1:], _DAYS)
        following[self._edges[1:] - 1] = _DAYS
        first = np.searchsorted(state.day, np.append(self.days[self._edges[:-1]], following))
        option = np.append(options, self._option)
        passed = np.append(0 * options - 1, np.arange(len(self.days))).astype(np.int16)
        signs = np.where(passed < 0, 1.0, -1.0) * self.signs[option]
        stop = np.searchsorted(state.paid_day, streams.last_days)
        for lines in Lines.few_at_a_time(first, stop, state.shape[1]):
            swaps, date = tranches.value(streams, state, lines), exercises[option[lines.stream], lines.row]
            swaps *= (passed[lines.stream, None] < date) & (date < _NEVER)
            add_each(value, lines.row, swaps, signs[lines.stream])

    def _add_cash(self, value: Array, state: State, exercises: Array) -> None:
        """What is owed in a margin period."""
        rows = np.searchsorted(state.day, self.days), np.searchsorted(state.paid_day, self.days)
        for date, row in pairs(*rows, state.shape[1]):
            time, option = self.days[date] / DAYS_A_YEAR, self._option[date]
            payoffs = self._induction.payoff(date, rate_gap_at(state, self.unit, row, time))
            payoffs *= exercises[option, row] == date[:, None]
            add_each(value, row, payoffs, self.signs[option] / self.tranches.market.curve(self.unit)(time))
