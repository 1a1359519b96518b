"""Flows that depend on a name's survival: what CDS and risky bonds are made of."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.engine.arrays import Array, net
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.credit import first_passage
from app.engine.credit.isda import Mesh
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.simulation.interpolation import Nodes, row_blocks
from app.engine.simulation.state import State

_DISTANCE_NODES = 40


@dataclass(frozen=True, eq=False)
class CreditFlows(Claim):
    market: Market
    unit: str
    name: str
    periods: Array  # [n, 3]: start, end, pay
    amounts: Array  # [n, 2], both paid on the pay day: if the name survives the period; if it defaults in it
    cover: (
        Array  # [m, 3]: a contract's last day of cover, its last pay day, and what a default brings at once
    )

    @property
    def pool(self) -> Hashable:
        return CreditFlows, self.unit, self.name

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        periods, amounts = net(
            np.concatenate([claim.periods for claim in claims]),
            np.concatenate([claim.amounts for claim in claims]),
        )
        cover = np.concatenate([claim.cover for claim in claims])
        return cls(claims[0].market, claims[0].unit, claims[0].name, periods, amounts, cover)

    @cached_property
    def needs(self) -> Needs:
        return Needs((self.unit,), self.periods[:, 2], (self.name,), cost=5 + len(self.periods) / 4)

    @property
    def payments(self) -> Payments:
        days = np.append(self.periods[:, 2], self.cover[:, 1].astype(int))
        return Payments(days, np.append(self.amounts[:, 0], self.cover[:, 2] / 10))

    def value(self, state: State) -> Array:
        index = state.model.references.index(self.name)
        value = np.zeros(state.shape)
        width = len(self.periods) * min(state.shape[1], _DISTANCE_NODES)
        for rows in row_blocks(state.rows_before(self.periods[:, 2].max()), width):
            distance = state.distances[index, rows]
            value[rows] = self._if_alive(state, rows, np.maximum(distance, 1e-12)) * (distance > 0)
        row, _ = fell = np.nonzero(np.isfinite(state.unsettled[index]))
        value[fell] += self._owed(state, row, state.unsettled[index][fell])
        return value

    def _owed(self, state: State, row: Array, defaulted: Array) -> Array:
        """For unsettled defaults: the cover, and in a margin period the flows that were earned before."""
        owed = np.empty(len(row))
        for some in row_blocks(len(row), len(self.cover) + len(self.periods)):
            day, since = (
                each[:, None] * DAYS_A_YEAR - 1e-9 for each in (defaulted[some], state.paid_until[row[some]])
            )
            owed[some] = ((day <= self.cover[:, 0]) & (since <= self.cover[:, 1])) @ self.cover[:, 2]
            if state.is_close_out:
                earned = (self.periods[:, 1] < day) & (self.periods[:, 2] > state.paid_day[row[some], None])
                owed[some] += earned @ self.amounts[:, 0]
        return owed

    def _if_alive(self, state: State, rows: slice, distance: Array) -> Array:
        """Survival is worked out on a few distances, and discounting is a polynomial in the rate."""
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        survival = self.market.credits[self.name].survival
        left = self.periods[:, 2] > state.paid_day[rows.start]
        periods, (on_survival, on_default) = self.periods[left], self.amounts[left].T
        time, pay = state.time[rows, None], periods[:, 2] / DAYS_A_YEAR

        days, position = np.unique(periods[:, :2], return_inverse=True)
        elapsed = first_passage.clock(survival, days / DAYS_A_YEAR) - first_passage.clock(survival, time)
        nodes = Nodes(np.sqrt(distance), _DISTANCE_NODES)  # closer together near default
        alive = first_passage.survival_probability(nodes.at[..., None] ** 2, elapsed[:, None])
        at_start, at_end = (alive.take(each, axis=-1) for each in position.reshape(-1, 2).T)
        expected = at_start * on_default + at_end * (on_survival - on_default)

        forward = curve(pay) / np.where(pay > time, curve(time), curve(pay))
        forward *= periods[:, 2] > state.paid_day[rows, None]
        bonds = forward * rates.series(np.maximum(pay - time, 0), rates.series_length(pay.max()))
        powers = hermite_to_powers(np.einsum("mrp,rnp->mrn", bonds, expected), rates.variance(time))
        return polynomial(
            np.array([nodes.spread(power) for power in powers]), state.rate_gap(self.unit)[rows]
        )


def as_period_amounts(mesh: Mesh, values: Array, periods: Array, discount: Curve, survival: Curve) -> Array:
    """Payments made at the moment of default, worth `values` today in the mesh's pieces, as the amount
    on each period's pay day that is worth the same."""
    start, end, pay = np.maximum(periods, 0).T / DAYS_A_YEAR
    weight = (survival(start) - survival(end)) * discount(pay)
    total = np.bincount(mesh.period, values, len(periods))
    return np.asarray(np.divide(total, weight, out=np.zeros(len(periods)), where=weight > 0))
