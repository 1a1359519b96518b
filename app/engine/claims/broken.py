"""Claims that are settled at their value on a break date."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Book, Claim, Needs, Payments
from app.engine.simulation.earlier import stopped_on
from app.engine.simulation.state import State


@dataclass(frozen=True, eq=False)
class Broken(Claim):
    """Until `day` it is the whole of `claims`. Their value on that day is then one flow, in `unit`."""

    unit: str
    day: int
    claims: tuple[Claim, ...]

    most_in_a_pool = 16

    @property
    def is_linear(self) -> bool:
        return all(claim.is_linear for claim in self.claims)

    @property
    def pool(self) -> Hashable:
        return Broken, self.unit, self.day

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        return cls(claims[0].unit, claims[0].day, tuple(each for claim in claims for each in claim.claims))

    def afresh(self) -> Self:
        return replace(self, claims=tuple(claim.afresh() for claim in self.claims))

    @cached_property
    def _book(self) -> Book:
        return Book(self.claims)

    @cached_property
    def needs(self) -> Needs:
        whole = self._book.needs
        days = np.append(whole.days[whole.days < self.day], self.day)
        return whole._replace(units=tuple(sorted({self.unit, *whole.units})), days=days)

    @property
    def payments(self) -> Payments:
        own = [claim.payments for claim in self._book.claims if claim.unit == self.unit]
        days = np.concatenate([[self.day], *(each.days for each in own)])
        return Payments(np.minimum(days, self.day), np.concatenate([[0], *(each.sizes for each in own)]))

    def value(self, state: State) -> Array:
        if not state.rows_before(self.day):
            return np.zeros((0, state.shape[1]))
        stopped = stopped_on(state, self.day)
        value = self._book.value(stopped)
        return value if self.unit == state.model.currency else value / stopped.price(self.unit)

    def choices(self, state: State) -> Array:
        if not state.rows_before(self.day):
            return super().choices(state)
        return self._book.choices(stopped_on(state, self.day))
