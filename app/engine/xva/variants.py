"""One netting set on several markets or terms, on common random numbers: for stresses and explains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, states_of
from app.engine.xva.grid import Grid
from app.engine.xva.measures import losses
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Sum


class Variant(NamedTuple):
    design: Design
    portfolio: Portfolio


def change_sums(
    variants: Sequence[Variant],
    pairs: Mapping[int, tuple[int, int]],
    seed: Seed,
    block: Block,
    bookmark: Bookmark,
) -> Sums:
    """For each numbered pair of variants, the moments of the second's losses less the first's.

    Each is a right estimate by itself. The more their designs share, the smaller the difference's error.
    """

    def of_batch(batch: Block) -> Sums:
        def of_variant(k: int) -> Sums:
            design, portfolio = variants[k]
            defaults = seed.sample(design, batch).defaults
            values = portfolio.values(states_of(defaults), bookmark)
            return {str(k): losses(design, values, defaults, batch.replicate).by_replicate}

        found = bookmark.add_up(range(len(variants)), of_variant)
        return {
            Sum.MOVE.numbered(number): sums.moments(found[str(second)] - found[str(first)], batch.replicate)
            for number, (first, second) in pairs.items()
        }

    return bookmark.add_up(list(batches(variants[0].design, block)), of_batch)


def aligned(designs: Sequence[Design], ends: Sequence[int]) -> list[Design]:
    """With one estimator and one grid, but for designs whose requests rule that out.

    The grid is the finest, with each design's reviews, and each of the `ends`.
    """
    found, is_drawn = [], any(each.method == "default_time" for each in designs)
    for design in designs:
        grids = [each.grid for each in designs if each.terms.grid == design.terms.grid]
        finest = max(reversed(grids), key=lambda grid: grid.steps)
        cells = np.union1d(finest.cells, ends)
        days = np.unique(np.concatenate([cells, finest.days, *(each.days[each.reviews] for each in grids)]))
        reported, reviews = (
            np.searchsorted(days, design.grid.days[own])
            for own in (design.grid.reported, design.grid.reviews)
        )
        grid = Grid(days, reported, reviews, days if design.terms.grid else cells)
        method = "default_time" if is_drawn and design.method == "closed_form" else design.method
        found.append(replace(design, grid=grid, method=method))
    return found
