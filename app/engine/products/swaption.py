"""A European swaption, in closed form under Hull-White.

At expiry the swap is a polynomial in the Gaussian y, so the option is a sum of y's partial moments.
This is Jamshidian's price, at a cost that does not grow with the number of coupons.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq
from scipy.special import ndtr

from app.engine.arrays import Array
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.cash_flows import CashFlows
from app.engine.errors import InputError, look_up
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import hermite_to_powers, polynomial
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.product import Conventions, Product
from app.engine.products.swap import Swap
from app.engine.simulation.state import State


@dataclass(frozen=True)
class Swaption(Product):
    currency: str
    sign: int  # 1 if bought
    expiry: date
    settlement: Literal["cash", "physical"]
    swap: Swap  # as the option's holder would enter it

    def last_day(self, market: Market) -> int:
        return self.swap.last_day(market) if self.expiry > market.as_of else 0

    def claims(self, market: Market) -> list[Claim]:
        look_up(market.rate_models, self.currency, "market.rate_models")
        if (expiry := market.day(self.expiry)) > 0:
            # This refuses rates too volatile for so long a swap, which the grid may not reach.
            market.rates(self.currency).series_length(self.last_day(market) / DAYS_A_YEAR)
            return [_SwaptionClaim(self.currency, self, expiry, self.swap.flows(market))]
        if self.settlement == "physical" and self.swap.fixed.schedule.end > market.as_of:
            message = f"it expired on {self.expiry}: if it was exercised, send the swap in its place"
            raise InputError(message, "expiry")
        return []

    def floating_rates(self) -> list[Floating]:
        return self.swap.floating_rates()

    def conventions(self) -> Conventions:
        swap = {f"swap.{name}": value for name, value in self.swap.conventions().items()}
        return {"expiry": str(self.expiry), **swap}


@dataclass(frozen=True, eq=False)
class _SwaptionClaim(Claim):
    unit: str
    terms: Swaption
    expiry: int
    swap: CashFlows

    @property
    def needs(self) -> Needs:
        later = self.swap.days if self.terms.settlement == "physical" else self.swap.days[:0]
        return Needs((self.unit,), np.append(self.expiry, later), cost=6)

    @property
    def payments(self) -> Payments:
        swap = self.swap.payments
        if self.terms.settlement == "physical":
            return swap
        return Payments(np.array([self.expiry]), np.abs(swap.sizes).sum(keepdims=True))

    @cached_property
    def _payoff(self) -> Array:
        """The swap's value at expiry, as powers of y."""
        market, expiry = self.swap.market, self.expiry / DAYS_A_YEAR
        rates, (days, values) = market.rates(self.unit), self.swap.zero_bonds
        # Two more terms than a swap takes: an option far from the money lives in the series' tail.
        length = rates.series_length(days.max() / DAYS_A_YEAR) + 2
        series = rates.series(np.maximum(days / DAYS_A_YEAR - expiry, 0), length) @ values
        return hermite_to_powers(series / market.curve(self.unit)(expiry), rates.variance(expiry))

    @cached_property
    def _boundaries(self) -> tuple[bool, list[tuple[float, int]]]:
        """Whether the lowest rates lead to exercise, then each y where exercise begins (1) or ends (−1)."""
        variance = self.swap.market.rates(self.unit).variance(self.expiry / DAYS_A_YEAR)
        payoff, ys = Polynomial(self._payoff), np.linspace(-8, 8, 65) * np.sqrt(variance)
        exercised = (payoff(ys) > 0).astype(int)
        turns = np.diff(exercised)
        roots = [(brentq(payoff, ys[i], ys[i + 1], xtol=1e-15), turns[i]) for i in np.flatnonzero(turns)]
        return bool(exercised[0]), roots

    def value(self, state: State) -> Array:
        before = int(np.searchsorted(state.day, self.expiry))
        physical = self.terms.settlement == "physical"
        rows = state.rows_before(int(self.needs.days.max()))
        value = np.empty((rows, state.shape[1]))
        value[:before] = self._option(state, before)
        if rows > before:
            expired = np.arange(before, rows)
            y = state.rate_gap_at(self.unit, expired, np.full(len(expired), self.expiry / DAYS_A_YEAR))
            payoff = polynomial(self._payoff, y)
            # On a copy of the swap: a book of swaptions cannot keep a table for each.
            received = replace(self.swap).value(state)[before:] if physical else payoff
            value[before:] = (payoff > 0) * received
        return self.terms.sign * value

    def _option(self, state: State, rows: int) -> Array:
        rates, expiry = self.swap.market.rates(self.unit), self.expiry / DAYS_A_YEAR
        time = state.time[:rows, None]
        left = expiry - time
        # The law of y at expiry, under the expiry's forward measure.
        mean = state.rate_gap(self.unit)[:rows] + rates.duration(left) * rates.variance(time)
        mean *= np.exp(-rates.mean_reversion * left)
        deviation = np.sqrt(np.maximum(rates.variance_ahead(time, expiry), 1e-200))

        from_lowest, boundaries = self._boundaries
        value = np.zeros(mean.shape)
        if from_lowest:
            value += self._expected_above(0.0, np.ones(mean.shape), np.zeros(mean.shape), mean, deviation)
        for boundary, turn in boundaries:
            d = (mean - boundary) / deviation
            edge = deviation / np.sqrt(2 * np.pi) * np.exp(-(d**2) / 2)
            value += turn * self._expected_above(boundary, ndtr(d), edge, mean, deviation)
        return np.asarray(value * state.zero_bond(self.unit, expiry, rows))

    def _expected_above(
        self, boundary: float, chance: Array, edge: Array, mean: Array, deviation: Array
    ) -> Array:
        """E[payoff; y > boundary], from the recurrence of a normal's partial moments M[k] = E[y^k; y > b]:

            M[0] = chance,    M[k+1] = mean·M[k] + k·deviation²·M[k−1] + b^k·edge

        `edge` is deviation² times y's density at b. Arrays are [rows, columns].
        """
        lower, moment = chance, chance
        total = self._payoff[0] * moment
        for k, power in enumerate(self._payoff[1:]):
            lower, moment = moment, mean * moment + (k * deviation**2) * lower + boundary**k * edge
            total += power * moment
        return np.asarray(total)
