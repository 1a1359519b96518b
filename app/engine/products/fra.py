"""A forward rate agreement."""

from dataclasses import dataclass

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.exact_coupons import ExactCoupons, ExactResets
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Figures, Product


@dataclass(frozen=True)
class Fra(Product):
    """On its start it pays notional·(1 − (1 + δ·rate)/(1 + δL)): a sum, less a bond set on the fixing."""

    currency: str
    leg: Leg  # one floating period, whose notional is positive for the payer of the fixed rate
    rate: float

    def last_day(self, market: Market) -> int:
        start = self.leg.periods(market).start
        return int(start[0]) if len(start) else 0

    def claims(self, market: Market) -> list[Claim]:
        if self.last_day(market) <= 0:
            return []
        periods, resets, notionals = (
            self.leg.periods(market),
            self.leg.projection(market),
            self.leg.notionals(market),
        )
        owed = -notionals * (1 + periods.accrual * self.rate) / (1 + resets.coupon)
        if not len(resets.fixing):
            return [CashFlows.fixed(market, self.currency, periods.start, notionals + owed)]
        bond = ExactResets(resets.fixing, periods.end, periods.start, np.zeros(1, bool))
        return [
            CashFlows.fixed(market, self.currency, periods.start, notionals),
            ExactCoupons(market, self.currency, periods.start, owed, np.ones(1, int), bond),
        ]

    def figures(self, market: Market) -> Figures:
        if self.last_day(market) <= 0 or not (accrual := float(self.leg.periods(market).accrual[0])):
            return {"npv": 0.0}
        return {"npv": self.npv(market), "par_rate": float(self.leg.projection(market).coupon[0]) / accrual}

    def floating_rates(self) -> list[Floating]:
        return [self.leg.floating] if self.leg.floating else []

    def conventions(self) -> Conventions:
        used = self.leg.schedule_conventions() | self.leg.conventions()
        names = "start", "end", "calendar", "floating.index", "floating.day_count", "floating.fixing_days"
        return {name: used[name] for name in names}
