"""Times the recovery from each fault, then runs many jobs and bookings through random faults.

    scripts/uv run python -m benchmarks.soak [--jobs 500] [--clients 20] [--kills 50] [--seed 1]
                                             [--only jobs|books]

It fails if a job is lost, is run twice, or ends with other figures than in a calm run, or if a booking is
lost or made twice.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event

import httpx

from tests.api.desk_day import Book
from tests.harness import JOBS, Cluster, client_for, figures, held, long_request, metric, submit, swap, until

WORKERS = ("worker-1", "worker-2")
KILLS = {
    "pool processes": (),
    "worker-1": ("worker-1",),
    "worker-2": ("worker-2",),
    "api": ("api",),
    "redis": ("redis",),
    "everything": ("redis", "api", *WORKERS),
}
TRADERS, SETS = 6, ("first", "second")
FREEZE = "redis frozen"
PAUSE_SECONDS = (1.0, 4.0)


def break_parts(cluster, fault):
    if fault == FREEZE:
        cluster.processes["redis"].suspend()
    elif KILLS[fault]:
        cluster.kill(*KILLS[fault])
    else:
        cluster.signal_pools(signal.SIGKILL)


def mend_parts(cluster, fault):
    if fault == FREEZE:
        cluster.processes["redis"].resume()
    else:
        cluster.start(*KILLS[fault], fresh=True)


def random_faults(kills, rng):
    faults = rng.choices(list(KILLS), k=kills) + [FREEZE] * (kills // 10)
    rng.shuffle(faults)
    return faults


def strike(cluster, fault, rng):
    break_parts(cluster, fault)
    time.sleep(rng.uniform(0, 3 if fault == FREEZE else 0.5))
    mend_parts(cluster, fault)


def time_recoveries(cluster, client):
    """Times the parts' start-up until /readyz passes, and from then to the end of the interrupted job."""
    request = long_request()
    started = time.monotonic()
    calm = figures(client, submit(client, request))
    print(f"{'fault':16}{'lasting':>9}{'503 after':>11}{'ready after':>13}{'job ends after':>16}")
    print(f"{'none':16}{'':33}{time.monotonic() - started:14.1f} s")
    outages = {"pool processes": 0, "worker-1": 0, "api": 0, "redis": 20, FREEZE: 20, "everything": 0}
    for fault, seconds in outages.items():
        id = submit(client, request)
        until(lambda: len(held(cluster.redis)) == len(WORKERS))
        break_parts(cluster, fault)
        refusal = ""
        if seconds:
            answer = client.post("/v1/markets", json=request["market"])
            refusal = f"{answer.elapsed.total_seconds():.2f} s" if answer.status_code == 503 else "never"
            time.sleep(seconds)
        mend_parts(cluster, fault)
        mended = time.monotonic()
        until(lambda: client.get("/readyz").is_success)
        ready = time.monotonic()
        if figures(client, id) != calm:
            sys.exit(f"the figures changed after: {fault}")
        times = f"{ready - mended:11.1f} s{time.monotonic() - ready:14.1f} s"
        print(f"{fault:16}{seconds:7} s{refusal:>11}{times}", flush=True)
        time.sleep(5)  # for the dead to drop out of the count of workers
        cluster.await_ready(len(WORKERS))


def random_request(rng):
    request = long_request(rng.randint(1, 3), rng.choice([2000, 100_000, 200_000]), rng.getrandbits(31))
    if rng.random() < 0.2:
        del request["simulation"]["paths"]
        request["simulation"] |= {"target_error": 0.02, "estimator": "unconditional"}
    return request


def send_until_answered(client, method, path, body, headers=None):
    while True:
        with suppress(httpx.TransportError):
            answer = client.request(method, path, json=body, headers=headers)
            if answer.status_code != 503:
                return answer.raise_for_status().json()
        time.sleep(0.2)


def run_client(client, requests, seconds):
    """Spreads its submissions over `seconds`, and returns their ids."""
    started, ids = time.monotonic(), []
    for number, request in enumerate(requests):
        time.sleep(max(0, started + seconds * number / len(requests) - time.monotonic()))
        ids.append(send_until_answered(client, "POST", JOBS, request, {"Idempotency-Key": str(number)})["id"])
    return ids


def await_backlog(cluster):
    """For as long as it takes, provided that it keeps moving."""

    def steps_left():
        return cluster.redis.hget("cva:statistics", "steps")

    while (left := until(steps_left)) != "0":
        until(lambda left=left: steps_left() != left)


