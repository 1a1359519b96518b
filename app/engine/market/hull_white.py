"""One-factor Hull-White, fitted to today's curve.

The short rate is f(0,t) + y, where y = x + shift(t), dx = −a·x·dt + σ(t)·dW and x(0) = 0. Then

    P(t,T) = P(0,T)/P(0,t) · exp(−B·y − B²·v/2),   B = duration(T − t),  v = variance(t)

(Andersen and Piterbarg, Interest Rate Modeling, section 10.1.2). The exponential is the generating
function of the Hermite polynomials, Σ (−B)^m/m! · He_m(y; v), so the value of any number of cash flows
is one short polynomial in y, set by their moments Σ pv·B^m.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count
from math import factorial, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array
from app.engine.errors import InputError
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.volatility import Volatility

# The root-mean-square error of a truncated series, per unit of a flow's value.
_SERIES_ERROR = 1e-7
# Past this B·√v at the horizon, the series' terms cancel beyond float64.
_WIDEST_SPREAD = 6.5


def _decayed(rate: float, time: ArrayLike) -> Array:
    """∫ exp(−rate·s) ds over (0, time)."""
    time = np.asarray(time, float)
    return time if abs(rate) < 1e-12 else np.asarray(np.expm1(-rate * time) / -rate)


class _Moments(NamedTuple):
    """Of x and ∫x at some times."""

    variance: Array
    shift: Array
    integral_variance: Array


@dataclass(frozen=True)
class HullWhite:
    """At a time h into a piece of constant σ, whose start has the moments v₀, shift₀ and V₀:

    v     = e^(−2ah)·v₀                     + σ²·(1 − e^(−2ah))/2a
    shift = e^(−ah)·(shift₀ + B(h)·v₀)      + σ²·B(h)²/2
    V     = V₀ + 2B(h)·shift₀ + B(h)²·v₀    + σ²·∫B² over (0, h)
    """

    mean_reversion: float = 0.0
    volatility: Volatility = field(default_factory=Volatility)

    def duration(self, term: ArrayLike) -> Array:
        """B(term) = (1 − exp(−a·term))/a."""
        return _decayed(self.mean_reversion, term)

    def decay(self, term: ArrayLike) -> Array:
        return np.asarray(np.exp(-self.mean_reversion * np.asarray(term)))

    def variance(self, time: ArrayLike) -> Array:
        """v(time), of x(time)."""
        piece, elapsed, squared = self._locate(time)
        variance = squared * _decayed(2 * self.mean_reversion, elapsed)
        if self.volatility.knots:
            variance += self.decay(2 * elapsed) * self._at_starts.variance[piece]
        return np.asarray(variance)

    def shift(self, time: ArrayLike) -> Array:
        """y − x, which is also the covariance of x(time) and ∫x."""
        piece, elapsed, squared = self._locate(time)
        duration = self.duration(elapsed)
        shift = squared * duration**2 / 2
        if self.volatility.knots:
            start = self._at_starts
            shift += self.decay(elapsed) * (start.shift[piece] + duration * start.variance[piece])
        return np.asarray(shift)

    def integral_variance(self, time: ArrayLike) -> Array:
        """V(time), of ∫x over (0, time)."""
        piece, elapsed, squared = self._locate(time)
        variance = squared * self._squared_duration(elapsed)
        if self.volatility.knots:
            start, duration = self._at_starts, self.duration(elapsed)
            variance += start.integral_variance[piece]
            variance += duration * (2 * start.shift[piece] + duration * start.variance[piece])
        return np.asarray(variance)

    def variance_ahead(self, now: ArrayLike, later: ArrayLike) -> Array:
        """Of x(later), given the path up to `now`. It is 0 once `later` has passed."""
        later = np.maximum(later, now)
        known = self.decay(2 * (later - now)) * self.variance(now)
        return np.asarray(np.maximum(self.variance(later) - known, 0))

    def integral_variance_ahead(self, now: ArrayLike, later: ArrayLike) -> Array:
        """Of ∫x from `now` to `later`, given the path up to `now`."""
        duration = self.duration(np.subtract(later, now))
        known = duration * (2 * self.shift(now) + duration * self.variance(now))
        return np.asarray(np.maximum(self.integral_variance(later) - self.integral_variance(now) - known, 0))

    def _locate(self, time: ArrayLike) -> tuple[Array | int, Array, Array]:
        """Each time's piece, the time into it, and its σ²."""
        volatility = self.volatility
        piece = volatility.piece(time) if volatility.knots else 0
        return piece, np.subtract(time, volatility.starts[piece]), volatility.sizes[piece] ** 2

    @cached_property
    def _at_starts(self) -> _Moments:
        spans = np.diff(self.volatility.starts)
        of_spans = self.decay(spans), self.duration(spans), _decayed(2 * self.mean_reversion, spans)
        pieces = np.array([self.volatility.sizes[:-1] ** 2, *of_spans, self._squared_duration(spans)])
        moments = [(0.0, 0.0, 0.0)]
        for squared, decay, duration, decayed, squared_duration in pieces.T.tolist():
            variance, shift, integral = moments[-1]
            moments.append(
                (
                    decay**2 * variance + squared * decayed,
                    decay * (shift + duration * variance) + squared * duration**2 / 2,
                    integral + duration * (2 * shift + duration * variance) + squared * squared_duration,
                )
            )
        return _Moments(*np.array(moments).T.copy())

    def _squared_duration(self, term: Array) -> Array:
        """∫B² over (0, term)."""
        mean, spread = self._integral_weights(term)
        return np.asarray(term**3 * (mean**2 + spread**2))

    def _integral_weights(self, time: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of duration(s)/time, for s uniform on (0, time)."""
        u = self.mean_reversion * time
        small = np.abs(u) < 0.02  # the closed forms cancel there
        safe = np.where(small, 1.0, u)
        decay = -np.expm1(-safe) / safe
        mean = np.where(small, 1 / 2 - u * (1 / 6 - u * (1 / 24 - u / 120)), (1 - decay) / safe)
        closed = decay * (1 - decay * (1 + safe / 2)) / safe**2
        series = 1 / 12 - u * (1 / 12 - u * (17 / 360 - u * 7 / 360))
        return mean, np.sqrt(np.where(small, series, closed))

    def innovations(self, span: Array, volatility: Array, increment: Array, area: Array, out: Array) -> None:
        """Writes what a step of constant σ adds to x and to ∫x, exactly, to `out[0]` and `out[1]`.

            to ∫x:  J = σ·∫B(h − s)·dW(s) = σ·h·(mean·ΔW + spread·√h·area),    to x:  σ·ΔW − a·J

        h is the `span` and ΔW the `increment`. `area` is an independent standard normal: the area between
        W's path and its chord.
        """
        mean, spread = self._integral_weights(span)
        x, integral = out
        np.multiply(volatility * span * mean, increment, out=integral)
        integral += np.multiply(volatility * span**1.5 * spread, area, out=x)
        np.multiply(integral, -self.mean_reversion, out=x)
        x += volatility * increment

    def bond_shock(self, time: Array, maturity: Array | float, y: Array) -> Array:
        """P(time, maturity) over its forward value."""
        return np.asarray(np.exp(self.log_bond_shock(time, maturity, y)))

    def log_bond_shock(self, time: Array, maturity: Array | float, y: Array) -> Array:
        """−B·(y + B·v/2), in y's precision."""
        duration, precision = self.duration(np.maximum(maturity - time, 0)), np.result_type(y, np.float32)
        return np.asarray(
            (y + (duration * self.variance(time) / 2).astype(precision)) * -duration.astype(precision)
        )

    def series_length(self, horizon: float) -> int:
        """How many Hermite terms value flows up to `horizon`, at any earlier time.

        The term of order m has a root mean square of (B·√v)^m/√m!.
        """
        times = np.append(np.linspace(0, horizon, 9), np.minimum(self.volatility.knots, horizon))
        deviations = np.sqrt(self.variance(times))
        spread = float(np.max(self.duration(horizon - times) * deviations))
        if self.duration(horizon) * deviations.max() > _WIDEST_SPREAD:
            highest = f"{self.volatility(times).max():.6g}"
            model = f"a rate volatility of {highest} with a mean reversion of {self.mean_reversion}"
            raise InputError(f"{model} spreads {horizon:.0f}-year bond prices too widely to value them")
        length = 1
        while spread**length / sqrt(factorial(length)) > _SERIES_ERROR:
            length += 1
        return length

    def series(self, term: Array, length: int) -> Array:
        """A zero bond's Hermite coefficients (−B)^m/m!, as [length, *term.shape]."""
        duration = self.duration(term)
        coefficients = np.ones((length, *term.shape))
        for m in range(1, length):
            coefficients[m] = coefficients[m - 1] * duration / -m
        return coefficients


@lru_cache(maxsize=1024)
def check_reach(rates: HullWhite, last_day: int) -> None:
    """Refuses rates too volatile for flows so far off, which a grid may not reach."""
    rates.series_length(last_day / DAYS_A_YEAR)


def hermite(y: Array, variance: Array) -> Iterator[Array]:
    """He₀, He₁, … of y, by He[m+1] = y·He[m] − m·variance·He[m−1]."""
    lower, current = np.ones(y.shape), y
    yield lower
    for m in count(1):
        yield current
        lower, current = current, y * current - (m * variance) * lower


def hermite_to_powers(coefficients: Array, variance: Array | float) -> Array:
    """Rewrites Σ c[m]·He_m(y; variance) as Σ p[m]·y^m."""
    powers = coefficients.copy()
    orders = np.arange(len(powers), dtype=float).reshape(-1, *[1] * (powers.ndim - 1))
    term = coefficients
    for k in range(1, (len(powers) + 1) // 2):  # He_m = exp(−variance/2 · d²/dy²) y^m
        m = orders[2 : len(term)]
        term = term[2:] * (m * (m - 1)) * (variance / (-2 * k))
        powers[: len(term)] += term
    return powers


def polynomial(powers: Array, y: Array) -> Array:
    """Σ powers[m]·y^m, by Horner's rule in place."""
    total = np.empty(np.broadcast_shapes(y.shape, powers.shape[1:]))
    total[...] = powers[-1]
    for power in powers[-2::-1]:
        total *= y
        total += power
    return total
