"""Each currency's Hull-White model, as given or fitted to its swaptions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.hull_white import HullWhite
from app.engine.market.swaption_fit import MEAN_REVERSIONS, best_mean_reversion
from app.loading.fits import Fits, fingerprints
from app.loading.misses import Note, packed, require_below, unpacked
from app.loading.swaptions import QuotedSwaptions
from app.loading.volatilities import given_volatility
from app.schemas.market import Market
from app.schemas.types import HIGHEST_RATE_VOLATILITY

_MOST_WORK = 1e6  # of all a market's swaptions: a few seconds


def with_rate_models(market: engine.Market, spec: Market, fits: Fits) -> tuple[engine.Market, list[Note]]:
    models, notes, work = {}, [], 0.0
    for currency, model in spec.rate_models.items():
        with within("market", "rate_models", currency):
            if (given := given_volatility(market, model)) is not None:
                models[currency] = HullWhite(model.mean_reversion or 0.0, given)
                continue
            quoted = QuotedSwaptions(market, currency, model)
            if (work := work + quoted.work) > _MOST_WORK:
                excess = f"the market's swaptions take {work / _MOST_WORK:.3g} times the most work allowed"
                raise InputError(f"with these, {excess}: quote fewer, or shorter ones", model.kind)
            models[currency], found = _fitted(quoted, fits)
            notes += found
    return replace(market, rate_models=models), notes


def _fitted(quoted: QuotedSwaptions, fits: Fits) -> tuple[HullWhite, list[Note]]:
    """The strip has its own place in the cache, for the bumped markets that hold the mean reversion."""
    model, place, content = quoted.model, f"rate_models.{quoted.currency}", _content(quoted)

    def cached(what: object, fit: Callable[[], Any]) -> Any:
        return fits.get({place: [what, content]}, lambda _: {place: fit()})[place]

    notes = [Note(f"{place}.swap", warning)] if (warning := quoted.floating.source.warning) else []
    if (reversion := model.mean_reversion) is None:
        reversion = cached(
            "mean_reversion",
            lambda: best_mean_reversion(quoted.matrix(quoted.strip), quoted.matrix(quoted.quotes)),
        )
        if reversion in MEAN_REVERSIONS:
            text = f"the fit stopped at its bound of {reversion}: one factor suits these quotes poorly"
            notes.append(Note(f"{place}.mean_reversion", text))
    volatility, misses = unpacked(cached(reversion, lambda: _strip(quoted, reversion)), place, model.kind)
    return HullWhite(reversion, volatility), notes + misses


def _content(quoted: QuotedSwaptions) -> object:
    """All that a fit depends on, but for the mean reversion."""
    market, source = quoted.market, quoted.floating.source
    curves = {"discount": market.curve(quoted.currency)}
    if source.curve:
        curves["forward"] = market.forward_curves[source.curve]
    # Only a fixing lag can reach from an expiry back to a day that has been fixed.
    fixings = {
        key: sorted((day, rate) for day, rate in market.fixings[key].items() if -31 < market.day(day) <= 0)
        for key in source.fixings
    }
    terms = quoted.model.model_dump(mode="json", exclude={"mean_reversion"})
    return quoted.currency, terms, fingerprints(curves), fixings


def _strip(quoted: QuotedSwaptions, mean_reversion: float) -> dict[str, Any]:
    if quoted.lognormal:
        quoted.shifted_forwards(quoted.quotes)  # to refuse those off the strip too
    strip = quoted.matrix(quoted.strip)
    model = strip.bootstrap(mean_reversion)
    wanted = strip.on_strip(np.array([each.value for each in quoted.strip]))
    expiries = [each._replace(value=value) for each, value in zip(quoted.expiries, wanted, strict=True)]
    with within(quoted.model.kind):
        require_below(HIGHEST_RATE_VOLATILITY, expiries, model.volatility)
        last = max(quoted.strip, key=lambda each: each.swap.fixed.schedule.end)
        with within(last.expiry.label):  # refuses what the swaption itself could not be priced on
            model.series_length(quoted.market.time(last.swap.fixed.schedule.end))
        normal = strip.swaptions.volatilities(model)
        shares = strip.on_strip(normal) / np.maximum(strip.on_strip(strip.quotes), 1e-300) - 1
        reached = strip.on_strip(quoted.as_quoted(quoted.strip, normal))
        return packed(model.volatility, expiries, reached, shares)
