"""Reports a market's calibrated credits."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.credit.bootstrap import par_spreads
from app.engine.credit.models import intensity
from app.engine.errors import InputError
from app.engine.market.dates import add_tenor
from app.engine.market.market import Market
from app.limits import Limits
from app.loading.market import LoadedMarket
from app.schemas.base import content_hash
from app.schemas.calibration import Calibration, CalibrationRequest
from app.schemas.types import resolve
from app.services import volatility_report
from app.services.basis_report import basis_report
from app.services.curve_report import curve_reports

_WORK_OF_AN_INTENSITY = 5e6


def calibrate(request: CalibrationRequest, market: LoadedMarket, limits: Limits) -> Calibration:
    market, as_of = market.under(request.model.credit), market.engine.as_of
    if is_intensity := request.model.credit == "intensity":
        work = _WORK_OF_AN_INTENSITY * sum(bool(each.spread_vol) for each in market.spec.credits.values())
        limits.check("max_direct_work", work, "units of work", "market", "credits")
    asked = tuple(resolve(when, as_of, "at", i) for i, when in enumerate(request.at or ()))
    for i, day in enumerate(asked):
        if day < as_of:
            raise InputError(f"{day} is before as_of, {as_of}", "at", i)

    alike: defaultdict[tuple[tuple[date, ...], str, bytes], list[str]] = defaultdict(list)
    for name, credit in market.engine.credits.items():
        alike[asked or credit.pillars, credit.currency, credit.survival.times.tobytes()].append(name)
    credits: dict[str, object] = {}
    for (days, _, _), names in alike.items():
        credits |= _rows(market, names, days)
    bases, (rate_models, warnings) = basis_report(market), volatility_report.rate_models(market)
    return Calibration.model_validate(
        {
            "id": content_hash(
                [ENGINE_VERSION, market.spec.content_id, asked, *["intensity"] * is_intensity]
            ),
            "cached": market.cached,
            "credits": {name: credits[name] for name in market.spec.credits},
            "rate_models": rate_models,
            "fx": {pair: each | bases.get(pair, {}) for pair, each in volatility_report.fx(market).items()},
            "assets": volatility_report.assets(market),
            **curve_reports(market),
            "warnings": market.warnings + warnings,
        }
    )


def _rows(loaded: LoadedMarket, names: list[str], days: tuple[date, ...]) -> dict[str, object]:
    """For names that share their dates, currency and nodes. Arrays are [names, dates]."""
    market = loaded.engine
    curves = [market.credits[name].survival for name in names]
    times = [market.time(day) for day in (*days, add_tenor(market.as_of, "5Y"))]
    logs = np.array([curve.log(times) for curve in curves])
    elasticity = first_passage.spread_elasticity(logs)
    volatilities = [loaded.spec.credits[name].spread_vol or np.nan for name in names]
    distances = elasticity[:, -1] / volatilities  # eq. 13
    spread_vols, hazard_vols = elasticity / distances[:, None], np.full(len(names), np.nan)
    for i, name in enumerate(names if market.credit_model == "intensity" else ()):
        if (fitted := intensity(market, name)).quoted_vol:
            spread_vols[i], hazard_vols[i] = fitted.spread_vol(np.array(times)), fitted.volatility
    columns = {
        "hazard_rate": np.array([curve.rate(times) for curve in curves]),
        "survival_probability": np.exp(logs),
        "default_probability": 0.0 - np.expm1(logs),
        "clock": first_passage.clock_of(logs),
        "par_spread": np.array([_par_spreads(market, names, day) for day in days]).T,
        "spread_vol": spread_vols,
    }
    table = _or_none(np.stack([column[:, : len(days)] for column in columns.values()], axis=-1))
    return {
        name: {
            "distance_to_default": distance,
            "hazard_volatility": hazard_vol,
            "proxy": (proxy := loaded.proxies.get(name))
            and {"weights": proxy.weights, "rms_error": proxy.rms_error},
            "curve": [
                dict(zip(columns, row, strict=True), date=day) for day, row in zip(days, rows, strict=True)
            ],
        }
        for name, distance, hazard_vol, rows in zip(
            names, _or_none(distances), _or_none(hazard_vols), table, strict=True
        )
    }


def _par_spreads(market: Market, names: list[str], day: date) -> Array:
    credits = [market.credits[name] for name in names]
    if day <= market.as_of or credits[0].currency not in market.discount_curves:
        return np.full(len(names), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = par_spreads(market, credits, day)
    return np.where(spreads >= 0, spreads, np.nan)


def _or_none(values: Array) -> list[Any]:
    listed: list[Any] = np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    return listed
