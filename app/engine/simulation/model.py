"""The joint model of the currencies, assets and names that a set of trades needs."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.engine.arrays import Array
from app.engine.errors import InputError
from app.engine.market.market import Market

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Model:
    """Under the bank-account measure of `currency`. A *unit* is a currency or an asset.

    The drivers are, in order: the units' short rates, the lognormal factors, the reference names, and
    the parties that are not reference names. A factor with no volatility is left out, unless `keep_still`.
    """

    def __init__(
        self,
        market: Market,
        currency: str,
        units: Iterable[str],
        references: Iterable[str] = (),
        parties: Sequence[str] = (),
        keep_still: bool = False,
    ) -> None:
        self.market, self.currency = market, currency
        self.units = sorted({currency, *units})
        self.references = sorted(references)
        self.names = list(dict.fromkeys([*self.references, *parties]))

        self.routes = {unit: self._route(unit) for unit in self.units}
        self.quotes = {
            factor: market.assets.get(factor) or market.fx[factor.removeprefix("FX:")]
            for factor in sorted({factor for route in self.routes.values() for factor in route})
        }
        currencies = [unit for unit in self.units if unit not in market.assets]
        self.rate_units = [unit for unit in currencies if keep_still or market.rates(unit).volatility]
        self.lognormals = [factor for factor, quote in self.quotes.items() if keep_still or quote.volatility]
        self.factors = [f"IR:{unit}" for unit in self.rate_units] + self.lognormals
        self.correlation = self._correlation()
        self.volatilities = {unit: self._volatility(unit) for unit in self.units}

    def _route(self, unit: str) -> dict[str, int]:
        """The quotes, each to the power ±1, whose product is the unit's price."""
        if asset := self.market.assets.get(unit):
            return self._route(asset.currency) | {unit: 1}
        return {f"FX:{pair}": power for pair, power in self.market.fx_route(unit, self.currency).items()}

    def _correlation(self) -> Array:
        """Of all the drivers. Factors that only names load on are folded into the names' rows."""
        loadings = [{factor: 1.0} for factor in self.factors]
        loadings += [dict(self.market.credits[name].loadings) for name in self.names]
        factors = sorted({factor for row in loadings for factor in row})
        matrix = np.array([[row.get(factor, 0.0) for factor in factors] for row in loadings])
        matrix = matrix.reshape(len(loadings), len(factors))
        correlation = matrix @ self.market.correlation(factors) @ matrix.T
        np.fill_diagonal(correlation, 1.0)
        return np.asarray(np.clip(correlation, -1, 1))

    def _volatility(self, unit: str) -> Array:
        """How the unit's log price moves with each driver."""
        vector = np.zeros(self.drivers)
        for factor, power in self.routes[unit].items():
            if factor in self.lognormals:
                vector[self.factors.index(factor)] = power * (self.quotes[factor].volatility or 0.0)
        return vector

    @property
    def drivers(self) -> int:
        return len(self.factors) + len(self.names)

    def driver_of(self, name: str) -> int:
        return len(self.factors) + self.names.index(name)

    def spot(self, unit: str) -> float:
        return float(
            np.prod([self.quotes[factor].spot ** power for factor, power in self.routes[unit].items()])
        )

    def quanto_drift(self, unit: str) -> float:
        """Of the Brownian motion behind a foreign short rate."""
        return -float(self.correlation[self.rate_units.index(unit)] @ self.volatilities[unit])

    def require_volatilities(self) -> None:
        for factor, quote in self.quotes.items():
            if quote.volatility is None:
                place = ("assets", factor) if factor in self.market.assets else ("fx", factor[3:])
                raise InputError(f"{factor} needs a volatility; 0 is allowed", "market", *place, "volatility")

    def forward_variance(self, unit: str, numeraire: str, term: Array) -> Array:
        """Of the log forward price of `unit` in `numeraire`, over the `term` left to its delivery.

        ∫ σ(s)ᵀΣσ(s) ds over the time s to delivery, by Gauss-Legendre. σ(s) is the spot's volatility on each
        driver, plus the numeraire's bond's and less the unit's, σ_rate·B(s): [terms, nodes, drivers].
        """
        ahead = term[:, None] * (1 + _GAUSS_NODES) / 2
        vector = np.tile(self.volatilities[unit] - self.volatilities[numeraire], (*ahead.shape, 1))
        for each, sign in ((unit, -1), (numeraire, 1)):
            if each in self.rate_units:
                rates = self.market.rates(each)
                vector[..., self.rate_units.index(each)] += sign * rates.volatility * rates.duration(ahead)
        variance = ((vector @ self.correlation) * vector).sum(axis=-1)
        return np.asarray(np.maximum(term / 2 * (variance @ _GAUSS_WEIGHTS), 0))
