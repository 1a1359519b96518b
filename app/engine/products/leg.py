"""A fixed or floating leg."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Coupons
from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DAYS_A_YEAR, DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.product import Conventions


@dataclass(frozen=True)
class Floating:
    type: RateType
    index: str  # the currency, where the leg names no index
    fixing_days: int
    calendar: str  # of the fixings, which need not be that of the payments


class Periods(NamedTuple):
    """The periods still to be paid, in days from the market's date."""

    rolled: Array  # the later of the start and the unadjusted start, which amortisation is set against
    fixing: Array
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
        return _periods(market.as_of, self.schedule, self.day_count, self.floating, self.payment_days)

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
        dated = Leg(self.currency, 1, self.schedule, self.day_count, 0, self.floating, self.payment_days)
        known, unknown, terms, growth = _unit_flows(dated, market)
        coupons = Coupons(
            terms, growth * (self.notionals(market)[unknown] if self.amortisation else self.notional)
        )
        amounts = notionals * (known + self.rate * periods.accrual)
        return CashFlows(market, self.currency, periods.pay, amounts, coupons)

    def projection(self, market: Market) -> tuple[Array, Array, Array]:
        """Of each floating period: 1 + rate × accrual, its Coupons.terms, and whether it can still change."""
        assert self.floating
        market.curve(self.currency)
        periods, index = self.periods(market), self.floating.index
        logs = market.forward_curve(index, self.currency).log(
            np.array([periods.start, periods.end]) / DAYS_A_YEAR
        )
        growth = np.exp(logs[0] - logs[1])
        compounded = self.floating.type == "compounded"
        for i in np.flatnonzero(periods.fixing <= -market.days_rolled):
            if compounded:
                growth[i] = self._compounded(market, self.floating, periods.start[i], periods.end[i])
            elif (rate := _fixing(market, index, periods.fixing[i])) is not None:
                growth[i] = 1 + rate * periods.accrual[i]
        start = np.maximum(periods.start, 0) + periods.pay - periods.end
        fixing = start if compounded else periods.fixing
        terms = np.array([fixing, start, periods.pay, np.full(len(start), compounded)]).T
        return growth, terms, (periods.end if compounded else periods.fixing) > 0

    def _compounded(self, market: Market, floating: Floating, start: int, end: int) -> float:
        """The published fixings so far, then the curve."""
        today, index, calendar = np.datetime64(market.as_of), floating.index, floating.calendar
        days = np.arange(start, end + 1)
        open_days = np.is_busday(today + days, busdaycal=dates.business_days(calendar))
        days = days[open_days | (days == start) | (days == end)]
        published = dates.adjust(today + days[:-1], calendar, "preceding")
        rates = [_fixing(market, index, day) for day in market.days(published) if day <= -market.days_rolled]
        known = [rate for rate in rates if rate is not None]
        accruals = dates.year_fractions(today + days[:-1], today + days[1:], self.day_count, self.schedule)
        curve = market.forward_curve(index, self.currency)
        rest = curve(days[len(known)] / DAYS_A_YEAR) / curve(end / DAYS_A_YEAR)
        return float(np.prod(1 + accruals[: len(known)] * known) * rest)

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
            used |= {"type": floating.type, "index": floating.index, "fixing_days": floating.fixing_days}
        return {
            f"{prefix}{'floating' if self.floating else 'fixed'}.{name}": value
            for name, value in used.items()
        }


@lru_cache(maxsize=64)
def _unit_flows(leg: Leg, market: Market) -> tuple[Array, Array, Array, Array]:
    """What legs on the same dates share: the fixed amounts; which periods are coupons; those coupons."""
    growth, terms, unknown = leg.projection(market)
    return np.where(unknown, -1, growth - 1), unknown, terms[unknown], growth[unknown]


def _fixing(market: Market, index: str, day: int) -> float | None:
    """The published rate. Only the fixing of the quotes' own day may be missing: it is then forecast."""
    when = date.fromordinal(market.as_of.toordinal() + int(day))
    rate = market.fixings.get(index, {}).get(when)
    if rate is None and when < market.quoted_on:
        raise InputError(f"the fixing of {when} is missing from market.fixings.{index}")
    return rate


@lru_cache(maxsize=4096)
def _periods(
    as_of: date, schedule: Schedule, day_count: DayCount, floating: Floating | None, payment_days: int
) -> Periods:
    unadjusted, adjusted = dates.period_dates(schedule)
    starts, ends, calendar = adjusted[:-1], adjusted[1:], schedule.calendar
    fixings = dates.shift(starts, -floating.fixing_days, floating.calendar) if floating else starts
    payments = dates.adjust(dates.shift(ends, payment_days, calendar), calendar)
    today = np.datetime64(as_of)
    days = np.array([np.maximum(starts, unadjusted[:-1]), fixings, starts, ends, payments]) - today
    first = np.searchsorted(payments, today, side="right")
    rolled, fixing, start, end, pay = days.view(np.int64)[:, first:]
    accruals = dates.year_fractions(starts[first:], ends[first:], day_count, schedule)
    return Periods(rolled, fixing, start, end, pay, accruals)
