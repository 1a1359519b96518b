"""How quickly one worker process gives way, and how much Redis holds meanwhile."""

import time
from collections.abc import Iterator

import httpx

from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    figures,
    held,
    job_request,
    metric,
    submit,
    swaptions_request,
    until,
)


def small_job_seconds(client: httpx.Client) -> float:
    started = time.monotonic()
    figures(client, submit(client, job_request(paths=8192)))
    return time.monotonic() - started


def scheduling() -> Iterator[tuple[str, str, str, bool | None]]:
    with Cluster() as cluster, client_for(cluster.url) as client:
        cluster.start("redis", "api", "worker", fresh=True).await_ready()
        alone = min(small_job_seconds(client) for _ in range(3))

        huge, waits = [submit(client, swaptions_request()) for _ in range(2)], []
        for _ in range(25):
            waits.append(small_job_seconds(client))
            time.sleep(2)
        measured = f"at most {max(waits):.2f} s in 25 tries, against {alone:.2f} s alone"
        yield "A one-swap job beside two jobs of 1,000 swaptions", measured, "2 s", max(waits) < 2

        for id in huge:
            client.delete(f"{JOBS}/{id}")
        freed = max(small_job_seconds(client) - alone, 0)
        yield "The worker is free after they are cancelled", f"{freed:.2f} s", "1 s", freed < 1

        id = submit(client, job_request(simulation={"grid": "1D", "paths": 10_000_000}))
        sizes = []
        for _ in range(100):
            time.sleep(0.3)
            sizes.append(cluster.redis.info("memory")["used_memory"] / 2**20)
        client.delete(f"{JOBS}/{id}")
        yield "Redis, under 10 million paths on a daily grid", f"at most {max(sizes):.0f} MB", "", None

        submit(client, swaptions_request())
        until(lambda: held(cluster.redis))
        time.sleep(3)
        started, worker = time.monotonic(), cluster.processes["worker"]
        worker.terminate()
        worker.wait()
        seconds = time.monotonic() - started
        lost = len(held(cluster.redis)) + metric(client, "cva_retries_total")
        measured = f"{seconds:.1f} s, and {lost:.0f} attempts lost"
        yield (
            "A worker stops on SIGTERM during such a job",
            measured,
            "3 s, none lost",
            seconds < 3 and not lost,
        )
