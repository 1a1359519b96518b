"""A claim, and a book of claims netted into as few as possible."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, runs
from app.engine.market.market import Market
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State


class Needs(NamedTuple):
    """What a simulation must cover to value a claim."""

    units: tuple[str, ...]
    days: Array  # of payments and expiries
    references: tuple[str, ...] = ()
    cost: float = 1.0  # of a valuation, against that of a book of cash flows
    running_coupons: float = 0.0  # on an average day; each costs time on every row
    trades: int = 0  # only a portfolio counts them


class Payments(NamedTuple):
    """Where a claim's value jumps, and roughly how far.

    They guide the choice of a profile's dates, and the warning about a minimum transfer.
    """

    days: Array
    sizes: Array


class Claim(ABC):
    """Future flows in one unit, with their dates in days from the market's date."""

    unit: str
    most_in_a_pool: ClassVar[int] = 10**9  # so that one valuation is brief

    @property
    def is_linear(self) -> bool:
        """Whether it is made of flows alone, with no option or credit."""
        return False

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

    def choices(self, state: State) -> Array:
        """A number on each point that changes with any past exercise. Rows may be left off."""
        return np.zeros((0, state.shape[1]))

    def afresh(self) -> Self:
        """The same claim. If its tables are large it is a copy, so that they go when the copy does."""
        return self

    @property
    def pool(self) -> Hashable:
        """Claims of one pool are valued as one, through `pooled`."""
        return id(self)

    @classmethod
    def pooled(cls, claims: Sequence[Self]) -> Self:
        return claims[0]


class Sized(Claim):
    """A claim that curves and spots move only through its *sizes*: what its flows are worth today.

    Its value is homogeneous of degree 1 in them, so one gradient gives every trade's share and every delta.
    Sizes come in two kinds, and a pool has its members' of each kind end to end.
    """

    @property
    @abstractmethod
    def counts(self) -> tuple[int, int]:
        """Of each kind of size."""

    @abstractmethod
    def sizes(self, model: Model) -> tuple[Array, Array]:
        """In `unit`."""

    @abstractmethod
    def gradient(self, state: State, slopes: Slopes) -> tuple[Array, Array]:
        """Σ slope·∂value/∂size, as [sizes, channels], with every exercise held as it is."""


class Book:
    def __init__(self, claims: Iterable[Claim]) -> None:
        claims, pools = list(claims), defaultdict[Hashable, list[int]](list)
        for i, claim in enumerate(claims):
            pools[claim.pool].append(i)
        self.claims: list[Claim] = []
        self.members: list[list[int]] = []  # of each pooled claim: their places among those given
        for pool in pools.values():
            kind = type(claims[pool[0]])
            for first in range(0, len(pool), kind.most_in_a_pool):
                members = pool[first : first + kind.most_in_a_pool]
                pooled = kind.pooled([claims[i] for i in members]) if len(members) > 1 else claims[members[0]]
                if len(pooled.needs.days):
                    self.claims.append(pooled)
                    self.members.append(members)

    @cached_property
    def needs(self) -> Needs:
        return combined([claim.needs for claim in self.claims])

    def parts(self, cost: float) -> list[slice]:
        """Runs of its claims, of about that `cost` each."""
        return (
            [slice(None)]
            if self.needs.cost <= cost
            else runs([claim.needs.cost for claim in self.claims], cost)
        )

    def value(self, state: State) -> Array:
        """In the model's currency, undiscounted, as [rows, columns]."""
        return self._values([state], self.claims)[0]

    def values(self, states: Sequence[State], part: slice = slice(None)) -> list[Array]:
        """Likewise, for a `part` of its claims."""
        alike, found = defaultdict[Hashable, list[State]](list), dict[State, Array]()
        for state in states:
            alike[state.but_for_jumps].append(state)
        for group in alike.values():
            found |= zip(group, self._values(group, self.claims[part]), strict=True)
        return [found[state] for state in states]

    @staticmethod
    def _values(states: Sequence[State], claims: Sequence[Claim]) -> list[Array]:
        """On states that differ in their jumps alone. A claim of one unit is worth the same in it on all."""
        totals, filled = [np.empty(state.shape) for state in states], 0
        for claim in claims:
            for i, (state, total) in enumerate(zip(states, totals, strict=True)):
                if i == 0 or len(claim.units) > 1:
                    own = claim.value(state)
                value = (
                    own if claim.unit == state.model.currency else own * state.price(claim.unit)[: len(own)]
                )
                shared = min(filled, len(value))
                total[:shared] += value[:shared]
                total[shared : len(value)] = value[shared:]
            filled = max(filled, len(own))
        for total in totals:
            total[filled:] = 0
        return totals

    def choices(self, state: State) -> Array:
        total = np.zeros(state.shape)
        for claim in self.claims:
            own = claim.choices(state)
            total[: len(own)] += own
        return total

    def npv(self, market: Market, currency: str) -> float:
        model = Model(market, currency, self.needs.units, self.needs.references)
        return float(self.value(State.today(model))[0, 0])


def combined(needs: Sequence[Needs]) -> Needs:
    days = np.unique(np.concatenate([np.empty(0, int), *(each.days for each in needs)]))
    # A claim costs nothing after its end, but a simulation's dates crowd towards today.
    lives = [(each.days.max() / days[-1]) ** 0.5 if len(each.days) else 0 for each in needs]
    return Needs(
        tuple(sorted({unit for each in needs for unit in each.units})),
        days,
        tuple(sorted({name for each in needs for name in each.references})),
        float(sum(each.cost * life for each, life in zip(needs, lives, strict=True))),
        sum(each.running_coupons for each in needs),
        sum(each.trades for each in needs),
    )
