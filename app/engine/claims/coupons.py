"""Floating coupons, and their value from the time they start to fix until they are paid.

A coupon here is the growth of a notional over its period, principal included. Until it fixes, it is a
zero bond that matures at the period's start. After that, with fixing f, start s and payment p, it is worth
its forward value times exp(E), whose mean is 1 under the t-forward measure. In HullWhite's terms,

    term:       E − Ē = β·(x(f) + shift(f) + B(t − f)·v(f)) − B(p − t)·y,    β = B(p − f) − B(s − f)
    overnight:  E − Ē = I(t) − I(s) + V(t) − V(s) − B(t − s)·shift(s)

exp(E) is taken as 1 + (E − Ē) + λ²·He₂(y)/2, λ being E's slope on y = y(t). Apart from the rate's past, that
is a sum of products of a *feature* of the coupon and a function of time. So the coupons add up before a row
is touched. See docs/numerics.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, expand_ranges, joined, runs, select
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite
from app.engine.ranges import Ranges
from app.engine.simulation.past import PastRates, Terms
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_FIRST, _SECOND = np.triu_indices(4)
# Where the products that multiply He₀, He₁, He₂ and I(t) begin.
_PLANES = np.cumsum([0, 3, 2, len(_FIRST)])
_DECAYS_AN_ERA = 2
_POINTS_A_BLOCK = 2**19


class Coupons(NamedTuple):
    """Each is [coupons]. Dates are days from the market's date."""

    fixing: Array  # an overnight coupon's must equal its `start`
    start: Array  # moved by any payment lag, so that the growth always runs from `start` to `pay`
    pay: Array
    overnight: Array  # whether it compounds day by day, or else is a term rate
    amounts: Array  # projected on today's curves

    @classmethod
    def none(cls) -> "Coupons":
        days = np.empty(0, int)
        return cls(days, days, days, np.empty(0, bool), np.empty(0))

    @property
    def times(self) -> Array:
        """fixing, start and pay, in years."""
        return np.asarray(np.array([self.fixing, self.start, self.pay]) / DAYS_A_YEAR)


def _beta(coupons: Coupons, rates: HullWhite) -> Array:
    fixing, start, pay = coupons.times
    return np.asarray((rates.duration(pay - fixing) - rates.duration(start - fixing)) * ~coupons.overnight)


def _features(coupons: Coupons, rates: HullWhite, origin: Array) -> Array:
    """[products, coupons]. With H = B(t − origin) and D = exp(−a·(t − origin)),

    E − Ē = constant + m·H + overnight·V(t) + (term·H − q)/D·y + the past
    λ     = m·D/v(t) + overnight·shift(t)/v(t) + (term·H − q)/D
    """
    (fixing, _, pay), overnight, beta = coupons.times, coupons.overnight, _beta(coupons, rates)
    term, shift = ~overnight, rates.shift(fixing)
    m = (beta * rates.variance(fixing) - overnight * shift) * rates.decay(origin - fixing)
    constant = (
        beta * shift - overnight * rates.integral_variance(fixing) - m * rates.duration(fixing - origin)
    )
    in_slope = np.array([m, overnight, term, term * rates.duration(pay - origin)])
    return np.vstack([1 + constant, in_slope, in_slope[_FIRST] * in_slope[_SECOND], overnight])


def _functions(time: Array, rates: HullWhite, origin: Array) -> Array:
    """[products, times]: what each feature is multiplied by."""
    duration, decay, variance = (
        rates.duration(time - origin),
        rates.decay(time - origin),
        rates.variance(time),
    )
    # λ only shapes a small correction, so it must not magnify rounding where v is next to nothing.
    variance = np.maximum(variance, 1e-12)
    in_slope = np.array([decay / variance, rates.shift(time) / variance, duration / decay, -1 / decay])
    halves = np.where(_FIRST == _SECOND, 0.5, 1)[:, None] * in_slope[_FIRST] * in_slope[_SECOND]
    one = np.ones(len(time))
    return np.vstack([one, duration, rates.integral_variance(time), in_slope[2:], halves, one])


