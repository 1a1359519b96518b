"""Streams of flows and coupons in one unit, each one polynomial a day. See docs/numerics.md."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import factorial

import numpy as np
from scipy import fft

from app.engine.arrays import Array, select
from app.engine.claims.coupons import Coupons, Due, Lines, Running
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite, hermite, hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.ranges import Ranges
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_DAYS = 2**17  # more than the dates supported


@dataclass(frozen=True, eq=False)
class Streams:
    market: Market
    unit: str
    first_days: Array  # [streams]: from when each is valued
    stream: Array  # [fixed flows]
    days: Array
    amounts: Array
    coupon_stream: Array  # [coupons]. Every coupon comes with a fixed flow on its payment day.
    coupons: Coupons

    @cached_property
    def last_days(self) -> Array:
        last = self.first_days.copy()
        np.maximum.at(last, self.stream, self.days)
        return last

    @cached_property
    def netted(self) -> tuple[Coupons, Array, Array]:
        """One coupon for each stream and set of dates; its stream; and where each given coupon went."""
        coupons, key = self.coupons, self.coupon_stream * 2 + self.coupons.overnight
        for days in (coupons.fixing, coupons.start, coupons.pay):
            key = key * _DAYS + days
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        amounts = np.bincount(place, coupons.amounts, len(first)).astype(float)
        return select(coupons, first)._replace(amounts=amounts), self.coupon_stream[first], place

    def _discount(self, days: Array) -> Array:
        return self.market.curve(self.unit)(days / DAYS_A_YEAR)

    @cached_property
    def _edges(self) -> Array:
        """The tables hold each stream's days, end to end."""
        return np.append(0, np.cumsum(self.last_days - self.first_days + 1))

    def _place(self, stream: Array, days: Array) -> Array:
        first = self.first_days[stream]
        return np.asarray(self._edges[stream] + np.clip(days, first, self.last_days[stream]) - first)

    def _daily(self) -> list[Array]:
        """For each stream, pv[day]: today's value of the zero bonds that mature on that day."""
        coupons, stream, _ = self.netted
        place = self._place(np.append(self.stream, stream), np.append(self.days, coupons.start))
        values = np.append(self.amounts, coupons.amounts) * self._discount(np.append(self.days, coupons.pay))
        return np.split(np.bincount(place, values, self._edges[-1]), self._edges[1:-1])

    @cached_property
    def _remaining(self) -> Array:
        """Today's value of the zero bonds that mature after each day."""
        return np.concatenate([np.cumsum(np.append(pv[1:], 0)[::-1])[::-1] for pv in self._daily()])

    @cached_property
    def _orders(self) -> int:
        return max(self.market.rates(self.unit).series_length(self.last_days.max() / DAYS_A_YEAR), 3)

    @cached_property
    def _series(self) -> Array:
        """c[m, d] = Σ pv[k]·(−B(k − d))^m/m! over days k > d, as [orders from 1, days].

        It is a cross-correlation, so one FFT.
        """
        mean_reversion, tables = self.market.rates(self.unit).mean_reversion, []
        for pv in self._daily():
            size = fft.next_fast_len(-(-len(pv) // 256) * 512, real=True)  # few sizes, so that kernels recur
            spectrum = fft.rfft(pv, size) * _kernel(mean_reversion, self._orders, size)
            tables.append(fft.irfft(spectrum, size)[:, : len(pv)])
        # Options' swaps take a table each, which would be most of a large set's memory.
        return np.hstack(tables, dtype=np.float32 if len(tables) > 1 else float)

    @cached_property
    def _paid(self) -> Array:
        """The fixed flows up to each day, at face."""
        return np.cumsum(np.bincount(self._place(self.stream, self.days), self.amounts, self._edges[-1]))

    def _running(self, state: State, lines: Lines) -> Running:
        coupons, stream, _ = self.netted
        today = coupons._replace(amounts=coupons.amounts * self._discount(coupons.pay))
        return Running(state, self.unit, today, stream, lines)

    def value(self, state: State, lines: Lines) -> Array:
        """(Σ c[m, day]·He_m(y; v(t)) + the running coupons)/P(0,t), as [lines, columns]."""
        rates, time, (coupons, stream, _) = self.market.rates(self.unit), state.time[lines.row], self.netted
        place, value = self._place(lines.stream, state.day[lines.row]), np.zeros((len(time), state.shape[1]))
        moving = bool(rates.volatility and time.any())
        series = np.zeros((self._orders if moving else 3, len(time)))
        series[0] = self._remaining[place]
        if moving:
            # The table is for the day's start. A time δ later, −B is exp(a·δ)·(−B + B(δ)).
            late = time - state.day[lines.row] / DAYS_A_YEAR
            series[1:] = self._series.take(place, axis=1)
            series[1:] += rates.duration(late) * series[:-1]
            series[1:] *= 1 + np.outer(np.arange(1, len(series)), rates.mean_reversion * late)
        if has_coupons := len(stream) and len(time):
            self._running(state, lines).add_to(series, value)
        powers = hermite_to_powers(series, rates.variance(time)) if moving else series[:1]
        value += polynomial(powers[..., None], state.rate_gap(self.unit).take(lines.row, axis=0))
        value /= self.market.curve(self.unit)(time)[:, None]
        if state.is_close_out:
            last_paid = self._place(lines.stream, state.paid_day[lines.row])
            value += (self._paid[place] - self._paid[last_paid])[:, None]
            if has_coupons:
                Due(state, self.unit, coupons, stream, lines).add_to(value)
        return value

    def gradient(self, state: State, lines: Lines, slopes: Slopes) -> tuple[Array, Array]:
        """By each fixed flow's value today, and each coupon's. `slopes` has a row for each line."""
        coupons, stream, place = self.netted
        deflated = slopes.times(1 / self.market.curve(self.unit)(state.time[lines.row, None]))
        bonds = self._of_zero_bonds(
            state, lines, deflated, np.append(self.stream, stream), np.append(self.days, coupons.start)
        )
        fixed, floating = np.split(bonds, [len(self.days)])
        if has_coupons := len(stream) and len(lines.row):
            floating += self._running(state, lines).gradient(deflated)
        if state.is_close_out:
            rows = (np.searchsorted(each, self.days) for each in (state.day, state.paid_day))
            due = Ranges(*(lines.line(self.stream, row) for row in rows))
            here = slopes.at(due.positions)
            fixed += here.over(due, here.sums()) / self._discount(self.days)[:, None]
            if has_coupons:
                floating += (
                    Due(state, self.unit, coupons, stream, lines).gradient(slopes)
                    / self._discount(coupons.pay)[:, None]
                )
        return fixed, floating[place]

    def _of_zero_bonds(self, state: State, lines: Lines, slopes: Slopes, stream: Array, days: Array) -> Array:
        """Σ slope·exp(−B·y − B²·v/2) over the lines before each day, as [days, channels].

        Seen from the last day T*, a bond's shock is that bond's times Σ g^m/m!·He_m(u; ζ). Here
        g = −B(day − T*), u = D·(y + B(T* − t)·v), ζ = D²·v and D = exp(−a·(T* − t)). So only the orders' sums
        depend on the lines.
        """
        rates, last = self.market.rates(self.unit), self.last_days.max() / DAYS_A_YEAR
        before = Ranges(*(lines.line(stream, row) for row in (0 * days, np.searchsorted(state.day, days))))
        rows, slopes = lines.row[before.positions], slopes.at(before.positions)
        time, y = state.time[rows, None], state.rate_gap(self.unit).take(rows, axis=0)
        left, variance = np.maximum(last - time, 0), rates.variance(time)
        decay, g = rates.decay(left), -rates.duration(days / DAYS_A_YEAR - last)[:, None]
        slopes = slopes.times(np.exp(rates.log_bond_shock(time, last, y.astype(np.float32))))
        planes = hermite(decay * (y + rates.duration(left) * variance), decay**2 * variance)
        total = np.zeros((len(days), slopes.channels))
        for m, plane in zip(range(self._orders), planes, strict=False):
            total += g**m / factorial(m) * slopes.over(before, slopes.sums(plane))
        return total


@lru_cache(maxsize=32)
def _kernel(mean_reversion: float, length: int, size: int) -> Array:
    """The spectrum of (−B)^m/m! over a zero bond's days to run, [orders from 1, frequencies]."""
    terms = np.arange(size // 2) / DAYS_A_YEAR
    return np.asarray(np.conj(fft.rfft(HullWhite(mean_reversion).series(terms, length)[1:], size)))
