"""Forwards, swaps and European options on currencies, equities and commodities."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from app.engine.errors import InputError, look_up
from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.products.commodity_swap import CommoditySwap
from app.engine.products.forward import Forward, FxSwap, NonDeliverableForward
from app.engine.products.option import Option
from app.schemas.base import Schema, field, refusal
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.trades.legs import Lag
from app.schemas.types import AssetName, Calendar, Currency, LegFrequency, Notional, Pair, Size, When, resolve


class _Struck(TradeBase):
    direction: Side = field("Whether the investor buys the underlying or, in an option, the option.", "buy")
    strike: Size = field("The price of one unit of the underlying.", 1.12)

    @abstractmethod
    def underlying(self, market: Market) -> tuple[str, str, float]:
        """The strike's currency, what is bought, and how much of it."""


class _OnPair(_Struck):
    pair: Pair = field("The first currency is bought or sold. The price is in the second.", "EURUSD")
    notional: Notional = field("In the first currency.", 10000000)

    def underlying(self, market: Market) -> tuple[str, str, float]:
        return *_currencies(self.pair), sign(self.direction) * self.notional


def _currencies(pair: str) -> tuple[str, str]:
    """The price's, and the one that is bought."""
    if pair[:3] == pair[3:]:
        raise InputError(f"{pair!r} names one currency twice", "pair")
    return pair[3:], pair[:3]


class _OnAsset(_Struck):
    type: str
    asset: AssetName = field("Its key in market.assets.", "COM:WTI")
    quantity: Notional = field("Shares, barrels or index units.", 100000)

    def underlying(self, market: Market) -> tuple[str, str, float]:
        if self.asset.startswith("EQ:") != self.type.startswith("equity"):
            raise InputError(f"{self.asset!r} is the wrong kind of asset for the type {self.type!r}", "asset")
        currency = look_up(market.assets, self.asset, "market.assets", "asset").currency
        return currency, self.asset, sign(self.direction) * self.quantity


class _Forward(_Struck):
    maturity: When = field("The delivery date, which is not adjusted.", "1Y")

    def bare(self, market: Market) -> Forward:
        return Forward(
            *self.underlying(market), self.strike, resolve(self.maturity, market.as_of, "maturity")
        )


class _Option(_Struck):
    option: Literal["call", "put"] = field("The right to buy the underlying, or to sell it.", "call")
    expiry: When = field("The day of exercise and settlement, which is not adjusted.", "1Y")

    def bare(self, market: Market) -> Option:
        expiry = resolve(self.expiry, market.as_of, "expiry")
        return Option(*self.underlying(market), self.strike, expiry, self.option, expiry)


class FxForwardTrade(_Forward, _OnPair):
    """An FX forward. With a fixing_date and a settlement_currency, it is non-deliverable."""

    type: Literal["fx_forward"] = field("The product.", "fx_forward")
    fixing_date: When | None = field(
        "The day on which the rate is fixed. It is not adjusted.", "363D", default=None
    )
    settlement_currency: Currency | None = field(
        "The one currency of the pair that is paid.", "USD", default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.fixing_date is None) != (self.settlement_currency is None):
            missing = "settlement_currency" if self.fixing_date else "fixing_date"
            raise refusal(f"{missing!r} is required of a non-deliverable forward", missing)
        if self.settlement_currency not in (None, self.pair[:3], self.pair[3:]):
            message = f"{self.settlement_currency!r} is not one of {self.pair}'s currencies"
            raise refusal(message, "settlement_currency")
        return self

    def bare(self, market: Market) -> Forward:
        forward = super().bare(market)
        if not (self.fixing_date and self.settlement_currency):
            return forward
        if (fixing := resolve(self.fixing_date, market.as_of, "fixing_date")) > forward.maturity:
            raise InputError(f"{fixing} is after the maturity, {forward.maturity}", "fixing_date")
        return NonDeliverableForward(
            **vars(forward), fixing_date=fixing, settlement_currency=self.settlement_currency
        )


class FxOptionTrade(_Option, _OnPair):
    """A European FX option."""

    type: Literal["fx_option"] = field("The product.", "fx_option")
    delivery: When | None = field(
        "If it is after the expiry, exercise enters a forward for this day. It is not adjusted.",
        "367D",
        default=None,
    )

    def bare(self, market: Market) -> Option:
        option = super().bare(market)
        if self.delivery is None:
            return option
        if (day := resolve(self.delivery, market.as_of, "delivery")) < option.expiry:
            raise InputError(f"{day} is before the expiry, {option.expiry}", "delivery")
        return replace(option, delivery=day)


class NearLeg(Schema):
    maturity: When = field("The delivery date, which is not adjusted.", "2D")
    strike: Size = field("The price of one unit of the first currency.", 1.1)


class FarLeg(NearLeg):
    notional: Notional | None = field("Left out: the near leg's.", 10200000, default=None)


class FxSwapTrade(TradeBase):
    """An FX forward, and an opposite one for a later date."""

    type: Literal["fx_swap"] = field("The product.", "fx_swap")
    pair: Pair = field("The first currency is bought and sold. The price is in the second.", "EURUSD")
    notional: Notional = field("In the first currency.", 10000000)
    direction: Side = field("Whether the investor buys the first currency on the near leg.", "buy")
    near: NearLeg = field("The first exchange.", {"maturity": "2D", "strike": 1.1})
    far: FarLeg = field("The exchange back.", {"maturity": "1Y", "strike": 1.12})

    def bare(self, market: Market) -> FxSwap:
        currencies, side = _currencies(self.pair), sign(self.direction)
        first = resolve(self.near.maturity, market.as_of, "near", "maturity")
        if (last := resolve(self.far.maturity, market.as_of, "far", "maturity")) <= first:
            raise InputError(f"{last} is not after the near leg's maturity, {first}", "far", "maturity")
        near = Forward(*currencies, side * self.notional, self.near.strike, first)
        far = Forward(*currencies, -side * (self.far.notional or self.notional), self.far.strike, last)
        return FxSwap(near.currency, near, far)


class CommoditySwapTrade(_OnAsset):
    """Each period pays its mean spot price, over its business days, less the strike."""

    type: Literal["commodity_swap"] = field("The product.", "commodity_swap")
    direction: Side = field("buy pays the fixed price.", "buy")
    strike: Size = field("The fixed price.", 66)
    quantity: Notional = field("For each period.", 10000)
    start: When = field("The first period's first day. No date is adjusted.", "2026-04-01")
    end: When = field("The day after the last period's last. Periods count back from it.", "2027-04-01")
    frequency: LegFrequency = field("The periods' length.", "3M", default="1M")
    calendar: Calendar = field("The days that have a price, and on which it pays.", "US", default="weekends")
    payment_days: Lag = field("Business days from a period's end to its payment.", 5, default=0)

    def bare(self, market: Market) -> CommoditySwap:
        start, end = resolve(self.start, market.as_of, "start"), resolve(self.end, market.as_of, "end")
        dates.check_life(start, end, self.calendar, "unadjusted")
        schedule = dates.Schedule(start, end, self.frequency, self.calendar, "unadjusted")
        return CommoditySwap(*self.underlying(market), self.strike, schedule, self.payment_days)


class AssetForwardTrade(_Forward, _OnAsset):
    """An equity or commodity forward."""

    type: Literal["equity_forward", "commodity_forward"] = field("The product.", "commodity_forward")


class AssetOptionTrade(_Option, _OnAsset):
    """A European equity or commodity option."""

    type: Literal["equity_option", "commodity_option"] = field("The product.", "commodity_option")
