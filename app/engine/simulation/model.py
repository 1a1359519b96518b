"""The joint model of the currencies, assets and names that a set of trades needs."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from app.engine.arrays import Array
from app.engine.credit.dynamics import Dynamics
from app.engine.credit.models import dynamics
from app.engine.errors import InputError
from app.engine.market.market import Market
from app.engine.market.volatility import Volatility

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Model:
    """Under the bank-account measure of `currency`. A *unit* is a currency or an asset.

    The drivers are, in order: the units' short rates, the lognormal factors, the reference names, and
    the parties that are not reference names. A factor with no volatility is left out, unless `keep_still`.
    Between `knots`, every factor's volatility is constant.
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
        self.powers = {unit: self._powers(unit) for unit in self.units}
        self.factor_volatilities = [market.rates(unit).volatility for unit in self.rate_units]
        for factor in self.lognormals:
            volatility = self.quotes[factor].volatility
            self.factor_volatilities.append(Volatility() if volatility is None else volatility)
        self.knots = np.array(sorted({knot for each in self.factor_volatilities for knot in each.knots}))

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

    def _powers(self, unit: str) -> Array:
        """Of each factor in the unit's price: 0 for the short rates."""
        return np.array([self.routes[unit].get(factor, 0) for factor in self.factors], float)

    @cached_property
    def volatilities(self) -> Array:
        """[factors, pieces]: piece k leads up to knots[k], and the last has no end."""
        ends = np.append(self.knots, np.inf)
        return np.array([each(ends) for each in self.factor_volatilities]).reshape(
            len(self.factors), len(ends)
        )

    @cached_property
    def market_correlation(self) -> Array:
        """Of the factors alone."""
        return self.correlation[: len(self.factors), : len(self.factors)]

    @cached_property
    def credits(self) -> dict[str, Dynamics]:
        return {name: dynamics(self.market, name, name in self.references) for name in self.names}

    @property
    def drivers(self) -> int:
        return len(self.factors) + len(self.names)

    def driver_of(self, name: str) -> int:
        return len(self.factors) + self.names.index(name)

    def spot(self, unit: str) -> float:
        return float(
            np.prod([self.quotes[factor].spot ** power for factor, power in self.routes[unit].items()])
        )

    def quanto_drift(self, unit: str, volatilities: Array) -> Array:
        """Of the Brownian motion behind a foreign short rate, for `volatilities` [factors, steps]."""
        correlations = self.market_correlation[self.rate_units.index(unit)]
        return np.asarray(-(correlations * self.powers[unit]) @ volatilities)

    def integral(self, by_piece: Array, time: Array) -> Array:
        """From 0 to each `time`, of something [..., pieces] that is constant between the knots."""
        starts, piece = np.append(0.0, self.knots), np.searchsorted(self.knots, time)
        whole = by_piece * np.diff(starts, append=starts[-1])
        before = np.cumsum(whole, axis=-1) - whole
        return np.asarray(before[..., piece] + by_piece[..., piece] * (time - starts[piece]))

    def spot_variance(self, unit: str, time: Array) -> Array:
        """∫σᵀΣσ dt, of the lognormal factors in the unit's price."""
        vector = self.powers[unit][:, None] * self.volatilities
        return self.integral((vector * (self.market_correlation @ vector)).sum(axis=0), time)

    def require_volatilities(self) -> None:
        for factor, quote in self.quotes.items():
            if quote.volatility is None:
                place = ("assets", factor) if factor in self.market.assets else ("fx", factor[3:])
                raise InputError(f"{factor} needs a volatility; 0 is allowed", "market", *place, "volatility")

    def forward_variance(self, unit: str, numeraire: str, time: Array, delivery: float) -> Array:
        """Of the log forward price of `unit` in `numeraire`, from each `time` to its `delivery`.

        ∫ σ(s)ᵀΣσ(s) ds, by Gauss-Legendre on each piece. σ(s) is the spot's volatility on each factor, plus
        the numeraire's bond's and less the unit's, σ_rate·B(delivery − s): [spans, nodes, factors].
        """
        knots, time = self.knots[self.knots < delivery], np.minimum(time, delivery)
        own = np.searchsorted(knots, time)
        # The rest of each time's own piece, and then every piece after the first.
        piece = np.append(own, np.arange(1, len(knots) + 1))
        start, end = np.append(time, knots), np.append(knots, delivery)[piece]
        ahead = delivery - end[:, None] + (end - start)[:, None] * (1 + _GAUSS_NODES) / 2
        vector = np.tile(self.powers[unit] - self.powers[numeraire], (*ahead.shape, 1))
        for each, sign in ((unit, -1), (numeraire, 1)):
            if each in self.rate_units:
                vector[..., self.rate_units.index(each)] += sign * self.market.rates(each).duration(ahead)
        vector *= self.volatilities.T[piece, None]
        squared = ((vector @ self.market_correlation) * vector).sum(axis=-1)
        rest, whole = np.split(np.maximum((end - start) / 2 * (squared @ _GAUSS_WEIGHTS), 0), [len(time)])
        return np.asarray(rest + np.cumsum(np.append(whole, 0)[::-1])[::-1][own])
