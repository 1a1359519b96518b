"""A netting set under each of its job's stresses."""

from collections.abc import Sequence

import numpy as np

from app.engine.xva.blocks import Block
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.checks import check
from app.engine.xva.design import Design
from app.engine.xva.sums import Sums
from app.engine.xva.today import today
from app.engine.xva.totals import Sum
from app.engine.xva.variants import Variant, change_sums
from app.loading.market import under_stress
from app.loading.netting_set import PreparedSet

_STRESSES_A_CHUNK = 4  # they share one run of the base


class Stresses:
    def __init__(self, prepared: PreparedSet, design: Design) -> None:
        self._set, count = prepared, len(prepared.request.stresses)
        # A volatility of 0 can only be raised if its factor is simulated.
        self._base = Design.choose(design.market, design.terms, design.needs, keep_still=True)
        self.runs = [
            range(count)[first : first + _STRESSES_A_CHUNK] for first in range(0, count, _STRESSES_A_CHUNK)
        ]
        self._kept: dict[int, Variant] = {}

    def design(self, i: int) -> Design:
        """Refuses a stress under which the set cannot be simulated."""
        with under_stress(self._set.request.stresses, i):
            check(design := self._base.on(self._set.stressed_market(i).engine))
        return design

    def sums(self, numbers: Sequence[int], block: Block, bookmark: Bookmark) -> Sums:
        """The last run's portfolios are kept, for its next block."""
        self._kept = {i: self._kept.get(i) or self._variant(i) for i in numbers}
        variants = [Variant(self._base, self._set.portfolio), *self._kept.values()]
        pairs = {i: (0, k) for k, i in enumerate(numbers, 1)}
        total = change_sums(variants, pairs, self._set.seed, block, bookmark)
        if block.first == 0:
            npvs = [today(design.market, design.terms, portfolio).npv for design, portfolio in variants]
            total |= {Sum.NPV_MOVE.numbered(i): np.array(npvs[k] - npvs[0]) for i, (_, k) in pairs.items()}
        return total

    def _variant(self, i: int) -> Variant:
        market = (design := self.design(i)).market
        return Variant(design, self._set.portfolio_of([each.claims(market) for each in self._set.products]))
