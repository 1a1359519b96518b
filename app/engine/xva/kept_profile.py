"""A netting set's peak PFE and FVA on kept paths, so that a change to its trades is cheap to price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.increment import changed, memory_of
from app.engine.xva.sums import Xva
from app.engine.xva.variants import end_of, until

_BLOCK = Block(0, 2048, 128)
# From each date to the next. The dates cannot follow the trades, and exposure grows as the root of time.
_GROWTH = 1.05


class Exposures(NamedTuple):
    peak_pfe: float
    fva: Xva | None  # the cost, the benefit and their difference


class KeptProfile:
    def __init__(self, design: Design, portfolio: Portfolio, seed: Seed) -> None:
        last, self._quantile = design.grid.days[-1], design.terms.pfe_quantile
        days = np.unique(np.ceil(last / _GROWTH ** np.arange(np.log(last) / np.log(_GROWTH) + 1)))
        sample = seed.sample(replace(design, method="closed_form"), _BLOCK)
        self._days = design.grid.days[1:] if design.terms.grid else days
        self._at, self._funding = sample.profile(self._days), sample.funding
        self._values = portfolio.values([*self._at.states, *states_of(self._funding)])
        self._before = self._measured(self._values, end_of(portfolio))
        self.nbytes = memory_of(self._values)

    def _measured(self, values: Values, end: float) -> tuple[float, Array | None]:
        """The peak, and FVA by replicate."""
        values = replace(values)  # so that no exposure is kept
        pfe = np.quantile(values.owed(self._at), self._quantile, axis=1, method="hazen")
        funded = [values.loss(each, _BLOCK.replicate)[0] for each in until(end, self._funding)]
        return float(pfe[self._days <= end].max(initial=0)), sums.with_difference(*funded) if funded else None

    def book(self, added: Portfolio, removed: Portfolio, portfolio: Portfolio) -> None:
        self._values = changed(self._values, added, removed)
        self._before = self._measured(self._values, end_of(portfolio))

    def change(self, added: Portfolio, removed: Portfolio, end: float) -> list[Exposures]:
        """Before, after, and the increment."""
        (old_peak, old), (new_peak, new) = (
            self._before,
            self._measured(changed(self._values, added, removed), end),
        )
        fvas = (
            [None] * 3
            if old is None or new is None
            else [Xva.of(sums.moments(each, _BLOCK.replicate)) for each in (old, new, new - old)]
        )
        return list(map(Exposures, (old_peak, new_peak, new_peak - old_peak), fvas))
