"""Where a netting set must be valued, and what each value counts for."""

from dataclasses import dataclass, replace

from app.engine.arrays import Array
from app.engine.simulation.state import State
from app.engine.xva.close_out import CloseOut
from app.engine.xva.design import Design
from app.engine.xva.triggers import Reviews


@dataclass(frozen=True, eq=False)
class Weighted:
    """Weights on the exposure to one party, before its recovery: the loss is Σ weight·exposure / paths."""

    party: int
    at: CloseOut
    step: Array  # [rows]: of the grid, in which the default falls
    weight: Array  # [rows, columns or 1]
    replicate: Array  # [paths]: the one that each path belongs to
    reviews: Reviews | None = None

    @property
    def states(self) -> list[State]:
        return [*self.at.states, *([self.reviews.state] if self.reviews else [])]

    def on(self, design: Design, weight: Array) -> "Weighted":
        return replace(self, weight=weight, reviews=self.reviews and self.reviews.on(design))
