"""Between a price's instantaneous volatility σ and its options' implied ones, when rates move too.

    implied²·T = ∫ (σ² + 2σ·Σ ρᵢ·dᵢ + Σ ρᵢⱼ·dᵢ·dⱼ) ds,        dᵢ = σᵢ(s)·Bᵢ(T − s)

The sums are over the price's currency and, for a pair, its first currency, whose d has the other sign.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Array
from app.engine.market.hull_white import HullWhite
from app.engine.market.volatility import Volatility

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class ImpliedVariance:
    """At expiry k it is of_rates[k] + Σ (spans[j]·σⱼ² + 2·cross[k, j]·σⱼ), over σ's pieces j ≤ k."""

    def __init__(self, expiries: Array, rates: Sequence[HullWhite], correlation: Array) -> None:
        """`rates` start with the price's currency. `correlation` is of the price and then of them.

        Between knots, up to e, B(T − s) = B(T − e) + decay(T − e)·B(e − s): only the last factor varies.
        Arrays are [rates, expiries, steps between knots].
        """
        self._expiries, self._spans = expiries, np.diff(expiries, prepend=0)
        ends = np.union1d(expiries, [knot for each in rates for knot in each.volatility.knots])
        steps, ahead = np.diff(ends, prepend=0), expiries[:, None] - ends
        widths, ahead = steps * (ahead >= 0), np.maximum(ahead, 0)

        within = np.array([each.duration(np.outer(steps, 1 + _GAUSS_NODES) / 2) for each in rates])
        average = within @ _GAUSS_WEIGHTS / 2
        within -= average[..., None]
        covariance = np.einsum("isn,jsn,n->ijs", within, within, _GAUSS_WEIGHTS / 2)

        sizes = np.array([(-1) ** i * each.volatility(ends) for i, each in enumerate(rates)])[:, None]
        slope = sizes * np.array([each.decay(ahead) for each in rates])
        mean = sizes * np.array([each.duration(ahead) for each in rates]) + slope * average[:, None]
        products = mean[:, None] * mean + slope[:, None] * slope * covariance[:, :, None]
        self._of_rates = (np.tensordot(correlation[1:, 1:], products) * widths).sum(axis=1)
        first_steps = np.searchsorted(ends, expiries - self._spans + 1e-9)
        self._cross = np.add.reduceat(np.tensordot(correlation[0, 1:], mean, 1) * widths, first_steps, axis=1)

    def volatilities(self, volatility: Volatility) -> Array:
        """The implied ones. `volatility` has no knot but at the expiries."""
        sizes = volatility(self._expiries)
        variance = self._of_rates + np.cumsum(self._spans * sizes**2) + 2 * self._cross @ sizes
        return np.asarray(np.sqrt(np.maximum(variance, 0) / self._expiries))

    def bootstrap(self, quotes: Array) -> Volatility:
        """Each σ is its quadratic's larger root or, if it has none from 0 up, comes nearest to one."""
        sizes, own = np.zeros(len(quotes)), 0.0
        wanted = quotes**2 * self._expiries - self._of_rates
        for k, (span, cross) in enumerate(zip(self._spans, self._cross, strict=True)):
            vertex, lacking = -cross[k] / span, wanted[k] - own - 2 * cross @ sizes
            sizes[k] = max(vertex + np.sqrt(max(vertex**2 + lacking / span, 0)), 0)
            own += span * sizes[k] ** 2
        return Volatility.up_to(self._expiries, sizes)
