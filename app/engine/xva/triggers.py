"""Rating triggers: how much of a default counts, since a review may have closed the set before it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from app.engine.arrays import Array, pick
from app.engine.credit.ratings import rank
from app.engine.errors import InputError
from app.engine.market.market import Market
from app.engine.simulation.paths import Paths
from app.engine.simulation.state import State
from app.engine.xva.design import Design
from app.engine.xva.terms import COUNTERPARTY, INVESTOR, Terms

_FIELDS = ("counterparty_minimum", "investor_minimum")


@dataclass(frozen=True, eq=False)
class Reviews(ABC):
    state: State  # on which the set must be valued, to tell who owes

    @abstractmethod
    def share(self, value: Array, party: int, step: Array, at: State) -> Array:
        """Of the party's defaults on `at`, each in its `step`, given the set's `value` on `state`."""

    def on(self, design: Design) -> "Reviews":
        """With the weights of other credit curves, where they have any."""
        return self


@dataclass(frozen=True, eq=False)
class _Breaches(Reviews):
    """The memoryless rule. A row for each review and path on which someone breaches."""

    node: Array
    breached: Array  # [2 parties, rows]
    paths: int

    def share(self, value: Array, party: int, step: Array, at: State) -> Array:
        counterparty, investor = self.breached[COUNTERPARTY], self.breached[INVESTOR]
        closes = (
            (counterparty & investor) | (counterparty & (value[:, 0] > 0)) | (investor & (value[:, 0] < 0))
        )
        closing = np.full(self.paths, np.iinfo(int).max)
        np.minimum.at(closing, self.state.group[closes], self.node[closes])
        return np.asarray(step[:, None] < closing.reshape(-1, at.shape[1])[at.group])


@dataclass(frozen=True, eq=False)
class ChainReviews(Reviews):
    """Ratings with memory: see credit/migration.py. Its state has every path."""

    rows: Array  # of the reviews
    design: Design

    def on(self, design: Design) -> Reviews:
        return replace(self, design=design)

    def share(self, value: Array, party: int, step: Array, at: State) -> Array:
        design, value, share = self.design, value[self.rows], np.ones((len(step), 1))
        for rated, migration in design.migrations.items():
            parts = len(migration.period) // design.grid.steps
            span = np.clip(
                np.searchsorted(migration.edges, at.time) - 1, parts * step, parts * (step + 1) - 1
            )
            masses, zeroed = migration.masses(value > 0 if rated == COUNTERPARTY else value < 0)
            place = migration.period[span], at.group, at.shape[1]
            if rated in design.counted(party):
                weights = migration.on_default if rated == party else migration.on_survival
                share = share * np.einsum("krc,rk->rc", pick(masses, *place), weights[span])
            else:
                share = share * (1 - pick(zeroed, *place))
        return share


def find_reviews(design: Design, paths: Paths) -> Reviews | None:
    if design.migrations:
        return ChainReviews(paths.state(design.grid.reviews), np.arange(len(design.grid.reviews)), design)
    return _breaches(design, paths) if design.breach_probabilities else None


def _breaches(design: Design, paths: Paths) -> Reviews:
    """A living party breaches if Σ √share·driver ≤ N⁻¹(b), over the steps since the last review.

    A share is a step's part of that period's clock time, and b is the period's breach probability.
    """
    reviews = design.grid.reviews
    breached = np.zeros((2, len(reviews), paths.count), bool)
    for party, probabilities in design.breach_probabilities.items():
        name = design.terms.parties[party]
        index, drivers = paths.model.names.index(name), paths.shocks.drivers[paths.model.driver_of(name)]
        for i, (first, last) in enumerate(zip([0, *reviews], reviews, strict=False)):
            clock = (
                paths.clocks[index] if paths.clocks[index, last] > paths.clocks[index, first] else paths.times
            )
            shares = np.diff(clock[first : last + 1]) / (clock[last] - clock[first])
            breached[party, i] = np.sqrt(shares) @ drivers[first:last] <= ndtri(probabilities[i])
        breached[party] &= paths.distances[index, reviews] > 0
    review, path = np.nonzero(breached.any(axis=0))
    return _Breaches(
        paths.state(reviews[review], path, 1), reviews[review], breached[:, review, path], paths.count
    )


def check_trigger(market: Market, terms: Terms) -> None:
    if market.credit_model == "intensity" and terms.minimums("memoryless"):
        cause = "it reads a distance to default, which the credit model 'intensity' lacks"
        raise InputError(f"the rule 'memoryless' cannot be used: {cause}. Use 'chain'", "rule")
    for party, minimum in enumerate(terms.trigger.minimums if terms.trigger else ()):
        if minimum is None:
            continue
        if party >= len(terms.parties):
            raise InputError(f"a minimum of {minimum!r} needs the job to name an investor", _FIELDS[party])
        if market.ratings is None:
            raise InputError("a rating trigger needs market.transition_matrix", "market", "transition_matrix")
        name = terms.parties[party]
        if (rating := market.credits[name].rating) is None:
            raise InputError(f"{name} needs a rating for its trigger", "market", "credits", name, "rating")
        if rank(market.ratings, rating, "market", "credits", name, "rating") > rank(
            market.ratings, minimum, _FIELDS[party]
        ):
            message = (
                f"the trigger is already breached: {name} is rated {rating}, below its minimum of {minimum}"
            )
            raise InputError(message, _FIELDS[party])
