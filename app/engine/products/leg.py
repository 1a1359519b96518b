"""A fixed or floating leg."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Coupons
from app.engine.market.dates import DAYS_A_YEAR, DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.periods import Periods, Resets, periods_of, resets_of
from app.engine.products.product import Conventions
from app.engine.products.projection import Projection, project

T = TypeVar("T")


def _by_day(method: Callable[["Leg", Market], T]) -> Callable[["Leg", Market], T]:
    """Keeps with the leg what rests on the market's date alone, so a bumped curve costs only a projection."""

    def kept(leg: "Leg", market: Market) -> T:
        key = method, market.as_of
        if key not in leg.kept:
            leg.kept[key] = method(leg, market)
        found: T = leg.kept[key]
        return found

    return kept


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
    kept: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @_by_day
    def periods(self, market: Market) -> Periods:
        return periods_of(market.as_of, self.schedule, self.day_count, self.payment_days)

    @_by_day
    def resets(self, market: Market) -> Resets:
        assert self.floating
        return resets_of(market.as_of, self.schedule, self.day_count, self.payment_days, self.floating)

    def last_day(self, market: Market) -> int:
        pay = self.periods(market).pay
        return int(pay[-1]) if len(pay) else 0

    @_by_day
    def notionals(self, market: Market) -> Array:
        periods = self.periods(market)
        if not self.amortisation:
            return np.full(len(periods.pay), self.notional, float)
        changes = [market.day(day) for day, _ in self.amortisation]
        sizes = np.copysign([self.notional, *(size for _, size in self.amortisation)], self.notional)
        rolled = np.maximum(periods.start, periods.unadjusted_start)
        return np.asarray(sizes[np.searchsorted(changes, rolled, side="right")])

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
            return CashFlows(market, self.currency, periods.pay, periods.accrual * (notionals * self.rate))
        projection = self.projection(market)
        fixing, start, pay, overnight, period, inner = self._coupon_dates(market)
        weights = (
            projection.weight if inner is None else np.append(projection.weight, -projection.weight[inner])
        )
        fixed = projection.coupon - np.bincount(period, weights, len(periods.pay))
        sizes = self.notionals(market)[period] if self.amortisation else self.notional
        coupons = Coupons(fixing, start, pay, overnight, weights * sizes)
        return CashFlows(market, self.currency, periods.pay, notionals * fixed, coupons)

    @_by_day
    def _coupon_dates(self, market: Market) -> tuple[Array, Array, Array, Array, Array, Array | None]:
        """The first four columns of `Coupons`, each coupon's period, and which resets end inside theirs.

        A reset inside a period is the growth from its start to the period's end, less that from its own end,
        both set on its fixing date. Until they fix, a period's resets thus add up to one zero bond.
        """
        assert self.floating
        periods, (period, fixing, start, end) = self.periods(market), self.resets(market).open
        pay, overnight = periods.pay[period], self.floating.type == "compounded"
        lag = pay - (end if overnight else periods.end[period])
        start, kinds = start + lag, np.full(len(pay), overnight)
        if not self.floating.reset_tenor:
            return start if overnight else fixing, start, pay, kinds, period, None
        inner = np.flatnonzero(period[1:] == period[:-1])
        both = np.append(np.arange(len(period)), inner)
        return fixing[both], np.append(start, (end + lag)[inner]), pay[both], kinds[both], period[both], inner

    def projection(self, market: Market) -> Projection:
        assert self.floating
        market.curve(self.currency)
        return project(self.floating, market, self.schedule, self.day_count, self.resets(market), self.rate)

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
