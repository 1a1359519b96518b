"""Reports a market's discount and forward curves: each quote repriced, and the nodes."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from app.engine.market import dates
from app.engine.market.curve import Curve
from app.engine.market.market import Market
from app.engine.products.par_rates import ParRates
from app.loading.curve_links import CurveLinks, CurveName
from app.loading.curve_quotes import curve_quotes
from app.loading.market import LoadedMarket
from app.schemas.calibration import CalibratedCurve, Fit, RatePoint
from app.schemas.curves import RateCurve

_FLAT_YEARS = (1, 2, 5, 10, 20, 30)


def curve_reports(loaded: LoadedMarket) -> dict[str, dict[str, CalibratedCurve]]:
    links, market = CurveLinks(loaded.spec), loaded.engine
    reports: dict[str, dict[str, CalibratedCurve]] = {"discount_curves": {}, "forward_curves": {}}
    for name, spec in links.curves.items():
        curve = getattr(market, name.section)[name.name]
        fits = _repriced(links, name, market) if spec.is_fitted else _read_back(spec, curve, market)
        if spec.flat_rate is None:
            days = [market.as_of + timedelta(round(time * dates.DAYS_A_YEAR)) for time in curve.times[1:]]
        else:
            days = [dates.add_months(market.as_of, 12 * years) for years in _FLAT_YEARS]
        reports[name.section][name.name] = CalibratedCurve(**fits, curve=_rows(curve, days, market))
    return reports


def _repriced(links: CurveLinks, name: CurveName, market: Market) -> dict[str, Any]:
    spec, quotes = links.curves[name], curve_quotes(links, name)
    curves: dict[Any, Curve] = {None: market.curve(links.currency(name)), **market.forward_curves}
    rates = ParRates(quotes, market)(curves).tolist()
    model = {quote.path[-2:]: rate for quote, rate in zip(quotes, rates, strict=True)}
    keyed = {"deposits": spec.deposits, "swap_rates": spec.swap_rates, "swap_spreads": spec.swap_spreads}
    return {
        "fras": [Fit.of(each.rate, model["fras", i]) for i, each in enumerate(spec.fras or ())],
        "futures": [
            Fit.of(each.price, each.price_at(model["futures", i]))
            for i, each in enumerate(spec.futures or ())
        ],
        **{
            kind: {key: Fit.of(rate, model[kind, key]) for key, rate in given.items()}
            for kind, given in keyed.items()
            if given
        },
    }


def _read_back(spec: RateCurve, curve: Curve, market: Market) -> dict[str, Any]:
    fits = {}
    for key, quote in (spec.zero_rates or spec.discount_factors or {}).items():
        time = market.time(dates.resolve(key, market.as_of))
        fits[key] = Fit.of(quote, float(-curve.log(time) / time if spec.zero_rates else curve(time)))
    return {spec.kinds[0]: fits} if fits else {}


def _rows(curve: Curve, days: list[date], market: Market) -> list[RatePoint]:
    times = np.array([market.time(day) for day in days])
    columns = (curve(times), 0.0 - curve.log(times) / times, curve.rate(times))
    return [
        RatePoint(date=day, discount_factor=factor, zero_rate=zero, forward_rate=forward)
        for day, (factor, zero, forward) in zip(days, np.array(columns).T.tolist(), strict=True)
    ]
