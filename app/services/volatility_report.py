"""Reports a market's rate models and volatilities, with every quote priced again."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np

from app.engine.errors import within
from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.market.volatility import Volatility
from app.loading.market import LoadedMarket
from app.loading.swaptions import QuotedSwaptions
from app.loading.volatilities import implied_variance
from app.schemas.calibration import Fit
from app.schemas.types import HIGHEST_VOLATILITY, pillars
from app.schemas.volatilities import Lognormal

Fields = dict[str, Any]


def rate_models(loaded: LoadedMarket) -> tuple[dict[str, Fields], list[str]]:
    """By currency, and a warning for each quote whose model value its unit cannot express."""
    market, warnings, report = loaded.engine, list[str](), {}
    for currency, spec in loaded.spec.rate_models.items():
        model, days, fits = market.rates(currency), _days(market, spec.volatilities or spec.matrix), {}
        if spec.matrix:
            with within("market", "rate_models", currency):
                quoted = QuotedSwaptions(market, currency, spec)
                fits[spec.kind] = _swaptions(quoted, warnings)
            days += [each.date for each in quoted.expiries]
        volatilities = _by_date(market, model.volatility, days)
        report[currency] = {"mean_reversion": model.mean_reversion, "volatilities": volatilities, **fits}
    return report, warnings


def _swaptions(quoted: QuotedSwaptions, warnings: list[str]) -> Fields:
    market, currency, spec = quoted.market, quoted.currency, quoted.model
    normal = quoted.matrix(quoted.quotes).swaptions.volatilities(market.rates(currency))
    rows = defaultdict[str, dict[str, Fit]](dict)
    for quote, value in zip(quoted.quotes, quoted.as_quoted(quoted.quotes, normal).tolist(), strict=True):
        if np.isinf(value):
            warnings.append(
                f"rate_models.{currency}.{spec.kind}.{quote.expiry.label}.{quote.tenor}: no lognormal "
                f"volatility reaches the model's price, so it is reported as {HIGHEST_VOLATILITY}"
            )
        rows[quote.expiry.label][quote.tenor] = Fit.of(
            quote.value, HIGHEST_VOLATILITY if np.isinf(value) else value
        )
    return rows


def fx(loaded: LoadedMarket) -> dict[str, Fields]:
    market = loaded.engine
    return {
        name: _lognormal(market, name, each, market.fx[name].volatility)
        for name, each in loaded.spec.fx.items()
    }


def assets(loaded: LoadedMarket) -> dict[str, Fields]:
    market = loaded.engine
    return {
        name: _lognormal(market, name, each, market.assets[name].volatility)
        for name, each in loaded.spec.assets.items()
    }


def _lognormal(market: Market, name: str, spec: Lognormal, volatility: Volatility | None) -> Fields:
    if volatility is None:
        return {}
    days = _days(market, spec.volatilities or spec.implied_volatilities or ())
    fields: Fields = {"volatilities": _by_date(market, volatility, days)}
    if spec.implied_volatilities:
        expiries = pillars(spec.implied_volatilities, market.as_of)
        reached = implied_variance(market, name, expiries).volatilities(volatility).tolist()
        fields["implied_volatilities"] = {
            each.label: Fit.of(each.value, value) for each, value in zip(expiries, reached, strict=True)
        }
    return fields


def _days(market: Market, keys: Iterable[str]) -> list[date]:
    return [dates.resolve(key, market.as_of) for key in keys]


def _by_date(market: Market, volatility: Volatility, days: list[date]) -> dict[date, float]:
    """What holds up to each day. A constant is given once, a year ahead."""
    days = sorted({day for day in days if day > market.as_of})
    days = days or [min(market.as_of + timedelta(dates.DAYS_A_YEAR), dates.LATEST)]
    return dict(zip(days, volatility([market.time(day) for day in days]).tolist(), strict=True))
