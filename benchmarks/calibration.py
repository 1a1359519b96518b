"""A desk's market of quotes: its calibration from cold, and a job on it."""

import json
from collections.abc import Iterator
from datetime import date
from random import Random
from statistics import median

import numpy as np

from benchmarks import quantlib_market, workloads
from benchmarks.service import Service, warm_service
from benchmarks.timing import ROOT, Row, in_turns, shown, timed, typical
from benchmarks.workloads import Json

EXAMPLE = json.loads((ROOT / "examples/three-currencies.json").read_text())
_QUOTES = "normal_volatilities", "implied_volatilities", "swap"


def desk_market(random: Random, **rate_model: float) -> Json:
    """The example's, with every quote moved a little so that nothing comes from the cache."""

    def moved(quotes: object) -> object:
        if isinstance(quotes, dict):
            return {name: moved(each) for name, each in quotes.items()}
        if isinstance(quotes, list):
            return list(map(moved, quotes))
        return quotes * (1 + 1e-6 * random.random()) if isinstance(quotes, float) else quotes

    market = moved(EXAMPLE["market"])
    return market | {"rate_models": {name: each | rate_model for name, each in market["rate_models"].items()}}


def with_constant_volatilities(market: Json, report: Json) -> Json:
    def constant(section: str, name: str) -> Json:
        kept = {key: value for key, value in market[section][name].items() if key not in _QUOTES}
        return kept | {"volatility": median(report[section][name]["volatilities"].values())}

    return market | {
        each: {name: constant(each, name) for name in market[each]} for each in ("rate_models", "fx")
    }


def calibration() -> Iterator[Row]:
    random, given = Random(6), {"mean_reversion": workloads.MEAN_REVERSION}

    def cold(service: Service, **rate_model: float) -> float:
        return service.post("/v1/calibrations", {"market": desk_market(random, **rate_model)})[0]

    with warm_service(1) as service:
        market = desk_market(random, **given)
        first, report = service.post("/v1/calibrations", {"market": market})
        _check_same_work(market, report)
        ours, theirs, fitted = in_turns(
            lambda _: cold(service, **given),
            lambda _: timed(quantlib_market.calibrate, desk_market(random)),
            lambda _: cold(service),
            rounds=7,
        )
        measured = f"{shown(ours)} against QuantLib's {shown(theirs)}; {shown(first)} for a process's first"
        yield (
            "Calibrating three currencies from cold",
            measured,
            "0.5 s, and faster",
            ours < min(0.5, theirs),
        )
        yield "The same, with mean reversions fitted", shown(fitted), "3 s", fitted < 3

        def job(market: Json) -> float:
            return typical(
                service, (EXAMPLE | {"market": market, "simulation": {"seed": seed}} for seed in range(3))
            )

        constant = with_constant_volatilities(market, report)
        stepped, flat = in_turns(lambda _: job(market), lambda _: job(constant))
        measured = f"{shown(stepped)} against {shown(flat)}, {stepped / flat:.2f} times"
        yield "A job on that market, against constant volatilities", measured, "1.2", stepped < 1.2 * flat


def _check_same_work(market: Json, report: Json) -> None:
    curves, volatilities = quantlib_market.calibrate(market)
    for name, fitted in (report["discount_curves"] | report["forward_curves"]).items():
        last = fitted["curve"][-1]
        theirs = curves[name].discount((date.fromisoformat(last["date"]) - workloads.AS_OF).days / 365)
        assert abs(theirs / last["discount_factor"] - 1) < 1e-3, name
    ours = list(dict.fromkeys(report["rate_models"]["USD"]["volatilities"].values()))
    assert np.allclose(ours, volatilities["USD"], rtol=0.03), "the two did not do the same work"
