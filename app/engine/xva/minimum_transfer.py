"""The collateral held under a minimum transfer, which depends on the calls of every day before.

The set is not valued on all those days. A sketch of it is: on day s it is worth F(s) + a(s)·W(s)/√s, for
independent Brownian motions W. F and a come from a few paths, and jump where the set pays. A past is drawn
from that sketch, backwards from the set's true value at t, and with its true daily move there. Calls are
replayed along it: daily just before t and on large payments, and in longer steps further back, where little
of the gap survives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.market.correlation import correlate
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.interpolation import row_blocks
from app.engine.simulation.model import Model
from app.engine.simulation.state import State
from app.engine.xva.terms import Csa

_LAGS = np.append(0, 2 ** np.arange(16))  # days before t
_PAYMENTS = 8  # the latest ones that are large beside both the minimum and a daily move
REPLAYED_STEPS = len(_LAGS) + 2 * _PAYMENTS
# A daily walk passes a level by this many deviations, on average (Broadie, Glasserman and Kou 1997).
_OVERSHOOT = 0.5826
_MEMORY = 6  # the gap forgets its past within this many times (minimum / daily move)² days
_REACH = 1.5  # deviations: far enough for the sketch to see an option that is out of the money


@dataclass(frozen=True, eq=False)
class Calls:
    """What the replay needs, besides the set's value at t."""

    sketch: State
    probes: tuple[State, ...]  # a day after t; the squares of the set's moves add up to its daily variance
    normals: Array  # [REPLAYED_STEPS, paths]
    exponentials: Array  # the same shape


class _Sketch(NamedTuple):
    mean: Array  # F: [days]
    amplitude: Array  # a: [days, drivers]


def sketch_state(model: Model, days: int) -> State:
    """Every day from today, with a column for each independent driver up, and then for each down."""
    shocks = correlate(model.correlation, _REACH * np.eye(model.drivers, max(model.drivers, 1)))
    shocks, time = np.hstack([shocks, -shocks])[:, None], np.arange(days + 1) / DAYS_A_YEAR
    today = State.today(model, len(time), shocks.shape[-1])
    shocks = np.broadcast_to(shocks, (model.drivers, *today.shape))
    return today.step_to(time, shocks, 0 * shocks).settled()


def margin_held(csa: Csa, state: State, calls: Calls, values: dict[State, Array]) -> Array:
    """The variation margin held on `state`, as [rows, columns]."""
    value, (up, down) = values[state], np.hsplit(values[calls.sketch], 2)
    sketch = _Sketch((up + down).mean(axis=1) / 2, (up - down) / (2 * _REACH))
    jumps = np.linalg.norm(np.diff(np.column_stack(sketch), axis=0, prepend=np.inf), axis=1)
    variance = sum(((values[probe] - value) ** 2 for probe in calls.probes), np.zeros(state.shape))
    today, balance = float(csa.variation_margin(sketch.mean[0])), csa.balance - csa.independent_amount
    first_gap = today - balance if abs(today - balance) < csa.minimum_transfer else 0.0
    held, start = csa.variation_margin(value), _single(sketch.mean[:1])
    for rows in row_blocks(len(value), 4 * state.shape[1]):
        slowest = max(float(np.quantile(variance[rows, ::8], 0.05)) ** 0.5, csa.minimum_transfer / 1000)
        payments = np.flatnonzero(jumps >= max(csa.minimum_transfer / 8, 3 * slowest))
        last = np.maximum(state.day[rows], 1)
        days = _replayed_days(last, payments, 2 + _MEMORY * (csa.minimum_transfer / slowest) ** 2)
        # The draws turn with the day, so that a path's dates do not all meet the same last move.
        draw = (np.arange(len(days))[::-1, None] + last) % REPLAYED_STEPS
        group, columns = np.tile(state.group[rows], len(days)), state.shape[1]
        normals, exponentials = (
            pick(each, draw.ravel(), group, columns).reshape(*days.shape, columns)
            for each in (calls.normals, calls.exponentials)
        )
        path, daily = _past(sketch, days, value[rows], variance[rows], normals)
        held[rows] -= _gap(csa, start, first_gap, _single(days[..., None]), path, daily, exponentials)
    return held


