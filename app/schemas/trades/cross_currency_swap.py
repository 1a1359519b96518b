"""Cross-currency swaps."""

from typing import Literal, Self

from pydantic import model_validator

from app.engine.errors import within
from app.engine.market.conventions import RateType
from app.engine.market.market import Market
from app.engine.products.cross_currency_swap import CrossCurrencySwap, Exchange
from app.engine.products.leg import Leg
from app.schemas.base import Schema, field, refusal
from app.schemas.trades.base import TradeBase
from app.schemas.trades.leg_builder import LegBuilder, require_amortised
from app.schemas.trades.legs import (
    Amortisation,
    FixedRate,
    FloatingRate,
    ScheduleTerms,
    amortisation_field,
    end_field,
    start_field,
)
from app.schemas.types import Currency, Notional, When


class CurrencyLeg(Schema):
    """Give one of fixed and floating."""

    currency: Currency = field("The leg's currency.", "EUR")
    notional: Notional = field("In that currency.", 10000000)
    fixed: FixedRate | None = field("A fixed rate.", {"rate": 0.025}, default=None)
    floating: FloatingRate | None = field("A floating rate.", {"index": "ESTR"}, default=None)
    amortisation: Amortisation = amortisation_field()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("fixed", "floating")
        return self

    @property
    def kind(self) -> RateType:
        return (self.floating or FloatingRate()).rate_type(self.currency)

    def leg(self, legs: LegBuilder, sign: int) -> Leg:
        if self.fixed:
            return legs.fixed(
                self.currency, sign * self.notional, self.fixed.rate, self.fixed, self.amortisation
            )
        rate = (self.floating or FloatingRate()).quarterly_if_overnight(self.currency)
        return legs.floating(self.currency, sign * self.notional, rate, self.amortisation)


class CrossCurrencySwapTrade(ScheduleTerms, TradeBase):
    """A cross-currency swap whose notionals do not reset. It is priced in the received currency."""

    type: Literal["cross_currency_swap"] = field("The product.", "cross_currency_swap")
    start: When | None = start_field()
    end: When = end_field()
    pay: CurrencyLeg = field(
        "The leg whose coupons the investor pays.",
        {"currency": "EUR", "notional": 10000000, "fixed": {"rate": 0.025}},
    )
    receive: CurrencyLeg = field(
        "The other leg.", {"currency": "USD", "notional": 11000000, "floating": {"index": "SOFR"}}
    )
    exchange: Exchange = field(
        "When notionals are exchanged: at the start and as they are repaid, only then, or never.",
        "final",
        default="both",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pay.currency == self.receive.currency:
            raise refusal(f"both legs are in {self.pay.currency}", "receive", "currency")
        return self

    def product(self, market: Market) -> CrossCurrencySwap:
        kinds = {leg.currency: leg.kind for leg in (self.pay, self.receive)}
        legs = LegBuilder(market, self.start, self.end, self, kinds)
        with within("pay"):
            pay = self.pay.leg(legs, -1)
            require_amortised(pay)
        with within("receive"):
            receive = self.receive.leg(legs, 1)
            require_amortised(receive)
        return CrossCurrencySwap(receive.currency, pay, receive, self.exchange)
