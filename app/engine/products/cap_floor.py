"""Caps and floors on a term rate or a compounded overnight rate, in closed form under Hull-White."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array, select
from app.engine.claims.black import black
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.coupons import Coupons
from app.engine.errors import look_up
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Product
from app.engine.products.reset_caplet import ResetCaplet
from app.engine.simulation.interpolation import Nodes, row_blocks
from app.engine.simulation.state import State

_RATE_NODES = 48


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
        overnight = np.full(len(pay), floating.type == "compounded")
        coupons, ends = Coupons(resets.fixing, resets.start, pay, overnight, growth), resets.end / DAYS_A_YEAR
        return [fixed, _Caplets(market, self.currency, coupons, ends, strikes, notionals, self.sign)]

    def floating_rates(self) -> list[Floating]:
        return [self.leg.floating] if self.leg.floating else []

    def conventions(self) -> Conventions:
        return self.leg.schedule_conventions() | self.leg.conventions()


@dataclass(frozen=True, eq=False)
class _Caplets(Claim):
    """Options to swap `strikes` for each period's growth."""

    market: Market
    unit: str
    coupons: Coupons
    ends: Array  # in years; from there to the payment, discounting is on today's curve
    strikes: Array
    notionals: Array
    sign: int

    @property
    def needs(self) -> Needs:
        return Needs((self.unit,), self.coupons.pay, cost=6 + len(self.strikes) / 2)

    @property
    def payments(self) -> Payments:
        return Payments(self.coupons.pay, self.notionals / 100)

    def value(self, state: State) -> Array:
        value = np.zeros((state.rows_before(self.coupons.pay[-1]), state.shape[1]))
        waiting = int(np.searchsorted(state.day, self.coupons.fixing[-1]))
        for rows in row_blocks(waiting, len(self.strikes) * min(state.shape[1], _RATE_NODES)):
            value[rows] = self._before_fixing(state, rows)
        which, row = self.coupons.running(state)
        running = self._running(state, which, row)
        for caplet in np.unique(which):
            value[row[which == caplet]] += running[which == caplet]
        return value

    def _before_fixing(self, state: State, rows: slice) -> Array:
        """Black's formula on [rows, nodes of y, caplets]. With B as in HullWhite, the log variance
        is β² times x's variance from t to the fixing, plus that of ∫x over the period for an overnight rate.

        β = B(end − fixing) − B(start − fixing).
        """
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        left = self.coupons.fixing > state.day[rows.start]
        coupons = select(self.coupons, left)
        fixing, start, pay = coupons.times
        nodes = Nodes(state.rate_gap(self.unit)[rows], _RATE_NODES)
        time, end, y = state.time[rows, None, None], self.ends[left], nodes.at[..., None]

        beta = rates.duration(end - fixing) - rates.duration(start - fixing)
        variance = beta**2 * rates.variance_ahead(time, fixing)
        variance += coupons.overnight * rates.integral_variance_ahead(start, end)
        growth = coupons.amounts * rates.bond_shock(time, start, y)
        options = black(growth, self.strikes[left] * rates.bond_shock(time, end, y), variance, self.sign)
        unfixed = coupons.fixing > state.day[rows, None, None]
        return nodes.spread(
            (options * (unfixed * self.notionals[left] * curve(pay) / curve(time))).sum(axis=-1)
        )

    def _running(self, state: State, which: Array, row: Array) -> Array:
        """A term rate is known by now; an overnight rate has compounded so far, and is still an option.

        Gives [pairs, columns], for pairs of a caplet (`which`) and a `row`.
        """
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        fixing, start, pay = self.coupons.times[:, which, None]
        time, end = state.time[row, None], self.ends[which, None]
        until = np.minimum(time, end)
        bond = rates.bond_shock(time, end, state.rate_gap(self.unit)[row])
        if self.coupons.overnight.any():
            integral = state.rate_integral(self.unit, row, start[:, 0], until[:, 0])
            convexity = (rates.integral_variance(until) - rates.integral_variance(start)) / 2
            shock = np.exp(integral + convexity)
            variance = rates.integral_variance_ahead(until, end)
        else:
            y = state.rate_gap_at(self.unit, row, fixing[:, 0])
            shock = bond * rates.bond_shock(fixing, start, y) / rates.bond_shock(fixing, end, y)
            variance = 0 * time
        options = black(
            self.coupons.amounts[which, None] * shock, self.strikes[which, None] * bond, variance, self.sign
        )
        return np.asarray(options * (self.notionals[which, None] * curve(pay) / curve(np.minimum(time, pay))))
