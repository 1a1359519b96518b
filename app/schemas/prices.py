"""POST /v1/prices."""

from typing import Annotated, Any

from pydantic import Field

from app.schemas.base import Schema, field
from app.schemas.credit import CreditChoice, credit_model_field
from app.schemas.market import OnMarket, warnings_field
from app.schemas.trades import EXAMPLE, Trades
from app.schemas.types import Name, Number, When


class Scenario(Schema):
    """A later date on which rates, FX and assets stand at today's forwards."""

    date: When = field("The valuation date.", "2028-03-20")
    distances: dict[Name, Annotated[Number, Field(ge=1e-9, le=1000)]] = field(
        "The distance to default of each name that the trades refer to; 1 is today's.",
        {"ACME": 0.6},
        default={},
    )
    hazard_multiples: dict[Name, Annotated[Number, Field(ge=1e-6, le=1e6)]] = field(
        "In its place under the intensity model: each name's hazard over its median on that date.",
        {"ACME": 2.5},
        default={},
    )


class PriceRequest(OnMarket):
    trades: Trades = field("The trades to price.", [EXAMPLE])
    scenario: Scenario | None = field(
        "Left out: today.", {"date": "2Y", "distances": {"ACME": 0.6}}, default=None
    )
    model: CreditChoice = credit_model_field()


def _figure(description: str, example: float, **options: Any) -> Any:
    return field(description, example, default=None, exclude_if=lambda value: value is None, **options)


class TradePrice(Schema):
    """A figure that does not apply to the trade, or has no value, is left out."""

    id: str = field("The trade's id.", "swap-1")
    currency: str = field("The currency of the amounts.", "USD")
    npv: float = field("All remaining flows, to the investor, at the valuation date.", 65592.85)
    conventions: dict[str, str | int | bool] = field(
        "The dates and conventions used.", {"calendar": "US-SOFR"}
    )
    par_rate: float | None = _figure(
        "Swap and FRA: the fixed rate at which it is worth nothing, fees aside.", 0.0408
    )
    par_spread: float | None = _figure("CDS: the coupon at which the clean upfront is 0.", 0.012)
    protection_leg: float | None = _figure("CDS: the protection's value, never negative.", 540000)
    premium_leg: float | None = _figure(
        "CDS: the value of the coupons, the current one in full; never negative.", 451000
    )
    risky_annuity: float | None = _figure("CDS: the clean value of a coupon of 1 on a notional of 1.", 4.5)
    cs01: float | None = _figure("CDS: the change in npv when all the name's spreads rise by 1 bp.", 4450)
    accrued: float | None = _figure("CDS and bond: the accrued amount, never negative.", 277.78)
    clean_upfront: float | None = _figure(
        "CDS: as paid by the protection buyer on the settlement date.", 90000
    )
    cash_settlement: float | None = _figure("CDS: clean_upfront less accrued.", 89722.22)
    dirty_price: float | None = _figure("Bond: per 100, with accrued.", 105.06)
    clean_price: float | None = _figure("Bond: per 100, without accrued.", 103.24)
    risk_free_npv: float | None = _figure("Bond: npv if the issuer could not default.", 1104000)
    yield_: float | None = _figure(
        "Bond: compounded at its frequency, on its day count.", 0.042, alias="yield"
    )
    street_yield: float | None = _figure("Bond: yield, but simple interest in the last period.", 0.042)
    z_spread: float | None = _figure("Bond: the continuous spread over the discount curve.", 0.012)


class Prices(Schema):
    prices: list[TradePrice] = field(
        "In the trades' order.", [{"id": "swap-1", "currency": "USD", "npv": 65592.85, "conventions": {}}]
    )
    warnings: list[str] = warnings_field()
