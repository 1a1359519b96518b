"""The sums that a block of paths contributes to a netting set's result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.engine.arrays import Array
from app.engine.xva import sums
from app.engine.xva.allocation import allocate
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values, states_of
from app.engine.xva.sample import Weighted
from app.engine.xva.sums import Sums
from app.engine.xva.terms import COUNTERPARTY, INVESTOR


def losses(
    design: Design, values: Values, defaults: Sequence[Weighted], replicate_size: int
) -> tuple[Array, Array]:
    """cva, dva and their difference by replicate [3, replicates]; cva and dva by step [2, steps]."""
    by_replicate = np.zeros((2, len(defaults[0].replicate) // replicate_size))
    by_step = np.zeros((2, design.grid.steps))
    for each in defaults:
        lost = 1 - design.credit(each.party).recovery
        replicates, rows = values.loss(each, replicate_size)
        by_replicate[each.party] = lost * replicates
        by_step[each.party] = lost * np.bincount(each.step, rows, design.grid.steps)
    return sums.with_difference(*by_replicate), by_step


def main_sums(design: Design, portfolio: Portfolio, seed: Seed, block: Block) -> Sums:
    """CVA, DVA, FVA and the exposure profile."""
    parts, exposures = [], np.empty((len(design.grid.reported), block.paths), np.float32)
    for batch in batches(design, block):
        sample = seed.sample(design, batch)
        at = sample.profile
        values = portfolio.values([*states_of(sample.defaults + sample.funding), at.default, at.close])
        by_replicate, by_step = losses(design, values, sample.defaults, batch.replicate)
        exposure = values.exposure(at, COUNTERPARTY)
        # Before the floor at 0, whose ties would make the quantile three times as slow to find.
        unfloored = exposure if values.gross else values.unsecured(at)
        exposures[:, batch.first - block.first :][:, : batch.paths] = unfloored
        part = {
            "xva": sums.moments(by_replicate, batch.replicate),
            "by_step": by_step,
            "ee": exposure.sum(axis=1),
            "epe": values.discounted_exposure(at, COUNTERPARTY).sum(axis=1),
            "ene": values.discounted_exposure(at, INVESTOR).sum(axis=1),
        }
        if sample.funding:
            cost, benefit = (values.loss(each, batch.replicate)[0] for each in sample.funding)
            part["fva"] = sums.moments(sums.with_difference(cost, benefit), batch.replicate)
        parts.append(part)
    # The blocks' quantiles are averaged, so that no path outlives its block.
    pfe = np.maximum(_quantile(exposures, design.terms.pfe_quantile), 0)
    return sums.add(parts) | {"pfe": block.paths * pfe}


def _quantile(rows: Array, level: float) -> Array:
    """Hazen's plotting position, which has the least bias on evenly spread points."""
    position = np.clip(level * rows.shape[1] - 0.5, 0, rows.shape[1] - 1)
    below = int(position)
    rows.partition(below, axis=1)
    lower, upper = rows[:, below], rows[:, min(below + 1, rows.shape[1] - 1) :].min(axis=1)
    return np.asarray(lower + (position - below) * (upper - lower), float)


def allocation_sums(design: Design, portfolio: Portfolio, seed: Seed, block: Block, trades: slice) -> Array:
    """[2, trades]: the shares of cva and dva."""
    some = replace(portfolio, trades=portfolio.trades[trades])
    shares = np.zeros((2, len(some.trades)))
    for batch in batches(design, block):
        defaults = seed.sample(design, batch).defaults
        needed = portfolio.netting or design.terms.trigger
        values = (portfolio if needed else replace(portfolio, trades=[])).values(states_of(defaults))
        for party, share in enumerate(allocate(some, values, defaults)):
            shares[party] += (1 - design.credit(party).recovery) * share
    return shares


@dataclass(frozen=True)
class Bumped:
    design: Design
    portfolio: Portfolio | None  # None if no trade's value moves, only a party's credit


def sensitivity_sums(
    design: Design, portfolio: Portfolio, seed: Seed, block: Block, bumps: Sequence[Bumped]
) -> Array:
    """For each bump, moments of the change in cva, dva and their difference, on common random numbers."""
    total = np.zeros((len(bumps), 3, sums.MOMENTS))
    for batch in batches(design, block):
        sample = seed.sample(design, batch)
        values = portfolio.values(states_of(sample.defaults))
        base = losses(design, values, sample.defaults, batch.replicate)[0]
        for i, bump in enumerate(bumps):
            if bump.portfolio is None and design.method == "closed_form":
                defaults, moved = sample.reweighted(bump.design), values
            else:
                defaults = sample.on(bump.design).defaults
                moved = (bump.portfolio or portfolio).values(states_of(defaults))
            total[i] += sums.moments(
                losses(bump.design, moved, defaults, batch.replicate)[0] - base, batch.replicate
            )
    return total
