"""Flows that depend on a name's survival: what CDS and risky bonds are made of."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, joined, net, select
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.credit.isda import Mesh
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.simulation.interpolation import Nodes, row_blocks
from app.engine.simulation.state import State

_LEVEL_NODES = 40


class RiskyPeriods(NamedTuple):
    """Each is [periods]. Dates are days from the market's date, and both amounts are paid on `pay`."""

    start: Array
    end: Array
    pay: Array
    on_survival: Array  # to the period's end
    on_default: Array  # within the period


class Cover(NamedTuple):
    """What a default brings at once. Each is [contracts]."""

    last_day: Array  # on which a default counts
    last_pay_day: Array
    amount: Array

    @classmethod
    def of(cls, last_day: int, last_pay_day: int, amount: float) -> "Cover":
        return cls(np.array([last_day]), np.array([last_pay_day]), np.array([amount], float))


@dataclass(frozen=True, eq=False)
class CreditFlows(Claim):
    market: Market
    unit: str
    name: str
    periods: RiskyPeriods
    cover: Cover

    @property
    def pool(self) -> Hashable:
        return CreditFlows, self.unit, self.name

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        *days, on_survival, on_default = joined([claim.periods for claim in claims])
        periods = RiskyPeriods(*net(days, [on_survival, on_default]))
        cover = joined([claim.cover for claim in claims])
        return cls(claims[0].market, claims[0].unit, claims[0].name, periods, cover)

    @cached_property
    def needs(self) -> Needs:
        return Needs((self.unit,), self.periods.pay, (self.name,), cost=5 + len(self.periods.pay) / 4)

    @property
    def payments(self) -> Payments:
        days = np.append(self.periods.pay, self.cover.last_pay_day)
        return Payments(days, np.append(self.periods.on_survival, self.cover.amount / 10))

    def value(self, state: State) -> Array:
        index = state.model.references.index(self.name)
        value = np.zeros(state.shape)
        width = len(self.periods.pay) * min(state.shape[1], _LEVEL_NODES)
        for rows in row_blocks(state.rows_before(self.periods.pay.max()), width):
            standing = state.standings[index, :, rows]
            value[rows] = self._if_alive(state, rows, standing) * (standing[0] > 0)
        row, _ = fell = np.nonzero(np.isfinite(state.unsettled[index]))
        value[fell] += self._owed(state, row, state.unsettled[index][fell])
        return value

    def _owed(self, state: State, row: Array, defaulted: Array) -> Array:
        """For unsettled defaults: the cover, and in a margin period the flows that were earned before."""
        periods, cover, owed = self.periods, self.cover, np.empty(len(row))
        for some in row_blocks(len(row), len(cover.amount) + len(periods.pay)):
            day, since = (
                each[:, None] * DAYS_A_YEAR - 1e-9 for each in (defaulted[some], state.paid_until[row[some]])
            )
            owed[some] = ((day <= cover.last_day) & (since <= cover.last_pay_day)) @ cover.amount
            if state.is_close_out:
                earned = (periods.end < day) & (periods.pay > state.paid_day[row[some], None])
                owed[some] += earned @ periods.on_survival
        return owed

    def _if_alive(self, state: State, rows: slice, standing: Array) -> Array:
        """Σ P(t, pay)·(S(end)·on_survival + (S(start) − S(end))·on_default), as [rows, columns].

        S is survival from the name's `standing`, and is worked out on a few nodes: [rows, nodes, periods].
        P is a Hermite series in the rate: [orders, rows, periods].
        """
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        credit = state.model.credits[self.name]
        periods = select(self.periods, self.periods.pay > state.paid_day[rows.start])
        time, pay = state.time[rows, None], periods.pay / DAYS_A_YEAR

        days, position = np.unique([periods.start, periods.end], return_inverse=True)
        nodes = Nodes(credit.level(standing), _LEVEL_NODES)
        alive = credit.survival_given(nodes.at, time[:, 0], days / DAYS_A_YEAR)
        at_start, at_end = (alive.take(each, axis=-1) for each in position.reshape(2, -1))
        expected = at_start * periods.on_default + at_end * (periods.on_survival - periods.on_default)

        forward = curve(pay) / np.where(pay > time, curve(time), curve(pay))
        forward *= periods.pay > state.paid_day[rows, None]
        bonds = forward * rates.series(np.maximum(pay - time, 0), rates.series_length(pay.max()))
        powers = hermite_to_powers(np.einsum("mrp,rnp->mrn", bonds, expected), rates.variance(time))
        return polynomial(
            np.array([nodes.spread(power) for power in powers]), state.rate_gap(self.unit)[rows]
        )


def as_period_amounts(
    mesh: Mesh, values: Array, edges: Array, pay: Array, discount: Curve, survival: Curve
) -> Array:
    """Payments made at the moment of default, worth `values` today in the mesh's pieces, as the amount
    on each period's `pay` day that is worth the same. `edges` are the periods' bounds, in days."""
    alive = survival(np.maximum(edges, 0) / DAYS_A_YEAR)
    weight = (alive[:-1] - alive[1:]) * discount(np.maximum(pay, 0) / DAYS_A_YEAR)
    total = np.bincount(mesh.period, values, len(pay))
    return np.asarray(np.divide(total, weight, out=np.zeros(len(pay)), where=weight > 0))
