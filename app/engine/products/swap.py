"""A fixed-for-floating swap, and the curve that a strip of par swaps implies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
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

    def conventions(self) -> Conventions:
        return self.fixed.schedule_conventions() | self.fixed.conventions() | self.floating.conventions()


def curve_from_swaps(swaps: Mapping[str, Swap], market_with: Callable[[Curve], Market]) -> Curve:
    """The curve on which each swap is worth nothing, with a node at each one's last payment.

    `swaps` ascend, keyed by their pillars; `market_with` puts a trial curve in its place in the market.
    """
    times, logs = [0.0], [0.0]

    def mispricing(forward_rate: float, swap: Swap) -> float:
        logs[-1] = logs[-2] - forward_rate * (times[-1] - times[-2])
        market = market_with(Curve(np.array(times), np.array(logs)))
        return float(swap.flows(market).zero_bonds[1].sum())

    start = market_with(Curve.flat(0))
    for pillar, swap in swaps.items():
        end = swap.last_day(start) / DAYS_A_YEAR
        if end <= times[-1]:
            raise InputError(
                f"the {pillar} swap ends on the same business day as as_of or the swap before", pillar
            )
        times.append(end)
        logs.append(0.0)
        if (mispricing(-0.5, swap) > 0) == (mispricing(2.0, swap) > 0):
            message = f"no forward rate from -50% to 200% fits the {pillar} quote of {swap.fixed.rate}"
            raise InputError(message, pillar)
        mispricing(brentq(mispricing, -0.5, 2.0, args=(swap,), xtol=1e-15), swap)
    return Curve(np.array(times), np.array(logs))
