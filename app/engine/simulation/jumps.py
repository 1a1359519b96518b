"""Prices that jump when a party defaults, and drift the other way until then, so that forwards hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import log1p, prod

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.hazards import Hazard
from app.engine.simulation.model import Model

Sizes = Mapping[str, float]  # j, by unit
_FURTHEST = 50  # single precision would soon overflow, and only a party long dead drifts so far


def jump_sizes(model: Model, name: str) -> Sizes:
    """Of the units whose price in the model's currency the name's default moves: j = Π(1 + J)^±1 − 1."""
    jumps = model.market.credits[name].jumps
    sizes = {
        unit: prod((1 + jumps.get(factor, 0)) ** power for factor, power in route.items()) - 1
        for unit, route in model.routes.items()
    }
    return {unit: size for unit, size in sizes.items() if abs(size) > 1e-14}


@dataclass(frozen=True, eq=False)
class Jumps:
    """On a state's rows, a unit's price is multiplied by exp(−Σ j·Λ(min(t, τ))), and after τ by 1 + j."""

    compensated: Sequence[tuple[Sizes, Hazard]]  # of each party whose default counts
    default_time: Array  # [rows]: τ
    group: Array  # [rows]
    columns: int
    jumped: Sizes = field(default_factory=dict)  # the defaulter's, from its close-out on

    def log(self, unit: str, rows: Array, earlier: Array | None = None) -> Array | float:
        """Of that multiple on some rows: as it stands on the state, or as it stood at `earlier` times."""
        until = self.default_time[rows]
        log: Array | float = log1p(self.jumped.get(unit, 0))
        if earlier is not None:
            log, until = log * (earlier > until + 1e-12)[:, None], np.minimum(earlier, until)
        for sizes, hazard in self.compensated:
            if unit in sizes:
                log = log - sizes[unit] * hazard.at(until, self.group[rows], self.columns)[1]
        return np.clip(log, -_FURTHEST, _FURTHEST)
