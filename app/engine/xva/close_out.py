"""What follows a default: ties with reference names, and the margin period."""

from dataclasses import dataclass, replace

from app.engine.arrays import Array
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.paths import correlate, draw_areas, pick
from app.engine.simulation.state import State
from app.engine.xva.design import Design


@dataclass(frozen=True, eq=False)
class CloseOut:
    default: State  # where the last collateral is called
    close: State  # a margin period later; the same state if there is none


class Aftermath:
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

    def settle(self, state: State) -> State:
        """Decides which of the reference names that defaulted in the last step are still owed for."""
        return state.settled(but=self._on(state, self._owed))

    def close_out(self, state: State) -> CloseOut:
        if not self._period:
            return CloseOut(state, state)
        later = state.step_to(
            state.time + self._period, self._on(state, self._shocks), self._on(state, self._areas)
        )
        return CloseOut(state, replace(later, paid_until=state.time))

    @staticmethod
    def _on(state: State, draws: Array) -> Array:
        return pick(draws, 0 * state.group, state.group, state.shape[1])
