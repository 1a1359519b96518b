"""A European option on a currency, an equity or a commodity."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.deliveries import Deliveries
from app.engine.claims.options import Options, OptionTerms
from app.engine.market import forwards
from app.engine.market.market import Market, is_asset
from app.engine.products.forward import Forward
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
    delivery: date  # if it is after the expiry, exercise enters a forward

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        return () if is_asset(self.underlying) else (self.underlying, self.currency)

    def last_day(self, market: Market) -> int:
        return market.day(self.delivery)

    def claims(self, market: Market) -> list[Claim]:
        market.curve(self.currency)
        market.curve(self.underlying)
        _require_volatilities(market, self.currency, self.underlying)
        expiry, day, sign = (
            market.day(self.expiry),
            market.day(self.delivery),
            1 if self.kind == "call" else -1,
        )
        if expiry <= 0:
            return self._exercised(market, sign) if day > 0 else []
        delivered, paid = [market.basis_factor(each, day) for each in self.basis_currencies] or (1.0, 1.0)
        values = expiry, day, self.quantity * delivered, self.quantity * self.strike * paid, sign
        terms = OptionTerms(*(np.array([each]) for each in values))
        options = Options(market, self.currency, self.underlying, terms)
        return [options, Deliveries(options)] if day > expiry else [options]

    def _exercised(self, market: Market, sign: int) -> list[Claim]:
        """On the expiry's fixing. Until that is published, as today or in a scenario, on the forward."""
        price = forwards.fixing(market, self.underlying, self.currency, self.expiry)
        if price is None:
            price = float(forwards.forward(market, self.underlying, self.currency, market.day(self.delivery)))
        entered = Forward(self.currency, self.underlying, sign * self.quantity, self.strike, self.delivery)
        return entered.claims(market) if sign * (price - self.strike) > 0 else []

    def conventions(self) -> Conventions:
        later = {"delivery": str(self.delivery)} if self.delivery > self.expiry else {}
        return {"expiry": str(self.expiry), **later}


@lru_cache(maxsize=64)
def _require_volatilities(market: Market, currency: str, underlying: str) -> None:
    Model(market, currency, [underlying]).require_volatilities()
