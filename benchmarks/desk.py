"""A desk's netting set: against ORE, with its risk, on other terms, and at scale."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from statistics import median

from app.loading.trades import book_trades
from app.schemas.cva import JobRequest
from benchmarks import desk_book
from benchmarks.calibration import EXAMPLE
from benchmarks.service import Service, peak_mb, warm_service
from benchmarks.timing import (
    WORKER_MB,
    Row,
    against_ore,
    in_turns,
    run_ore,
    shown,
    small_and_large,
    timed,
    typical,
)
from benchmarks.workloads import DESK_PATHS, Json
from tests.in_process import LIMITS, load

SMALL, LARGE, HUGE = 100, 500, 10_000
_seeds = count(100)  # above those that ORE is given


def new_job(trades: int, wrong_way: bool = False, to_target: bool = False) -> Json:
    """On trades that no request has held."""
    job = desk_book.job(trades, seed := next(_seeds), wrong_way)
    return job if to_target else job | {"simulation": {"paths": DESK_PATHS, "seed": seed}}


def on_ore_settings(trades: int, seed: int) -> Json:
    return desk_book.job(trades, seed) | {
        "model": {"default_timing": "bucket_end", "first_to_default": False},
        "simulation": {"paths": DESK_PATHS, "seed": seed, "grid": "6M"},
    }


def with_set(job: Json, **fields: object) -> Json:
    return job | {"netting_sets": [job["netting_sets"][0] | fields]}


def calibrated(job: Json) -> Json:
    return job | {
        "market": EXAMPLE["market"] | {name: job["market"][name] for name in ("credits", "fixings")}
    }


def with_term_rates(job: Json) -> Json:
    """Every floating leg and cap pays a three-month term rate."""
    names = {index: f"{currency}-TERM-3M" for currency, index in desk_book.INDEXES.items()}

    def changed(terms: Json) -> Json:
        if "index" in terms:
            return {"type": "term", "index": names[terms["index"]], "frequency": "3M"}
        return {key: changed(each) if isinstance(each, dict) else each for key, each in terms.items()}

    fixings = {names[index]: each for index, each in job["market"]["fixings"].items()}
    job = with_set(job, trades=list(map(changed, job["netting_sets"][0]["trades"])))
    return job | {"market": job["market"] | {"fixings": fixings}}


def with_csa(job: Json) -> Json:
    return with_set(
        job, csa={"counterparty_threshold": 5e6, "investor_threshold": 5e6, "margin_period_days": 14}
    )


def desk() -> Iterator[Row]:
    with warm_service(1) as service:
        service.run(new_job(SMALL))
        yield from _beside_ore(service, SMALL, 10, 20)
        yield from _beside_ore(service, LARGE, 25, 40)


def _beside_ore(service: Service, trades: int, on_paths: float, to_target: float) -> Iterator[Row]:
    theirs, ours = [], []

    def ore(turn: int) -> float:
        theirs.append(run_ore("ore_desk_book", trades, turn + 1))
        return theirs[-1]["seconds"]

    def coarse(turn: int) -> float:
        seconds, result = service.run(on_ore_settings(trades, turn + 1))
        ours.append(result["total"]["cva"])
        return seconds

    plain, peer, alike, targeted = in_turns(
        lambda _: typical(service, (new_job(trades) for _ in range(3))),
        ore,
        coarse,
        lambda _: typical(service, (new_job(trades, to_target=True) for _ in range(3))),
    )
    yield against_ore(
        f"A desk's {trades} trades, {DESK_PATHS:,} paths, default settings", plain, peer, on_paths
    )
    yield against_ore("The same to a 1% error", targeted, peer, to_target)
    yield against_ore("The same on ORE's coarser settings", alike, peer, None)
    measured = f"{ours[0]['value']:,.0f} ± {ours[0]['std_error']:,.0f} against ORE's {theirs[0]['cva']:,.0f}"
    yield "CVA on those settings, seed 1", measured, "", None


def _with_risk(service: Service, name: str, job: Callable[[], Json], runs: float = 3) -> Iterator[Row]:
    """`runs` is the target for sensitivities."""
    counts = []

    def sensitivities(_: int) -> float:
        seconds, result = service.run(job() | {"measures": ["sensitivities"]})
        counts.append(len(result["netting_sets"][0]["sensitivities"]))
        return seconds

    service.run(job())
    plain, allocated, bumped = in_turns(
        lambda _: typical(service, (job() for _ in range(3))),
        lambda _: typical(service, (job() | {"measures": ["allocation"]} for _ in range(3))),
        sensitivities,
    )
    yield name, shown(plain), "", None
    for work, seconds, target in (
        ("allocation", allocated, 1.5),
        (f"all {max(counts)} sensitivities", bumped, runs),
    ):
        measured = f"{shown(seconds)}, {seconds / plain:.2f} plain runs"
        yield f"With {work}", measured, f"{target:g}", seconds <= target * plain


def desk_risk() -> Iterator[Row]:
    with warm_service(1) as service:
        yield from _with_risk(service, f"A desk's {LARGE} trades", partial(new_job, LARGE))
        name = f"A desk's {LARGE} trades, with wrong-way risk"
        yield from _with_risk(service, name, partial(new_job, LARGE, wrong_way=True), runs=6)


def desk_variants() -> Iterator[Row]:
    variants = {
        f"{LARGE} trades on a calibrated market": lambda: calibrated(new_job(LARGE)),
        f"{LARGE} trades with term rates": lambda: with_term_rates(new_job(LARGE)),
        f"{LARGE} trades under a CSA": lambda: with_csa(new_job(LARGE)),
    }
    with warm_service(1) as service:
        for name, job in variants.items():
            yield from _with_risk(service, f"A desk's {name}", job)
        gross, netted = in_turns(
            lambda _: service.run(with_set(new_job(SMALL), netting=False))[0],
            lambda _: service.run(new_job(SMALL))[0],
        )
    yield (
        f"A desk's {SMALL} trades with `netting: false`",
        f"{shown(gross)} against {shown(netted)} netted",
        "",
        None,
    )


def _booking_seconds(trades: int) -> float:
    request = JobRequest.model_validate(job := new_job(trades))
    market = load(job["market"]).engine
    return timed(book_trades, request.netting_sets[0].trades, market, request.currency, LIMITS) / trades


def desk_scaling() -> Iterator[Row]:
    booking = median(_booking_seconds(LARGE) for _ in range(7))
    yield "Booking a desk's trade, in process", f"{1000 * booking:.3f} ms", "0.1 ms", booking <= 1e-4
    with warm_service(1) as service:
        service.run(new_job(SMALL))
        small, large = small_and_large(service, new_job, HUGE // 10)
        worker, api = peak_mb("worker"), peak_mb("app.api.server")
    measured = f"{shown(large)} against {shown(small)}, {large / small:.1f} times"
    yield f"A desk's {HUGE:,} trades against {HUGE // 10:,}", measured, "10 times", large <= 10 * small
    measured = f"the worker {worker:.0f} MB, the API {api:.0f} MB"
    yield "Their peak memory", measured, f"under {WORKER_MB} MB", max(worker, api) < WORKER_MB
