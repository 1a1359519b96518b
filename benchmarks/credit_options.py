"""The intensity model, jumps at default, rating chains and proxy curves."""

import json
import random
from collections.abc import Iterator
from statistics import median

from benchmarks import desk_book
from benchmarks.desk import LARGE, new_job, with_set
from benchmarks.service import warm_service
from benchmarks.timing import ROOT, Row, in_turns, shown, typical
from benchmarks.workloads import Json

PEERS, PROXIES = 200, 1000
INTENSITY = {"model": {"credit": "intensity"}}
_CELLS = {
    "rating": ("AA", "A", "BBB", "BB", "B"),
    "sector": ("energy", "financial", "industrial", "retail", "telecom", "utility"),
    "region": ("america", "asia", "europe"),
}


def _with_credits(job: Json, **fields: Json) -> Json:
    credits = {name: each | fields.get(name, {}) for name, each in job["market"]["credits"].items()}
    return job | {"market": job["market"] | {"credits": credits}}


def with_jumps(job: Json) -> Json:
    return _with_credits(job, CLIENT={"default_jumps": {"FX:EURUSD": -0.1, "FX:GBPUSD": -0.05}})


def with_chain(job: Json) -> Json:
    example = json.loads((ROOT / "examples/collateral-and-trigger.json").read_text("utf-8"))
    job = job | {"market": job["market"] | {"transition_matrix": example["market"]["transition_matrix"]}}
    trigger = {"rule": "chain", "counterparty_minimum": "BBB", "review": "3M"}
    return with_set(_with_credits(job, CLIENT={"rating": "A"}), rating_trigger=trigger)


def under_intensity(job: Json) -> Json:
    return _with_credits(job, CLIENT={"spread_vol": 0.5}, BANK={"spread_vol": 0.4}) | INTENSITY


def _quoted(rng: random.Random, scale: float = 1) -> Json:
    credit, level = desk_book.market(False)["credits"]["CLIENT"], scale * rng.uniform(0.7, 1.3)
    return credit | {"par_spreads": {tenor: level * each for tenor, each in credit["par_spreads"].items()}}


def _calibration(credits: Json) -> Json:
    market = desk_book.market(False)
    return {
        "market": {"as_of": market["as_of"], "discount_curves": market["discount_curves"], "credits": credits}
    }


def _proxies(rng: random.Random) -> Json:
    credits = {}
    for i in range(PEERS + PROXIES):
        cell = {attribute: rng.choice(values) for attribute, values in _CELLS.items()}
        proxy = {"currency": "USD", "recovery": 0.4, "proxy": {"by": list(_CELLS)}}
        scale = 0.3 * 1.8 ** _CELLS["rating"].index(cell["rating"])
        credits[f"N{i}"] = (_quoted(rng, scale) if i < PEERS else proxy) | cell
    return _calibration(credits)


def credit_options() -> Iterator[Row]:
    rng = random.Random(1)
    with warm_service(1) as service:
        service.run(new_job(LARGE))
        for name, change, wrong_way, target in (
            ("with jumps", with_jumps, False, 1.3),
            ("with a rating chain, reviewed quarterly", with_chain, False, 1.3),
            ("with wrong-way risk under `intensity`, to 1%", under_intensity, True, 2),
        ):
            plain, changed = in_turns(
                *(
                    lambda _, f=f, w=wrong_way: typical(service, (f(new_job(LARGE, w, w)) for _ in range(3)))
                    for f in (dict, change)
                )
            )
            measured = f"{shown(changed)}, {changed / plain:.2f} times as long"
            yield f"A desk's {LARGE} trades, {name}", measured, f"{target}", changed <= target * plain

        names = (_calibration({"N": _quoted(rng) | {"spread_vol": 0.5}}) | INTENSITY for _ in range(9))
        seconds = median(service.post("/v1/calibrations", each)[0] for each in names)
        yield "Fitting one name's intensity, from cold", shown(seconds), "100 ms", seconds <= 0.1
        seconds = median(service.post("/v1/calibrations", _proxies(rng))[0] for _ in range(3))
        yield f"{PROXIES:,} proxied names from {PEERS} peers", shown(seconds), "2 s", seconds <= 2
