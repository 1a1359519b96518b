"""The intensity model on a lattice: its fit to a survival curve, and survival from later states.

    dx = −κ·x·dt + dW,    λ(t) = H′(t)·g(t)·exp(−σ·x),    H = −ln(survival)

A step is half the killing, x's exact Gaussian transition, and the other half. See docs/numerics.md.
"""

from functools import cached_property
from math import ceil, exp, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import exprel

from app.engine.arrays import Array
from app.engine.market.curve import Curve

STEPS_IN_FIVE_YEARS = 120
_GAP, _DEVIATIONS = 0.2, 6
# Of H in a step. The floor gives g its limit where the hazard is 0, and next to nothing outlives the cap.
_RISES = 1e-12, 5.0
_MOST_TIMES, _MOST_NODES = 256, 140  # of a table


def deviation(reversion: float, span: Array | float) -> Array:
    """Of x's change over a span."""
    return np.asarray(np.sqrt(span * exprel(-2 * reversion * span)))


class Fit(NamedTuple):
    times: Array  # [steps + 1]
    log_scales: Array  # [steps]: ln g
    elasticities: Array  # [steps + 1]: −∂ln(−ln Q(0,T|x))/∂x at x = 0, for T at each of the times


class Lattice:
    """Even steps from `start`, and even nodes of x about the middle one, where every path begins."""

    def __init__(self, survival: Curve, reversion: float, step: float, steps: int, start: float = 0) -> None:
        self.times = start + step * np.arange(steps + 1)
        self.rises = np.clip(-np.diff(survival.log(self.times)), *_RISES)
        self.decays = np.exp(-reversion * (self.times - start))
        self.middle = ceil(_DEVIATIONS * deviation(reversion, step * steps) / _GAP)
        self.x = _GAP * np.arange(-self.middle, self.middle + 1)
        moves = (self.x - self.decays[1] * self.x[:, None]) / deviation(reversion, step)
        densities = np.exp(-(moves**2) / 2) * (np.abs(moves) < 9)
        self.transition = densities / densities.sum(axis=1, keepdims=True)  # [from, to]

    def fit(self, volatility: float) -> Fit:
        """Pushes the survivors' density p forward, with its derivative q by today's x.

        With a = ΔH·exp(−σ·x)/2 and k = exp(−g·a), a step leaves S = Σ (p·k)M·k of them, and g solves
        −ln S = ΔH. That is nearly a straight line in logarithms, so Newton's method takes about two tries.
        """
        steps, halves = len(self.rises), np.exp(-volatility * self.x) / 2
        log_scales, slopes = np.zeros((2, steps + 1))  # each starts with today's
        density, tangent = np.zeros((2, len(self.x)))
        density[self.middle] = 1
        for k, rise in enumerate(self.rises.tolist()):
            log_scale = 2 * log_scales[k] - log_scales[max(k - 1, 0)]
            for _ in range(50):
                exponent = rise * exp(log_scale) * halves
                lost = -np.expm1(-exponent)
                kept = 1 - lost
                left = density * kept
                moved, by_scale, moved_tangent = (
                    np.array([left, left * exponent, tangent * kept]) @ self.transition
                )
                alive, dead = max(moved @ kept, 1e-300), (density + moved) @ lost
                hazard = -log1p(-dead) if dead < 0.5 else -log(alive)
                slope = (by_scale + moved * exponent) @ kept / (alive * hazard)
                if abs(error := log(hazard / rise)) < 1e-9:
                    break
                log_scale -= min(max(error / max(slope, 1e-3), -3), 3)
            shift = by_scale * self.decays[k] + moved * exponent * self.decays[k + 1]
            density, tangent = moved * kept / alive, (moved_tangent + volatility * shift) * kept / alive
            log_scales[k + 1], slopes[k + 1] = log_scale, tangent.sum()
        return Fit(self.times, log_scales[1:], np.append(volatility, slopes[1:] / np.cumsum(self.rises)))

    def hazard_ratios(self, volatility: float, log_scales: Array, level: float) -> Array:
        """−ln Q over the rise in H, from the start to each later time, if −σ·x starts at `level`.

        The nodes are then x less its mean, so they reach any level.
        """
        density, hazards = np.zeros(len(self.x)), np.empty(len(self.rises))
        density[self.middle] = 1
        for k, scale in enumerate(self.rises * np.exp(log_scales) / 2):
            first, second = -np.expm1(
                -scale * np.exp(level * self.decays[k : k + 2, None] - volatility * self.x)
            )
            moved = (density * (1 - first)) @ self.transition
            dead, density = density @ first + moved @ second, moved * (1 - second)
            alive = max(density.sum(), 1e-300)
            hazards[k], density = -log1p(-dead) if dead < 0.5 else -log(alive), density / alive
        return np.asarray(np.cumsum(hazards) / np.cumsum(self.rises))


