"""Times the service over HTTP, beside ORE and QuantLib in the same run, and prints a Markdown table."""

import json
import sys
from collections.abc import Callable, Iterator
from random import Random
from statistics import median

import numpy as np

from benchmarks import quantlib_cds, workloads
from benchmarks.books import book_day, book_mark
from benchmarks.calibration import calibration
from benchmarks.capacity import capacity
from benchmarks.credit_options import credit_options
from benchmarks.desk import desk, desk_risk, desk_scaling, desk_variants
from benchmarks.desk_pre_deal import desk_pre_deal
from benchmarks.exact import book_cva_and_dva
from benchmarks.scheduling import scheduling
from benchmarks.service import peak_mb, warm_service
from benchmarks.structured import structured
from benchmarks.timing import (
    ROOT,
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
from benchmarks.workloads import Json


def ore_seconds(_: int) -> float:
    return run_ore("ore_book")["seconds"]


def book() -> Iterator[Row]:
    exact, peer, random = np.array(book_cva_and_dva(workloads.book_swaps())), run_ore("ore_book"), Random(1)
    cva, dva = np.abs([peer["cva"], peer["dva"]] / exact - 1)
    measured = f"CVA off by {cva:.2%}, DVA by {dva:.2%}; {peer['peak_mb']:.0f} MB"
    yield "ORE's AMC-CG on the 100-swap book", measured, "", None
    portfolio = json.loads((ROOT / "examples/portfolio.json").read_text())

    def new_books(count: int, quoted: bool = False, **fields: object) -> Iterator[Json]:
        for _ in range(count):
            market = workloads.quoted_market(random) if quoted else workloads.market()
            yield workloads.book(
                random.getrandbits(32), workloads.book_swaps(random), market=market, **fields
            )

    with warm_service(1) as service:
        sofr, fixed, peer_seconds, mixed = in_turns(
            lambda _: typical(
                service, (workloads.job([workloads.sofr_swaps(100, random)]) for _ in range(5))
            ),
            lambda _: typical(service, new_books(41)),
            ore_seconds,
            lambda seed: service.run(portfolio | {"simulation": {"target_error": 0.01, "seed": seed}})[0],
        )
        yield against_ore("The book, new trades and seed each time", fixed, peer_seconds, 100)
        totals = [service.run(workloads.book(seed, workloads.book_swaps()))[1]["total"] for seed in range(50)]
        errors = [[total[name]["value"] for name in ("cva", "dva")] for total in totals] / exact - 1
        cva, dva = np.sqrt(np.mean(errors**2, axis=0))
        met = bool(cva < 0.0012 and dva < 0.003)
        yield "Its RMS error over 50 seeds", f"CVA {cva:.3%}, DVA {dva:.3%}", "0.12%, 0.3%", met
        yield against_ore(
            "100 SOFR swaps, each with new dates, on default settings", sofr, peer_seconds, None
        )
        yield against_ore("`examples/portfolio.json`, every set to a 1% error", mixed, peer_seconds, 1)

        base, bumped = in_turns(
            lambda _: typical(service, new_books(5, quoted=True)),
            lambda _: typical(service, new_books(3, quoted=True, measures=["sensitivities"])),
        )
        measured, met = f"{shown(bumped)}, {bumped / base:.1f} base runs", bumped < 10 * base
        yield "All 32 sensitivities of the book, on curves of ten pillars", measured, "under 10", met
        yield memory("Peak memory of the worker process in all of these")


def memory(work: str) -> Row:
    peak = peak_mb("worker")
    return work, f"{peak:.0f} MB", f"under {WORKER_MB} MB", peak < WORKER_MB


def pre_deal() -> Iterator[Row]:
    random = Random(2)
    with warm_service(2) as service:
        job = service.run(workloads.job([workloads.sofr_swaps(1000, random)], measures=["pre_deal"]))[1]

        def checks(count: int) -> list[float]:
            request = {"job_id": job["id"], "netting_set": "set-0"}
            swaps = (workloads.sofr_swaps(1, random, "new") for _ in range(count))
            return [service.post("/v1/pre-deal", request | {"add": swap})[0] for swap in swaps]

        def tail_when_busy(_: int) -> float:
            with service.busy():
                return float(np.quantile(checks(100), 0.95))

        usual, peer, slow = in_turns(lambda _: median(checks(60)), ore_seconds, tail_when_busy)
    yield against_ore("Pre-deal, one swap on a set of 1,000: median", usual, peer, 250)
    yield against_ore("Its 95th percentile, with both workers busy", slow, peer, 60)


def wrong_way() -> Iterator[Row]:
    cases = (("10-year CDS", workloads.wrong_way_cds, 10), ("FX forward", workloads.wrong_way_fx, 50))
    with warm_service(1) as service:
        for name, request, times in cases:
            auto = typical(service, (request({"target_error": 0.01, "seed": seed}) for seed in range(7)))
            # The conditional sampler gets exactly the paths that 1% needs, so that it overshoots nothing.
            pilot = service.run(request({"estimator": "conditional", "paths": 200_000}))[1]["total"]["cva"]
            paths = round(200_000 * (pilot["std_error"] / pilot["value"] / 0.01) ** 2)
            conditional = service.run(request({"estimator": "conditional", "paths": paths}))[0]
            measured = f"{shown(auto)} against {shown(conditional)}, 1/{conditional / auto:.0f}"
            yield (
                f"Wrong-way {name} to 1%: `auto` against `conditional`",
                measured,
                f"1/{times}",
                conditional > times * auto,
            )


def scaling() -> Iterator[Row]:
    random = Random(3)
    sizes: dict[str, tuple[int, Callable[[int], Json]]] = {
        "trades": (1000, lambda count: workloads.job([workloads.sofr_swaps(count, random)])),
        "netting sets": (
            10,
            lambda count: workloads.job([workloads.sofr_swaps(20, random) for _ in range(count)]),
        ),
        "paths": (
            65_536,
            lambda count: workloads.job([workloads.book_swaps(random)], simulation={"paths": count}),
        ),
    }
    for name, (count, request) in sizes.items():
        with warm_service(1) as service:
            service.run(request(count))
            before, small, large = peak_mb("worker"), *small_and_large(service, request, count)
            after = peak_mb("worker")
        measured = f"{shown(large)} against {shown(small)}, {large / small:.1f} times; "
        measured += f"{after:.0f} MB against {before:.0f} MB"
        met = large <= 10 * small and after < WORKER_MB
        yield f"{10 * count:,} {name} against {count:,}", measured, f"10 times, {WORKER_MB} MB", met

    seconds = []
    for workers in (1, 2):
        with warm_service(workers) as service:
            seconds.append(typical(service, (sizes["paths"][1](1_000_000) for _ in range(3))))
    measured = f"{shown(seconds[1])} against {shown(seconds[0])}, {seconds[0] / seconds[1]:.2f} times as fast"
    yield "Two worker processes against one, a million paths", measured, "1.7", seconds[0] >= 1.7 * seconds[1]


def credit() -> Iterator[Row]:
    def from_quotes(credits: Json, trades: list[Json]) -> list[list[float]]:
        return quantlib_cds.npvs(
            trades, quantlib_cds.calibrate(credits), quantlib_cds.calibrate(credits, 1e-4)
        )

    random, times = Random(4), []
    with warm_service(1) as service:
        for _ in range(7):
            market, fresh, trades = (
                workloads.many_names(random),
                workloads.many_names(random),
                workloads.many_cds(random),
            )
            calibration = service.post("/v1/calibrations", {"market": market})[0]
            pricing, answer = service.post("/v1/prices", {"market": fresh, "trades": trades})
            stored = service.post("/v1/markets", market)[1]["id"]
            service.post("/v1/prices", {"market": stored, "trades": trades[:100]})
            repricing = service.post("/v1/prices", {"market": stored, "trades": trades})[0]
            engines = [quantlib_cds.calibrate(market["credits"], bump) for bump in (0, 1e-4)]
            times.append(
                [
                    (calibration, timed(quantlib_cds.calibrate, market["credits"])),
                    (pricing, timed(from_quotes, fresh["credits"], trades)),
                    (repricing, timed(quantlib_cds.npvs, trades, *engines)),
                ]
            )
    ours, theirs = (
        [each["npv"] for each in answer["prices"]],
        np.array(from_quotes(fresh["credits"], trades))[:, 0],
    )
    assert np.abs(ours - theirs).max() < 1e-3 * 1e7, "the two did not do the same work"
    works = (
        "Calibrating 100 names of 8 pillars",
        "Pricing 1,000 CDS with CS01, from quotes",
        "The same on calibrated curves",
    )
    for work, (mine, peer) in zip(works, np.median(times, axis=0), strict=True):
        yield (
            work,
            f"{shown(mine)} against QuantLib's {shown(peer)}, {peer / mine:.1f} times as fast",
            "faster",
            bool(mine < peer),
        )


GROUPS = {
    group.__name__: group
    for group in (
        desk,
        desk_risk,
        desk_variants,
        desk_pre_deal,
        desk_scaling,
        structured,
        credit_options,
        book_day,
        book_mark,
        book,
        pre_deal,
        wrong_way,
        scaling,
        credit,
        calibration,
        capacity,
        scheduling,
    )
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown group {unknown.pop()!r}; there are {', '.join(GROUPS)}")
    print("| work | measured | target | met |\n| --- | --- | --- | --- |")
    for name in names or GROUPS:
        for work, measured, target, met in GROUPS[name]():
            print(
                f"| {work} | {measured} | {target} | { {True: 'yes', False: '**no**', None: ''}[met] } |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
