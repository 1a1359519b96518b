"""Floating coupons, and their value from the time they start to fix until they are paid.

A coupon here is the growth of a notional over its period, principal included. Until it fixes, it is a
zero bond that matures at the period's start.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.engine.arrays import Array, expand_ranges
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.history import PastRates
from app.engine.simulation.state import State

_PAIRS_A_PART = 100_000


@dataclass(frozen=True)
class Coupons:
    """`start` is moved by any payment lag, so that the growth always runs from `start` to `pay`."""

    terms: Array  # [n, 4]: fixing, start, pay, compounded
    amounts: Array  # projected on today's curves

    @property
    def start(self) -> Array:
        return self.terms[:, 1]

    @property
    def pay(self) -> Array:
        return self.terms[:, 2]

    def _rows(self, state: State) -> tuple[Array, Array]:
        return np.searchsorted(state.day, self.terms[:, 0]), np.searchsorted(state.paid_day, self.pay)

    def running(self, state: State) -> tuple[Array, Array]:
        """Each pair of a coupon and a row on which it has begun to fix and is still owed."""
        return expand_ranges(*self._rows(state))

    def parts(self, state: State) -> Iterator["Coupons"]:
        """Runs of coupons with few enough such pairs to hold in memory."""
        first, stop = self._rows(state)
        part = np.cumsum(np.maximum(stop - first, 0)) // _PAIRS_A_PART
        edges = [*np.flatnonzero(np.diff(part, prepend=-1)), len(part)]
        return (Coupons(self.terms[a:b], self.amounts[a:b]) for a, b in pairwise(edges))


def running_value(coupons: Coupons, state: State, unit: str, rows: int) -> tuple[Array, PastRates]:
    """The running coupons' value: Hermite coefficients [3, rows], plus a sum over the rate's past.

    A coupon is worth its forward value times exp(E), where E is linear in the path and exp(E) has a mean
    of 1. That is taken as 1 + (E − its mean) + λ²·He₂(y)/2, λ being E's slope on today's y. The mean is
    exact, the rest is of third order or averages out, and all coupons add up before a path is touched.
    """
    curve, rates = state.model.market.curve(unit), state.model.market.rates(unit)
    which, row = coupons.running(state)
    fixing, start, pay = coupons.terms[:, :3].T / DAYS_A_YEAR
    overnight = coupons.terms[which, 3] == 1
    # A coupon grows until the row's time or, in a margin period, until it fell due: one of these times.
    times = np.append(state.time[:rows], pay)
    until = np.where(state.time[row] <= pay[which], row, rows + which)
    forward = (coupons.amounts * curve(pay))[which] / curve(times)[until]
    since, ahead = rates.duration(times[until] - fixing[which]), rates.duration(pay[which] - times[until])
    shift, variance = rates.shift(fixing)[which], rates.variance(fixing)[which]
    settled = variance / np.maximum(rates.variance(state.time), 1e-300)[row]  # the share that is now fixed

    # For a term rate, E = exposure·y(fixing) − ahead·y. For an overnight one, it is ∫x since the start.
    exposure = (rates.duration(pay - fixing) - rates.duration(start - fixing))[which] * ~overnight
    constant, on_gap = exposure * (shift + since * variance), -ahead * ~overnight
    slope = exposure * settled + on_gap
    into, time, on_x, on_integral = row, fixing[which], forward * exposure, -forward * overnight
    if overnight.any():
        accrued = rates.integral_variance(times)[until] - rates.integral_variance(start)[which]
        constant += overnight * (accrued - since * shift)
        slope += overnight * since * (1 + settled) / 2
        due = overnight & (until >= rows)
        now = np.bincount(row, forward * (overnight & ~due), rows)
        into = np.concatenate([into, np.flatnonzero(now), row[due]])
        time = np.concatenate([time, times[:rows][now != 0], times[until[due]]])
        on_integral = np.concatenate([on_integral, now[now != 0], forward[due]])
        on_x = np.append(on_x, np.zeros(len(into) - len(row)))

    # Between its fixing and its start a coupon is still counted as a zero bond: take that back.
    early = state.day[row] < coupons.start[which]
    waiting = early * rates.duration(start[which] - state.time[row])
    terms = (1 + constant - early, on_gap + waiting, (slope**2 - waiting**2) / 2)
    series = np.array([np.bincount(row, forward * term, rows) for term in terms], float)
    return series, PastRates(np.arange(rows), into, time, on_x, on_integral)
