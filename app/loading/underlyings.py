"""Exchange rates and assets: their spots, forwards and basis."""

from dataclasses import replace

import numpy as np

from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.conventions import fx_delivery
from app.engine.market.curve import Curve
from app.loading.basis import with_basis
from app.loading.fits import Fits
from app.schemas.market import Market
from app.schemas.types import pillars
from app.schemas.underlyings import Asset, FxRate


def with_underlyings(market: engine.Market, spec: Market, fits: Fits) -> engine.Market:
    """Still without their volatilities."""
    assets = {name: _asset(market, name, asset) for name, asset in spec.assets.items()}
    fx = {pair: _fx_rate(market, pair, rate) for pair, rate in spec.fx.items()}
    return with_basis(replace(market, assets=assets, fx=fx), spec, fits)


def _fx_rate(market: engine.Market, pair: str, rate: FxRate) -> engine.FxRate:
    """For delivery today."""
    if not rate.spot_days:
        return engine.FxRate(rate.spot, None, rate.fixings)
    delivery = market.time(fx_delivery(pair, market.as_of, rate.spot_days))
    with within("market", "fx", pair, "spot_days"):
        first, second = (float(market.curve(currency)(delivery)) for currency in (pair[:3], pair[3:]))
    return engine.FxRate(rate.spot * second / first, None, rate.fixings)


def _asset(market: engine.Market, name: str, asset: Asset) -> engine.Asset:
    yields = Curve.flat(asset.yield_ or 0.0)
    if asset.forwards:
        with within("market", "assets", name, "forwards"):
            nodes, discount = pillars(asset.forwards, market.as_of), market.curve(asset.currency)
            prices = Curve.through(
                [market.time(node.date) for node in nodes],
                np.log([node.value / asset.spot for node in nodes]),
            )
            last_yield = Curve(prices.times, prices.logs + discount.log(prices.times)).rates[-1]
            if abs(last_yield) > 2:
                implied = f"{nodes[-1].value} implies a yield of {last_yield:.0%}"
                raise InputError(f"{implied}, which would continue past it", nodes[-1].label)
        # On both curves' nodes, so that it is the price, not the yield, that is log-linear between forwards.
        times = np.union1d(prices.times, discount.times)
        yields = Curve(times, prices.log(times) + discount.log(times))
    return engine.Asset(asset.currency, asset.spot, None, yields, asset.fixings)
