"""Rate models, and then the volatilities of exchange rates and assets."""

from dataclasses import replace

from app.engine.market import market as engine
from app.engine.market.hull_white import HullWhite
from app.engine.market.volatility import Volatility
from app.loading.fits import Fits
from app.schemas.market import Market
from app.schemas.rate_models import RateModel
from app.schemas.types import pillars
from app.schemas.volatilities import Lognormal


def with_volatilities(market: engine.Market, spec: Market, fits: Fits) -> engine.Market:
    def given(quoted: Lognormal | RateModel) -> Volatility | None:
        if quoted.volatilities:
            nodes = pillars(quoted.volatilities, market.as_of)
            return Volatility.up_to(
                (market.time(node.date) for node in nodes), (node.value for node in nodes)
            )
        return None if quoted.volatility is None else Volatility((quoted.volatility,))

    return replace(
        market,
        rate_models={
            name: HullWhite(each.mean_reversion or 0, given(each) or Volatility())
            for name, each in spec.rate_models.items()
        },
        fx={pair: replace(market.fx[pair], volatility=given(each)) for pair, each in spec.fx.items()},
        assets={
            name: replace(market.assets[name], volatility=given(each)) for name, each in spec.assets.items()
        },
    )
