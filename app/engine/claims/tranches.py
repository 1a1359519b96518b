"""Parts of a swap in one currency, valued apart, since a path holds each in a quantity of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Book, Claim
from app.engine.claims.caplets import Caplets
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Lines
from app.engine.claims.exact_coupons import ExactCoupons
from app.engine.claims.streams import Streams
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.simulation.state import State


@dataclass(frozen=True, eq=False)
class Tranches:
    flows: CashFlows  # end to end
    counts: Array  # [tranches, 2]: each one's fixed flows and coupons
    others: tuple[tuple[int, Claim], ...] = ()  # floors, caps and long coupons, each with its tranche

    @classmethod
    def of(cls, tranches: Sequence[Sequence[Claim]]) -> Self:
        flows = [CashFlows.pooled([each for each in own if isinstance(each, CashFlows)]) for own in tranches]
        others = tuple(
            (i, pool)
            for i, own in enumerate(tranches)
            for pool in Book(each for each in own if not isinstance(each, CashFlows)).claims
        )
        return cls(CashFlows.pooled(flows), np.array([each.counts for each in flows]), others)

    @classmethod
    def joined(cls, parts: Sequence["Tranches"]) -> Self:
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        others = tuple(
            (i + k, claim) for i, each in zip(firsts, parts, strict=False) for k, claim in each.others
        )
        counts = np.concatenate([each.counts for each in parts])
        return cls(CashFlows.pooled([each.flows for each in parts]), counts, others)

    def merged(self, edges: Array) -> "Tranches":
        """Those between each two `edges`, as one."""
        others = tuple(
            (i, pool)
            for i, (first, stop) in enumerate(pairwise(edges))
            for pool in Book(claim for k, claim in self.others if first <= k < stop).claims
        )
        return Tranches(self.flows, np.add.reduceat(self.counts, edges[:-1]), others)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def market(self) -> Market:
        return self.flows.market

    def streams(self, first_days: Array) -> Streams:
        """To be valued from each one's first day on. The day before is kept, lest a flow be lost."""
        return self.flows.as_streams(first_days - 1, self.counts)

    def value(self, streams: Streams, state: State, lines: Lines) -> Array:
        """[lines, columns]."""
        value = streams.value(state, lines)
        for i, claim in self.others:
            if (first := lines.first[i]) < lines.stop[i]:
                # A tranche is held from about its first fixing, so its caplets seldom need their table.
                own = claim.value(state, first) if isinstance(claim, Caplets) else claim.value(state)
                own, line = own[first : lines.stop[i]], np.searchsorted(lines.stream, i)
                value[line : line + len(own)] += own
        return value

    @cached_property
    def _bonds(self) -> tuple[Array, Array, Array]:
        """The zero bonds that all but the options amount to: their days, values today, and tranches."""
        owners = np.repeat(np.tile(np.arange(len(self)), 2), self.counts.T.ravel())
        columns = [(*self.flows.zero_bonds, owners)] + [
            (*claim.zero_bonds, np.full(len(claim.pay), i))
            for i, claim in self.others
            if isinstance(claim, ExactCoupons)
        ]
        days, values, owners = map(np.concatenate, zip(*columns, strict=True))
        return days, values, owners

    @cached_property
    def _bounds(self) -> list[list[Caplets]]:
        """Each one's floors and caps."""
        bounds: list[list[Caplets]] = [[] for _ in self.counts]
        for i, claim in self.others:
            if isinstance(claim, Caplets):
                bounds[i].append(claim)
        return bounds

    @cached_property
    def _orders(self) -> int:
        """Two more than a swap takes: an option far from the money lives in the series' tail."""
        return self.market.rates(self.flows.unit).series_length(self.flows.days.max() / DAYS_A_YEAR) + 2

    def npvs(self) -> Array:
        """Of each."""
        npvs = np.bincount(self._bonds[2], self._bonds[1], len(self))
        for i, claims in enumerate(self._bounds):
            if claims:
                npvs[i] += Book(claims).npv(self.market, self.flows.unit)
        return npvs

    def bonds_value(self, first: int, stop: int, time: float, y: Array) -> Array:
        """P(0,t) times the value of a run of tranches' flows, before any fixes, for each of the rates `y`."""
        rates, (days, values, owners) = self.market.rates(self.flows.unit), self._bonds
        own = (owners >= first) & (owners < stop)
        series = rates.series(np.maximum(days[own] / DAYS_A_YEAR - time, 0), self._orders) @ values[own]
        return polynomial(hermite_to_powers(series, rates.variance(time)), y)

    def bounds_value(self, tranche: int, time: float, y: Array) -> Array:
        """The same for one tranche's floors and caps."""
        return sum((claim.before_any_fixes(time, y) for claim in self._bounds[tranche]), 0 * y)
