"""The sums that a block of paths contributes to a netting set's result."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Sums
from app.engine.xva.terms import COUNTERPARTY, INVESTOR
from app.engine.xva.totals import Sum
from app.engine.xva.weighted import Weighted

_PROFILE_PATHS = 16_384

# More sums of a batch, from the values on its defaults.
Measure = Callable[[Sample, Values, Bookmark], Sums]


class Losses(NamedTuple):
    by_replicate: Array  # [3, replicates]: cva, dva and their difference
    by_row: list[Array]  # for each party


def losses(design: Design, values: Values, defaults: Sequence[Weighted], replicate_size: int) -> Losses:
    by_replicate, by_row = np.zeros((2, len(defaults[0].replicate) // replicate_size)), []
    for each in defaults:
        lost = 1 - design.credit(each.party).recovery
        replicates, rows = values.loss(each, replicate_size)
        by_replicate[each.party] = lost * replicates
        by_row.append(lost * rows)
    return Losses(sums.with_difference(*by_replicate), by_row)


def main_sums(
    design: Design,
    portfolio: Portfolio,
    seed: Seed,
    block: Block,
    days: Array,
    bookmark: Bookmark,
    beside: Sequence[Measure] = (),
) -> Sums:
    """CVA, DVA, FVA and the exposure profile on `days`."""
    # Default-time sampling needs separate paths for the profile, which converges long before the CVA.
    profiled = design.method != "default_time" or block.first < _PROFILE_PATHS

    def of_batch(batch: Block) -> Sums:
        sample = seed.sample(design, batch, days)
        profile = sample.profile(days).states if profiled else []
        values = portfolio.values([*states_of(sample.defaults + sample.funding), *profile], bookmark)
        by_replicate, by_row = losses(design, values, sample.defaults, batch.replicate)
        by_date = np.zeros((2, len(days)))
        for each, rows in zip(sample.defaults, by_row, strict=True):
            date = np.searchsorted(days[:-1] / DAYS_A_YEAR, each.at.default.time)
            by_date[each.party] = np.bincount(date, rows, len(days))
        part: Sums = {Sum.XVA: sums.moments(by_replicate, batch.replicate), Sum.LOSS_BY_DATE: by_date}
        for measure in beside:
            part |= measure(sample, values, bookmark)
        if sample.funding:
            cost, benefit = (values.loss(each, batch.replicate)[0] for each in sample.funding)
            part[Sum.FVA] = sums.moments(sums.with_difference(cost, benefit), batch.replicate)
        if profiled:
            owed = values.owed(sample.profile(days))
            part[Sum.OWED.numbered(batch.first)] = _tail(owed, design.terms.pfe_quantile)
            part[Sum.EXPECTED_EXPOSURE] = np.maximum(owed, 0).sum(axis=1)
            for name, party in ((Sum.DISCOUNTED_EPE, COUNTERPARTY), (Sum.DISCOUNTED_ENE, INVESTOR)):
                part[name] = values.discounted_exposure(sample.profile(days), party).sum(axis=1)
        return part

    each_batch = list(batches(design, block))
    total = bookmark.add_up(each_batch, of_batch)
    if profiled:
        # The blocks' quantiles are averaged, so that no path outlives its block.
        tails = np.hstack([total.pop(Sum.OWED.numbered(batch.first)) for batch in each_batch])
        total[Sum.PFE] = block.paths * np.maximum(_quantile(tails, design.terms.pfe_quantile, block.paths), 0)
        total[Sum.PROFILE_PATHS] = np.array(float(block.paths))
    return total


def _tail(rows: Array, level: float) -> Array:
    """The top of each row of a batch: amply more than can lie above its block's quantile."""
    expected = (1 - level) * rows.shape[1]
    count = min(int(2 * expected + 4 * expected**0.5 + 4), rows.shape[1])
    return np.partition(rows, -count, axis=1)[:, -count:].copy()


def _quantile(tails: Array, level: float, paths: int) -> Array:
    """Of rows of `paths`, from their tails, at Hazen's position: it has the least bias on even points."""
    position = float(np.clip(level * paths - 0.5, 0, paths - 1))
    top = paths - int(position)
    lower, upper = np.sort(tails, axis=1)[:, [-top, min(1 - top, -1)]].T
    return np.asarray(lower + position % 1 * (upper - lower))
