"""Fixed flows and floating coupons: every linear trade of a currency, as one polynomial a day."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from app.engine.arrays import Array
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.coupons import Coupons, running_value
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite, hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.simulation.state import State

_NO_COUPONS = Coupons.none()


@dataclass(frozen=True, eq=False)
class CashFlows(Claim):
    market: Market
    unit: str
    days: Array  # [fixed flows]
    amounts: Array
    coupons: Coupons = _NO_COUPONS

    @classmethod
    def fixed(cls, market: Market, unit: str, days: ArrayLike, amounts: ArrayLike) -> Self:
        """Flows due today or earlier are left out."""
        market.curve(unit)
        days, amounts = np.atleast_1d(days), np.atleast_1d(np.asarray(amounts, float))
        return cls(market, unit, days[days > 0], amounts[days > 0])

    def with_basis(self) -> Self:
        """As part of a trade of two currencies: each flow times the FX basis on the day that it is paid."""
        if self.unit not in self.market.basis:
            return self
        fixed, floating = (
            self.market.basis_factor(self.unit, days) for days in (self.days, self.coupons.pay)
        )
        coupons = self.coupons._replace(amounts=self.coupons.amounts * floating)
        return replace(self, amounts=self.amounts * fixed, coupons=coupons)

    @property
    def pool(self) -> Hashable:
        return CashFlows, self.unit

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        days = np.concatenate([claim.days for claim in claims])
        amounts = np.concatenate([claim.amounts for claim in claims])
        floating = [claim.coupons for claim in claims if len(claim.coupons.pay)]
        coupons = Coupons.netted(floating) if floating else _NO_COUPONS
        return cls(claims[0].market, claims[0].unit, days, amounts, coupons)

    @property
    def units(self) -> tuple[str, ...]:
        return (self.unit,)

    @cached_property
    def needs(self) -> Needs:
        # Every floating coupon comes with a fixed flow on its payment day.
        running = (
            (self.coupons.pay - self.coupons.start).sum() / self._last_day if len(self.coupons.amounts) else 0
        )
        return Needs((self.unit,), self.days, running_coupons=running)

    @property
    def payments(self) -> Payments:
        days, position = np.unique(np.append(self.days, self.coupons.pay), return_inverse=True)
        return Payments(days, np.bincount(position, np.append(self.amounts, self.coupons.amounts), len(days)))

    @cached_property
    def zero_bonds(self) -> tuple[Array, Array]:
        """The maturities, and values today, of the zero bonds that the flows amount to before any fixes."""
        paid = np.concatenate([self.days, self.coupons.pay]) / DAYS_A_YEAR
        values = np.concatenate([self.amounts, self.coupons.amounts]) * self.market.curve(self.unit)(paid)
        return np.concatenate([self.days, self.coupons.start]), values

    @cached_property
    def _last_day(self) -> int:
        return int(self.days.max(initial=0))

    @cached_property
    def _daily(self) -> Array:
        """pv[day]: today's value of the zero bonds that mature on each day."""
        return np.bincount(*self.zero_bonds, minlength=self._last_day + 2)

    @cached_property
    def _remaining(self) -> Array:
        """Today's value of the zero bonds that mature after each day."""
        return np.asarray(np.cumsum(self._daily[::-1])[-2::-1])

    @cached_property
    def _series(self) -> Array:
        """c[m, d] = Σ pv[k]·(−B(k − d))^m/m! over days k > d, as [orders from 1, days].

        It is a cross-correlation, so one FFT.
        """
        rates, size = self.market.rates(self.unit), fft.next_fast_len(2 * len(self._daily), real=True)
        length = max(rates.series_length(self._last_day / DAYS_A_YEAR), 3)
        spectrum = fft.rfft(self._daily, size) * _kernel(rates.mean_reversion, length, size)
        return np.array(fft.irfft(spectrum, size)[:, : self._last_day + 1])

    def value(self, state: State) -> Array:
        """Σ c[m, day]·He_m(y; v(t)) / P(0,t), plus the running coupons. See docs/numerics.md."""
        rows = state.rows_before(self._last_day)
        rates, time = self.market.rates(self.unit), state.time[:rows]
        day = np.minimum(state.day[:rows], self._last_day)
        moving = bool(rates.volatility and time.any())
        series = np.vstack([self._remaining[day], self._series[:, day] if moving else np.zeros((2, rows))])
        series /= self.market.curve(self.unit)(time)
        if state.is_close_out:
            paid = np.cumsum(np.bincount(self.days, self.amounts))
            series[0] += paid[day] - paid[state.paid_day[:rows]]

        value = np.zeros((rows, state.shape[1]))
        for coupons in self.coupons.parts(state):
            running, past_rates = running_value(coupons, state, self.unit, rows)
            series[:3] += running
            if moving:
                state.add_past_rates(self.unit, past_rates, value)
        powers = hermite_to_powers(series, rates.variance(time)) if moving else series[:1]
        value += polynomial(powers[..., None], state.rate_gap(self.unit)[:rows])
        return value


@lru_cache(maxsize=16)
def _kernel(mean_reversion: float, length: int, size: int) -> Array:
    """The spectrum of (−B)^m/m! over a zero bond's days to run, [orders from 1, frequencies]."""
    terms = np.arange(size // 2) / DAYS_A_YEAR
    return np.asarray(np.conj(fft.rfft(HullWhite(mean_reversion).series(terms, length)[1:], size)))
