"""One schema a product. `Trade` lists them."""

from typing import Annotated

from pydantic import AfterValidator, Field

from app.schemas.base import require_unique
from app.schemas.trades.base import TradeBase
from app.schemas.trades.bond import BondTrade
from app.schemas.trades.cap_floor import CapFloorTrade
from app.schemas.trades.cds import CdsTrade
from app.schemas.trades.cross_currency_swap import CrossCurrencySwapTrade
from app.schemas.trades.forwards_and_options import (
    AssetForwardTrade,
    AssetOptionTrade,
    CommoditySwapTrade,
    FxForwardTrade,
    FxOptionTrade,
    FxSwapTrade,
)
from app.schemas.trades.fra import FraTrade
from app.schemas.trades.multi_leg_swap import MultiLegSwapTrade
from app.schemas.trades.swap import SwaptionTrade, SwapTrade

OtherThanSwap = (
    FxForwardTrade
    | CdsTrade
    | BondTrade
    | FxOptionTrade
    | SwaptionTrade
    | CapFloorTrade
    | CrossCurrencySwapTrade
    | AssetForwardTrade
    | AssetOptionTrade
    | MultiLegSwapTrade
    | FraTrade
    | FxSwapTrade
    | CommoditySwapTrade
)
Trade = Annotated[SwapTrade | OtherThanSwap, Field(discriminator="type")]


def unique(trades: list[TradeBase]) -> list[TradeBase]:
    require_unique([trade.id for trade in trades])
    return trades


Trades = Annotated[list[Trade], AfterValidator(unique)]

EXAMPLE = {
    "id": "swap-1",
    "type": "swap",
    "currency": "USD",
    "notional": 10000000,
    "direction": "pay_fixed",
    "end": "10Y",
    "fixed": {"rate": 0.04},
}
