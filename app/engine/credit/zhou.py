"""Two first-passage names' joint default (Zhou, Review of Financial Studies 14(2), 2001)."""

import numpy as np
from scipy.special import ive, ndtr, ndtri


def joint_default_probability(first: float, second: float, correlation: float) -> float:
    """Exact when the two names share a curve, so that their clocks run together.

    With a wedge α, a radius r, an angle θ, x = r²/4 and ν = n·π/α, both survive with probability

        r·√(2/π)·exp(−x) · Σ over odd n of sin(ν·θ)/n · (I[(ν + 1)/2](x) + I[(ν − 1)/2](x))
    """
    if correlation > 1 - 1e-9:
        return min(first, second)
    correlation = max(correlation, -1 + 1e-9)
    a, b = -ndtri(first / 2), -ndtri(second / 2)
    # Decorrelated, the pair is a Brownian motion in a wedge, starting at this radius and angle.
    wedge = np.arccos(-correlation)
    angle = np.arctan2(b * np.sqrt(1 - correlation**2), a - correlation * b)
    radius = b / np.sin(angle)
    x = radius**2 / 4
    if x > 1e7:  # the Bessel functions fail this far out, where the wedge is flat or a corridor
        return min(first, second) if correlation > 0 else _corridor(a, b, first, second)
    n = np.arange(1, 2 * (10 + 20 * np.sqrt(x)), 2)
    order = n * np.pi / wedge
    series = np.sin(order * angle) / n * (ive((order + 1) / 2, x) + ive((order - 1) / 2, x))
    both_survive = radius * np.sqrt(2 / np.pi) * series.sum()
    return float(np.clip(first + second - 1 + both_survive, 0, min(first, second)))


def _corridor(a: float, b: float, first: float, second: float) -> float:
    """At a correlation of −1, one motion must touch both −a and b: the method of images."""
    shifts = 2 * (a + b) * np.arange(-50, 51)
    inside = ndtr(b + shifts) - ndtr(-a + shifts) - ndtr(-b + shifts) + ndtr(-a - 2 * b + shifts)
    return max(first + second - 1 + float(inside.sum()), 0.0)
