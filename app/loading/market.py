"""From a market as it was sent to the engine's, calibrating through the curve cache."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.credit.bootstrap import CdsQuotes, bootstrap, widened
from app.engine.credit.ratings import rating_chain
from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.conventions import CALENDARS, fx_delivery
from app.engine.market.curve import Curve
from app.engine.market.hull_white import HullWhite
from app.limits import Limits
from app.loading.correlations import with_correlations
from app.schemas.base import content_hash
from app.schemas.bumps import BASIS_POINT
from app.schemas.curves import RateCurve
from app.schemas.market import Asset, FxRate, Market
from app.schemas.types import pillars


class CurveCache(Protocol):
    def get(self, keys: Sequence[str]) -> list[str | None]: ...

    def put(self, curves: Mapping[str, str]) -> None: ...


class LoadedMarket:
    def __init__(self, spec: Market, cache: CurveCache, limits: Limits) -> None:
        self.spec = spec
        loader = _Loader(spec, {}, cache)
        market, self.warnings = with_correlations(loader.load(engine.Market(spec.as_of)), spec, limits)
        self.warnings += [
            f"fx: {pair}'s spot_days skip no {currency} holiday, since that calendar is not known"
            for pair, rate in spec.fx.items()
            for currency in (pair[:3], pair[3:])
            if rate.spot_days and currency not in CALENDARS
        ]
        if matrix := spec.transition_matrix:
            with within("market", "transition_matrix"):
                chain, notes = rating_chain(matrix.ratings, matrix.probabilities)
            market = replace(market, ratings=chain)
            self.warnings += [f"transition_matrix: {note}" for note in notes]
        self.engine, self.cached, self._curves = market, not loader.computed, loader.curves
        self._wider: dict[str, engine.Credit] = {}

    def wider_credits(self, names: Collection[str]) -> dict[str, engine.Credit]:
        """With spreads 1 bp higher, for cs01. A name that no curve then fits is left out."""
        market = self.engine
        new = {name: self.spec.credits[name] for name in sorted(names) if name not in self._wider}
        sources = {name: each.source(market.as_of, each.pillars(market.as_of)) for name, each in new.items()}
        for name, curve in widened(market, sources, BASIS_POINT).items():
            self._wider[name] = replace(market.credits[name], survival=curve)
        return {name: self._wider[name] for name in names if name in self._wider}

    def variants(self) -> Callable[[Market], engine.Market]:
        """Makes this market with other quotes, calibrating only the curves that it has not met before."""
        curves = dict(self._curves)
        return lambda spec: _Loader(spec, curves, None).load(self.engine)


class _Loader:
    def __init__(self, spec: Market, curves: dict[str, Curve], cache: CurveCache | None) -> None:
        self.spec, self.curves, self.cache = spec, curves, cache
        self.computed = False

    def load(self, market: engine.Market) -> engine.Market:
        spec = self.spec
        market = replace(
            market,
            fixings=spec.fixings,
            rate_models={
                name: HullWhite(each.mean_reversion, each.volatility)
                for name, each in spec.rate_models.items()
            },
            forward_curves={},
        )
        market = replace(market, discount_curves=self._rate_curves(market, "discount_curves"))
        market = replace(market, forward_curves=self._rate_curves(market, "forward_curves"))
        assets = {name: _asset(market, name, asset) for name, asset in spec.assets.items()}
        fx = {pair: _fx_rate(market, pair, rate) for pair, rate in spec.fx.items()}
        return replace(market, credits=self._credits(market), assets=assets, fx=fx)

    def _through_cache(
        self, contents: Mapping[str, object], compute: Callable[[list[str]], Mapping[str, Curve]]
    ) -> dict[str, Curve]:
        """A curve for each name. `contents` is all that it depends on; `compute` makes those not cached."""
        keys = {
            name: content_hash([ENGINE_VERSION, self.spec.as_of, content])
            for name, content in contents.items()
        }
        if self.cache is not None and keys:
            for key, stored in zip(keys.values(), self.cache.get(list(keys.values())), strict=True):
                if stored:
                    self.curves[key] = Curve(*np.array(json.loads(stored)))
        if missing := [name for name, key in keys.items() if key not in self.curves]:
            fresh = {keys[name]: curve for name, curve in compute(missing).items()}
            self.curves |= fresh
            self.computed = True
            if self.cache is not None:
                self.cache.put(
                    {
                        key: json.dumps([each.times.tolist(), each.logs.tolist()])
                        for key, each in fresh.items()
                    }
                )
        return {name: self.curves[key] for name, key in keys.items()}

    def _rate_curves(self, market: engine.Market, field: str) -> dict[str, Curve]:
        specs: dict[str, RateCurve] = getattr(self.spec, field)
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
            fixings = {index: sorted(rates.items()) for index, rates in self.spec.fixings.items()}
            context = content_hash([fixings, discounting or _fingerprints(market)])
        contents = {name: [name, specs[name].model_dump(mode="json"), context] for name in quoted}
        return build([name for name in specs if name not in quoted]) | self._through_cache(contents, build)

    def _credits(self, market: engine.Market) -> dict[str, engine.Credit]:
        discounts, nodes, sources = _fingerprints(market), {}, {}
        for name, credit in self.spec.credits.items():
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
            for name, each in self.spec.credits.items()
        }
        curves = self._through_cache(contents, calibrate)
        return {
            name: engine.Credit(
                each.currency,
                each.recovery,
                curves[name],
                tuple(node.date for node in nodes[name]),
                each.loadings,
                each.rating,
            )
            for name, each in self.spec.credits.items()
        }


def _fingerprints(market: engine.Market) -> dict[str, str]:
    return {
        name: content_hash([each.times.tolist(), each.logs.tolist()])
        for name, each in market.discount_curves.items()
    }


def _fx_rate(market: engine.Market, pair: str, rate: FxRate) -> engine.FxRate:
    """For delivery today."""
    if not rate.spot_days:
        return engine.FxRate(rate.spot, rate.volatility)
    delivery = market.time(fx_delivery(pair, market.as_of, rate.spot_days))
    with within("market", "fx", pair, "spot_days"):
        first, second = (float(market.curve(currency)(delivery)) for currency in (pair[:3], pair[3:]))
    return engine.FxRate(rate.spot * second / first, rate.volatility)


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
    return engine.Asset(asset.currency, asset.spot, asset.volatility, yields)
