"""What follows a default: ties with reference names, jumps, and the margin period."""

from dataclasses import dataclass, replace

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.market.correlation import correlate
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.hazards import Hazard
from app.engine.simulation.jumps import Jumps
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

    def with_jumps(self, design: Design, party: int, hazards: list[Hazard] | None = None) -> "CloseOut":
        """Collateral is called before the party's jump, and the set is closed out after it."""
        default = before_jump(self.default, design, party, hazards)
        if not (jumps := default.jumps):
            return self
        close = replace(self.close, jumps=replace(jumps, jumped=design.jumps[party]))
        calls = self.calls and replace(
            self.calls, probes=tuple(replace(each, jumps=jumps) for each in self.calls.probes)
        )
        return CloseOut(default if design.terms.csa else close, close, calls)


def before_jump(state: State, design: Design, party: int, hazards: list[Hazard] | None = None) -> State:
    """With the drift that offsets the jumps, on the way to a default of `party`."""
    hazards = hazards or [Hazard(design.credit(each).survival) for each in design.parties]
    compensated = [
        (design.jumps[each], hazards[each]) for each in design.counted(party) if design.jumps[each]
    ]
    if not compensated:
        return state
    return replace(state, jumps=Jumps(compensated, state.time, state.group, state.shape[1]))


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

    def after_default(self, party: int, start: State, end: State, design: Design) -> CloseOut:
        """For a default of `party` in the step from `start` to `end`."""
        fell = end if design.terms.rules.default_timing == "continuous" else start
        state = self.settle(end).with_default_of(design.terms.parties[party], fell.time)
        return self.close_out(state, design).with_jumps(design, party)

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
