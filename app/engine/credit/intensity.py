"""The intensity model: a lognormal hazard that reverts to its median (Black and Karasinski 1991).

A name defaults when Λ = ∫λ passes its own unit exponential. Its standing is what is left of that
exponential, and its *level* −σ·x. `intensity_fit.py` has the equations.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import ceil, log, log2

import numpy as np
from scipy.special import exprel

from app.engine.arrays import Array, accumulate
from app.engine.credit.dynamics import Dynamics
from app.engine.credit.intensity_fit import STEPS_IN_FIVE_YEARS, Fit, Lattice, Table, deviation
from app.engine.errors import InputError
from app.engine.market.curve import Curve

_HIGHEST_VOLATILITY = 2.0
_FEWEST_STEPS = 192  # eight years


@dataclass(frozen=True, eq=False)
class Intensity(Dynamics):
    quoted_vol: float  # of the 5-year spread
    reversion: float  # κ
    five_years: float
    _fits: dict[int, tuple[Fit, Table]] = field(default_factory=dict, init=False)

    today = np.inf, 0.0  # a path draws its own exponential

    @property
    def content(self) -> tuple[bytes, float, float, float]:
        nodes = np.array([self.survival.times, self.survival.logs]).tobytes()
        return nodes, self.quoted_vol, self.reversion, self.five_years

    @cached_property
    def volatility(self) -> float:
        """σ. Raises InputError if none gives the quoted volatility."""
        return _volatility(*self.content) if self.quoted_vol and self.survival.log(self.five_years) else 0.0

    @property
    def _step(self) -> float:
        return self.five_years / STEPS_IN_FIVE_YEARS

    def _up_to(self, times: Array) -> tuple[Fit, Table]:
        """Horizons double, so that there are few. They agree to 1e-8 where they overlap."""
        steps = _FEWEST_STEPS * 2 ** ceil(log2(max(times.max(initial=0) / self._step / _FEWEST_STEPS, 1)))
        if steps not in self._fits:
            lattice = Lattice(self.survival, self.reversion, self._step, steps)
            fit = lattice.fit(self.volatility)
            self._fits[steps] = fit, Table(lattice, self.volatility, fit.log_scales)
        return self._fits[steps]

    def _log_scale(self, times: Array) -> Array:
        """ln g. A step's own stands for its middle."""
        fit = self._up_to(times)[0]
        return np.asarray(
            np.interp(times, np.append(0, fit.times[1:] - self._step / 2), np.append(0, fit.log_scales))
        )

    def multiple(self, level: Array, time: Array) -> Array:
        """λ/H′ = g·exp(level), for each row's `time`."""
        return np.asarray(np.exp(level + self._log_scale(time)[:, None]))

    def move(self, level: Array, start: Array, end: Array, driver: Array) -> tuple[Array, Array]:
        """The level at each row's `end`, and the rise in Λ: that of H, times the ends' mean multiple."""
        span = (end - start)[:, None]
        later = (
            level * np.exp(-self.reversion * span)
            - self.volatility * deviation(self.reversion, span) * driver
        )
        return later, self._rises(start, end) * (self.multiple(level, start) + self.multiple(later, end)) / 2

    def along(self, times: Array, drivers: Array) -> tuple[Array, Array]:
        """The level and Λ as [nodes, paths], by the same steps on `drivers` [steps, paths]."""
        spans, (levels, integrals) = np.diff(times), np.zeros((2, len(times), drivers.shape[1]))
        levels[1:] = -self.volatility * deviation(self.reversion, spans)[:, None] * drivers
        for k, decay in enumerate(np.exp(-self.reversion * spans)):
            levels[k + 1] += decay * levels[k]
        multiples = self.multiple(levels, times)
        integrals[1:] = self._rises(times[:-1], times[1:]) * (multiples[:-1] + multiples[1:]) / 2
        accumulate(integrals)
        return levels, integrals

    def _rises(self, start: Array, end: Array) -> Array:
        return np.asarray(self.survival.log(start) - self.survival.log(end))[:, None]

    def step(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        level, rise = self.move(standing[1], start, end, driver)
        return np.array([np.maximum(standing[0] - rise, 0), level])

    def default_time(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        """Λ is straight in H over a step."""
        share = standing[0] / self.move(standing[1], start, end, driver)[1]
        return self.survival.time_of(self.survival.log(start) - (share * self._rises(start, end))[:, 0])

    def level(self, standing: Array) -> Array:
        return np.asarray(standing[1])

    def survival_given(self, level: Array, time: Array, ends: Array) -> Array:
        rises = np.maximum(self.survival.log(time)[:, None] - self.survival.log(ends), 0)[:, None]
        if not (self.volatility and time.any()):  # today's prices are the curve's own
            return np.broadcast_to(np.exp(-rises), (*level.shape, len(ends)))
        ratios = self._up_to(ends)[1].hazard_ratios(
            level / -self.volatility, np.minimum(time, ends[-1]), ends
        )
        return np.asarray(np.exp(-rises * ratios))

    def scenario(self, value: float, time: float, ends: Array) -> Array:
        """`value` is exp(level): the hazard over its median."""
        if not self.volatility and value != 1:
            raise InputError(
                f"a multiple of {value} needs a hazard that moves, and this one is 0 for five years"
            )
        steps = ceil((ends[-1] - time) / self._step)
        lattice = Lattice(self.survival, self.reversion, self._step, steps, time)
        ratios = lattice.hazard_ratios(
            self.volatility, self._log_scale(lattice.times[1:] - self._step / 2), log(value)
        )
        now = self.multiple(np.log([[value]]), np.array([time]))
        ratios = np.interp(ends, lattice.times, np.append(now, ratios))
        return np.asarray(ratios * (self.survival.log(ends) - self.survival.log(time)))

    def spread_vol(self, times: Array) -> Array:
        fit = self._up_to(times)[0]
        return np.where(self.survival.log(times) < 0, np.interp(times, fit.times, fit.elasticities), np.nan)


@lru_cache(maxsize=4096)
def _volatility(nodes: bytes, quoted_vol: float, reversion: float, five_years: float) -> float:
    """By secants from 0. The spread's volatility is nearly in proportion to σ, so four tries are usual."""
    survival = Curve(*np.frombuffer(nodes).reshape(2, -1))
    lattice = Lattice(survival, reversion, five_years / STEPS_IN_FIVE_YEARS, STEPS_IN_FIVE_YEARS)
    last, reached, volatility = 0.0, 0.0, quoted_vol / float(exprel(-reversion * five_years))
    for _ in range(50):
        volatility = min(volatility, _HIGHEST_VOLATILITY)
        found = float(lattice.fit(volatility).elasticities[-1])
        if volatility == _HIGHEST_VOLATILITY and found < quoted_vol:
            break
        slope = (found - reached) / (volatility - last)
        step = (quoted_vol - found) / slope if slope > 0 else _HIGHEST_VOLATILITY
        last, reached, volatility = volatility, found, max(volatility + step, volatility / 2)
        if abs(step) < 1e-6 * last:  # the error that is left is far smaller
            return volatility
    cause = f"on this curve, with a spread_mean_reversion of {reversion:g}, the highest is {found:.3g}"
    raise InputError(f"no intensity has a spread_vol of {quoted_vol:g}: {cause}")
