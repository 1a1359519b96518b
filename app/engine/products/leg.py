"""A fixed or floating leg."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, joined, select
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Coupons
from app.engine.market import dates
from app.engine.market.dates import DAYS_A_YEAR, DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.floating import Floating, Projection, project
from app.engine.products.product import Conventions


class Periods(NamedTuple):
    """The periods still to be paid, in days from the market's date."""

    rolled: Array  # the later of the start and the unadjusted start, which amortisation is set against
    start: Array
    end: Array
    pay: Array
    accrual: Array


@dataclass(frozen=True)
class Leg:
    currency: str
    notional: float  # positive if the investor receives the leg
    schedule: Schedule
    day_count: DayCount
    rate: float  # the fixed rate, or the spread over the floating one
    floating: Floating | None = None
    payment_days: int = 0
    amortisation: tuple[tuple[date, float], ...] = ()  # ascending: from each date on, this notional

    def periods(self, market: Market) -> Periods:
        return _periods(market.as_of, self.schedule, self.day_count, self.payment_days)

    def last_day(self, market: Market) -> int:
        pay = self.periods(market).pay
        return int(pay[-1]) if len(pay) else 0

    def notionals(self, market: Market) -> Array:
        if not self.amortisation:
            return np.full(len(self.periods(market).pay), self.notional, float)
        changes = [market.day(day) for day, _ in self.amortisation]
        sizes = np.copysign([self.notional, *(size for _, size in self.amortisation)], self.notional)
        return np.asarray(sizes[np.searchsorted(changes, self.periods(market).rolled, side="right")])

    def annuity(self, market: Market) -> float:
        """The value of a rate of 1."""
        periods = self.periods(market)
        return float(
            self.notionals(market) * periods.accrual @ market.curve(self.currency)(periods.pay / DAYS_A_YEAR)
        )

    def flows(self, market: Market) -> CashFlows:
        market.curve(self.currency)
        periods = self.periods(market)
        notionals = self.notionals(market) if self.amortisation else self.notional
        if not self.floating:
            return CashFlows(market, self.currency, periods.pay, notionals * self.rate * periods.accrual)
        # Only a spread that compounds keeps legs on the same dates from sharing their projection.
        spread = self.rate if self.floating.reset_tenor else 0
        dated = Leg(self.currency, 1, self.schedule, self.day_count, spread, self.floating, self.payment_days)
        fixed, coupons, period = _unit_flows(dated, market)
        sizes = self.notionals(market)[period] if self.amortisation else self.notional
        coupons = coupons._replace(amounts=coupons.amounts * sizes)
        amounts = notionals * (fixed + (self.rate - spread) * periods.accrual)
        return CashFlows(market, self.currency, periods.pay, amounts, coupons)

    def projection(self, market: Market) -> Projection:
        assert self.floating
        market.curve(self.currency)
        periods = len(self.periods(market).pay)
        return project(self.floating, market, self.schedule, self.day_count, periods, self.rate)

    def schedule_conventions(self) -> Conventions:
        schedule = self.schedule
        return {
            "start": str(schedule.start),
            "end": str(schedule.end),
            "calendar": schedule.calendar,
            "roll": schedule.roll,
            "stub": schedule.stub,
            "end_of_month": schedule.end_of_month,
            "payment_days": self.payment_days,
        }

    def conventions(self, prefix: str = "") -> Conventions:
        used: Conventions = {"frequency": self.schedule.frequency, "day_count": self.day_count}
        if floating := self.floating:
            used |= {"type": floating.type, "index": floating.source.name}
            used["fixing_days"] = floating.fixing_days
        return {
            f"{prefix}{'floating' if self.floating else 'fixed'}.{name}": value
            for name, value in used.items()
        }


@lru_cache(maxsize=64)
def _unit_flows(leg: Leg, market: Market) -> tuple[Array, Coupons, Array]:
    """What legs on the same dates share: the fixed amounts, the coupons, and each coupon's period.

    A reset inside a period is the growth from its start to the period's end, less that from its own end,
    both set on its fixing date. Until they fix, a period's resets thus add up to one zero bond.
    """
    assert leg.floating
    periods, resets = leg.periods(market), leg.projection(market)
    period, overnight = resets.period, leg.floating.type == "compounded"
    pay = periods.pay[period]
    lag = pay - (resets.end if overnight else periods.end[period])
    start = resets.start + lag
    coupons = Coupons(
        start if overnight else resets.fixing, start, pay, np.full(len(pay), overnight), resets.weight
    )
    if leg.floating.reset_tenor:
        inner = ~resets.closes_period
        from_ends = Coupons(resets.fixing, resets.end + lag, pay, np.zeros(len(pay), bool), -resets.weight)
        coupons, period = joined([coupons, select(from_ends, inner)]), np.append(period, period[inner])
    return resets.coupon - np.bincount(period, coupons.amounts, len(periods.pay)), coupons, period


@lru_cache(maxsize=4096)
def _periods(as_of: date, schedule: Schedule, day_count: DayCount, payment_days: int) -> Periods:
    unadjusted, adjusted = dates.period_dates(schedule)
    starts, ends, calendar = adjusted[:-1], adjusted[1:], schedule.calendar
    payments = dates.adjust(dates.shift(ends, payment_days, calendar), calendar)
    today = np.datetime64(as_of)
    days = np.array([np.maximum(starts, unadjusted[:-1]), starts, ends, payments]) - today
    first = np.searchsorted(payments, today, side="right")
    rolled, start, end, pay = days.view(np.int64)[:, first:]
    accruals = dates.year_fractions(starts[first:], ends[first:], day_count, schedule)
    return Periods(rolled, start, end, pay, accruals)