def _single(array: Array) -> Array:
    """Single precision is twice as fast, and the gap is only an estimate."""
    return array.astype(np.float32)


def _replayed_days(last: Array, payments: Array, memory: float) -> Array:
    """[steps, rows], ascending to `last`. A row may repeat a day."""
    latest = np.searchsorted(payments, last, side="right") - 1
    paid = payments[np.maximum(latest - np.arange(_PAYMENTS)[:, None], 0)]
    days = np.vstack([last - _LAGS[:, None], paid, paid - 1])
    days = np.sort(np.where((days > 0) & (last - days <= memory), days, 0), axis=0)
    return np.asarray(days[days.any(axis=1)])


def _past(sketch: _Sketch, days: Array, value: Array, variance: Array, normals: Array) -> tuple[Array, Array]:
    """The set's value and daily variance [steps, rows, columns], given both on the last of `days`.

    From a day s back to r, its standardised distance from F keeps the share ρ = √(r/s)·cos(a(r), a(s)).
    Of the variance |a(r)|²(1 − ρ²) that this leaves, the part from daily moves is rescaled to the path's own.
    """
    amplitude, elapsed = sketch.amplitude[days], np.maximum(days, 1e-9)[..., None]
    size = np.maximum(np.linalg.norm(amplitude, axis=-1, keepdims=True), 1e-9)
    share, usual = elapsed[:-1] / elapsed[1:], size**2 / elapsed
    cosine = (amplitude[:-1] * amplitude[1:]).sum(axis=-1, keepdims=True) / (size[:-1] * size[1:])
    daily = _single(variance) * _single(np.minimum(usual / usual[-1], 1))
    daily += _single(np.maximum(usual - usual[-1], 0))
    turning = _single(size[:-1] ** 2 * share * np.maximum(1 - cosine**2, 0))
    noise = normals[:-1] * np.sqrt(daily[:-1] * _single(elapsed[:-1] * (1 - share)) + turning)
    kept = _single(np.sqrt(share) * cosine * size[:-1] / size[1:])

    # What the sketch cannot explain is taken to have built up evenly.
    distance = value - sketch.mean[days[-1], None]
    path = np.empty_like(daily)
    path[-1] = np.clip(distance, -4 * size[-1], 4 * size[-1])
    unexplained = _single(distance - path[-1]) * _single(elapsed / elapsed[-1])
    reach, fading = _single(4 * size), _single(share)
    for k in reversed(range(len(noise))):
        inside = np.clip(path[k + 1], -reach[k + 1], reach[k + 1])
        path[k] = kept[k] * inside + fading[k] * (path[k + 1] - inside) + noise[k]
    return path + unexplained + _single(sketch.mean[days, None]), daily


def _gap(
    csa: Csa, start: Array, gap: float, days: Array, path: Array, daily: Array, exponentials: Array
) -> Array:
    """The call less what is held at the end of the set's `path`, from today's value `start` and `gap`.

    Over a day the rule is exact. Over several, with variance v, a gap that goes from a to b has reached the
    level L with probability exp(−2(L − a)(L − b)/v), and each such transfer moves L = minimum + overshoot.
    """
    changes = np.diff(csa.variation_margin(path), axis=0, prepend=csa.variation_margin(start)[0])
    spans = np.diff(days, axis=0, prepend=np.float32(0))
    before = np.full_like(path[0], gap)
    thresholds = csa.counterparty_threshold, csa.investor_threshold
    above, below = (np.float32(np.inf if each is None else each) for each in thresholds)
    steps = zip(path, changes, spans, daily, exponentials, strict=True)
    for end, change, span, variance, exponential in steps:
        after = before + change
        left = after * (np.abs(after) < csa.minimum_transfer)
        if (span > 1).any():
            level = np.copysign(csa.minimum_transfer + _OVERSHOOT * np.sqrt(variance), before + after)
            call = csa.variation_margin(end) - after + level
            barrier = call + np.where(call > 0, above, -below)  # the value that makes that call, if any does
            reached = (barrier - start) * (barrier - end) < variance * exponential * (span / 2)
            left = np.where(span > 1, after - level * np.maximum(np.floor(after / level), reached), left)
        before, start = left, end
    return np.asarray(before)
