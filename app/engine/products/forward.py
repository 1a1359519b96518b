"""A forward purchase of a currency, an equity or a commodity."""

from dataclasses import dataclass
from datetime import date

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market
from app.engine.products.product import Conventions, Product


@dataclass(frozen=True)
class Forward(Product):
    currency: str
    underlying: str
    quantity: float
    strike: float
    maturity: date

    def last_day(self, market: Market) -> int:
        return market.day(self.maturity)

    def claims(self, market: Market) -> list[Claim]:
        day = market.day(self.maturity)
        return [
            CashFlows.fixed(market, self.underlying, day, self.quantity),
            CashFlows.fixed(market, self.currency, day, -self.quantity * self.strike),
        ]

    def conventions(self) -> Conventions:
        return {"maturity": str(self.maturity)}
