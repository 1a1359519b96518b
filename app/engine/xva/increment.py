"""A netting set's weighted states and values, kept so that a change to its trades is cheap to price."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.state import Step
from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.measures import losses
from app.engine.xva.sample import Weighted

MOST_KEPT_BYTES = 150 * 2**20


class Change(NamedTuple):
    """Each is the moments [3, MOMENTS] that `Xva.of` reads."""

    before: Array
    after: Array
    increment: Array


class _Valued(NamedTuple):
    batch: Block
    defaults: list[Weighted]
    values: Values
    losses: Array


class KeptPaths:
    """Batches that do not fit in memory are made again from the seed, each time."""

    def __init__(self, design: Design, portfolio: Portfolio, seed: Seed, blocks: Sequence[Block]) -> None:
        self.design, self._portfolio, self._seed = design, portfolio, seed
        self._batches = [batch for block in blocks for batch in batches(design, block)]
        self._kept: list[_Valued] = []
        self.nbytes = 0
        for batch in self._batches:
            self._kept.append(self._value(batch))
            self.nbytes += _nbytes(self._kept[-1])
            if self.nbytes > MOST_KEPT_BYTES:
                break

    def _value(self, batch: Block) -> _Valued:
        defaults = self._seed.sample(self.design, batch).defaults
        values = self._portfolio.values(states_of(defaults))
        before = losses(self.design, values, defaults, batch.replicate).by_replicate
        # The copy leaves behind the exposures that the losses were worked out from.
        return _Valued(batch, defaults, replace(values), before)

    def _all(self) -> Iterator[_Valued]:
        yield from self._kept
        yield from map(self._value, self._batches[len(self._kept) :])

    def changes(self, added: Portfolio, removed: Portfolio) -> Iterator[Change]:
        """One for each batch."""
        for batch, defaults, values, before in self._all():
            for trades, sign in ((added, 1), (removed, -1)):
                if trades.trades:
                    values = values.plus(trades.values(states_of(defaults)), sign)
            after = losses(self.design, values, defaults, batch.replicate).by_replicate
            yield Change(*sums.moments(np.array([before, after, after - before]), batch.replicate))


def _nbytes(valued: _Valued) -> int:
    sizes: dict[int, int] = {}
    for state in valued.values.net:
        sizes[id(state)], past = state.factors.nbytes + state.distances.nbytes, state.past
        while isinstance(past, Step):
            sizes[id(past.start)] = past.start.factors.nbytes + past.start.distances.nbytes
            sizes[id(past.cuts)], past = past.cuts.factors.nbytes, past.start.past
        if past:
            sizes[id(past)] = (
                past.factors.nbytes + past.walks.nbytes + sum(each.nbytes for each in past.at_knots)
            )
    # Each state also holds its value, its discount, and a rate and a price for each unit.
    derived = sum(
        value.nbytes * (1 + 2 * len(state.model.units)) for state, value in valued.values.net.items()
    )
    return derived + sum(sizes.values())
