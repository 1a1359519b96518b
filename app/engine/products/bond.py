"""A risky zero or fixed-coupon bond."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.credit_flows import CreditFlows, as_period_amounts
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

    def _flows(self, market: Market) -> tuple[Array, Array, Array]:
        """The pay days, the amounts per unit of notional, and the periods' years from today."""
        periods = self.coupons.periods(market)
        amounts = self.coupons.rate * periods.accrual
        amounts[-1:] += 1
        years = np.cumsum(periods.accrual) - self._elapsed(market)
        return periods.pay[amounts != 0], amounts[amounts != 0], years[amounts != 0]

    def _elapsed(self, market: Market) -> float:
        """The year fraction that has passed of the periods still to be paid; negative before the first."""
        periods, today = self.coupons.periods(market), np.datetime64(market.as_of)
        begun = max(np.count_nonzero(periods.start < 0), 1)  # two, while a coupon waits for a business day
        starts, ends = today + periods.start[:begun], today + np.minimum(periods.end[:begun], 0)
        return float(dates.year_fractions(starts, ends, self.coupons.day_count, self.coupons.schedule).sum())

    def last_day(self, market: Market) -> int:
        return self.coupons.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        credit, discount = market.credit(self.issuer, "issuer"), market.curve(self.currency)
        notional, (days, amounts, _) = self.coupons.notional, self._flows(market)
        if not len(days):
            return []

        def risky(periods: Array, on_survival: Array, on_default: Array, cover: float) -> CreditFlows:
            payments, last = (
                notional * np.array([on_survival, on_default]).T,
                [[days[-1], days[-1], notional * cover]],
            )
            return CreditFlows(market, self.currency, self.issuer, periods, payments, np.array(last))

        due = np.array([days, days, days]).T
        if self.recovery_of == "treasury":
            certain = CashFlows.fixed(market, self.currency, days, notional * credit.recovery * amounts)
            return [certain, risky(due, (1 - credit.recovery) * amounts, 0 * amounts, 0)]
        edges = np.append(np.arange(0, days[-1], _RECOVERY_PERIOD_DAYS), days[-1])
        periods = np.array([edges[:-1], edges[1:], edges[1:]]).T
        mesh = Mesh(edges / DAYS_A_YEAR, discount, credit.survival.times)
        values = credit.recovery * mesh.default_payments(credit.survival.log(mesh.times))[0]
        recovered = as_period_amounts(mesh, values, periods, discount, credit.survival)
        return [
            risky(due, amounts, 0 * amounts, 0),
            risky(periods, 0 * recovered, recovered, credit.recovery),
        ]

    def figures(self, market: Market) -> Figures:
        npv, notional = self.npv(market), self.coupons.notional
        days, amounts, years = self._flows(market)
        if not len(days):
            return {"npv": 0.0}
        times, price = days / DAYS_A_YEAR, npv / notional
        risk_free = amounts * market.curve(self.currency)(times)
        accrued = self.coupons.rate * max(self._elapsed(market), 0)
        a_year = 12 / dates.months_of(self.coupons.schedule.frequency)
        continuous = _flat_rate(amounts, years, price)
        return {
            "npv": npv,
            "dirty_price": 100 * price,
            "clean_price": 100 * (price - accrued),
            "accrued": abs(notional) * accrued,
            "risk_free_npv": notional * float(risk_free.sum()),
            "yield": None if continuous is None else a_year * float(np.expm1(continuous / a_year)),
            "z_spread": _flat_rate(risk_free, times, price),
        }

    def conventions(self) -> Conventions:
        schedule = self.coupons.schedule
        return {
            "maturity": str(schedule.end),
            "frequency": schedule.frequency,
            "day_count": self.coupons.day_count,
            "calendar": schedule.calendar,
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
