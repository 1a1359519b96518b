"""Flows whose size is set by an exchange rate or a price on the way: FX resets, NDFs and averages."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, add_each, add_rows, joined
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Lines
from app.engine.claims.pairs import pairs
from app.engine.claims.streams import Streams
from app.engine.claims.tranches import Tranches
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.earlier import distinct, log_forward_at
from app.engine.simulation.state import State


class PriceFixings(NamedTuple):
    """Each is [fixings], in order of tranche and then of day."""

    day: Array
    delivery: Array  # of the forward price that is fixed
    held: Array  # until it fixes, it is this much of the underlying, due on the delivery
    tranche: Array
    share: Array  # of the tranche, which it then holds times its price over today's forward


@dataclass(frozen=True, eq=False)
class FixedByPrice(Claim):
    unit: str
    underlying: str
    fixings: PriceFixings
    tranches: Tranches  # on today's forwards

    most_in_a_pool = 16

    @property
    def is_linear(self) -> bool:
        return not self.tranches.others

    @property
    def pool(self) -> Hashable:
        return FixedByPrice, self.unit, self.underlying

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        firsts = np.cumsum([0, *(len(each.tranches) for each in claims)])
        fixings = joined(
            [
                each.fixings._replace(tranche=each.fixings.tranche + i)
                for each, i in zip(claims, firsts, strict=False)
            ]
        )
        return cls(
            claims[0].unit, claims[0].underlying, fixings, Tranches.joined([each.tranches for each in claims])
        )

    @property
    def units(self) -> tuple[str, ...]:
        return self.unit, self.underlying

    @cached_property
    def needs(self) -> Needs:
        fixings, days = self.fixings, self.tranches.flows.days
        running = (self._streams.last_days[fixings.tranche] - fixings.day).sum() / days.max()
        return Needs(self.units, days, cost=2 + 2 * running + len(self.tranches.others))

    @property
    def payments(self) -> Payments:
        return self.tranches.flows.payments

    @cached_property
    def _first_days(self) -> Array:
        return np.asarray(self.fixings.day[np.searchsorted(self.fixings.tranche, range(len(self.tranches)))])

    @cached_property
    def _streams(self) -> Streams:
        return self.tranches.streams(self._first_days)

    @cached_property
    def _bonds(self) -> CashFlows:
        return CashFlows(self.tranches.market, self.underlying, self.fixings.delivery, self.fixings.held)

    def value(self, state: State) -> Array:
        fixings, stop = self.fixings, np.searchsorted(state.paid_day, self._streams.last_days)
        value, fixed_from = np.zeros((stop.max(), state.shape[1])), np.searchsorted(state.day, fixings.day)
        # All the bonds are one stream, so those that have fixed are taken back.
        held = self._bonds.value(state)
        for k, row in pairs(fixed_from, np.searchsorted(state.paid_day, fixings.delivery), state.shape[1]):
            bonds = state.zero_bonds(self.underlying, fixings.delivery[k] / DAYS_A_YEAR, row)
            add_each(held, row, bonds, -fixings.held[k])
        rows = slice(len(held))
        value[rows] = held * state.price(self.underlying)[rows] / state.price(self.unit)[rows]

        for lines in Lines.few_at_a_time(np.searchsorted(state.day, self._first_days), stop, state.shape[1]):
            swaps = self.tranches.value(self._streams, state, lines)
            swaps *= self._quantities(state, lines, fixed_from)
            add_each(value, lines.row, swaps)
        return value

    def _quantities(self, state: State, lines: Lines, fixed_from: Array) -> Array:
        """Σ share·price ÷ today's forward, over each line's fixings so far."""
        fixings, total = self.fixings, np.zeros((len(lines.row), state.shape[1]))
        start, stop = (lines.line(fixings.tranche, row) for row in (fixed_from, lines.stop[fixings.tranche]))
        for k, line in pairs(start, stop, state.shape[1] // 4):
            first, place = distinct(state, k, lines.row[line], fixings.day[k] / DAYS_A_YEAR)
            times = (days[k[first]] / DAYS_A_YEAR for days in (fixings.day, fixings.delivery))
            moves = np.exp(log_forward_at(state, self.underlying, self.unit, lines.row[line[first]], *times))
            add_rows(total, line, fixings.share[None, k], moves[None], place)
        return total
