"""A fixed or floating leg."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any, Literal, TypeVar

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.dates import DAYS_A_YEAR, DayCount, Schedule, period_dates
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg_claims import Projected
from app.engine.products.periods import Periods, Resets, accruals, periods_of, resets_of, sub_periods
from app.engine.products.product import Conventions
from app.engine.products.projection import Method, Projection, compounded, project

Exchange = Literal["both", "final", "none"]
Steps = tuple[tuple[date, float], ...]  # ascending: for periods that start on or after each date, this value

_LONGEST_EXPANDED = 380  # days: a coupon's second-order expansion serves for a year, and for a long stub
_NO_RESETS = (np.empty(0, int),) * 5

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
    amortisation: Steps = ()
    steps: Steps = ()  # of `rate`
    exchange: Exchange = "none"
    compounds_every: str | None = None  # of a fixed rate. A floating one has its `reset_tenor`.
    method: Method = "straight"
    gearing: float = 1.0
    floor: float | None = None
    cap: float | None = None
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

    def by_period(self, market: Market, first: float, steps: Steps) -> Array:
        periods = self.periods(market)
        if not steps:
            return np.full(len(periods.pay), first, float)
        changes, values = [market.day(day) for day, _ in steps], [first, *(value for _, value in steps)]
        return np.array(values, float)[np.searchsorted(changes, periods.rolled_start, side="right")]

    @_by_day
    def notionals(self, market: Market) -> Array:
        sizes = self.by_period(market, self.notional, self.amortisation)
        return np.copysign(sizes, self.notional) if self.amortisation else sizes

    def falls(self) -> Steps:
        """The amortisation, each step dated by the first of the leg's own periods to take it."""
        starts = [each[:-1] for each in period_dates(self.schedule)]
        early, late = np.minimum(*starts).tolist(), np.maximum(*starts).tolist()
        return tuple((early[bisect_left(late, day)], size) for day, size in self.amortisation)

    def annuity(self, market: Market) -> float:
        """The value of a simple rate of 1."""
        periods = self.periods(market)
        return float(
            self.notionals(market) * periods.accrual @ market.curve(self.currency)(periods.pay / DAYS_A_YEAR)
        )

    def raised(self, by: float) -> "Leg":
        return replace(self, rate=self.rate + by, steps=tuple((day, rate + by) for day, rate in self.steps))

    def projection(self, market: Market) -> Projection:
        market.curve(self.currency)
        rates = self.by_period(market, self.rate, self.steps) if self.steps else self.rate
        if self.floating:
            terms = self.schedule, self.day_count, self.resets(market), rates, self.gearing, self.method
            return project(self.floating, market, *terms)
        periods = self.periods(market)
        if not self.compounds_every:
            return Projection(periods.accrual * rates, *_NO_RESETS)
        edges, period = sub_periods(market.as_of, self.schedule, periods, self.compounds_every)
        earned = accruals(market.as_of, edges, self.day_count, self.schedule)
        earned *= np.broadcast_to(rates, len(periods.pay))[period]
        return Projection(compounded(earned, 0 * earned, period, "straight")[0], *_NO_RESETS)

    def projected(self, market: Market, scale: Array | None = None) -> Projected:
        """`scale` multiplies each period's coupon."""
        notionals = self.notionals(market) if scale is None else scale * self.notionals(market)
        periods, projection = self.periods(market), self.projection(market)
        return Projected(market, self.currency, self.floating, periods, notionals, projection)

    def flows(self, market: Market) -> CashFlows:
        """Its coupons, with no floor or cap. That is all of a leg that `is_plain`."""
        return self.projected(market).flows()

    def is_plain(self, market: Market) -> bool:
        return self.floor is None and self.cap is None and not self._is_long(market)

    def _is_long(self, market: Market) -> bool:
        if not (self.floating and (self.schedule.dates or self.schedule.frequency == "once")):
            return False
        return bool(np.diff(self.periods(market).edges).max(initial=0) > _LONGEST_EXPANDED)

    def claims(self, market: Market, bears_basis: bool = False) -> list[Claim]:
        claims = self._coupons(self._with_basis(market, bears_basis))
        if self.exchange != "none":
            claims.append(self._principal(market, self.periods(market), self.notionals(market), bears_basis))
        return claims

    def parts(
        self, market: Market, cuts: Sequence[int], scale: Array | None = None, bears_basis: bool = False
    ) -> list[list[Claim]]:
        """The periods between each two `cuts`, as a leg that would lend and repay its own notional."""
        whole, parts = self._with_basis(market, bears_basis, scale), []
        notionals = self.notionals(market) * (1 if scale is None else scale)
        for first, stop in pairwise(cuts):
            part = whole.part(first, stop)
            parts.append(self._coupons(part))
            if self.exchange != "none":
                parts[-1].append(
                    self._principal(market, part.periods, notionals[first:stop], bears_basis, True)
                )
        return parts

    def _with_basis(self, market: Market, bears_basis: bool, scale: Array | None = None) -> Projected:
        if bears_basis and self.currency in market.basis:
            basis = market.basis_factor(self.currency, self.periods(market).pay)
            scale = basis if scale is None else scale * basis
        return self.projected(market, scale)

    def _coupons(self, projected: Projected) -> list[Claim]:
        claims: list[Claim]
        if self._is_long(projected.market):
            claims = projected.exact_flows(self.method == "flat")
        else:
            claims = [projected.flows()]
        if self.floor is not None:
            claims += projected.options(self.floor, -1)
        if self.cap is not None:
            claims += projected.options(self.cap, 1, position=-1)
        return claims

    def _principal(
        self, market: Market, periods: Periods, notionals: Array, bears_basis: bool, is_part: bool = False
    ) -> CashFlows:
        """Each fall in the notional is repaid as its period ends, with no payment lag."""
        days, amounts = np.minimum(periods.end, periods.pay), notionals - np.append(notionals[1:], 0)
        if self.exchange == "both" or (is_part and periods.passed):
            days, amounts = np.append(periods.start[:1], days), np.append(-notionals[:1], amounts)
        flows = CashFlows.fixed(market, self.currency, days, amounts)
        return flows.with_basis() if bears_basis else flows

    def schedule_conventions(self) -> Conventions:
        schedule = self.schedule
        used: Conventions = {
            "start": str(schedule.start),
            "end": str(schedule.end),
            "calendar": schedule.calendar,
            "roll": schedule.roll,
            "stub": schedule.stub,
            "end_of_month": schedule.end_of_month,
            "payment_days": self.payment_days,
        }
        if schedule.payment_dates:
            del used["payment_days"]
        return used | {"imm": True} if schedule.imm else used

    def conventions(self, prefix: str = "") -> Conventions:
        used: Conventions = {"frequency": self.schedule.frequency, "day_count": self.day_count}
        every = self.compounds_every
        if self.schedule.dates:
            del used["frequency"]
        if floating := self.floating:
            used |= {
                "type": "averaged" if floating.averaged else floating.type,
                "index": floating.source.name,
            }
            used["fixing_days"], every = floating.fixing_days, floating.reset_tenor
        if every:
            used |= {"compounding.frequency": every, "compounding.method": self.method}
        return {
            f"{prefix}{'floating' if self.floating else 'fixed'}.{name}": value
            for name, value in used.items()
        }
