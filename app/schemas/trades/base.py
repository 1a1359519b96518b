"""What every trade has."""

from abc import abstractmethod
from datetime import timedelta
from typing import Literal

from app.engine.errors import InputError
from app.engine.market.market import Market
from app.engine.products import fees_and_break
from app.engine.products.fees_and_break import WithFeesAndBreak
from app.engine.products.product import Product
from app.schemas.base import Schema, field
from app.schemas.trades.legs import MOST_DATES
from app.schemas.types import Amount, Currency, Name, When, resolve

Side = Literal["buy", "sell"]


def sign(side: Side) -> int:
    return 1 if side == "buy" else -1


class Fee(Schema):
    date: When = field("The day of payment, which is not adjusted.", "2026-03-24")
    amount: Amount = field("Positive if the investor receives it.", -50000)
    currency: Currency | None = field("Left out: that of the trade's price.", "USD", default=None)


class TradeBase(Schema):
    id: Name = field("Unique within its list.", "trade-1")
    fees: list[Fee] = field(
        "Fees and premiums. They are paid whatever is exercised.",
        [{"date": "2026-03-24", "amount": -50000}],
        default=[],
        max_length=MOST_DATES,
    )
    break_date: When | None = field(
        "The trade then settles at its risk-free value. It is not adjusted.", "5Y", default=None
    )

    @abstractmethod
    def bare(self, market: Market) -> Product:
        """The engine's form, with its dates resolved and its conventions filled in, but no fees or break."""

    def product(self, market: Market) -> Product:
        bare, as_of = self.bare(market), market.as_of
        if not (self.fees or self.break_date):
            return bare
        fees = tuple(
            fees_and_break.Fee(
                resolve(fee.date, as_of, "fees", i, "date"), fee.amount, fee.currency or bare.currency
            )
            for i, fee in enumerate(self.fees)
        )
        day = resolve(self.break_date, as_of, "break_date") if self.break_date else None
        product = WithFeesAndBreak(bare.currency, bare, fees, day)
        if day and 0 < (last := product.last_day(market)) < market.day(day):
            raise InputError(
                f"{day} is after the trade's last payment, {as_of + timedelta(last)}", "break_date"
            )
        return product

    def warnings(self) -> list[str]:
        return []
