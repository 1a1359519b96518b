"""Forwards and European options on currencies, equities and commodities."""

from abc import abstractmethod
from typing import Literal

from app.engine.errors import InputError, look_up
from app.engine.market.market import Market
from app.engine.products.forward import Forward
from app.engine.products.option import Option
from app.schemas.base import field
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.types import AssetName, Notional, Pair, Size, When, resolve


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
        if self.pair[:3] == self.pair[3:]:
            raise InputError(f"{self.pair!r} names one currency twice", "pair")
        return self.pair[3:], self.pair[:3], sign(self.direction) * self.notional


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

    def product(self, market: Market) -> Forward:
        return Forward(
            *self.underlying(market), self.strike, resolve(self.maturity, market.as_of, "maturity")
        )


class _Option(_Struck):
    option: Literal["call", "put"] = field("The right to buy the underlying, or to sell it.", "call")
    expiry: When = field("The day of exercise and settlement, which is not adjusted.", "1Y")

    def product(self, market: Market) -> Option:
        return Option(
            *self.underlying(market), self.strike, resolve(self.expiry, market.as_of, "expiry"), self.option
        )


class FxForwardTrade(_Forward, _OnPair):
    """An FX forward."""

    type: Literal["fx_forward"] = field("The product.", "fx_forward")


class FxOptionTrade(_Option, _OnPair):
    """A European FX option."""

    type: Literal["fx_option"] = field("The product.", "fx_option")


class AssetForwardTrade(_Forward, _OnAsset):
    """An equity or commodity forward."""

    type: Literal["equity_forward", "commodity_forward"] = field("The product.", "commodity_forward")


class AssetOptionTrade(_Option, _OnAsset):
    """A European equity or commodity option."""

    type: Literal["equity_option", "commodity_option"] = field("The product.", "commodity_option")
