"""A batch's weighted states, whichever estimator gives them."""

from collections.abc import Callable
from functools import cached_property

from app.engine.arrays import Array
from app.engine.simulation.draws import Draws
from app.engine.xva.design import Design
from app.engine.xva.drawn_defaults import DrawnDefaults
from app.engine.xva.free_paths import FreePaths
from app.engine.xva.weighed_defaults import WeighedDefaults
from app.engine.xva.weighted import Weighted


class Sample:
    """`new_draws` gives the streams of random numbers of the batch from path `first`."""

    def __init__(
        self,
        design: Design,
        new_draws: Callable[[int], Draws],
        first: int = 0,
        base: "Sample | None" = None,
        profile_days: Array | None = None,
    ) -> None:
        self.design, self.first = design, first
        self._free: FreePaths = FreePaths(design, new_draws, profile_days, base._free if base else None)
        self.paths, self.replicate_size, self.profile = (
            self._free.count,
            self._free.replicate_size,
            self._free.profile,
        )
        drawn = base.estimator if base and isinstance(base.estimator, DrawnDefaults) else None
        self.estimator: WeighedDefaults | DrawnDefaults = (
            WeighedDefaults(self._free) if design.weighs_defaults else DrawnDefaults(self._free, drawn)
        )

    def on(self, design: Design) -> "Sample":
        """For a bumped market. No bump moves a correlation, so the shocks need not be drawn again."""
        return Sample(design, self._free.new_draws, self.first, self, self._free.profile_days)

    @property
    def defaults(self) -> list[Weighted]:
        """One for each party."""
        return self.estimator.defaults

    def reweighted(self, design: Design) -> list[Weighted]:
        """The same states, with the weights of `design`'s credit curves."""
        return self.estimator.reweighted(design)

    @cached_property
    def funding(self) -> list[Weighted]:
        """Weights on the positive and the negative exposure: a spread, for as long as both parties live."""
        if not (spreads := self.design.terms.funding_spreads):
            return []
        at, step, weight = self._free.within_cells
        for party in self.design.parties:
            weight = weight * self.design.credit(party).survival(at.default.time)
        return [
            Weighted(side, at, step, spread * weight[:, None], self._free.replicate)
            for side, spread in enumerate(spreads)
        ]
