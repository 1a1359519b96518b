"""The distance to default z: a driftless Brownian motion on a name's own clock, absorbed at 0.

Distances are in units of today's, so z(0) = 1. Equation numbers are those of Xiao (arXiv:2309.03311).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, erfc, erfcinv, erfinv, log_ndtr, ndtr, ndtri, ndtri_exp

from app.engine.arrays import Array
from app.engine.credit.dynamics import Dynamics
from app.engine.market.curve import Curve

# The reflected path's share of a step's law is about exp(−2·q·w): past this exponent it is rounding.
_NO_REFLECTION = 24.0
_TINY = 1e-300


class FirstPassage(Dynamics):
    """A name's standing is its distance alone."""

    today = (1.0,)

    def step(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        before, after = clock(self.survival, [start, end])
        return advance(standing[0], np.sqrt(np.maximum(after - before, 0))[:, None], driver)[None]

    def default_time(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        elapsed = (standing[0] / np.maximum(depth(driver), 1e-100))[:, 0] ** 2
        return time_on_clock(self.survival, clock(self.survival, start) + elapsed)

    def level(self, standing: Array) -> Array:
        """The distance's root, so that even nodes lie closer together near default."""
        return np.asarray(np.sqrt(np.maximum(standing[0], 1e-12)))

    def survival_given(self, level: Array, time: Array, ends: Array) -> Array:
        elapsed = clock(self.survival, ends) - clock(self.survival, time[:, None])
        return survival_probability(level[..., None] ** 2, elapsed[:, None])

    def scenario(self, value: float, time: float, ends: Array) -> Array:
        """`value` is the distance."""
        elapsed = clock(self.survival, ends) - clock(self.survival, time)
        return np.asarray(np.log(survival_probability(np.array(value), elapsed)))


def _threshold(log_survival: Array) -> Array:
    """−N⁻¹(PD/2), exact for a PD near 0 and near 1."""
    survival = np.exp(np.maximum(log_survival, -200))
    return np.asarray(
        np.sqrt(2) * np.where(survival > 0.5, erfcinv(-np.expm1(log_survival)), erfinv(survival))
    )


def clock_of(log_survival: Array) -> Array:
    """The clock time by which a name survives with this probability (eq. 8)."""
    return np.asarray(1 / _threshold(log_survival) ** 2)


def clock(survival: Curve, time: ArrayLike) -> Array:
    return clock_of(survival.log(time))


def time_on_clock(survival: Curve, reading: Array) -> Array:
    """The inverse of `clock`."""
    distance = 1 / np.sqrt(2 * np.maximum(reading, _TINY))
    near_one = np.log1p(-erfc(np.maximum(distance, 0.5)))
    return survival.time_of(np.where(distance > 0.5, near_one, np.log(erf(distance))))


def survival_probability(distance: Array, elapsed: Array) -> Array:
    """Of a name at `distance` over `elapsed` clock time (eq. 7)."""
    return np.asarray(erf(distance / np.sqrt(2 * np.maximum(elapsed, _TINY))))


def log_default_probability(distance: Array, step: Array) -> Array:
    """Over a step whose clock time is `step`²."""
    return np.asarray(np.log(2) + log_ndtr(-_in_steps(distance, step)))


def density(start: float, end: Array, elapsed: float, drift: float = 0.0) -> Array:
    """Of a survivor's distance after `elapsed` clock time (eq. 4, with no mean reversion)."""
    free = np.exp(-((end - start - drift * elapsed) ** 2) / (2 * elapsed)) / np.sqrt(2 * np.pi * elapsed)
    return np.asarray(-free * np.expm1(-2 * end * start / elapsed))


def default_probability(start: float, elapsed: float, drift: float = 0.0) -> float:
    """Eq. 5."""
    root = np.sqrt(elapsed)
    reflected = np.exp(-2 * start * drift + log_ndtr((drift * elapsed - start) / root))
    return float(ndtr(-(start + drift * elapsed) / root) + reflected)


def spread_elasticity(log_survival: Array) -> Array:
    """y0 × the spread's volatility (eq. 12, positive). NaN where default is impossible."""
    q = _threshold(log_survival)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(2 / np.pi) * q * np.exp(-(q**2) / 2) / -np.expm1(log_survival))


def _in_steps(distance: Array, step: Array) -> Array:
    return np.asarray(distance / np.maximum(step, 1e-100))


def defaults(distance: Array, step: Array, driver: Array) -> Array:
    """Whether N(driver) <= 2·N(−distance/step). A name already at 0 counts as defaulting."""
    q, driver = np.broadcast_arrays(_in_steps(distance, step), driver)
    # N(driver) <= 2·N(−q) needs driver <= −q + 1/q, which spares most paths the special functions.
    close = q * (driver + q) <= 1
    outcome = np.zeros(q.shape, bool)
    outcome[close] = log_ndtr(driver[close]) <= np.log(2) + log_ndtr(-q[close])
    return outcome


def depth(driver: Array) -> Array:
    """For a driver that defaults: the distance, over the root of the clock time that it takes to reach 0."""
    return np.asarray(-ndtri_exp(log_ndtr(driver) - np.log(2)))


def advance(distance: Array, step: Array, driver: Array) -> Array:
    """The distance after a step: 0 on default, else the z′ at which the step's law equals N(driver)."""
    moved = (distance + step * driver) * (distance > 0)
    near = np.flatnonzero((2 * distance * moved < _NO_REFLECTION * step**2) & (distance > 0))
    if len(near):
        sizes = (step * np.ones(moved.shape)).take(near)
        moved.put(near, sizes * _reflect(distance.take(near) / sizes, driver.take(near)))
    return np.asarray(moved)


def _reflect(q: Array, driver: Array) -> Array:
    """Solves N(w − q) + N(−w − q) = N(driver) for w >= 0, or 0 if the name defaults.

    Newton's method on the logarithm, in w²: the equation has a double root in w at 0.
    """
    driver = np.minimum(driver + np.maximum(q - 35, 0), 6.5)  # keeps both tails inside float64
    q = np.minimum(q, 35)
    u, floor = ndtr(driver), 2 * ndtr(-q)
    solution = np.zeros(len(q))
    todo = np.flatnonzero(u > floor)
    q, u, free = q[todo], u[todo], q[todo] + driver[todo]
    w = np.maximum(np.sqrt(np.maximum(free**2 - (ndtri(floor[todo]) + q) ** 2, 0)), 1e-6)
    for _ in range(50):
        law = ndtr(w - q) + ndtr(-w - q)
        slope = -np.exp(-((w - q) ** 2) / 2) * np.expm1(-2 * q * w) / (np.sqrt(8 * np.pi) * w * law)
        squared = w**2 + np.log(u / law) / np.maximum(slope, _TINY)
        solution[todo] = improved = np.minimum(np.sqrt(np.maximum(squared, w**2 / 16)), free)
        unsettled = np.abs(improved - w) > 3e-4  # the error left is about the square of this
        if not unsettled.any():
            break
        todo, q, u, free, w = (each[unsettled] for each in (todo, q, u, free, improved))
    return solution


def driver_between(distance: Array, moved: Array, step: Array) -> Array:
    """The driver that takes a survivor from `distance` to `moved`: the inverse of `advance`."""
    q, w = _in_steps(distance, step), _in_steps(moved, step)
    driver = w - q
    near = 2 * q * w < _NO_REFLECTION
    law = ndtr(driver[near]) + ndtr(-(w + q)[near])
    driver[near] = ndtri(np.minimum(law + _TINY, 1 - 1e-16))
    return np.asarray(driver)
