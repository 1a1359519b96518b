"""A risky zero or fixed-coupon bond."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.credit_flows import Cover, CreditFlows, RiskyPeriods, as_period_amounts
from app.engine.credit.isda import Mesh
from app.engine.market import dates
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Figures, Product

_RECOVERY_PERIOD_DAYS = 91


@dataclass(frozen=True)
class Bond(Product):
    currency: str
    issuer: str
    coupons: Leg  # its notional is the bond's, negative if the bond is owed
    recovery_of: Literal["treasury", "par"] = "treasury"
    canadian_accrued: bool = False

    def _accruals(self, market: Market) -> Array:
        """Of the periods still to be paid. On 30/360 a regular one is whole months, February or not."""
        periods, schedule = self.coupons.periods(market), self.coupons.schedule
        if not (self.coupons.rate and self.coupons.day_count in ("30/360", "30E/360")):
            return periods.accrual
        regular = np.isin(periods.start, market.days(schedule.regular_dates()))
        return np.where(regular, 1 / self._coupons_a_year, periods.accrual)

    @property
    def _coupons_a_year(self) -> float:
        return 12 / dates.months_of(self.coupons.schedule.frequency)

    def _flows(self, market: Market) -> tuple[Array, Array, Array]:
        """The pay days, the amounts per unit of notional, and the periods' years from today."""
        accruals = self._accruals(market)
        amounts = self.coupons.rate * accruals
        amounts[-1:] += 1
        years, due = np.cumsum(accruals) - self._elapsed(market), amounts != 0
        return self.coupons.periods(market).pay[due], amounts[due], years[due]

    def _elapsed(self, market: Market, canadian: bool = False) -> float:
        """The year fraction that has passed of the periods still to be paid; negative before the first."""
        periods, today = self.coupons.periods(market), np.datetime64(market.as_of)
        begun = max(np.count_nonzero(periods.start < 0), 1)  # two, while a coupon waits for a business day
        start, end, whole = periods.start[:begun], periods.end[:begun], self._accruals(market)[:begun]
        if canadian:  # ACT/365, but counted back from the coupon once it would overtake it
            early = -start < DAYS_A_YEAR / self._coupons_a_year
            part = np.where(early, -start / DAYS_A_YEAR, whole - end / DAYS_A_YEAR)
        else:
            until = today + np.minimum(end, 0)
            part = dates.year_fractions(today + start, until, self.coupons.day_count, self.coupons.schedule)
        return float(np.where(end > 0, part, whole).sum())

    def last_day(self, market: Market) -> int:
        return self.coupons.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        credit, discount = market.credit(self.issuer, "issuer"), market.curve(self.currency)
        notional, (days, amounts, _) = self.coupons.notional, self._flows(market)
        if not len(days):
            return []

        def risky(start: Array, end: Array, on_survival: Array, on_default: Array, recovery: float) -> Claim:
            periods = RiskyPeriods(start, end, end, notional * on_survival, notional * on_default)
            cover = Cover.of(days[-1], days[-1], notional * recovery)
            return CreditFlows(market, self.currency, self.issuer, periods, cover)

        if self.recovery_of == "treasury":
            certain = CashFlows.fixed(market, self.currency, days, notional * credit.recovery * amounts)
            return [certain, risky(days, days, (1 - credit.recovery) * amounts, 0 * amounts, 0)]
        edges = np.append(np.arange(0, days[-1], _RECOVERY_PERIOD_DAYS), days[-1])
        mesh = Mesh(edges / DAYS_A_YEAR, discount, credit.survival.times)
        values = credit.recovery * mesh.default_payments(credit.survival.log(mesh.times))[0]
        recovered = as_period_amounts(mesh, values, edges, edges[1:], discount, credit.survival)
        return [
            risky(days, days, amounts, 0 * amounts, 0),
            risky(edges[:-1], edges[1:], 0 * recovered, recovered, credit.recovery),
        ]

    def figures(self, market: Market) -> Figures:
        npv, notional = self.npv(market), self.coupons.notional
        days, amounts, years = self._flows(market)
        if not len(days):
            return {"npv": 0.0}
        times, price = days / DAYS_A_YEAR, npv / notional
        risk_free = amounts * market.curve(self.currency)(times)
        accrued = self.coupons.rate * max(self._elapsed(market, self.canadian_accrued), 0)
        a_year, continuous = self._coupons_a_year, _flat_rate(amounts, years, price)
        street = compounded = None if continuous is None else a_year * float(np.expm1(continuous / a_year))
        if len(self.coupons.periods(market).pay) == 1:
            left = market.time(self.coupons.schedule.end) if self.currency == "CAD" else float(years[0])
            street = (float(amounts[0]) / price - 1) / left if price > 0 and left > 0 else None
        return {
            "npv": npv,
            "dirty_price": 100 * price,
            "clean_price": 100 * (price - accrued),
            "accrued": abs(notional) * accrued,
            "risk_free_npv": notional * float(risk_free.sum()),
            "yield": compounded,
            "street_yield": street,
            "z_spread": _flat_rate(risk_free, times, price),
        }

    def conventions(self) -> Conventions:
        schedule = self.coupons.schedule
        return {
            "maturity": str(schedule.end),
            "frequency": schedule.frequency,
            "day_count": self.coupons.day_count,
            "calendar": schedule.calendar,
            "end_of_month": schedule.end_of_month,
            "recovery_of": self.recovery_of,
        }


def _flat_rate(amounts: Array, years: Array, price: float) -> float | None:
    """The continuous rate that discounts `amounts` to `price`, if there is one within ±10,000%."""
    logs, years = np.log(amounts[amounts > 0]), years[amounts > 0]

    def excess(rate: float) -> float:
        return float(np.logaddexp.reduce(logs - rate * years) - np.log(price))

    if price > 0 and excess(-100) > 0 > excess(100):
        return float(brentq(excess, -100, 100, xtol=1e-14))
    return None
