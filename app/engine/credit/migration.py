"""Ratings with memory: the chance that no review has closed a set, given when a name defaults.

G is the chain's generator among the living, and s(t) the time change that gives the market's PD. A path
carries the mass p in each rating. From one review to the next p ← p·exp(Δs·G), and if the name then owes,
the ratings below its minimum are zeroed. With r the last review, m(t) = Σ p·exp((s(t) − s(r))·G) is still
open and alive, so a default in (a, b] counts for (m(a) − m(b))/(PD(b) − PD(a)).
"""

from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.credit.ratings import chain_time, rank
from app.engine.market.market import Credit, Ratings

_CHAIN_TIMES = np.geomspace(1e-14, 1e8, 2200)


class Migration(NamedTuple):
    """Over spans of time, among whose edges are the reviews. The last two are weights on p."""

    start: Array  # [ratings]
    allowed: int  # how many ratings meet the minimum
    moves: Array  # [reviews, ratings, ratings]: exp(Δs·G) up to each
    edges: Array  # [spans + 1]
    period: Array  # [spans]: how many reviews come before each
    on_default: Array  # [spans, ratings]: for a default in the span
    on_survival: Array  # [spans, ratings]: for a name that is alive at its end

    def masses(self, owes: Array) -> tuple[Array, Array]:
        """From whether the name `owes` [reviews, paths]: p, and all the mass that has been zeroed.

        They are [ratings, reviews + 1, paths] and [reviews + 1, paths], each starting with today's.
        """
        masses = np.empty((len(self.start), len(owes) + 1, owes.shape[1]))
        masses[:, 0], zeroed = self.start[:, None], np.zeros(masses.shape[1:])
        for k, move in enumerate(self.moves):
            masses[:, k + 1] = move.T @ masses[:, k]
            zeroed[k + 1] = zeroed[k] + masses[self.allowed :, k + 1].sum(axis=0) * owes[k]
            masses[self.allowed :, k + 1] *= ~owes[k]
        return masses, zeroed


def migration(ratings: Ratings, credit: Credit, minimum: str, edges: Array, reviews: Array) -> Migration:
    """Both weights are over the chain's own PD, so they give exactly 1 where nothing has been zeroed."""
    start, logs = rank(ratings, credit.rating or ""), credit.survival.log(edges)
    chain_time(ratings, start, -np.expm1(logs[-1]))  # refuses a PD that the chain cannot reach
    times = _chain_times(ratings, start, -logs)
    reviewed = np.append(0, np.searchsorted(edges, reviews))
    period = np.searchsorted(reviewed, np.arange(len(edges) - 1), side="right") - 1

    # From each span's last review to its end. The last column is default.
    ends = _transitions(ratings, times[1:] - times[reviewed[period]])[:, :-1]
    moves, dead = ends[reviewed[1:] - 1, :, :-1], ends[..., -1]
    falls = np.maximum(dead - np.roll(dead, 1, axis=0) * (np.diff(period, prepend=-1) == 0)[:, None], 0)
    living = np.eye(len(ratings.names) - 1)[start]
    unzeroed = np.array(list(accumulate(moves, np.matmul, initial=living)))[period]

    def over_own(weights: Array) -> Array:
        own = (weights * unzeroed).sum(axis=1, keepdims=True)
        return np.asarray(np.divide(weights, own, np.zeros(weights.shape), where=own > 0))

    on_default, on_survival = over_own(falls), over_own(ends[..., :-1].sum(axis=-1))
    return Migration(living, rank(ratings, minimum) + 1, moves, edges, period, on_default, on_survival)


def _chain_times(ratings: Ratings, start: int, hazards: Array) -> Array:
    """s, for each cumulative hazard. The logarithms of the two are all but a straight line."""
    found = np.interp(np.log(np.maximum(hazards, 1e-300)), *_log_hazards(ratings, start))
    return np.asarray(np.exp(found) * (hazards > 0))


@lru_cache(maxsize=256)
def _log_hazards(ratings: Ratings, start: int) -> tuple[Array, Array]:
    """The chain's own, and the logs of the times at which it has them."""
    dead = _transitions(ratings, _CHAIN_TIMES)[:, start, -1]
    dead = np.maximum.accumulate(dead)
    usable = (dead > 1e-200) & (dead < 1 - 1e-12)
    return np.log(-np.log1p(-dead[usable])), np.log(_CHAIN_TIMES[usable])


def _transitions(ratings: Ratings, times: Array) -> Array:
    """exp(time·generator), by scaling and squaring. SciPy's takes ten times as long over so many."""
    halvings = np.ceil(np.log2(np.maximum(8 * times * np.abs(ratings.generator).max(), 1)))
    small, unit = (times / 2**halvings)[:, None, None] * ratings.generator, np.eye(len(ratings.names))
    found = unit + small / 10
    for order in range(9, 0, -1):
        found = unit + small @ found / order
    for k in range(int(halvings.max(initial=0))):
        found[halvings > k] = np.linalg.matrix_power(found[halvings > k], 2)
    return np.asarray(found)
