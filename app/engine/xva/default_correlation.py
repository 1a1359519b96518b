"""The simulated probability that two names both default."""

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.simulation.paths import Paths, draw_shocks
from app.engine.xva import estimators, sums
from app.engine.xva.blocks import Block, Seed, batches
from app.engine.xva.design import Design
from app.engine.xva.estimators import Events


def joint_default_moments(design: Design, seed: Seed, block: Block) -> Array:
    """Sums over which name defaults first. From then on, the other's chance is known in closed form."""
    model, times, names = design.joint_model, design.grid.times, design.terms.parties
    total = np.zeros(sums.MOMENTS)
    for batch in batches(design, block):
        if design.method == "weighted":
            total += sums.moments(_through_intensities(design, seed, batch), batch.replicate)
            continue
        if design.method == "default_time":
            both = [
                estimators.default_time(model, times, name, seed.draws(batch, i))
                for i, name in enumerate(names)
            ]
        else:
            draws = seed.draws(batch, 0)
            paths = Paths(model, times, draw_shocks(model, times, draws))
            forced = design.method == "conditional"
            both = [
                estimators.conditional(paths, name, draws)
                if forced
                else estimators.unconditional(paths, name)
                for name in names
            ]
        totals = _followed_by(both[0], names[1], batch) + _followed_by(both[1], names[0], batch)
        total += sums.moments(totals, batch.replicate)
    return total


def _through_intensities(design: Design, seed: Seed, batch: Block) -> Array:
    """By replicate. Given their hazards the names are independent, so the covariance is that of exp(−Λ)."""
    model, times = design.joint_model, design.grid.times
    paths, horizon = Paths(model, times, draw_shocks(model, times, seed.draws(batch, 0))), times[-1:]
    curves = [design.credit(party).survival(horizon) for party in design.parties]
    first, second = (
        paths.hazard(model, name).alive(horizon, np.zeros(1, int), batch.paths)[0] - curve
        for name, curve in zip(design.terms.parties, curves, strict=True)
    )
    both = first * second + (1 - curves[0]) * (1 - curves[1])
    return np.asarray(both.reshape(-1, batch.replicate).sum(axis=1))


def _followed_by(events: Events, other: str, batch: Block) -> Array:
    """By replicate, the weight of the defaults times the chance that `other` defaults later."""
    distance, size, driver = events.whole_step_of(other)
    moved = first_passage.advance(distance, size, driver)
    clock = events.paths.clocks[events.paths.model.names.index(other)]
    later = 1 - first_passage.survival_probability(moved, (clock[-1] - clock[events.step + 1])[:, None])
    # Each name counts half of a tie.
    chance = events.weight * (distance > 0) * np.where(moved > 0, later, 0.5)
    replicate = events.replicate.reshape(-1, chance.shape[1])[events.group]
    return np.bincount(replicate.ravel(), chance.ravel(), batch.paths // batch.replicate).astype(float)