def soak(cluster, referee, clients, jobs, kills, rng):
    requests = [random_request(rng) for _ in range(jobs)]
    with ThreadPoolExecutor(2 * len(WORKERS)) as pool:
        calm = list(pool.map(lambda request: figures(referee, submit(referee, request)), requests))
    faults = random_faults(kills, rng)
    pauses = [rng.uniform(*PAUSE_SECONDS) for _ in faults]
    retries, busy = metric(referee, "cva_retries_total"), 0

    with ThreadPoolExecutor(len(clients)) as pool:
        runs = [
            pool.submit(run_client, client, requests[place :: len(clients)], sum(pauses))
            for place, client in enumerate(clients)
        ]
        for fault, pause in zip(faults, pauses, strict=True):
            time.sleep(pause)
            busy += int(until(lambda: cluster.redis.hget("cva:statistics", "unfinished"))) > 0
            strike(cluster, fault, rng)

    await_backlog(cluster)
    outcomes = Counter(same=0, different=0, lost=0, doubled=0)
    for place, (client, run) in enumerate(zip(clients, runs, strict=True)):
        for id, expected in zip(run.result(), calm[place :: len(clients)], strict=True):
            try:
                outcomes["same" if figures(client, id) == expected else "different"] += 1
            except (AssertionError, TimeoutError) as error:
                print(f"job {id}: {error}")
                outcomes["lost"] += 1
        listed = client.get(JOBS, params={"limit": 1000}).json()["jobs"]
        outcomes["doubled"] += len({job["id"] for job in listed} - set(run.result()))
    print(f"\n{jobs} jobs from {len(clients)} clients, through {dict(Counter(faults))}")
    redone = metric(referee, "cva_retries_total") - retries
    print(f"{busy} faults struck with jobs unfinished, and {redone:.0f} steps were done again")
    print(dict(outcomes))
    return outcomes["same"] == outcomes.total()


def run_trader(book, trader, acknowledged, stop):
    """Books in each set in turn, and notes the version that each trade was answered with."""
    number = 0
    while not stop.is_set():
        name, id = SETS[number % len(SETS)], f"{trader}-{number}"
        path = f"{book.path}/netting-sets/{name}/trades/{id}"
        acknowledged[name][id] = send_until_answered(book.client, "PUT", path, swap(id))["version"]
        number += 1


def soak_books(cluster, client, kills, rng):
    book, faults, stop = Book(client), random_faults(kills, rng), Event()
    acknowledged = {name: {} for name in SETS}
    for name in SETS:
        book.put(f"/netting-sets/{name}", {"counterparty": "ACME", "trades": []}).raise_for_status()

    def bookings():
        return sum(map(len, acknowledged.values()))

    with ThreadPoolExecutor(TRADERS) as pool:
        runs = [pool.submit(run_trader, book, trader, acknowledged, stop) for trader in range(TRADERS)]
        try:
            for fault in faults:
                enough = bookings() + rng.randint(10, 60)  # so that each fault strikes among bookings
                until(lambda enough=enough: bookings() >= enough)
                strike(cluster, fault, rng)
        finally:
            stop.set()
    for run in runs:
        run.result()

    outcomes = Counter(kept=0, lost=0, doubled=0)
    for name, versions in acknowledged.items():
        stored = until(lambda name=name: (answer := book.get(f"/netting-sets/{name}")).is_success and answer)
        # Trades stand in the order of their booking, so each one's place gives the version that it made.
        made = {trade["id"]: version for version, trade in enumerate(stored.json()["trades"], 2)}
        outcomes.update("kept" if id in made and made[id] <= versions[id] else "lost" for id in versions)
        outcomes["doubled"] += max(0, int(stored.headers["ETag"].strip('"')) - 1 - len(versions))
    print(
        f"\n{bookings()} bookings from {TRADERS} traders in {len(SETS)} sets, through {dict(Counter(faults))}"
    )
    print(dict(outcomes))
    return outcomes["kept"] == outcomes.total()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"jobs": 500, "clients": 20, "kills": 50, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--only", choices=["jobs", "books"])
    options = parser.parse_args()
    names = ["referee", *(f"client-{number}" for number in range(options.clients))]
    with Cluster(api_keys=",".join(f"{name}:key-of-{name}" for name in names)) as cluster:
        cluster.start(*KILLS["everything"], fresh=True).await_ready(len(WORKERS))
        referee, *clients = (client_for(cluster.url, f"key-of-{name}") for name in names)
        held, rng = True, random.Random(options.seed)
        if options.only != "books":
            time_recoveries(cluster, referee)
            held &= soak(cluster, referee, clients, options.jobs, options.kills, rng)
        if options.only != "jobs":
            held &= soak_books(cluster, referee, options.kills, rng)
    sys.exit(not held)


if __name__ == "__main__":
    main()