class Lines(NamedTuple):
    """The rows on which each of several streams of flows is valued, end to end."""

    first: Array  # [streams], as rows
    stop: Array
    stream: Array  # [lines]
    row: Array

    @classmethod
    def between(cls, first: Array, stop: Array) -> "Lines":
        return cls(first, np.maximum(first, stop), *expand_ranges(first, stop))

    @classmethod
    def few_at_a_time(cls, first: Array, stop: Array, columns: int) -> Iterator["Lines"]:
        counts = np.maximum(stop - first, 0)
        for run in runs(counts * max(columns, 16), _POINTS_A_BLOCK):
            if counts[run].any():
                chosen = np.zeros_like(counts)
                chosen[run] = counts[run]
                yield cls.between(first, first + chosen)

    def line(self, stream: Array, row: Array) -> Array:
        """The stream's first line that is not before `row`, or its end."""
        ends = np.cumsum(self.stop - self.first)
        return np.asarray(np.clip(row, self.first[stream], self.stop[stream]) + (ends - self.stop)[stream])


class Running:
    """P(0,t) times the value, on `lines`, of coupons that have begun to fix and are not yet due."""

    def __init__(self, state: State, unit: str, coupons: Coupons, stream: Array, lines: Lines) -> None:
        """The coupons' `amounts` are their values today."""
        self._state, self._unit, self._lines, self._count = state, unit, lines, len(stream)
        rates, rows = state.model.market.rates(unit), int(lines.stop.max())
        first, stop = np.searchsorted(state.day, coupons.fixing), _due_from(state, coupons)
        on_lines = lines.line(stream, first), lines.line(stream, stop)
        self._terms = Terms(coupons.times[0], _beta(coupons, rates), -1.0 * coupons.overnight, *on_lines)

        # Between its fixing and its start a coupon is still counted as a zero bond: take that back.
        early = np.flatnonzero(coupons.fixing < coupons.start)
        parts = joined([coupons, select(coupons, early)._replace(pay=coupons.start[early])])
        coupon = np.append(np.arange(len(stream)), early)
        first, stop = first[coupon], np.append(stop, np.searchsorted(state.day, coupons.start[early]))
        used = np.flatnonzero(first < np.minimum(stop, rows))
        # Time is cut into eras, each with its own origin, so that no exponential grows large.
        length = _DECAYS_AN_ERA / max(abs(rates.mean_reversion), 1e-3)
        era = (state.time[:rows] / length).astype(int)
        which, own = expand_ranges(era[first[used]], era[np.minimum(stop[used], rows) - 1] + 1)
        part = used[which]
        first = np.maximum(first[part], np.searchsorted(era, own))
        stop = np.minimum(stop[part], np.searchsorted(era, own, side="right"))

        self._coupon, self._amounts = coupon[part], coupons.amounts
        self._ranges = Ranges(*(lines.line(stream[self._coupon], row) for row in (first, stop)))
        self._features = _features(select(parts, part), rates, own * length) * np.where(
            part < len(stream), 1, -1
        )
        functions = _functions(state.time[:rows], rates, era * length)
        self._functions = functions.take(lines.row[self._ranges.positions], axis=1)

    def _integral(self, lines: Array | slice) -> Array:
        return self._state.rate_integral(self._unit).take(self._lines.row[lines], axis=0)

    def add_to(self, series: Array, value: Array) -> None:
        """Adds Hermite coefficients to `series` [orders, lines], and the rest to `value` [lines, columns]."""
        ranges, terms, amounts = self._ranges, self._terms, self._amounts
        products = ranges.levels(self._features * amounts[self._coupon]).take(ranges.segment, axis=1)
        products *= self._functions
        coefficients = np.zeros((4, len(value)))
        coefficients[:, ranges.positions] = [each.sum(axis=0) for each in np.split(products, _PLANES[1:])]
        series[:3] += coefficients[:3]
        if coefficients[3].any():
            value += coefficients[3, :, None] * self._integral(slice(None))
        terms = terms._replace(on_x=terms.on_x * amounts, on_integral=terms.on_integral * amounts)
        PastRates(self._state, self._unit, self._lines.row, terms).add_to(value)

    def gradient(self, slopes: Slopes) -> Array:
        """By each coupon's value today: [coupons, channels]. `slopes` has a row for each line."""
        state, ranges, rows = self._state, self._ranges, self._lines.row[self._ranges.positions]
        here, y = slopes.at(ranges.positions), state.rate_gap(self._unit).take(rows, axis=0)
        variance = state.model.market.rates(self._unit).variance(state.time[rows, None])
        sums = [here.sums(plane) for plane in (None, y, y * y - variance, self._integral(ranges.positions))]
        gradient = PastRates(state, self._unit, self._lines.row, self._terms).gradient(slopes)
        by_part = np.zeros((len(self._coupon), slopes.channels))
        for k in np.flatnonzero(self._features.any(axis=1)):
            product = sums[np.searchsorted(_PLANES, k, side="right") - 1] * self._functions[k, :, None]
            by_part += self._features[k, :, None] * here.over(ranges, product)
        np.add.at(gradient, self._coupon, by_part)
        return gradient


