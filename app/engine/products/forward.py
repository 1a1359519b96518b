"""A forward purchase of a currency, an equity or a commodity."""

from dataclasses import dataclass
from datetime import date

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market, is_asset
from app.engine.products.product import Conventions, Product


@dataclass(frozen=True)
class Forward(Product):
    currency: str
    underlying: str
    quantity: float
    strike: float
    maturity: date

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        return () if is_asset(self.underlying) else (self.underlying, self.currency)

    def last_day(self, market: Market) -> int:
        return market.day(self.maturity)

    def claims(self, market: Market) -> list[Claim]:
        day = market.day(self.maturity)
        flows = [
            CashFlows.fixed(market, self.underlying, day, self.quantity),
            CashFlows.fixed(market, self.currency, day, -self.quantity * self.strike),
        ]
        return [each.with_basis() if self.basis_currencies else each for each in flows]

    def conventions(self) -> Conventions:
        return {"maturity": str(self.maturity)}
