"""Credit curves, from their quotes."""

from collections.abc import Mapping

from app.engine.credit.bootstrap import CdsQuotes, bootstrap
from app.engine.errors import within
from app.engine.market import market as engine
from app.engine.market.curve import Curve
from app.loading.fits import Fits, fingerprints
from app.schemas.credit import Credit


def load_credits(
    market: engine.Market, credits: Mapping[str, Credit], fits: Fits
) -> dict[str, engine.Credit]:
    discounts, nodes, sources = fingerprints(market.discount_curves), {}, {}
    for name, credit in credits.items():
        with within("market", "credits", name):
            nodes[name] = credit.pillars(market.as_of)
            sources[name] = credit.source(market.as_of, nodes[name])
            if isinstance(sources[name], CdsQuotes):
                with within("currency"):
                    market.curve(credit.currency)

    def calibrate(names: list[str]) -> dict[str, Curve]:
        quoted = {name: source for name in names if isinstance(source := sources[name], CdsQuotes)}
        return {name: source for name in names if isinstance(source := sources[name], Curve)} | bootstrap(
            market, quoted
        )

    contents = {
        name: [
            each.kind,
            each.recovery,
            each.coupon,
            discounts.get(each.currency),
            [(node.date.toordinal(), node.value) for node in nodes[name]],
        ]
        for name, each in credits.items()
    }
    curves = fits.curves(contents, calibrate)
    return {
        name: engine.Credit(
            each.currency,
            each.recovery,
            curves[name],
            tuple(node.date for node in nodes[name]),
            each.loadings,
            each.rating,
            each.spread_vol or 0.0,
            each.spread_mean_reversion,
            each.default_jumps,
        )
        for name, each in credits.items()
    }
