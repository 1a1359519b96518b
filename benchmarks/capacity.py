"""What a night's batch costs the workers and Redis."""

from collections.abc import Iterator
from random import Random
from statistics import median

from benchmarks import desk_book
from benchmarks.service import warm_service
from benchmarks.timing import Row, shown, timed
from benchmarks.workloads import Json

JOBS, SETS, TRADES, WORKERS = 4, 250, 20, 2


def batch(seed: int) -> Json:
    """Each counterparty has a credit curve of its own."""
    random, job = Random(seed), desk_book.job(0, seed)
    credits, job["netting_sets"] = job["market"]["credits"], []
    client = credits.pop("CLIENT")
    for name in (f"client-{seed}-{number}" for number in range(SETS)):
        scale = random.uniform(0.4, 2.5)
        credits[name] = client | {
            "par_spreads": {t: scale * each for t, each in client["par_spreads"].items()}
        }
        trades = [desk_book.trade(random, f"t{number}") for number in range(TRADES)]
        job["netting_sets"].append({"id": name, "counterparty": name, "trades": trades})
    return job


def capacity() -> Iterator[Row]:
    with warm_service(WORKERS) as service:
        before = service.redis.info("all")
        runs = [service.run(batch(seed)) for seed in range(JOBS)]
        after = service.redis.info("all")
        write = median(timed(service.redis.set, "benchmark", "x" * 4096) for _ in range(200))
    seconds, sets = sum(each for each, _ in runs), [each for _, job in runs for each in job["netting_sets"]]
    paths = [each["paths"] for each in sets]
    short = sum(each["cva"]["std_error"] > 0.01 * each["cva"]["value"] for each in sets)
    measured = f"{shown(seconds)}; median {median(paths):,.0f} paths, at most {max(paths):,}; "
    measured += f"{short} sets short of 1%"
    yield (
        f"{len(sets):,} counterparties of {TRADES} desk trades, to 1%, on {WORKERS} processes",
        measured,
        "",
        None,
    )
    cpu, system, stored = (
        (after[name] - before[name]) / len(sets) for name in ("used_cpu_user", "used_cpu_sys", "used_memory")
    )
    measured = (
        f"{shown(WORKERS * seconds / len(sets))} of a worker; {1000 * (cpu + system):.2f} ms of Redis's CPU; "
    )
    yield "One of those sets", measured + f"{stored / 1024:.0f} kB kept", "", None
    yield "One write to Redis, flushed to disk", f"{1000 * write:.2f} ms", "", None
