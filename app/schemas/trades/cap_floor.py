"""Caps and floors."""

from typing import Literal

from app.engine.market.market import Market
from app.engine.products.cap_floor import CapFloor
from app.schemas.base import field
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.trades.leg_builder import LegBuilder, require_amortised
from app.schemas.trades.legs import (
    Amortisation,
    FloatingRate,
    ScheduleTerms,
    amortisation_field,
    end_field,
    start_field,
    steps_field,
)
from app.schemas.types import Currency, Notional, Rate, When


class CapFloorTrade(ScheduleTerms, TradeBase):
    """A cap or a floor on every period from start to end, the first included."""

    type: Literal["cap", "floor"] = field("The product.", "cap")
    currency: Currency = field("Its currency.", "USD")
    notional: Notional = field("The notional.", 10000000)
    direction: Side = field("Whether the investor holds the option.", "buy")
    strike: Rate = field("The strike, on the rate plus any spread.", 0.045)
    steps: dict[When, Rate] = steps_field("strike", 0.05)
    start: When | None = start_field()
    end: When = end_field()
    floating: FloatingRate = field(
        "The rate. Left out: the currency's overnight rate.", {"frequency": "3M"}, default=FloatingRate()
    )
    amortisation: Amortisation = amortisation_field()

    def bare(self, market: Market) -> CapFloor:
        currency, rate = self.currency, self.floating.quarterly_if_overnight(self.currency)
        rate.refuse(("floor", "cap"), f"in a {self.type}: give strike")
        legs = LegBuilder(market, self.start, self.end, self, [(currency, rate.rate_type(currency))])
        leg = legs.floating(currency, sign(self.direction) * self.notional, rate, self.amortisation)
        require_amortised(leg)
        return CapFloor(
            self.currency, leg, self.strike, 1 if self.type == "cap" else -1, legs.steps(self.steps, leg)
        )
