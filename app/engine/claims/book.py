"""A claim, and a book of claims netted into as few as possible."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, runs
from app.engine.market.market import Market
from app.engine.simulation.model import Model
from app.engine.simulation.state import State


class Needs(NamedTuple):
    """What a simulation must cover to value a claim."""

    units: tuple[str, ...]
    days: Array  # of payments and expiries
    references: tuple[str, ...] = ()
    cost: float = 1.0  # of a valuation, against that of a book of cash flows
    running_coupons: float = 0.0  # on an average day; each costs time on every row


class Payments(NamedTuple):
    """Where a claim's value jumps, and roughly how far.

    They guide the choice of a profile's dates, and the warning about a minimum transfer.
    """

    days: Array
    sizes: Array


class Claim(ABC):
    """Future flows in one unit, with their dates in days from the market's date."""

    unit: str

    @property
    @abstractmethod
    def needs(self) -> Needs: ...

    @property
    @abstractmethod
    def payments(self) -> Payments: ...

    @property
    def units(self) -> tuple[str, ...]:
        return self.needs.units

    @abstractmethod
    def value(self, state: State) -> Array:
        """In `unit`, as [rows, columns]. Rows past the claim's end may be left off."""

    @property
    def pool(self) -> Hashable:
        """Claims of one pool are valued as one, through `pooled`."""
        return id(self)

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        return claims[0]


class Book:
    def __init__(self, claims: Iterable[Claim]) -> None:
        pools: defaultdict[Hashable, list[Claim]] = defaultdict(list)
        for claim in claims:
            pools[claim.pool].append(claim)
        pooled = (type(pool[0]).pooled(pool) for pool in pools.values())
        self.claims = [claim for claim in pooled if len(claim.needs.days)]

    @cached_property
    def needs(self) -> Needs:
        return combined([claim.needs for claim in self.claims])

    def parts(self, cost: float) -> list["Book"]:
        """Books of about that `cost` each, which add up to this one."""
        if self.needs.cost <= cost:
            return [self]
        return [Book(self.claims[run]) for run in runs([claim.needs.cost for claim in self.claims], cost)]

    def value(self, state: State) -> Array:
        """In the model's currency, undiscounted, as [rows, columns]."""
        total, filled = np.empty(state.shape), 0
        for claim in self.claims:
            value = claim.value(state)
            if claim.unit != state.model.currency:
                value = value * state.price(claim.unit)[: len(value)]
            shared = min(filled, len(value))
            total[:shared] += value[:shared]
            total[shared : len(value)] = value[shared:]
            filled = max(filled, len(value))
        total[filled:] = 0
        return total

    def npv(self, market: Market, currency: str) -> float:
        model = Model(market, currency, self.needs.units, self.needs.references)
        return float(self.value(State.today(model))[0, 0])


def combined(needs: Sequence[Needs]) -> Needs:
    return Needs(
        tuple(sorted({unit for each in needs for unit in each.units})),
        np.unique(np.concatenate([np.empty(0, int), *(each.days for each in needs)])),
        tuple(sorted({name for each in needs for name in each.references})),
        sum(each.cost for each in needs),
        sum(each.running_coupons for each in needs),
    )
