"""What a state's paths held at earlier times: a rate, a forward price, or the whole state."""

from dataclasses import replace

import numpy as np

from app.engine.arrays import Array
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.factors import Factors
from app.engine.simulation.past import PastRates, Terms
from app.engine.simulation.pieces import Pieces
from app.engine.simulation.state import State, Step


def _add(
    total: Array,
    state: State,
    unit: str,
    rows: Array,
    time: Array,
    on_x: Array | float,
    on_integral: float = 0,
) -> Array:
    each, one = np.arange(len(rows)), np.ones(len(rows))
    return PastRates(state, unit, rows, Terms(time, on_x * one, on_integral * one, each, each + 1)).add_to(
        total
    )


def distinct(state: State, event: Array, rows: Array, time: Array) -> tuple[Array, Array]:
    """Up to the grid, the rows of a group share their past, so each event need be read only once for them.

    Of the pairs of an event and a row, gives those to read, and every pair's place among these.
    """
    shared = state.group[rows] * (event.max(initial=0) + 1) + event
    key = np.where(time <= state.grid_time[rows], shared, -1 - np.arange(len(time)))
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def rate_gap_at(state: State, unit: str, rows: Array, time: Array) -> Array:
    """Hull-White's y as it stood at an earlier time, one for each of `rows`."""
    shift = state.model.market.rates(unit).shift(time[:, None])
    return _add(np.repeat(shift, state.shape[1], axis=1), state, unit, rows, time, 1)


def log_forward_at(
    state: State, unit: str, numeraire: str, rows: Array, time: Array, delivery: Array
) -> Array:
    """Of the forward price of `unit` in `numeraire` at an earlier time, over today's: one for each of `rows`.

    With B = B(delivery − time), a zero bond of each, over the bank account, has moved by the exponential of

        −I − V/2 − B·y − B²·v/2 + ∫σ·dW − ∫σᵀΣσ·dt/2
    """
    model, log = state.model, np.zeros((len(rows), state.shape[1]))
    for each, sign in ((unit, 1), (numeraire, -1)):
        rates = model.market.rates(each)
        drift = rates.log_bond_shock(time, delivery, rates.shift(time)) - rates.integral_variance(time) / 2
        log += sign * (drift - model.spot_variance(each, time) / 2)[:, None]
        if state.jumps:
            log += sign * state.jumps.log(each, rows, time)
        if each in model.rate_units:
            _add(log, state, each, rows, time, -sign * rates.duration(delivery - time), -sign)
    powers = model.powers[unit] - model.powers[numeraire]
    for factor in np.flatnonzero(powers):
        _add(log, state, model.factors[factor], rows, time, powers[factor])
    return log


def stopped_on(state: State, day: int) -> State:
    """The rows that are still owed a flow due on `day`. A margin period that runs past it ends there.

    Reference names take the shorter step on the same drivers, which keeps their law and their default times.
    """
    rows, model = state.rows_before(day), state.model
    stopped = _first_rows(state, np.minimum(state.time[:rows], day / DAYS_A_YEAR))
    if not len(late := np.flatnonzero(stopped.time < state.time[:rows])):
        return stopped

    def read(unit: str, on_x: float, on_integral: float) -> Array:
        return _add(
            np.zeros((len(late), state.shape[1])), state, unit, late, stopped.time[late], on_x, on_integral
        )

    factors = Factors(*map(np.array, stopped.factors))
    for planes, unit in zip(factors.rates, model.rate_units, strict=True):
        planes[:, late] = read(unit, 1, 0), read(unit, 0, 1)
    for plane, factor in zip(factors.lognormal, model.lognormals, strict=True):
        plane[late] = read(factor, 1, 0)
    step = stopped.past
    assert isinstance(step, Step)
    standings, unsettled = step.start.names_at(stopped.time, step.drivers)
    return replace(stopped, factors=factors, standings=standings, unsettled=unsettled)


def _first_rows(state: State, time: Array) -> State:
    """With their last steps cut short at `time`, but their factors as they were."""
    rows, past = slice(len(time)), state.past
    if isinstance(past, Step):
        start, old = _first_rows(past.start, past.start.time[rows]), past.pieces
        pieces = Pieces(old.knots, start.time, time)
        cuts = np.searchsorted(old.row, pieces.row) + pieces.knot - pieces.first[pieces.row]
        at_cuts = replace(past.cuts, factors=past.cuts.factors.at(cuts))
        past = Step(start, pieces, at_cuts, past.drivers[:, rows])
    factors = Factors(*(each[..., rows, :] for each in state.factors))
    names = state.standings[:, :, rows], state.unsettled[:, rows]
    return State(
        state.model, time, state.paid_until[rows], state.group[rows], factors, *names, past, state.jumps
    )
