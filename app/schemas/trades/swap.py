"""Swaps, and options on them."""

from datetime import date
from typing import Literal

from app.engine.errors import InputError, within
from app.engine.market.market import Market
from app.engine.products.swap import Swap
from app.engine.products.swaption import Swaption
from app.schemas.base import field
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.trades.legs import (
    Amortisation,
    FixedRate,
    FloatingRate,
    LegBuilder,
    ScheduleTerms,
    amortisation_field,
    end_field,
    require_amortised,
    start_field,
)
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

    def swap(self, as_of: date, spot_from: date | None = None) -> Swap:
        currency = self.currency
        received = self.notional if self.direction == "receive_fixed" else -self.notional
        legs = LegBuilder(
            as_of, self.start, self.end, self, {currency: self.floating.rate_type(currency)}, spot_from
        )
        fixed = legs.fixed(currency, received, self.fixed.rate, self.fixed, self.amortisation)
        floating = legs.floating(currency, -received, self.floating, self.amortisation)
        require_amortised(fixed, floating)
        return Swap(currency, fixed, floating)


class SwapTrade(SwapTerms, TradeBase):
    """A fixed-for-floating interest rate swap."""

    type: Literal["swap"] = field("The product.", "swap")

    def product(self, market: Market) -> Swap:
        return self.swap(market.as_of)


class UnderlyingSwap(SwapTerms):
    """A swap's fields, so that a swap trade can be put here as it is."""

    id: Name | None = field("Not used.", "swap-1", default=None)
    type: Literal["swap"] = field("The product.", "swap", default="swap")


class SwaptionTrade(TradeBase):
    """A European swaption."""

    type: Literal["swaption"] = field("The product.", "swaption")
    direction: Side = field("Whether the investor holds the option.", "buy")
    expiry: When = field("The exercise date.", "2Y")
    settlement: Literal["cash", "physical"] = field("cash pays the swap's value at expiry.", "physical")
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

    def product(self, market: Market) -> Swaption:
        expiry = resolve(self.expiry, market.as_of, "expiry")
        with within("swap"):
            swap = self.swap.swap(market.as_of, expiry)
            if (start := swap.fixed.schedule.start) < expiry:
                raise InputError(f"the swap starts on {start}, before the expiry, {expiry}", "start")
        return Swaption(swap.currency, sign(self.direction), expiry, self.settlement, swap)
