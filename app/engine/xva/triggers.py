"""Rating triggers: the reviews at which a party breaches, and when that closes the set."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from app.engine.arrays import Array
from app.engine.credit.ratings import rank
from app.engine.errors import InputError
from app.engine.market.market import Market
from app.engine.simulation.paths import Paths
from app.engine.simulation.state import State
from app.engine.xva.design import Design
from app.engine.xva.terms import COUNTERPARTY, INVESTOR, Terms

_FIELDS = ("counterparty_minimum", "investor_minimum")


@dataclass(frozen=True, eq=False)
class Reviews:
    """A row for each review and path on which someone breaches."""

    state: State
    node: Array
    breached: Array  # [2 parties, rows]
    paths: int

    def closing_nodes(self, value: Array) -> Array:
        """For each path, the node at which the set is closed out, given its value on each row."""
        counterparty, investor = self.breached[COUNTERPARTY], self.breached[INVESTOR]
        closes = (
            (counterparty & investor) | (counterparty & (value[:, 0] > 0)) | (investor & (value[:, 0] < 0))
        )
        nodes = np.full(self.paths, np.iinfo(int).max)
        np.minimum.at(nodes, self.state.group[closes], self.node[closes])
        return nodes


def find_reviews(design: Design, paths: Paths) -> Reviews | None:
    """A living party breaches if Σ √share·driver ≤ N⁻¹(b), over the steps since the last review.

    A share is a step's part of that period's clock time, and b is the period's breach probability.
    """
    if not design.breach_probabilities:
        return None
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
    return Reviews(
        paths.state(reviews[review], path, 1), reviews[review], breached[:, review, path], paths.count
    )


def check_trigger(market: Market, terms: Terms) -> None:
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
