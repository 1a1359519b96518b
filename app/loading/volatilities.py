"""Rate models, and then the volatilities of exchange rates and assets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.hull_white import HullWhite
from app.engine.market.implied import ImpliedVariance
from app.engine.market.swaption_fit import MEAN_REVERSIONS, best_mean_reversion
from app.engine.market.volatility import Volatility
from app.loading.fits import Fits, fingerprints
from app.loading.swaptions import QuotedSwaptions, require_positive
from app.schemas.base import dotted
from app.schemas.market import Market
from app.schemas.rate_models import RateModel
from app.schemas.types import HIGHEST_RATE_VOLATILITY, HIGHEST_VOLATILITY, Pillar, pillars
from app.schemas.volatilities import Lognormal

_MET, _WORST_MISS = 1e-6, 0.1  # as shares of the quote


class Note(NamedTuple):
    path: str  # in the market
    text: str


def with_volatilities(market: engine.Market, spec: Market, fits: Fits) -> tuple[engine.Market, list[Note]]:
    notes: list[Note] = []
    models = {}
    for currency, model in spec.rate_models.items():
        with within("market", "rate_models", currency):
            models[currency] = _rate_model(market, currency, model, fits, notes)
    market = replace(market, rate_models=models)

    def volatility(section: str, name: str, quoted: Lognormal) -> Volatility | None:
        with within("market", section, name):
            if not quoted.implied_volatilities:
                return _given(market, quoted)
            with within("implied_volatilities"):
                fitted = _implied(market, name, quoted.implied_volatilities, fits)
        return _read(fitted, notes, section, name, "implied_volatilities")

    fx = {
        name: replace(each, volatility=volatility("fx", name, spec.fx[name]))
        for name, each in market.fx.items()
    }
    assets = {
        name: replace(each, volatility=volatility("assets", name, spec.assets[name]))
        for name, each in market.assets.items()
    }
    return replace(market, fx=fx, assets=assets), notes


def _given(market: engine.Market, quoted: Lognormal | RateModel) -> Volatility | None:
    if not quoted.volatilities:
        return None if quoted.volatility is None else Volatility((quoted.volatility,))
    with within("volatilities"):
        nodes = pillars(quoted.volatilities, market.as_of)
    return Volatility.up_to((market.time(node.date) for node in nodes), (node.value for node in nodes))


def _cached(fits: Fits, content: object, fit: Callable[[], Any]) -> Any:
    return fits.get({"": content}, lambda _: {"": fit()})[""]


def _read(fitted: dict[str, Any], notes: list[Note], *path: str) -> Volatility:
    notes += [Note(dotted((*path, label)), text) for label, text in fitted["misses"]]
    return Volatility(tuple(fitted["values"]), tuple(fitted["knots"]))


def _rate_model(
    market: engine.Market, currency: str, model: RateModel, fits: Fits, notes: list[Note]
) -> HullWhite:
    if (given := _given(market, model)) is not None:
        return HullWhite(model.mean_reversion or 0.0, given)
    quoted = QuotedSwaptions(market, currency, model)
    source, curves = quoted.source, {"discount": market.curve(currency)}
    if source.curve:
        curves["forward"] = market.forward_curves[source.curve]
    if source.warning:
        notes.append(Note(f"rate_models.{currency}.swap", source.warning))
    # Only a fixing lag can reach from an expiry back to a day that has been fixed.
    fixings = {
        key: sorted(each for each in market.fixings[key].items() if -31 < market.day(each[0]) <= 0)
        for key in source.fixings
    }
    content = [
        currency,
        model.model_dump(mode="json", exclude={"mean_reversion"}),
        fingerprints(curves),
        fixings,
    ]

    if (reversion := model.mean_reversion) is None:
        reversion = _cached(
            fits,
            ["mean_reversion", content],
            lambda: best_mean_reversion(quoted.matrix(quoted.strip), quoted.matrix(quoted.quotes)),
        )
        if reversion in MEAN_REVERSIONS:
            text = f"the fit stopped at its bound of {reversion}: one factor suits these quotes poorly"
            notes.append(Note(f"rate_models.{currency}.mean_reversion", text))
    fitted = _cached(
        fits, ["strip", reversion, content], partial(_strip, market, quoted, model.kind, reversion)
    )
    return HullWhite(reversion, _read(fitted, notes, "rate_models", currency, model.kind))


def _strip(market: engine.Market, quoted: QuotedSwaptions, kind: str, reversion: float) -> dict[str, Any]:
    if quoted.lognormal:
        quoted.shifted_forwards(quoted.quotes)  # to refuse those off the strip too
    strip = quoted.matrix(quoted.strip)
    model = strip.bootstrap(reversion)
    with within(kind):
        _require_below(HIGHEST_RATE_VOLATILITY, quoted.expiries, model.volatility)
        last = max(quoted.strip, key=lambda each: each.swap.fixed.schedule.end)
        with within(last.expiry.label):
            model.series_length(market.time(last.swap.fixed.schedule.end))
        reached = strip.swaptions.volatilities(model)
        shares = strip.on_strip(reached) / strip.on_strip(strip.quotes) - 1
        wanted = strip.on_strip(np.array([each.value for each in quoted.strip]))
        expiries = [each._replace(value=value) for each, value in zip(quoted.expiries, wanted, strict=True)]
        return _fitted(
            model.volatility, expiries, strip.on_strip(quoted.as_quoted(quoted.strip, reached)), shares
        )


def currencies_of(market: engine.Market, name: str) -> list[str]:
    """Whose rates bear on an asset's or a pair's options: the price's currency comes first."""
    return [market.assets[name].currency] if name in market.assets else [name[3:], name[:3]]


