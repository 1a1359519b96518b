"""One netting set on several markets or terms, on common random numbers: for stresses and explains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.market.dates import DAYS_A_YEAR
from app.engine.xva import sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, states_of
from app.engine.xva.grid import Grid
from app.engine.xva.measures import losses
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Sum
from app.engine.xva.weighted import Weighted


class Variant(NamedTuple):
    design: Design
    portfolio: Portfolio


def end_of(portfolio: Portfolio) -> float:
    """The day after which its job counts no loss, if that matters: collateral can outlast the trades."""
    return float(portfolio.needs.days.max(initial=0)) if portfolio.csa else np.inf


def until(end: float, weighted: Sequence[Weighted]) -> list[Weighted]:
    """With no weight after that day, for paths that run on past a set's end."""
    alive = (each.at.default.time <= end / DAYS_A_YEAR for each in weighted)
    return [
        each if rows.all() else replace(each, weight=each.weight * rows[:, None])
        for each, rows in zip(weighted, alive, strict=True)
    ]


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
            defaults = until(end_of(portfolio), seed.sample(design, batch).defaults)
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

    The grid joins the finest of each kind, each design's reviews, and each of the `ends`.
    """
    found, is_drawn = [], any(each.method == "default_time" for each in designs)
    for design in designs:
        alike = sorted(
            (each for each in designs if each.terms.grid == design.terms.grid),
            key=lambda each: each.grid.steps,
        )
        # More steps need not be finer ones: wrong-way risk needs them early, and a trigger between reviews.
        finest = {(each.coupling, each.terms.trigger): each.grid for each in alike}.values()
        cells = np.unique(np.concatenate([ends, *(each.cells for each in finest)]))
        reviewed = (each.grid.days[each.grid.reviews] for each in alike)
        days = np.unique(np.concatenate([cells, *(each.days for each in finest), *reviewed]))
        reported, reviews = (
            np.searchsorted(days, design.grid.days[own])
            for own in (design.grid.reported, design.grid.reviews)
        )
        grid = Grid(days, reported, reviews, days if design.terms.grid else cells)
        method = "default_time" if is_drawn and design.method == "closed_form" else design.method
        found.append(replace(design, grid=grid, method=method))
    return found
