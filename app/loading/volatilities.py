"""The volatilities of exchange rates and assets, as given or fitted to implied ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.arrays import Array
from app.engine.errors import within
from app.engine.market import market as engine
from app.engine.market.hull_white import HullWhite
from app.engine.market.implied import ImpliedVariance
from app.engine.market.volatility import Volatility
from app.loading.fits import Fits
from app.loading.misses import Note, packed, require_below, require_positive, unpacked
from app.schemas.market import Market
from app.schemas.rate_models import RateModel
from app.schemas.types import HIGHEST_VOLATILITY, Pillar, pillars
from app.schemas.volatilities import Lognormal


def with_volatilities(market: engine.Market, spec: Market, fits: Fits) -> tuple[engine.Market, list[Note]]:
    """`market` has its rate models."""
    specs: dict[str, Lognormal] = {**spec.fx, **spec.assets}
    places = {name: ("fx" if name in spec.fx else "assets", name) for name in specs}
    implied = {name: each.implied_volatilities for name, each in specs.items() if each.implied_volatilities}

    def fit(name: str) -> dict[str, Any]:
        with within("market", *places[name], "implied_volatilities"):
            return _fit(market, name, pillars(implied[name], market.as_of))

    contents = {name: ["implied", quotes, _content(market, name)] for name, quotes in implied.items()}
    fitted = fits.get(contents, lambda names: {name: fit(name) for name in names})
    found, notes = dict[str, Volatility | None](), []
    for name, quoted in specs.items():
        if name in fitted:
            found[name], misses = unpacked(fitted[name], *places[name], "implied_volatilities")
            notes += misses
        else:
            with within("market", *places[name]):
                found[name] = given_volatility(market, quoted)
    fx = {name: replace(each, volatility=found[name]) for name, each in market.fx.items()}
    assets = {name: replace(each, volatility=found[name]) for name, each in market.assets.items()}
    return replace(market, fx=fx, assets=assets), notes


def given_volatility(market: engine.Market, quoted: Lognormal | RateModel) -> Volatility | None:
    if not quoted.volatilities:
        return None if quoted.volatility is None else Volatility((quoted.volatility,))
    with within("volatilities"):
        nodes = pillars(quoted.volatilities, market.as_of)
    return Volatility.up_to((market.time(node.date) for node in nodes), (node.value for node in nodes))


def currencies_of(market: engine.Market, name: str) -> list[str]:
    """Whose rates bear on an asset's or a pair's options: the price's currency comes first."""
    return [market.assets[name].currency] if name in market.assets else [name[3:], name[:3]]


def implied_variance(market: engine.Market, name: str, expiries: Sequence[Pillar]) -> ImpliedVariance:
    times = np.array([market.time(each.date) for each in expiries])
    return ImpliedVariance(times, *_rates_and_correlation(market, name))


def _rates_and_correlation(market: engine.Market, name: str) -> tuple[list[HullWhite], Array]:
    currencies = currencies_of(market, name)
    factors = [name if name in market.assets else f"FX:{name}", *(f"IR:{each}" for each in currencies)]
    return [market.rates(each) for each in currencies], market.correlation(factors)


def _content(market: engine.Market, name: str) -> object:
    """All that a fit depends on, but for its quotes."""
    rates, correlation = _rates_and_correlation(market, name)
    models = [(each.mean_reversion, each.volatility.values, each.volatility.knots) for each in rates]
    return models, correlation.tolist()


def _fit(market: engine.Market, name: str, quotes: list[Pillar]) -> dict[str, Any]:
    require_positive(quotes)
    variance, wanted = implied_variance(market, name, quotes), np.array([each.value for each in quotes])
    volatility = variance.bootstrap(wanted)
    require_below(HIGHEST_VOLATILITY, quotes, volatility)
    reached = variance.volatilities(volatility)
    return packed(volatility, quotes, reached, reached / np.maximum(wanted, 1e-300) - 1)
