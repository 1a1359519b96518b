"""Floating coupons, and their value from the time they start to fix until they are paid.

A coupon here is the growth of a notional over its period, principal included. Until it fixes, it is a
zero bond that matures at the period's start.
"""

from dataclasses import dataclass, field

import numpy as np

from app.engine.arrays import Array, expand_ranges
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.history import Recall
from app.engine.simulation.state import State


@dataclass(frozen=True)
class Coupons:
    """`start` is moved by any payment lag, so that the growth always runs from `start` to `pay`."""

    terms: Array = field(default_factory=lambda: np.empty((0, 4), int))  # fixing, start, pay, compounded
    amounts: Array = field(default_factory=lambda: np.empty(0))  # projected on today's curves

    @property
    def start(self) -> Array:
        return self.terms[:, 1]

    @property
    def pay(self) -> Array:
        return self.terms[:, 2]

    def running(self, state: State) -> tuple[Array, Array]:
        """Each pair of a coupon and a row on which it has begun to fix and is still owed."""
        return expand_ranges(
            np.searchsorted(state.day, self.terms[:, 0]), np.searchsorted(state.paid_day, self.pay)
        )


def running_value(coupons: Coupons, state: State, unit: str, rows: int) -> tuple[Array, Recall]:
    """The running coupons' value: Hermite coefficients [3, rows], plus a sum over the rate's past.

    A coupon is worth its forward value times exp(E), where E is linear in the path and exp(E) has a mean
    of 1. That is taken as 1 + (E − its mean) + λ²·He₂(y)/2, λ being E's slope on today's y. The mean is
    exact, the rest is of third order or averages out, and all coupons add up before a path is touched.
    """
    curve, rates = state.model.market.curve(unit), state.model.market.rates(unit)
    which, row = coupons.running(state)
    fixing, start, pay = coupons.terms[:, :3].T / DAYS_A_YEAR
    compounded = coupons.terms[:, 3] == 1
    exposure = np.where(compounded, 0, rates.duration(pay - fixing) - rates.duration(start - fixing))
    shift, variance = rates.shift(fixing), rates.variance(fixing)
    today = coupons.amounts * curve(pay)

    time = state.time[row]
    until = np.minimum(time, pay[which])
    forward = today[which] / curve(until)
    since, ahead = rates.duration(until - fixing[which]), rates.duration(pay[which] - until)
    # The variance that had built up when the coupon fixed, as a share of all so far.
    settled = variance[which] / np.maximum(rates.variance(state.time), 1e-300)[row]

    # A term rate: E = exposure·y(fixing) − ahead·y.
    constant = exposure[which] * (shift[which] + since * variance[which])
    on_gap, slope = -ahead, exposure[which] * settled - ahead
    on_x = forward * exposure[which]
    query = Recall(row, fixing[which], on_x, np.zeros(len(row)), row, rows)

    # An overnight rate: E = ∫x from the start until now.
    if (overnight := compounded[which]).any():
        started = which[overnight]
        accrued = rates.integral_variance(until[overnight]) - rates.integral_variance(start)[started]
        constant[overnight] = accrued - since[overnight] * shift[started]
        on_gap[overnight] = 0
        slope[overnight] = (since * (1 + settled) / 2)[overnight]
        both = np.concatenate([row, row[overnight]])
        query = Recall(
            both,
            np.concatenate([query.time, until[overnight]]),
            np.concatenate([on_x, np.zeros(len(started))]),
            np.concatenate([-forward * overnight, forward[overnight]]),
            both,
            rows,
        )

    # Between its fixing and its start a coupon is still counted as a zero bond: take that back.
    early = state.day[row] < coupons.start[which]
    waiting = early * rates.duration(start[which] - time)
    terms = (1 + constant - early, on_gap + waiting, (slope**2 - waiting**2) / 2)
    return np.array([np.bincount(row, forward * term, rows) for term in terms], float), query
