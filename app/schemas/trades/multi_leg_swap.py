"""Swaps of any legs."""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import model_validator

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.dates import Roll, Stub
from app.engine.market.market import Market
from app.engine.products.leg import Exchange, Leg
from app.engine.products.multi_leg_swap import MultiLegSwap
from app.schemas.base import field, refusal
from app.schemas.trades.base import TradeBase
from app.schemas.trades.currency_leg import CurrencyLeg, fx_reset_of
from app.schemas.trades.exercise import Cancellation, cancellation_field
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import MOST_DATES, Lag, ScheduleTerms, start_field
from app.schemas.trades.standards import Kinds
from app.schemas.types import Calendar, Flag, When, resolve

_MOST_DAYS_EARLY = 4  # as far as a payment can roll back from its period's end


def _own(example: Any) -> Any:
    return field("This leg's own. Left out: the trade's.", example, default=None)


def _dates_field(description: str, example: list[str], fewest: int) -> Any:
    return field(description, example, default=None, min_length=fewest, max_length=MOST_DATES)


class SwapLeg(CurrencyLeg):
    """Give one of fixed and floating."""

    direction: Literal["pay", "receive"] = field("What the investor does with its coupons.", "receive")
    exchange: Exchange = field(
        "When its notional is exchanged: at the start and as it is repaid, only then, or never.",
        "both",
        default="none",
    )
    start: When | None = _own("2026-03-24")
    end: When | None = _own("5Y")
    calendar: Calendar | None = _own("TARGET")
    roll: Roll | None = _own("following")
    stub: Stub | None = _own("short_back")
    end_of_month: Flag | None = _own(True)
    payment_days: Lag | None = _own(2)
    imm: Flag | None = _own(True)
    dates: list[When] | None = _dates_field(
        "Every boundary of its periods, from start to end. They are not adjusted.",
        ["2026-03-24", "2027-01-15"],
        2,
    )
    payment_dates: list[When] | None = _dates_field(
        "One for each period. They are not adjusted.", ["2027-01-29"], 1
    )

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        kind, rate = ("fixed", self.fixed) if self.fixed else ("floating", self.floating)
        given: dict[tuple[str, ...], object] = {
            (name,): getattr(self, name) for name in ("start", "end", "end_of_month", "imm")
        }
        given[kind, "frequency"] = rate and rate.frequency
        if not (rate and rate.compounding):  # sub-periods still need these
            given |= {("roll",): self.roll != "unadjusted" and self.roll, ("stub",): self.stub}
        for path, value in given.items():
            if self.dates and value:
                raise refusal(f"{path[-1]} ({value}) has no meaning with dates", *path)
        if self.payment_dates and self.payment_days is not None:
            raise refusal(
                f"payment_days ({self.payment_days}) has no meaning with payment_dates", "payment_days"
            )
        return self

    def leg_of(self, trade: "MultiLegSwapTrade", market: Market, kinds: Kinds, is_quarterly: bool) -> Leg:
        own = {name: value for name in _SCHEDULE_FIELDS if (value := getattr(self, name)) is not None}
        boundaries = _ascending(self.dates or [], market.as_of, "dates")
        if boundaries:
            own |= {"start": str(boundaries[0]), "end": str(boundaries[-1]), "imm": False}
        terms = trade.model_copy(update=own) if own else trade
        if terms.end is None:
            raise InputError("'end' is required, here or on the trade, or else dates", "end")
        builder = LegBuilder(market, terms.start, terms.end, terms, kinds, boundaries=boundaries)
        leg = self.leg(builder, 1 if self.direction == "receive" else -1, self.exchange, is_quarterly)
        if not self.payment_dates:
            return leg
        payments = _ascending(self.payment_dates, market.as_of, "payment_dates", may_repeat=True)
        _check_payments(leg, payments)
        return replace(leg, schedule=leg.schedule._replace(payment_dates=payments))


_SCHEDULE_FIELDS = "start", "end", *ScheduleTerms.model_fields


def _ascending(whens: list[str], as_of: date, name: str, may_repeat: bool = False) -> tuple[date, ...]:
    days = tuple(resolve(when, as_of, name, i) for i, when in enumerate(whens))
    for i, (before, day) in enumerate(pairwise(days), 1):
        if day < before or (day == before and not may_repeat):
            raise InputError(f"{day} is not after the date before it, {before}", name, i)
    return days


def _check_payments(leg: Leg, payments: tuple[date, ...]) -> None:
    """Only a fixed coupon can be paid in advance."""
    periods = list(pairwise(dates.period_dates(leg.schedule)[1].tolist()))
    if len(payments) != len(periods):
        raise InputError(
            f"the leg has {len(periods)} periods, but {len(payments)} payment dates", "payment_dates"
        )
    in_arrears = leg.floating or leg.exchange != "none"
    for i, (paid, (start, end)) in enumerate(zip(payments, periods, strict=True)):
        if paid < start or (in_arrears and ((end - paid).days > _MOST_DAYS_EARLY or paid == start)):
            raise InputError(f"{paid} is too early for its period, {start} to {end}", "payment_dates", i)


class MultiLegSwapTrade(ScheduleTerms, TradeBase):
    """A swap of any fixed and floating legs. It is priced in the first one's currency."""

    type: Literal["multi_leg_swap"] = field("The product.", "multi_leg_swap")
    start: When | None = start_field()
    end: When | None = field(
        "The last day of accrual, of each leg that has none of its own.", "7Y", default=None
    )
    legs: list[SwapLeg] = field(
        "One to eight legs.",
        [
            {"direction": "receive", "currency": "USD", "notional": 10000000, "floating": {"index": "SOFR"}},
            {"direction": "pay", "currency": "USD", "notional": 10000000, "floating": {"index": "FED-FUNDS"}},
        ],
        min_length=1,
        max_length=8,
    )
    cancellation: Cancellation | None = cancellation_field()

    def bare(self, market: Market) -> MultiLegSwap:
        currencies = {leg.currency for leg in self.legs}
        floated = {leg.currency for leg in self.legs if leg.floating}
        kinds = [leg.kind for leg in self.legs if leg.floating or leg.currency not in floated]
        legs, is_quarterly = [], len(currencies) > 1 or not any(leg.fixed for leg in self.legs)
        for i, each in enumerate(self.legs):
            try:
                legs.append(each.leg_of(self, market, kinds, is_quarterly))
            except InputError as error:
                name = str(error.path[0]) if error.path else ""
                if name in _SCHEDULE_FIELDS and getattr(each, name) is None:
                    raise  # the fault is in the trade's own field
                with within("legs", i):
                    raise
        if self.cancellation and len(currencies) > 1:
            message = (
                f"only a swap in one currency can be cancelled; this has {' and '.join(sorted(currencies))}"
            )
            raise InputError(message, "cancellation")
        right = self.cancellation.right(market.as_of, legs) if self.cancellation else None
        reset = fx_reset_of(self.legs, legs, [("legs", i) for i in range(len(legs))])
        return MultiLegSwap(legs[0].currency, tuple(legs), right, reset)
