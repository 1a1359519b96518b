"""Caps and floors on a term rate or a compounded overnight rate."""

from dataclasses import dataclass

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.caplets import Caplets, CapletTerms
from app.engine.claims.cash_flows import CashFlows
from app.engine.errors import look_up
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Product
from app.engine.products.reset_caplet import ResetCaplet


@dataclass(frozen=True)
class CapFloor(Product):
    currency: str
    leg: Leg  # its rate plus its spread is what is capped; its notional is negative if sold
    strike: float
    sign: int  # 1 for a cap, −1 for a floor

    def last_day(self, market: Market) -> int:
        return self.leg.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        look_up(market.rate_models, self.currency, "market.rate_models")
        periods, notionals = self.leg.periods(market), self.leg.notionals(market)
        resets, (floating,) = self.leg.projection(market), self.floating_rates()
        payoffs = self.sign * (resets.coupon - self.strike * periods.accrual)
        counts = np.bincount(resets.period, minlength=len(payoffs))
        known, unknown = counts == 0, np.flatnonzero(counts)
        fixed = CashFlows.fixed(
            market, self.currency, periods.pay[known], (notionals * np.maximum(payoffs, 0))[known]
        )
        # Each coupon is a lognormal growth and a constant, which goes into the strike.
        growth = np.bincount(resets.period, resets.weight)[unknown] / counts[unknown]
        strikes = growth - self.sign * payoffs[unknown]
        pay, notionals = periods.pay[unknown], notionals[unknown]
        if floating.reset_tenor:
            claims: list[Claim] = [fixed]
            for i, period in enumerate(unknown):
                own = resets.period == period
                days = resets.fixing[own], np.append(resets.start[own], periods.end[period]), pay[i]
                sizes = growth[i], strikes[i], notionals[i], self.sign
                claims.append(ResetCaplet(market, self.currency, *days, *sizes))
            return claims
        # A swap's coupon may be moved by its payment lag. An option's may not: it would gain variance.
        overnight, sign = np.full(len(pay), floating.type == "compounded"), np.full(len(pay), self.sign)
        terms = CapletTerms(
            resets.fixing, resets.start, resets.end, pay, overnight, growth, strikes, notionals, sign
        )
        return [fixed, Caplets(market, self.currency, terms)]

    def floating_rates(self) -> list[Floating]:
        return [self.leg.floating] if self.leg.floating else []

    def conventions(self) -> Conventions:
        return self.leg.schedule_conventions() | self.leg.conventions()
