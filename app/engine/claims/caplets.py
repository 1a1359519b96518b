"""Caplets and floorlets on a term rate or a compounded overnight rate, in closed form under Hull-White."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, joined
from app.engine.claims.black import black_legs
from app.engine.claims.book import Needs, Payments, Sized
from app.engine.claims.option_table import OptionTable, side_of
from app.engine.claims.pairs import BlackPairs, pairs, precision
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.simulation.model import Model
from app.engine.simulation.past import PastRates, Terms
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State


class CapletTerms(NamedTuple):
    """Each is [caplets]: the right to swap `strike` for the period's `growth`, which is lognormal."""

    fixing: Array  # in days, as are the next three
    start: Array
    end: Array  # from here to the payment, discounting is on today's curve
    pay: Array
    overnight: Array
    growth: Array  # projected on today's curves
    strike: Array
    notional: Array  # negative if sold
    sign: Array  # 1 for a caplet, −1 for a floorlet


@dataclass(frozen=True, eq=False)
class Caplets(Sized):
    market: Market
    unit: str
    terms: CapletTerms

    most_in_a_pool = 32

    @property
    def pool(self) -> Hashable:
        return Caplets, self.unit

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        return cls(claims[0].market, claims[0].unit, joined([claim.terms for claim in claims]))

    @cached_property
    def needs(self) -> Needs:
        terms = self.terms
        running = (terms.pay - terms.fixing).sum() / terms.pay.max(initial=1)
        return Needs((self.unit,), terms.pay, cost=1 + 2 * running)

    @property
    def payments(self) -> Payments:
        return Payments(self.terms.pay, self.terms.notional / 100)

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.terms.pay), len(self.terms.pay)

    @cached_property
    def _sizes(self) -> Array:
        terms = self.terms
        discount = self.market.curve(self.unit)(terms.pay / DAYS_A_YEAR)
        return np.asarray(terms.notional * discount * [terms.growth, terms.strike])

    def sizes(self, model: Model) -> tuple[Array, Array]:
        return self._sizes[0], self._sizes[1]

    @cached_property
    def _times(self) -> Array:
        """fixing, start, end and pay, in years."""
        return np.asarray(np.array(self.terms[:4]) / DAYS_A_YEAR)

    @cached_property
    def _table(self) -> OptionTable:
        curve, rates = self.market.curve(self.unit), self.market.rates(self.unit)
        return OptionTable(self.unit, curve, rates, self.terms.fixing, self._sizes, self._before_fixing)

    def _before_fixing(self, which: Array, time: Array, y: Array) -> Array:
        """Black's formula. With B as in HullWhite, the log variance is β² times x's from t to the fixing,
        plus that of ∫x over the period for an overnight rate. β = B(end − fixing) − B(start − fixing).
        """
        rates, terms, (fixing, start, end, _) = self.market.rates(self.unit), self.terms, self._times
        beta = rates.duration(end - fixing) - rates.duration(start - fixing)
        variance = beta[which] ** 2 * rates.variance_ahead(time[:, 0], fixing[which])
        variance += (terms.overnight * rates.integral_variance_ahead(start, end))[which]
        growth, bond = (rates.log_bond_shock(time, each[which, None], y) for each in (start, end))
        sign, ratio = terms.sign[which], (terms.strike / terms.growth)[which]
        received, paid = black_legs(growth, bond, ratio, variance, sign)
        return np.asarray(sign[:, None] * [received, -paid])

    def before_any_fixes(self, time: float, y: Array) -> Array:
        """P(0,t) times the value at one time, for each of the rates `y`."""
        which = np.arange(len(self.terms.pay))
        legs = self._before_fixing(which, np.full((len(which), 1), time), np.tile(y, (len(which), 1)))
        return np.asarray(np.tensordot(self._sizes, legs, 2))

    def _running(self, state: State) -> Iterator[BlackPairs]:
        """A term rate is known by now; an overnight rate has compounded so far, and is still an option.

        With u the earlier of t and the period's end, and V = Var ∫x, the growth's log over its forward is

            term:       ln(shock of the bond to the end) + (B₁ − B₀)·(y(f) + (B₁ + B₀)·v(f)/2)
            overnight:  I(u) − I(start) + (V(u) − V(start))/2

        for B₀ = B(start − f) and B₁ = B(end − f), at the fixing f.
        """
        curve, rates, terms = self.market.curve(self.unit), self.market.rates(self.unit), self.terms
        (fixing, start, end, pay), overnight, dtype = self._times, terms.overnight, precision(state)
        to_start, to_end = rates.duration(start - fixing), rates.duration(end - fixing)
        beta = (to_end - to_start) * ~overnight
        constant = beta * (rates.shift(fixing) + (to_end + to_start) * rates.variance(fixing) / 2)
        constant -= overnight * rates.integral_variance(start) / 2
        rows = np.searchsorted(state.day, terms.fixing), np.searchsorted(state.paid_day, terms.pay)
        for which, row in pairs(*rows, state.shape[1]):
            time, each, compounds = state.time[row], np.arange(len(row)), overnight[which]
            until, growing = np.minimum(time, end[which]), compounds & (time <= end[which])
            ended = np.flatnonzero(compounds & ~growing)
            at_fixing = Terms(fixing[which], beta[which], -1.0 * compounds, each, each + 1)
            at_end = Terms(until[ended], 0.0 * ended, np.ones(len(ended)), ended, ended + 1)
            log = state.rate_integral(self.unit).take(row, axis=0) * growing[:, None]
            log += (constant[which] + compounds * rates.integral_variance(until) / 2)[:, None]
            PastRates(state, self.unit, row, joined([at_fixing, at_end])).add_to(log)

            y = state.rate_gap(self.unit).take(row, axis=0).astype(dtype)
            paid, received = rates.log_bond_shock(time[:, None], end[which, None], y), log.astype(dtype)
            if not compounds.all():
                received += paid * ~compounds[:, None]
            variance = compounds * rates.integral_variance_ahead(until, end[which])
            scale, ratio = 1 / curve(np.minimum(time, pay[which])), (terms.strike / terms.growth)[which]
            yield BlackPairs.of(which, row, scale, terms.sign[which], ratio, (received, paid), variance)

    def value(self, state: State, first_row: int = 0) -> Array:
        """Rows before `first_row` mean nothing."""
        value = np.zeros((state.rows_before(self.terms.pay.max()), state.shape[1]))
        self._table.add_values(value, state, side_of(self.terms.notional), first_row)
        for block in self._running(state):
            block.add_values(value, self._sizes[0])
        return value

    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        gradient = self._table.gradient(state, slopes)
        for block in self._running(state):
            gradient += block.gradient(slopes, len(self.terms.pay))
        return gradient[0], gradient[1]
