"""A swap of legs in two currencies, with constant or amortising notionals that are exchanged."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Product

Exchange = Literal["both", "final", "none"]


@dataclass(frozen=True)
class CrossCurrencySwap(Product):
    currency: str
    pay: Leg
    receive: Leg
    exchange: Exchange

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        return self.pay.currency, self.receive.currency

    def last_day(self, market: Market) -> int:
        return self.pay.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        legs = (self.pay, self.receive)
        exchanged = () if self.exchange == "none" else legs
        flows = [*(leg.flows(market) for leg in legs), *(self._principal(leg, market) for leg in exchanged)]
        return [each.with_basis() for each in flows]

    def _principal(self, leg: Leg, market: Market) -> CashFlows:
        """Each fall in the notional is repaid as its period ends, with no payment lag."""
        periods, notionals = leg.periods(market), leg.notionals(market)
        days, amounts = periods.end, notionals - np.concatenate([notionals[1:], [0]])
        if self.exchange == "both":
            days = np.concatenate([periods.start[:1], days])
            amounts = np.concatenate([-notionals[:1], amounts])
        return CashFlows.fixed(market, leg.currency, days, amounts)

    def floating_rates(self) -> list[Floating]:
        return [leg.floating for leg in (self.pay, self.receive) if leg.floating]

    def conventions(self) -> Conventions:
        legs = self.pay.conventions("pay.") | self.receive.conventions("receive.")
        return self.pay.schedule_conventions() | legs | {"exchange": self.exchange}
