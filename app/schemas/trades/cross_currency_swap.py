"""Cross-currency swaps."""

from typing import Literal, Self

from pydantic import model_validator

from app.engine.errors import within
from app.engine.market.market import Market
from app.engine.products.cross_currency_swap import CrossCurrencySwap
from app.engine.products.leg import Exchange
from app.schemas.base import field, refusal
from app.schemas.trades.base import TradeBase
from app.schemas.trades.currency_leg import CurrencyLeg, fx_reset_of
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import (
    ScheduleTerms,
    end_field,
    start_field,
)
from app.schemas.types import When


class CrossCurrencySwapTrade(ScheduleTerms, TradeBase):
    """A cross-currency swap. It is priced in the received currency."""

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

    def bare(self, market: Market) -> CrossCurrencySwap:
        builder = LegBuilder(market, self.start, self.end, self, [self.pay.kind, self.receive.kind])
        with within("pay"):
            pay = self.pay.leg(builder, -1, self.exchange)
        with within("receive"):
            receive = self.receive.leg(builder, 1, self.exchange)
        reset = fx_reset_of((self.pay, self.receive), (pay, receive), [("pay",), ("receive",)])
        return CrossCurrencySwap(receive.currency, (pay, receive), fx_reset=reset)
