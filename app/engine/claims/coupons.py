"""Floating coupons, and their value from the time they start to fix until they are paid.

A coupon here is the growth of a notional over its period, principal included. Until it fixes, it is a
zero bond that matures at the period's start.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, expand_ranges, joined, net, runs, select
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.history import PastRates
from app.engine.simulation.state import State

_PAIRS_A_PART = 100_000


class Coupons(NamedTuple):
    """Each is [coupons]. Dates are days from the market's date."""

    fixing: Array  # `running_value` needs an overnight coupon's to equal its `start`
    start: Array  # moved by any payment lag, so that the growth always runs from `start` to `pay`
    pay: Array
    overnight: Array  # whether it compounds day by day, or else is a term rate
    amounts: Array  # projected on today's curves

    @classmethod
    def none(cls) -> "Coupons":
        days = np.empty(0, int)
        return cls(days, days, days, np.empty(0, bool), np.empty(0))

    @classmethod
    def netted(cls, parts: list["Coupons"]) -> "Coupons":
        *terms, amounts = joined(parts)
        return cls(*net(terms, [amounts]))

    @property
    def times(self) -> Array:
        """fixing, start and pay, in years."""
        return np.asarray(np.array([self.fixing, self.start, self.pay]) / DAYS_A_YEAR)

    def _rows(self, state: State) -> tuple[Array, Array]:
        return np.searchsorted(state.day, self.fixing), np.searchsorted(state.paid_day, self.pay)

    def running(self, state: State) -> tuple[Array, Array]:
        """Each pair of a coupon and a row on which it has begun to fix and is still owed."""
        return expand_ranges(*self._rows(state))

    def parts(self, state: State) -> Iterator["Coupons"]:
        """Runs of coupons with few enough such pairs to hold in memory."""
        first, stop = self._rows(state)
        return (select(self, run) for run in runs(np.maximum(stop - first, 0), _PAIRS_A_PART))


def running_value(coupons: Coupons, state: State, unit: str, rows: int) -> tuple[Array, PastRates]:
    """The running coupons' value: Hermite coefficients [3, rows], plus a sum over the rate's past.

    At time t a coupon with fixing f, start s and payment p is worth its forward value times exp(E). Under
    the t-forward measure exp(E) has a mean of 1, and with B, v, shift and V = Var ∫x as in HullWhite,

        term:       E − Ē = β·(x(f) + shift(f) + B(t − f)·v(f)) − B(p − t)·y,    β = B(p − f) − B(s − f)
        overnight:  E − Ē = ∫x from s to t + V(t) − V(s) − B(t − s)·shift(s)

    exp(E) is taken as 1 + (E − Ē) + λ²·He₂(y)/2, λ being E's slope on y = y(t). That is linear in the path's
    past, so all coupons add up before a path is touched. See docs/numerics.md.

    Arrays below are [pairs], of a coupon (`which`) and a `row` on which it is running.
    """
    curve, rates = state.model.market.curve(unit), state.model.market.rates(unit)
    which, row = coupons.running(state)
    fixing, start, pay = coupons.times  # [coupons]
    overnight = coupons.overnight[which]
    # A coupon grows until the row's time or, in a margin period, until it fell due: one of these times.
    times = np.append(state.time[:rows], pay)
    until = np.where(state.time[row] <= pay[which], row, rows + which)
    forward = (coupons.amounts * curve(pay))[which] / curve(times)[until]
    since_fixing = rates.duration(times[until] - fixing[which])
    to_payment = rates.duration(pay[which] - times[until])
    shift, variance = rates.shift(fixing)[which], rates.variance(fixing)[which]
    kept = 1 - rates.mean_reversion * since_fixing  # of x since the fixing

    beta = (rates.duration(pay - fixing) - rates.duration(start - fixing))[which] * ~overnight
    constant, on_gap = beta * (shift + since_fixing * variance), -to_payment * ~overnight
    covariance = beta * kept * variance  # of the path's past in E, with y
    into, time, on_x, on_integral = row, fixing[which], forward * beta, -forward * overnight
    if overnight.any():
        accrued_variance = rates.integral_variance(times)[until] - rates.integral_variance(start)[which]
        constant += overnight * (accrued_variance - since_fixing * shift)
        covariance += overnight * (rates.shift(times)[until] - kept * shift)
        # The integral's upper end: one term for all of a row's live coupons, and one for each that fell due.
        due = overnight & (until >= rows)
        live = np.bincount(row, forward * (overnight & ~due), rows)
        into = np.concatenate([into, np.flatnonzero(live), row[due]])
        time = np.concatenate([time, times[:rows][live != 0], times[until[due]]])
        on_integral = np.concatenate([on_integral, live[live != 0], forward[due]])
        on_x = np.append(on_x, np.zeros(len(into) - len(row)))

    slope = covariance / np.maximum(rates.variance(state.time), 1e-300)[row] + on_gap
    # Between its fixing and its start a coupon is still counted as a zero bond: take that back.
    early = state.day[row] < coupons.start[which]
    to_start = early * rates.duration(start[which] - state.time[row])
    by_order = (1 + constant - early, on_gap + to_start, (slope**2 - to_start**2) / 2)
    series = np.array([np.bincount(row, forward * each, rows) for each in by_order], float)
    return series, PastRates(np.arange(rows), into, time, on_x, on_integral)
