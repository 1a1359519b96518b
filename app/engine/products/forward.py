"""Forward purchases of a currency, an equity or a commodity."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.fixed_by_price import FixedByPrice, PriceFixings
from app.engine.claims.tranches import Tranches
from app.engine.market import forwards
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


@dataclass(frozen=True)
class NonDeliverableForward(Forward):
    """On its fixing date, the flow in one currency turns into a sum in the other, which alone is paid."""

    fixing_date: date
    settlement_currency: str

    def claims(self, market: Market) -> list[Claim]:
        if (day := market.day(self.maturity)) <= 0:
            return []
        flows = {self.underlying: self.quantity, self.currency: -self.quantity * self.strike}
        paid, own = self.settlement_currency, flows.pop(self.settlement_currency)
        ((other, amount),) = flows.items()
        rate = forwards.fixing(market, other, paid, self.fixing_date)
        rate = rate or float(forwards.forward(market, other, paid, day))
        kept, turned = (
            CashFlows.fixed(market, paid, day, each).with_basis() for each in (own, amount * rate)
        )
        if (fixing := market.day(self.fixing_date)) <= 0:
            return [kept, turned]
        terms = fixing, day, amount * market.basis_factor(other, day), 0, 1.0
        fixings = PriceFixings(*(np.array([each]) for each in terms))
        return [kept, FixedByPrice(paid, other, fixings, Tranches.of([[turned]]))]

    def conventions(self) -> Conventions:
        return {"maturity": str(self.maturity), "fixing_date": str(self.fixing_date)}


@dataclass(frozen=True)
class FxSwap(Product):
    currency: str
    near: Forward
    far: Forward

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        return self.far.basis_currencies

    def last_day(self, market: Market) -> int:
        return self.far.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        return self.near.claims(market) + self.far.claims(market)

    def conventions(self) -> Conventions:
        return {"near.maturity": str(self.near.maturity), "far.maturity": str(self.far.maturity)}
