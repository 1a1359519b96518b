"""A short rate's past between the times at which it was simulated: for fixings and exercises.

Given x and I = ∫x at both ends of a step of constant σ, an unrelated daily Brownian walk w supplies the rest:

    x = E[x | the ends of x] + σ·(w − E[w | the ends of w]),    and likewise for I.

So any number of dates have their joint law, and every trade sees the same past. See docs/numerics.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.factors import Factors
from app.engine.simulation.pieces import AT_AN_END, KnotShocks
from app.engine.simulation.walks import Walks


@dataclass(frozen=True, eq=False)
class History:
    times: Array  # [nodes]: the grid's, and the knots between them
    factors: Factors
    walks: Walks
    at_knots: KnotShocks


class EndWeights(NamedTuple):
    """Each is [2, terms]: on x and on ∫x."""

    start: Array
    end: Array


@dataclass(frozen=True)
class PastRates:
    """A sum for each of a state's `rows`. Each term, on_x·x(time) + on_integral·∫x(time), goes `into` one."""

    rows: Array
    into: Array
    time: Array
    on_x: Array
    on_integral: Array

    def where(self, keep: Array) -> "PastRates":
        return PastRates(self.rows, self.into[keep], self.time[keep], self.on_x[keep], self.on_integral[keep])

    def is_inside(self, start: Array, end: Array) -> bool:
        """Whether any term lies strictly between its step's ends."""
        return bool(((self.time > start + AT_AN_END) & (self.time < end - AT_AN_END)).any())

    def mean_weights(self, start: Array, end: Array) -> EndWeights:
        """What each term's mean takes from the two ends of its step. At the share u of a step of length h,

        E[I] = I₀ + u²(3 − 2u)·(I₁ − I₀) + h·u(1 − u)·((1 − u)·x₀ − u·x₁)
        E[x] = 6u(1 − u)·(I₁ − I₀)/h + (1 − u)(1 − 3u)·x₀ + u(3u − 2)·x₁
        """
        span = np.maximum(end - start, 1e-12)
        past = np.minimum(np.maximum(self.time - start, 0) / span, 1)  # u
        left = 1 - past
        bulge = past * left
        slope = self.on_integral * span * bulge
        on_growth = 6 * self.on_x * bulge / span + self.on_integral * past**2 * (1 + 2 * left)  # on I₁ − I₀
        on_first_x = left * (self.on_x * (1 - 3 * past) + slope)
        on_last_x = past * (self.on_x * (1 - 3 * left) - slope)
        return EndWeights(
            np.array([on_first_x, self.on_integral - on_growth]), np.array([on_last_x, on_growth])
        )

    def netted(self, weights: EndWeights, step: Array) -> tuple[EndWeights, Array, Array]:
        """(weights, into, step), with the terms of one sum and step added up if that saves work."""
        if len(step) <= 2 * len(self.rows):
            return weights, self.into, step
        key = step * len(self.rows) + self.into
        used = np.flatnonzero(np.bincount(key))
        step, into = np.divmod(used, len(self.rows))
        ends = (np.array([np.bincount(key, each)[used] for each in end]) for end in weights)
        return EndWeights(*ends), into, step