class Table:
    """ln(−ln Q(t,T|x) / (H(T) − H(t))), which is nearly flat in t and T and straight in x.

    One backward sweep gives 1 − Q for every T. At T ≤ t the table holds its limit, ln g − σ·x.
    """

    def __init__(self, lattice: Lattice, volatility: float, log_scales: Array) -> None:
        self._lattice, self._volatility, self._log_scales = lattice, volatility, log_scales
        self._stride = ceil(len(lattice.rises) / _MOST_TIMES / 3) * 3  # of t; T's is twice that
        across = ceil(len(lattice.x) / _MOST_NODES)
        self._nodes = slice(lattice.middle % across, None, across)
        self._x, self._step = lattice.x[self._nodes], lattice.times[self._stride]

    @cached_property
    def _logs(self) -> Array:
        """[t, x, T]."""
        lattice, stride, transition = self._lattice, self._stride, csr_array(self._lattice.transition)
        steps, total = len(lattice.rises), np.append(0, np.cumsum(lattice.rises))
        ends, halves = np.arange(0, steps + 1, 2 * stride), np.exp(-self._volatility * lattice.x) / 2
        at_times = np.append(
            0, (self._log_scales + np.append(self._log_scales[1:], self._log_scales[-1])) / 2
        )
        logs = np.empty((steps // stride + 1, len(self._x), len(ends)), np.float32)
        logs[:] = (at_times[::stride, None] - self._volatility * self._x)[..., None]
        dead = np.zeros((len(lattice.x), len(ends)))
        for k in reversed(range(steps)):
            later = slice(k // (2 * stride) + 1, None)
            lost = -np.expm1(-lattice.rises[k] * exp(self._log_scales[k]) * halves)[:, None]
            dead[:, later] = lost + (1 - lost) * (transition @ (lost + (1 - lost) * dead[:, later]))
            if k % stride == 0:
                hazards = -np.log1p(-np.minimum(dead[self._nodes, later], 1 - 1e-15))
                logs[k // stride, :, later] = np.log(hazards / (total[ends[later]] - total[k]))
        return logs

    def hazard_ratios(self, x: Array, time: Array, ends: Array) -> Array:
        """−ln Q over the rise in H, as [rows, columns, ends], for `x` [rows, columns] at each `time`."""
        times, nodes, count = self._logs.shape
        t, late = _locate(time[:, None] / self._step, times)
        node, above = _locate((x - self._x[0]) / (self._x[1] - self._x[0]), nodes)
        end, beyond = _locate(ends / (2 * self._step), count)
        first, stop = end.min(), end.max() + 2
        table, place = self._logs.reshape(-1, count)[:, first:stop], t * nodes + node
        logs = sum(
            table[place + later + higher] * (in_time * in_x).astype(np.float32)[..., None]
            for later, in_time in ((0, 1 - late), (nodes, late))
            for higher, in_x in ((0, 1 - above), (1, above))
        )
        shares = np.zeros((stop - first, len(ends)), np.float32)
        shares[end - first, range(len(ends))], shares[end - first + 1, range(len(ends))] = 1 - beyond, beyond
        return np.asarray(np.exp(logs @ shares))


def _locate(place: Array, count: int) -> tuple[Array, Array]:
    """The even node below each place, and how far past it that is. Beyond the ends, the line goes on."""
    node = np.clip(place.astype(np.intp), 0, count - 2)
    return node, place - node
