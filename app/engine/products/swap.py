"""A fixed-for-floating swap."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from app.engine.claims.book import Book, Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market
from app.engine.products.leg import Leg
from app.engine.products.multi_leg_swap import MultiLegSwap
from app.engine.products.product import Conventions, Figures


class Swap(MultiLegSwap):
    """Its legs are the fixed one, and then the floating one."""

    @property
    def fixed(self) -> Leg:
        return self.legs[0]

    @property
    def floating(self) -> Leg:
        return self.legs[1]

    def flows(self, market: Market) -> CashFlows:
        """Of plain legs."""
        return CashFlows.pooled([leg.flows(market) for leg in self.legs])

    def par_rate(self, market: Market) -> float | None:
        if self.fixed.steps or self.cancellation or not (annuity := self.fixed.annuity(market)):
            return None
        if self.floating.is_plain(market):
            floating = float(self.floating.flows(market).zero_bonds[1].sum())
        else:
            floating = Book(self.floating.claims(market)).npv(market, self.currency)
        if not self.fixed.compounds_every:
            return rate if np.isfinite(rate := -floating / annuity) else None

        def npv(rate: float) -> float:
            return floating + float(replace(self.fixed, rate=rate).flows(market).zero_bonds[1].sum())

        return float(brentq(npv, -0.5, 1, xtol=1e-15)) if npv(-0.5) * npv(1) < 0 else None

    def figures(self, market: Market) -> Figures:
        return {"npv": self.npv(market), "par_rate": self.par_rate(market)}

    def running_flows(self, market: Market, rate: float) -> list[Claim] | None:
        if self.cancellation:  # the rate would move the exercise too
            return None
        flows, raised = (leg.flows(market) for leg in (self.fixed, self.fixed.raised(rate)))
        return [replace(flows, amounts=raised.amounts - flows.amounts)]

    def conventions(self) -> Conventions:
        legs = self.fixed.conventions() | self.floating.conventions()
        return self.fixed.schedule_conventions() | legs | self._rights([])
