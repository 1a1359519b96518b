"""The backward pass: from the losses' slopes on each state to their gradient by each claim's sizes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim, Sized
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State
from app.engine.xva.design import Design
from app.engine.xva.exposure import Values
from app.engine.xva.terms import COUNTERPARTY
from app.engine.xva.weighted import Weighted

# Of mean reversion × years. Past it a gradient's powers could overflow, and the claim is valued plainly.
_MOST_DECAYS = 30


def side(weighted: Weighted) -> int:
    """Of the set's value when its party owes."""
    return 1 if weighted.party == COUNTERPARTY else -1


def has_gradient(design: Design, claim: Claim) -> bool:
    decays = abs(design.market.rates(claim.unit).mean_reversion) * design.grid.days[-1] / DAYS_A_YEAR
    return isinstance(claim, Sized) and decays <= _MOST_DECAYS


class Backward:
    """Its totals are [..., parties, replicates]. Without a `replicate_size`, there is one replicate.

    `slopes_of` gives ∂(what a party owes)/∂(the set's value), weighted and discounted, on each state.
    """

    def __init__(
        self,
        design: Design,
        defaults: Sequence[Weighted],
        slopes_of: Callable[[Weighted], Mapping[State, Array]],
        replicate_size: int | None = None,
    ) -> None:
        self._design, self._size = design, replicate_size
        self.replicates = len(defaults[0].replicate) // replicate_size if replicate_size else 1
        found = defaultdict[State, list[tuple[Weighted, Array]]](list)
        for weighted in defaults:
            for state, slope in slopes_of(weighted).items():
                found[state].append((weighted, slope))
        self.parties = {state: [weighted for weighted, _ in each] for state, each in found.items()}
        self.slopes = {
            state: self.as_slopes(state, (slope for _, slope in each)) for state, each in found.items()
        }

    def as_slopes(
        self, state: State, exposures: Iterable[Array], rows: Array | slice = slice(None)
    ) -> Slopes:
        """From a change in weighted exposure for each of the state's parties."""
        parties, columns = self.parties[state], state.shape[1]
        lost = (1 - self._design.credit(weighted.party).recovery for weighted in parties)
        values = np.array([share * each for share, each in zip(lost, exposures, strict=True)])
        if not self._size:
            return Slopes(values, np.zeros((values.shape[1], 1), int), 1)
        run = min(columns, self._size)
        replicate = parties[0].replicate[::run].reshape(-1, columns // run)[state.group[rows]]
        return Slopes(values, replicate, self.replicates)

    def by_party(self, state: State, channels: Array) -> Array:
        """From a state's own channels, on the last axis."""
        total = np.zeros((*channels.shape[:-1], 2, self.replicates))
        total[..., [each.party for each in self.parties[state]], :] = channels.reshape(
            *total.shape[:-2], -1, self.replicates
        )
        return total

    def total(self, state: State, sums: Array) -> Array:
        """Of `sums` over the state's rows, as `Slopes.sums` gives them."""
        return self.by_party(state, self.slopes[state].add_up(sums, np.zeros(sums.shape[1], int), 1)[0])

    def applied_to(self, value: Callable[[State], Array]) -> Array:
        """Σ slope·value, the plain way."""
        return np.asarray(
            sum(self.total(state, each.sums(value(state))) for state, each in self.slopes.items())
        )

    def gradient(self, claim: Sized) -> Array:
        """By the claim's sizes of both kinds, end to end."""
        total = np.zeros((sum(claim.counts), 2, self.replicates))
        for state, slopes in self.slopes.items():
            in_unit = slopes if claim.unit == state.model.currency else slopes.times(state.price(claim.unit))
            total += self.by_party(state, np.concatenate(claim.gradient(state, in_unit)))
        return total


def discounted_weight(values: Values, weighted: Weighted) -> Array:
    return np.asarray(values.weight(weighted) * weighted.at.close.discount)