class Due:
    """The value of coupons that fell due in a margin period: as it stood on their days of payment."""

    def __init__(self, state: State, unit: str, coupons: Coupons, stream: Array, lines: Lines) -> None:
        rates, (fixing, _, pay) = state.model.market.rates(unit), coupons.times
        self._state, self._unit, self._rows, self._amounts = state, unit, lines.row, coupons.amounts
        owed = _due_from(state, coupons), np.searchsorted(state.paid_day, coupons.pay)
        first, stop = (lines.line(stream, row) for row in owed)
        self._ranges = Ranges(first, stop)
        # Its first-order term has run out, and is all in the past.
        products = np.split(_features(coupons, rates, pay) * _functions(pay, rates, pay), _PLANES[1:])
        self._coefficients = np.array([products[0].sum(axis=0), products[2].sum(axis=0)])
        rows = lines.row[self._ranges.positions]
        self._second = state.rate_gap(unit).take(rows, axis=0) ** 2 - rates.variance(state.time[rows, None])
        overnight = 1.0 * coupons.overnight
        at_payment = Terms(pay, 0 * overnight, overnight, first, np.where(coupons.overnight, stop, first))
        self._terms = joined([Terms(fixing, _beta(coupons, rates), -overnight, first, stop), at_payment])

    def add_to(self, value: Array) -> None:
        ranges, terms, amounts = self._ranges, self._terms, np.tile(self._amounts, 2)
        constant, second = ranges.levels(self._coefficients * self._amounts)[:, ranges.segment, None]
        value[ranges.positions] += constant + second * self._second
        terms = terms._replace(on_x=terms.on_x * amounts, on_integral=terms.on_integral * amounts)
        PastRates(self._state, self._unit, self._rows, terms).add_to(value)

    def gradient(self, slopes: Slopes) -> Array:
        """By each coupon's amount."""
        ranges, here = self._ranges, slopes.at(self._ranges.positions)
        gradient = sum(
            np.split(PastRates(self._state, self._unit, self._rows, self._terms).gradient(slopes), 2)
        )
        for coefficients, plane in zip(self._coefficients, (None, self._second), strict=True):
            gradient += coefficients[:, None] * here.over(ranges, here.sums(plane))
        return np.asarray(gradient)


def _due_from(state: State, coupons: Coupons) -> Array:
    """The first row on which each coupon has been paid, or is overdue."""
    overdue = np.searchsorted(state.time, coupons.pay / DAYS_A_YEAR, side="right")
    return np.asarray(np.minimum(overdue, np.searchsorted(state.paid_day, coupons.pay)))
