"""A swap of a commodity's mean spot price for a fixed one."""

from dataclasses import dataclass

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.fixed_by_price import FixedByPrice, PriceFixings
from app.engine.claims.tranches import Tranches
from app.engine.errors import InputError
from app.engine.market import dates, forwards
from app.engine.market.dates import DATE, DAYS_A_YEAR, Schedule
from app.engine.market.market import Market
from app.engine.products.periods import Periods, periods_of
from app.engine.products.product import Conventions, Product


@dataclass(frozen=True)
class CommoditySwap(Product):
    currency: str
    asset: str
    quantity: float  # a period; positive if the investor pays the fixed price
    strike: float
    schedule: Schedule
    payment_days: int

    def _periods(self, market: Market) -> Periods:
        return periods_of(market.as_of, self.schedule, "ACT/365F", self.payment_days)

    def last_day(self, market: Market) -> int:
        return int(self._periods(market).pay.max(initial=0))

    def claims(self, market: Market) -> list[Claim]:
        periods, currency, calendar = self._periods(market), self.currency, self.schedule.calendar
        when = (np.arange(periods.edges[0], periods.edges[-1]) + dates.number(market.as_of)).view(DATE)
        when = when[np.is_busday(when, busdaycal=dates.business_days(calendar))]
        days = market.days(when)
        period = np.searchsorted(periods.edges, days, side="right") - 1
        if not (counts := np.bincount(period, minlength=len(periods.pay))).all():
            start = np.datetime64(market.as_of) + periods.start[counts.argmin()]
            raise InputError(
                f"the period from {start} holds no business day of calendar {calendar!r}", "start"
            )

        prices, ahead = forwards.forward(market, self.asset, currency, days), days > 0
        for i, day in enumerate(when[~ahead].tolist()):
            if (price := forwards.fixing(market, self.asset, currency, day)) is not None:
                prices[i] = price
        each = self.quantity / counts[period]
        known = np.bincount(period, each * prices * ~ahead, len(counts)) - self.quantity * self.strike
        settled = CashFlows.fixed(market, currency, periods.pay, known)
        if not ahead.any():
            return [settled]

        days, period, each, prices = days[ahead], period[ahead], each[ahead], prices[ahead]
        pay, tranche, curve = periods.pay[period[0] :], period - period[0], market.curve(currency)
        amounts = np.bincount(tranche, each * prices)
        tranches = Tranches(CashFlows(market, currency, pay, amounts), np.tile([1, 0], (len(pay), 1)))
        # From a day to its period's payment, discounting is on today's curve.
        held = each * curve(pay[tranche] / DAYS_A_YEAR) / curve(days / DAYS_A_YEAR)
        fixings = PriceFixings(days, days, held, tranche, each * prices / amounts[tranche])
        return [settled, FixedByPrice(currency, self.asset, fixings, tranches)]

    def conventions(self) -> Conventions:
        schedule = self.schedule
        return {
            "start": str(schedule.start),
            "end": str(schedule.end),
            "frequency": schedule.frequency,
            "calendar": schedule.calendar,
            "payment_days": self.payment_days,
        }
