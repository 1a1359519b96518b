"""The forwards that options have entered, from their expiry to a later delivery."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.engine.arrays import Array, add_each
from app.engine.claims.book import Claim, Needs, Payments
from app.engine.claims.options import Options
from app.engine.claims.pairs import pairs
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.earlier import distinct, log_forward_at
from app.engine.simulation.state import State


@dataclass(frozen=True, eq=False)
class Deliveries(Claim):
    options: Options

    most_in_a_pool = 64

    @property
    def unit(self) -> str:  # type: ignore[override]
        return self.options.unit

    @property
    def pool(self) -> Hashable:
        return Deliveries, self.options.pool

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        return cls(Options.pooled([claim.options for claim in claims]))

    @property
    def needs(self) -> Needs:
        terms = self.options.terms
        running = (terms.delivery - terms.expiry).sum() / terms.delivery.max()
        return Needs(self.options.units, terms.delivery, cost=2 * running)

    @property
    def payments(self) -> Payments:
        return Payments(self.options.terms.delivery, self.options.terms.paid)

    def _entered(self, state: State) -> Iterator[tuple[Array, Array, Array]]:
        """Options, their rows, and whether each path exercised: it did if the forward was worth something."""
        options, terms = self.options, self.options.terms
        delivered, paid = options.sizes(state.model)
        rows = np.searchsorted(state.day, terms.expiry), np.searchsorted(state.paid_day, terms.delivery)
        for option, row in pairs(*rows, state.shape[1]):
            first, place = distinct(state, option, row, terms.expiry[option] / DAYS_A_YEAR)
            own = option[first]
            times = (days[own] / DAYS_A_YEAR for days in (terms.expiry, terms.delivery))
            move = np.exp(log_forward_at(state, options.underlying, self.unit, row[first], *times))
            yield option, row, (terms.sign[own, None] * (move - (paid / delivered)[own, None]) > 0)[place]

    def value(self, state: State) -> Array:
        terms, underlying = self.options.terms, self.options.underlying
        value = np.zeros((state.rows_before(terms.delivery.max()), state.shape[1]))
        for option, row, entered in self._entered(state):
            bought, paid = (
                amounts[option, None] * state.zero_bonds(unit, terms.delivery[option] / DAYS_A_YEAR, row)
                for unit, amounts in ((underlying, terms.delivered), (self.unit, terms.paid))
            )
            bought *= state.price(underlying)[row] / state.price(self.unit)[row]
            add_each(value, row, (bought - paid) * entered, 1.0 * terms.sign[option])
        return value

    def choices(self, state: State) -> Array:
        choices = np.zeros(state.shape)
        for option, row, entered in self._entered(state):
            add_each(choices, row, 1.0 * entered, 1.0 + option)
        return choices
