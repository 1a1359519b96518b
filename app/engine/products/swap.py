"""A fixed-for-floating swap."""

from dataclasses import dataclass

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Figures, Product


@dataclass(frozen=True)
class Swap(Product):
    currency: str
    fixed: Leg
    floating: Leg

    def flows(self, market: Market) -> CashFlows:
        return CashFlows.pooled([self.fixed.flows(market), self.floating.flows(market)])

    def last_day(self, market: Market) -> int:
        return self.fixed.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        return [self.fixed.flows(market), self.floating.flows(market)]

    def par_rate(self, market: Market) -> float | None:
        annuity = self.fixed.annuity(market)
        rate = -float(self.floating.flows(market).zero_bonds[1].sum()) / annuity if annuity else np.inf
        return rate if np.isfinite(rate) else None

    def figures(self, market: Market) -> Figures:
        return {"npv": self.npv(market), "par_rate": self.par_rate(market)}

    def floating_rates(self) -> list[Floating]:
        return [self.floating.floating] if self.floating.floating else []

    def conventions(self) -> Conventions:
        return self.fixed.schedule_conventions() | self.fixed.conventions() | self.floating.conventions()