def _surroundings(market: engine.Market, name: str) -> tuple[list[HullWhite], Array]:
    currencies = currencies_of(market, name)
    factors = [name if name in market.assets else f"FX:{name}", *(f"IR:{each}" for each in currencies)]
    return [market.rates(each) for each in currencies], market.correlation(factors)


def implied_variance(market: engine.Market, name: str, expiries: Sequence[Pillar]) -> ImpliedVariance:
    return ImpliedVariance(
        np.array([market.time(each.date) for each in expiries]), *_surroundings(market, name)
    )


def _implied(market: engine.Market, name: str, quotes: dict[str, float], fits: Fits) -> Any:
    def fit() -> dict[str, Any]:
        expiries = pillars(quotes, market.as_of)
        for each in expiries:
            require_positive(each)
        variance, wanted = (
            implied_variance(market, name, expiries),
            np.array([each.value for each in expiries]),
        )
        volatility = variance.bootstrap(wanted)
        _require_below(HIGHEST_VOLATILITY, expiries, volatility)
        reached = variance.volatilities(volatility)
        return _fitted(volatility, expiries, reached, reached / wanted - 1)

    rates, correlation = _surroundings(market, name)
    return _cached(fits, ["implied", quotes, list(map(astuple, rates)), correlation.tolist()], fit)


def _require_below(highest: float, expiries: Sequence[Pillar], volatility: Volatility) -> None:
    for expiry, size in zip(expiries, volatility.values, strict=True):
        if not size <= highest:
            needed = f"an instantaneous volatility of {size:.4g} or more"
            raise InputError(
                f"the {expiry.label} quote takes {needed}, and the most is {highest:g}", expiry.label
            )


def _fitted(
    volatility: Volatility, expiries: Sequence[Pillar], reached: Array, shares: Array
) -> dict[str, Any]:
    """What the cache keeps. `shares` are the errors, as shares of the quotes."""
    return {
        "values": volatility.values,
        "knots": volatility.knots,
        "misses": list(_misses(expiries, reached, shares)),
    }


def _misses(expiries: Sequence[Pillar], reached: Array, shares: Array) -> Iterator[tuple[str, str]]:
    for expiry, value, share in zip(expiries, reached, shares, strict=True):
        if not abs(share) <= _MET:
            nearest = f"the {'least' if share > 0 else 'most'} attainable is {value:.6g}"
            text = f"no volatility meets the {expiry.label} quote of {expiry.value:.6g}: {nearest}"
            if not abs(share) <= _WORST_MISS:
                raise InputError(f"{text}, which is more than {_WORST_MISS:.0%} away", expiry.label)
            yield expiry.label, f"{text}, and the model takes that"
