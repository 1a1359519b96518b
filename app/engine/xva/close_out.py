"""What follows a default: ties with reference names, and the margin period."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.market.correlation import correlate
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.paths import draw_areas
from app.engine.simulation.state import State
from app.engine.xva.design import Design
from app.engine.xva.minimum_transfer import REPLAYED_STEPS, Calls


@dataclass(frozen=True, eq=False)
class CloseOut:
    default: State  # where the last collateral is called
    close: State  # a margin period later; the same state if there is none
    calls: Calls | None = None  # under a minimum transfer

    @property
    def states(self) -> list[State]:
        return [self.default, self.close, *([self.calls.sketch, *self.calls.probes] if self.calls else [])]


class CloseOutDraws:
    """Each path's draws for what follows a default: the margin period's shocks, and coins for ties."""

    def __init__(self, design: Design, model: Model, draws: Draws) -> None:
        csa, rules = design.terms.csa, design.terms.rules
        self._period = csa.margin_period_days / DAYS_A_YEAR if csa else 0
        if self._period:
            self._shocks = correlate(model.correlation, draws.normals(model.drivers))[:, None]
            self._areas = draw_areas(model, draws, 1)
        # With continuous timing, a reference name that went first has been settled.
        share = rules.tie_share if rules.default_timing == "bucket_end" else 0
        self._owed = draws.uniforms(len(model.references))[:, None] < share
        self._replay: tuple[Array, Array] | None = None
        if csa and csa.minimum_transfer:
            exponentials = -np.log(draws.jitter(REPLAYED_STEPS, draws.paths))
            self._replay = draws.noise(REPLAYED_STEPS).astype(np.float32), exponentials.astype(np.float32)
            self._probes = _probes(model, design.probes, draws)

    def settle(self, state: State) -> State:
        """Decides which of the reference names that defaulted in the last step are still owed for."""
        return state.settled(but=self._on(state, self._owed))

    def after_default(self, name: str, start: State, end: State, design: Design) -> CloseOut:
        """For a default of `name` in the step from `start` to `end`."""
        fell = end if design.terms.rules.default_timing == "continuous" else start
        return self.close_out(self.settle(end).with_default_of(name, fell.time), design)

    def close_out(self, state: State, design: Design) -> CloseOut:
        close, calls = state, None
        if self._period:
            close = state.unpaid_for(
                self._period, self._on(state, self._shocks), self._on(state, self._areas)
            )
        if self._replay:
            no_areas = np.zeros((len(state.model.rate_units), 1, 1))
            probes = (
                state.unpaid_for(1 / DAYS_A_YEAR, self._on(state, each), no_areas) for each in self._probes
            )
            calls = Calls(design.sketch, tuple(probes), *self._replay)
        return CloseOut(state, close, calls)

    @staticmethod
    def _on(state: State, draws: Array) -> Array:
        return pick(draws, 0 * state.group, state.group, state.shape[1])


def _probes(model: Model, count: int, draws: Draws) -> list[Array]:
    """Shocks [drivers, 1, paths] of ±1 on each independent driver that moves the trades, dealt among them."""
    driver = np.arange(model.drivers)[:, None, None]
    signs = np.sign(draws.noise(model.drivers, 1)) * (driver < len(model.factors) + len(model.references))
    return [correlate(model.correlation, signs * (driver % count == i)) for i in range(count)]
