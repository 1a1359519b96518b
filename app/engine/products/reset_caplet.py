"""A caplet or floorlet on a term rate that resets and compounds within its period."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.black import black_legs
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.simulation.earlier import rate_gap_at
from app.engine.simulation.state import State


@dataclass(frozen=True, eq=False)
class ResetCaplet(Claim):
    """An option to swap `strike` for the period's growth, which is lognormal under Hull-White.

    Resets that have fixed keep their path's rate. Between fixings f[j−1] and f[j], what is left moves as
    P(t, edges[j]) ÷ P(t, end), so the log variance still to come is

        Σ (B(end − f[j]) − B(edges[j] − f[j]))² · variance_ahead(max(f[j−1], t), f[j]).
    """

    market: Market
    unit: str
    fixings: Array  # [n], in days
    edges: Array  # [n + 1]: each reset's start, then the period's end
    pay: int
    growth: float  # projected on today's curves
    strike: float
    notional: float
    sign: int

    @property
    def needs(self) -> Needs:
        return Needs((self.unit,), np.array([self.pay]), cost=2)

    @property
    def payments(self) -> Payments:
        return Payments(np.array([self.pay]), np.array([self.notional / 100]))

    def value(self, state: State) -> Array:
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        rows = state.rows_before(self.pay)
        time, y = state.time[:rows, None], state.rate_gap(self.unit)[:rows]
        fixings, edges, pay = self.fixings / DAYS_A_YEAR, self.edges / DAYS_A_YEAR, self.pay / DAYS_A_YEAR
        fixed_so_far = np.searchsorted(self.fixings, state.day[:rows], side="right")

        growth = rates.log_bond_shock(time, edges[fixed_so_far, None], y)
        for j in range(fixed_so_far.max(initial=0)):
            later = np.flatnonzero(fixed_so_far > j)
            then = rate_gap_at(state, self.unit, later, np.full(len(later), fixings[j]))
            growth[later] += rates.log_bond_shock(fixings[j], edges[j], then)
            growth[later] -= rates.log_bond_shock(fixings[j], edges[j + 1], then)

        beta = rates.duration(edges[-1] - fixings) - rates.duration(edges[:-1] - fixings)
        known = np.maximum(np.append(0, fixings[:-1]), time)
        variance = (beta**2 * rates.variance_ahead(known, fixings)).sum(axis=1)
        ratio, sign = np.full(rows, self.strike / self.growth), np.full(rows, self.sign)
        received, paid = black_legs(growth, rates.log_bond_shock(time, edges[-1], y), ratio, variance, sign)
        option = self.sign * (self.growth * received - self.strike * paid)
        return np.asarray(option * (self.notional * curve(pay) / curve(np.minimum(time, pay))))
