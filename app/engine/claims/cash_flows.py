"""Fixed flows and floating coupons: every linear trade of a currency, as one stream."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array, joined
from app.engine.claims.book import Needs, Payments, Sized
from app.engine.claims.coupons import Coupons, Lines
from app.engine.claims.streams import Streams
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_NO_COUPONS = Coupons.none()


@dataclass(frozen=True, eq=False)
class CashFlows(Sized):
    market: Market
    unit: str
    days: Array  # [fixed flows]
    amounts: Array
    coupons: Coupons = _NO_COUPONS

    @classmethod
    def fixed(cls, market: Market, unit: str, days: ArrayLike, amounts: ArrayLike) -> Self:
        """Flows due today or earlier are left out."""
        market.curve(unit)
        days, amounts = np.array(days, ndmin=1), np.array(amounts, float, ndmin=1)
        due = days > 0
        return cls(market, unit, days[due], amounts[due])

    def with_basis(self) -> Self:
        """As part of a trade of two currencies: each flow times the FX basis on the day that it is paid."""
        if self.unit not in self.market.basis:
            return self
        fixed, floating = (
            self.market.basis_factor(self.unit, days) for days in (self.days, self.coupons.pay)
        )
        coupons = self.coupons._replace(amounts=self.coupons.amounts * floating)
        return replace(self, amounts=self.amounts * fixed, coupons=coupons)

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def pool(self) -> Hashable:
        return CashFlows, self.unit

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        days = np.concatenate([claim.days for claim in claims])
        amounts = np.concatenate([claim.amounts for claim in claims])
        floating = [claim.coupons for claim in claims if claim.coupons is not _NO_COUPONS]
        return cls(
            claims[0].market, claims[0].unit, days, amounts, joined(floating) if floating else _NO_COUPONS
        )

    @property
    def units(self) -> tuple[str, ...]:
        return (self.unit,)

    @cached_property
    def needs(self) -> Needs:
        if not len(self.coupons.pay):
            return Needs((self.unit,), self.days)
        coupons = self._stream.netted[0]
        return Needs(
            (self.unit,), self.days, running_coupons=(coupons.pay - coupons.start).sum() / self.days.max()
        )

    @property
    def payments(self) -> Payments:
        days, position = np.unique(np.append(self.days, self.coupons.pay), return_inverse=True)
        return Payments(days, np.bincount(position, np.append(self.amounts, self.coupons.amounts), len(days)))

    @cached_property
    def zero_bonds(self) -> tuple[Array, Array]:
        """The maturities, and values today, of the zero bonds that the flows amount to before any fixes."""
        paid = np.concatenate([self.days, self.coupons.pay]) / DAYS_A_YEAR
        values = np.concatenate([self.amounts, self.coupons.amounts]) * self.market.curve(self.unit)(paid)
        return np.concatenate([self.days, self.coupons.start]), values

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.days), len(self.coupons.pay)

    def sizes(self, model: Model) -> tuple[Array, Array]:
        values = self.zero_bonds[1]
        return values[: len(self.days)], values[len(self.days) :]

    def as_streams(self, first_days: Array, counts: Array) -> Streams:
        """Cut into runs of `counts` [streams, 2] fixed flows and coupons."""
        fixed, floating = (np.repeat(np.arange(len(counts)), each) for each in counts.T)
        return Streams(
            self.market, self.unit, first_days, fixed, self.days, self.amounts, floating, self.coupons
        )

    @cached_property
    def _stream(self) -> Streams:
        return self.as_streams(np.zeros(1, int), np.array([self.counts]))

    def _lines(self, state: State) -> Lines:
        return Lines.between(np.zeros(1, int), np.searchsorted(state.paid_day, self._stream.last_days))

    def value(self, state: State) -> Array:
        if state.past is None:
            return np.full(state.shape, self.zero_bonds[1].sum())
        return self._stream.value(state, self._lines(state))

    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        lines = self._lines(state)
        return self._stream.gradient(state, lines, slopes.at(lines.row))
