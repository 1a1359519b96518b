"""Swaps, and options on them."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.products.swap import Swap
from app.engine.products.swaption import Swaption
from app.schemas.base import field, refusal
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.trades.exercise import Cancellation, cancellation_field, exercise_date, exercise_dates
from app.schemas.trades.leg_builder import LegBuilder, require_amortised, trade_calendar
from app.schemas.trades.legs import (
    MOST_DATES,
    Amortisation,
    FixedRate,
    FloatingRate,
    ScheduleTerms,
    amortisation_field,
    end_field,
    start_field,
)
from app.schemas.trades.standards import Kinds
from app.schemas.types import Currency, Name, Notional, When, resolve


class SwapTerms(ScheduleTerms):
    currency: Currency = field("The currency of both legs.", "USD")
    notional: Notional = field("The notional.", 10000000)
    direction: Literal["pay_fixed", "receive_fixed"] = field("The investor's side.", "pay_fixed")
    start: When | None = start_field()
    end: When = end_field()
    fixed: FixedRate = field("The fixed leg.", {"rate": 0.04})
    floating: FloatingRate = field(
        "The floating leg. Left out: the currency's overnight rate.",
        {"index": "SOFR"},
        default=FloatingRate(),
    )
    amortisation: Amortisation = amortisation_field()

    @property
    def kinds(self) -> Kinds:
        return [(self.currency, self.floating.rate_type(self.currency))]

    def swap(self, market: Market, spot_from: date | None = None) -> Swap:
        currency = self.currency
        received = self.notional if self.direction == "receive_fixed" else -self.notional
        legs = LegBuilder(market, self.start, self.end, self, self.kinds, spot_from)
        fixed = legs.fixed(currency, received, self.fixed.rate, self.fixed, self.amortisation)
        floating = legs.floating(currency, -received, self.floating, self.amortisation)
        require_amortised(fixed, floating)
        return Swap(currency, (fixed, floating))


class SwapTrade(SwapTerms, TradeBase):
    """A fixed-for-floating interest rate swap."""

    type: Literal["swap"] = field("The product.", "swap")
    cancellation: Cancellation | None = cancellation_field()

    def bare(self, market: Market) -> Swap:
        swap = self.swap(market)
        if self.cancellation:
            return Swap(swap.currency, swap.legs, self.cancellation.right(market.as_of, swap.legs))
        return swap


class UnderlyingSwap(SwapTerms):
    """A swap's fields, so that a swap trade can be put here as it is."""

    id: Name | None = field("Not used.", "swap-1", default=None)
    type: Literal["swap"] = field("The product.", "swap", default="swap")


class SwaptionTrade(TradeBase):
    """A swaption: European with an expiry, or Bermudan with exercise_dates."""

    type: Literal["swaption"] = field("The product.", "swaption")
    direction: Side = field("Whether the investor holds the option.", "buy")
    expiry: When | None = field(
        "The exercise date. A tenor moves by the swap's calendar and roll.", "2Y", default=None
    )
    exercise_dates: list[When] | None = field(
        "Exercise enters the periods that start on or after the date. The swap then needs a start.",
        ["2Y", "3Y", "4Y"],
        default=None,
        min_length=1,
        max_length=MOST_DATES,
    )
    settlement: Literal["cash", "physical"] = field("cash pays the swap's value on exercise.", "physical")
    swap: UnderlyingSwap = field(
        "The swap as the option's holder would enter it. With no start, it starts on the expiry's spot date.",
        {
            "currency": "USD",
            "notional": 10000000,
            "direction": "pay_fixed",
            "end": "5Y",
            "fixed": {"rate": 0.04},
        },
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.expiry is None and self.exercise_dates is None:
            raise refusal("'expiry' is required, or else exercise_dates", "expiry")
        if self.one_of("expiry", "exercise_dates") == "exercise_dates" and self.swap.start is None:
            raise refusal("'start' is required with exercise_dates", "swap", "start")
        return self

    def bare(self, market: Market) -> Swaption:
        if self.expiry is None:
            with within("swap"):
                swap = self.swap.swap(market)
            with within("exercise_dates"):
                days = exercise_dates(self.exercise_dates or [], market.as_of, swap.legs)
            return Swaption(
                swap.currency, sign(self.direction), days, self.settlement, swap, is_european=False
            )
        resolve(self.expiry, market.as_of, "expiry")  # so that its fault is not blamed on the swap
        with within("swap"):
            calendar, roll = trade_calendar(self.swap, self.swap.kinds), self.swap.roll
            expiry = exercise_date(self.expiry, market.as_of, calendar, roll)
            swap = self.swap.swap(market, expiry)
            start = swap.fixed.schedule.start
            if start < expiry and dates.adjusted(start, calendar, roll) < expiry:
                raise InputError(f"the swap starts on {start}, before the expiry, {expiry}", "start")
        return Swaption(swap.currency, sign(self.direction), (expiry,), self.settlement, swap)
