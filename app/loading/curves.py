"""Discount and forward curves, from their quotes."""

from dataclasses import replace

from app.engine.errors import within
from app.engine.market import market as engine
from app.engine.market.curve import Curve
from app.loading.fits import Fits, fingerprints
from app.schemas.base import content_hash
from app.schemas.curves import RateCurve
from app.schemas.market import Market


def with_curves(market: engine.Market, spec: Market, fits: Fits) -> engine.Market:
    market = replace(market, fixings=spec.fixings, forward_curves={})
    market = replace(market, discount_curves=_rate_curves(market, spec, fits, "discount_curves"))
    return replace(market, forward_curves=_rate_curves(market, spec, fits, "forward_curves"))


def _rate_curves(market: engine.Market, spec: Market, fits: Fits, field: str) -> dict[str, Curve]:
    specs: dict[str, RateCurve] = getattr(spec, field)
    discounting = field == "discount_curves"

    def build(names: list[str]) -> dict[str, Curve]:
        curves = {}
        for name in names:
            with within("market", field, name):
                curves[name] = specs[name].curve(market, name, discounting)
        return curves

    quoted = [name for name, each in specs.items() if each.swap_rates]
    context = None
    if quoted:
        fixings = {index: sorted(rates.items()) for index, rates in spec.fixings.items()}
        context = content_hash([fixings, discounting or fingerprints(market.discount_curves)])
    contents = {name: [name, specs[name].model_dump(mode="json"), context] for name in quoted}
    return build([name for name in specs if name not in quoted]) | fits.curves(contents, build)
