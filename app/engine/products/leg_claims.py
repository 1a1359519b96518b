"""Some of a leg's periods, projected on a market, as claims."""

from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.caplets import Caplets, CapletTerms
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Coupons
from app.engine.claims.exact_coupons import ExactCoupons, ExactResets
from app.engine.errors import look_up
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.periods import Periods
from app.engine.products.projection import Projection
from app.engine.products.reset_caplet import ResetCaplet


class Projected(NamedTuple):
    market: Market
    currency: str
    floating: Floating | None
    periods: Periods
    notionals: Array  # [periods]
    projection: Projection

    def part(self, first: int, stop: int) -> "Projected":
        some = self.periods.part(first, stop), self.notionals[first:stop], self.projection.part(first, stop)
        return Projected(self.market, self.currency, self.floating, *some)

    @property
    def _overnight(self) -> bool:
        return bool(self.floating and self.floating.type == "compounded")

    def _reset_days(self) -> tuple[Array, Array, Array, Array]:
        """The fixing, start and end, moved by the payment lag so that the last ends on it; and that day."""
        periods, resets = self.periods, self.projection
        pay = periods.pay[resets.period]
        lag = pay - (resets.end if self._overnight else periods.end[resets.period])
        start = np.maximum(resets.start + lag, 0 if self._overnight else resets.fixing)
        return start if self._overnight else resets.fixing, start, resets.end + lag, pay

    def flows(self) -> CashFlows:
        """A reset inside a period is the growth from its start to the period's end, less that from its own
        end, both set on its fixing date. Until they fix, a period's resets thus add up to one zero bond.
        """
        coupon, period, *_, weights = self.projection
        if not self.floating:
            return CashFlows(self.market, self.currency, self.periods.pay, self.notionals * coupon)
        fixing, start, end, pay = self._reset_days()
        if self.floating.reset_tenor:
            inner = np.flatnonzero(period[1:] == period[:-1])
            both = np.append(np.arange(len(period)), inner)
            fixing, pay, period = fixing[both], pay[both], period[both]
            start, weights = np.append(start, end[inner]), np.append(weights, -weights[inner])
        fixed = self.notionals * (coupon - np.bincount(period, weights, len(coupon)))
        kinds, amounts = np.full(len(pay), self._overnight), weights * self.notionals[period]
        return CashFlows(
            self.market, self.currency, self.periods.pay, fixed, Coupons(fixing, start, pay, kinds, amounts)
        )

    def _growth(self) -> tuple[Array, Array]:
        """Each coupon is about a lognormal growth and a constant: the growth, and the open resets' count."""
        resets = self.projection
        counts = np.bincount(resets.period, minlength=len(resets.coupon))
        return np.bincount(resets.period, resets.weight, len(counts)) / np.maximum(counts, 1), counts

    def exact_flows(self, is_uneven: bool) -> list[Claim]:
        """For periods too long for `flows`. If their resets' weights differ much, `flows` takes the rest."""
        resets, (growth, counts), pay = self.projection, self._growth(), self.periods.pay
        rest = resets._replace(coupon=resets.coupon - growth, weight=resets.weight - growth[resets.period])
        linear = self._replace(projection=rest, floating=self.floating if is_uneven else None).flows()
        used, days = counts > 0, ExactResets(*self._reset_days()[:3], np.full(counts.sum(), self._overnight))
        amounts = (self.notionals * growth)[used]
        return [linear, ExactCoupons(self.market, self.currency, pay[used], amounts, counts[used], days)]

    def options(self, strikes: Array | float, sign: int, position: int = 1) -> list[Claim]:
        """Caplets on each period's rate for a `sign` of 1, or floorlets; sold for a `position` of −1."""
        market, currency, periods, resets = self.market, self.currency, self.periods, self.projection
        look_up(market.rate_models, currency, "market.rate_models")
        excess, (growth, _) = resets.coupon - strikes * periods.accrual, self._growth()
        known, notionals = growth == 0, position * self.notionals
        payoffs = notionals * np.maximum(sign * excess, 0)
        claims: list[Claim] = [CashFlows.fixed(market, currency, periods.pay[known], payoffs[known])]
        # The constant goes into the strike. Under a negative gearing, a cap is a floor on the growth.
        flip = np.sign(growth).astype(int)
        sizes = flip * growth, flip * (growth - excess), notionals, flip * sign
        if self.floating and self.floating.reset_tenor:
            for i in np.flatnonzero(~known):
                own = resets.period == i
                days = resets.fixing[own], np.append(resets.start[own], periods.end[i]), periods.pay[i]
                claims.append(ResetCaplet(market, currency, *days, *(each[i] for each in sizes)))
            return claims
        # A swap's coupon may be moved by its payment lag. An option's may not: it would gain variance.
        own = ~known[resets.period]
        period, spans = resets.period[own], (resets.fixing[own], resets.start[own], resets.end[own])
        kinds = np.full(len(period), self._overnight)
        terms = CapletTerms(*spans, periods.pay[period], kinds, *(each[period] for each in sizes))
        return [*claims, Caplets(market, currency, terms)]
