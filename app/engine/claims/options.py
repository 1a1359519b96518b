"""European options on one currency, equity or commodity, by Black's formula under stochastic rates."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, joined
from app.engine.claims.book import Needs, Payments, Sized
from app.engine.claims.pairs import BlackPairs, pairs, precision
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.simulation.earlier import log_forward_at
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_VARIANCE_DAYS = 7
_YEARS = 1000  # more than any option runs


class OptionTerms(NamedTuple):
    """Each is [options]. Both amounts are negative if it is sold, and bear any FX basis."""

    expiry: Array  # in days
    delivery: Array  # if it is later, `Deliveries` takes over at the expiry
    delivered: Array  # of the underlying
    paid: Array
    sign: Array  # 1 for a call, −1 for a put


@dataclass(frozen=True, eq=False)
class Options(Sized):
    market: Market
    unit: str
    underlying: str
    terms: OptionTerms

    most_in_a_pool = 64

    @property
    def pool(self) -> Hashable:
        return Options, self.unit, self.underlying

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        first = claims[0]
        return cls(first.market, first.unit, first.underlying, joined([claim.terms for claim in claims]))

    @cached_property
    def needs(self) -> Needs:
        expiry = self.terms.expiry
        return Needs((self.unit, self.underlying), expiry, cost=1 + expiry.sum() / expiry.max())

    @property
    def payments(self) -> Payments:
        return Payments(self.terms.expiry, self.terms.paid)

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.terms.expiry), len(self.terms.expiry)

    def _spot(self, model: Model) -> float:
        return model.spot(self.underlying) / model.spot(self.unit)

    def sizes(self, model: Model) -> tuple[Array, Array]:
        terms, delivery = self.terms, self.terms.delivery / DAYS_A_YEAR
        delivered = terms.delivered * self._spot(model) * self.market.curve(self.underlying)(delivery)
        return delivered, terms.paid * self.market.curve(self.unit)(delivery)

    @cached_property
    def _variances(self) -> dict[str, tuple[Array, Array]]:
        """By the model's currency, which decides the route of a cross."""
        return {}

    def _variance(self, state: State, option: Array, time: Array) -> Array:
        """Still to come. It is all but straight in time, so it is read between weekly dates and the knots."""
        model, expiries = state.model, self.terms.expiry / DAYS_A_YEAR

        def until_expiry(times: list[Array]) -> list[Array]:
            """Each option's `times` end with its expiry."""
            ahead = (
                model.forward_variance(self.underlying, self.unit, each, day / DAYS_A_YEAR)
                for each, day in zip(times, self.terms.delivery, strict=True)
            )
            return [np.maximum(each - each[-1], 0) for each in ahead]

        if state.past is None:
            return np.asarray(np.array(until_expiry([np.array([0, each]) for each in expiries]))[option, 0])
        if model.currency not in self._variances:
            dates = np.union1d(
                np.arange(0, self.terms.expiry.max(), _VARIANCE_DAYS) / DAYS_A_YEAR, model.knots
            )
            times = [np.append(dates[dates < each], each) for each in expiries]
            self._variances[model.currency] = (
                np.concatenate([each + _YEARS * i for i, each in enumerate(times)]),
                np.concatenate(until_expiry(times)),
            )
        return np.asarray(np.interp(time + _YEARS * option, *self._variances[model.currency]))

    def _pairs(self, state: State) -> Iterator[BlackPairs]:
        """In a margin period, an option that has expired keeps the price of that day."""
        terms, dtype, (delivered, paid) = self.terms, precision(state), self.sizes(state.model)
        stop, units = np.searchsorted(state.paid_day, terms.expiry), (self.underlying, self.unit)
        stop = np.where(terms.delivery > terms.expiry, np.searchsorted(state.day, terms.expiry), stop)
        rows, spot = stop.max(), self._spot(state.model)
        moves = np.log(state.price(self.underlying)[:rows] / (spot * state.price(self.unit)[:rows])).astype(
            dtype
        )
        gaps = [state.rate_gap(unit)[:rows].astype(dtype) for unit in units]
        for option, row in pairs(0 * stop, stop, state.shape[1]):
            expiry, delivery = (days[option] / DAYS_A_YEAR for days in (terms.expiry, terms.delivery))
            time = np.minimum(state.time[row], expiry)
            received, strike = (
                self.market.rates(unit).log_bond_shock(time[:, None], delivery[:, None], y.take(row, axis=0))
                for unit, y in zip(units, gaps, strict=True)
            )
            carry, discount = (self.market.curve(unit)(time) for unit in units)
            received += moves.take(row, axis=0)
            received += np.log(discount / carry).astype(dtype)[:, None]
            if len(late := np.flatnonzero(state.time[row] >= expiry + 1e-12)):
                received[late] = log_forward_at(state, *units, row[late], expiry[late], expiry[late])
            ratio, variance = (paid / delivered)[option], self._variance(state, option, time)
            yield BlackPairs.of(
                option, row, 1 / discount, terms.sign[option], ratio, (received, strike), variance
            )

    def value(self, state: State) -> Array:
        value = np.zeros((state.rows_before(self.terms.expiry.max()), state.shape[1]))
        for block in self._pairs(state):
            block.add_values(value, self.sizes(state.model)[0])
        return value

    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        gradient = np.zeros((2, len(self.terms.expiry), slopes.channels))
        for block in self._pairs(state):
            gradient += block.gradient(slopes, len(self.terms.expiry))
        return gradient[0], gradient[1]
