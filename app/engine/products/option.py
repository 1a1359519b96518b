"""A European option on a currency, an equity or a commodity, settled at expiry."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.options import Options, OptionTerms
from app.engine.market.market import Market, is_asset
from app.engine.products.product import Conventions, Product
from app.engine.simulation.model import Model


@dataclass(frozen=True)
class Option(Product):
    currency: str
    underlying: str
    quantity: float
    strike: float
    expiry: date
    kind: Literal["call", "put"]

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        return () if is_asset(self.underlying) else (self.underlying, self.currency)

    def last_day(self, market: Market) -> int:
        return market.day(self.expiry)

    def claims(self, market: Market) -> list[Claim]:
        market.curve(self.currency)
        market.curve(self.underlying)
        _require_volatilities(market, self.currency, self.underlying)
        expiry = market.day(self.expiry)
        delivered, paid = [market.basis_factor(each, expiry) for each in self.basis_currencies] or (1.0, 1.0)
        terms = (
            expiry,
            self.quantity * delivered,
            self.quantity * self.strike * paid,
            1 if self.kind == "call" else -1,
        )
        options = Options(
            market, self.currency, self.underlying, OptionTerms(*(np.array([each]) for each in terms))
        )
        return [options] if expiry > 0 else []

    def conventions(self) -> Conventions:
        return {"expiry": str(self.expiry)}


@lru_cache(maxsize=64)
def _require_volatilities(market: Market, currency: str, underlying: str) -> None:
    Model(market, currency, [underlying]).require_volatilities()
