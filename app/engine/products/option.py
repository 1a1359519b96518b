"""A European option on a currency, an equity or a commodity, settled at expiry."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.black import black
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market, is_asset
from app.engine.products.product import Conventions, Product
from app.engine.simulation.model import Model
from app.engine.simulation.state import State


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
        Model(market, self.currency, [self.underlying]).require_volatilities()
        expiry = market.day(self.expiry)
        basis = [float(market.basis_factor(each, expiry)) for each in self.basis_currencies]
        return [_OptionClaim(self.currency, self, expiry, *basis)] if expiry > 0 else []

    def conventions(self) -> Conventions:
        return {"expiry": str(self.expiry)}


@dataclass(frozen=True, eq=False)
class _OptionClaim(Claim):
    unit: str
    terms: Option
    expiry: int
    delivery_basis: float = 1.0
    strike_basis: float = 1.0

    @property
    def needs(self) -> Needs:
        return Needs((self.unit, self.terms.underlying), np.array([self.expiry]), cost=4)

    @property
    def payments(self) -> Payments:
        return Payments(np.array([self.expiry]), np.array([self.terms.quantity * self.terms.strike]))

    def value(self, state: State) -> Array:
        terms, rows, expiry = self.terms, state.rows_before(self.expiry), self.expiry / DAYS_A_YEAR
        variance = state.model.forward_variance(terms.underlying, self.unit, state.time[:rows], expiry)
        spot = state.relative_price(terms.underlying, self.unit, expiry, rows)
        delivered = spot * self.delivery_basis * state.zero_bond(terms.underlying, expiry, rows)
        paid = terms.strike * self.strike_basis * state.zero_bond(self.unit, expiry, rows)
        return terms.quantity * black(delivered, paid, variance[:, None], 1 if terms.kind == "call" else -1)
