"""Real processes, two separate workers, and SIGKILL. benchmarks/soak.py times the recoveries."""

import signal

import pytest

from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    ended,
    figures,
    held,
    job_request,
    lapse,
    long_request,
    market,
    metric,
    status_of,
    submit,
    until,
)

WORKERS = ("worker-1", "worker-2")
EVERYTHING = ("redis", "api", *WORKERS)
LONG = long_request(sets=2)

BREAKS_ON_SOME_SETS = """
import os, signal
from app.jobs import steps
from app.jobs.plan import SetPlan

plan, run = SetPlan.__init__, steps.run_chunk

def plan_or_break(self, prepared):
    if prepared.spec.id == "kills":
        os.kill(os.getpid(), signal.SIGKILL)
    if prepared.spec.id == "raises":
        raise ArithmeticError("a secret " + "notional")
    plan(self, prepared)

def run_or_overflow(plan, *rest):
    sums = run(plan, *rest)
    return {name: sums[name] + float("inf") for name in sums} if plan.set.spec.id == "overflows" else sums

SetPlan.__init__, steps.run_chunk = plan_or_break, run_or_overflow
import worker.__main__
"""


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        yield cluster.start(*EVERYTHING)


@pytest.fixture(scope="module")
def client(cluster):
    with client_for(cluster.url) as client:
        yield client


@pytest.fixture(scope="module")
def calm(cluster, client):
    cluster.await_ready(workers=2)
    return figures(client, submit(client, LONG))


@pytest.fixture
def running(cluster, client, calm):
    """A job caught midway: the pool processes are stopped, each with a step in hand, until `resume`."""
    for _ in range(20):
        id = submit(client, LONG)
        until(lambda id=id: cluster.redis.hget(f"cva:job:{id}", "done") != "0")
        cluster.signal_pools(signal.SIGSTOP)
        if status_of(client, id)["status"] == "running" and held(cluster.redis):
            return id
        resume(cluster)
    pytest.fail("no worker was caught with a step in hand")


def resume(cluster):
    cluster.signal_pools(signal.SIGCONT)


def assert_unavailable(client):
    for answer in (client.post(JOBS, json=job_request()), client.post("/v1/markets", json=market())):
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")


def test_pool_processes(cluster, client, calm, running):
    retries = metric(client, "cva_retries_total")
    cluster.signal_pools(signal.SIGKILL)
    assert figures(client, running) == calm
    assert metric(client, "cva_retries_total") > retries


def test_a_whole_worker(cluster, client, calm, running):
    cluster.kill("worker-1")
    lapse(cluster.redis, "leases")
    resume(cluster)
    assert figures(client, running) == calm
    cluster.start("worker-1").await_ready(workers=2)


def test_the_api(cluster, client, calm, running):
    cluster.kill("api")
    resume(cluster)
    cluster.start("api")
    assert figures(client, running) == calm


def test_redis(cluster, client, calm, running):
    cluster.kill("redis")
    resume(cluster)
    assert_unavailable(client)
    assert [client.get(path).status_code for path in ("/healthz", "/readyz", "/metrics")] == [200, 503, 200]
    cluster.start("redis")
    assert figures(client, running) == calm


def test_redis_frozen_and_thawed(cluster, client, calm, running):
    cluster.processes["redis"].suspend()
    resume(cluster)
    try:
        assert_unavailable(client)
        assert client.get(f"{JOBS}/{running}?wait=30").status_code == 503
    finally:
        cluster.processes["redis"].resume()
    assert figures(client, running) == calm


def test_redis_nearly_full(cluster, client, calm):
    key = {"Idempotency-Key": "nearly-full"}
    cluster.redis.setrange("filler", 60_000_000, "x")
    id = submit(client, LONG, **key)
    cluster.redis.config_set("maxmemory", int(1.08 * cluster.redis.info("memory")["used_memory"]))
    try:
        assert_unavailable(client)
        assert submit(client, LONG, **key) == id
        assert figures(client, id) == calm
    finally:
        cluster.redis.config_set("maxmemory", 0)
        cluster.redis.delete("filler")


def test_redis_full_while_the_workers_are_replaced(cluster, client, calm, running):
    cluster.redis.config_set("maxmemory", 1)
    try:
        cluster.kill(*WORKERS)
        cluster.redis.delete(*cluster.redis.keys("cva-*") or ["no message"])
        cluster.start(*WORKERS)
        assert_unavailable(client)
        assert client.get("/readyz").status_code == 503
        assert figures(client, running) == calm
    finally:
        cluster.redis.config_set("maxmemory", 0)


def test_everything_at_once(cluster, client, calm, running):
    just_accepted = submit(client, LONG)
    cluster.kill(*EVERYTHING)
    cluster.start(*EVERYTHING, fresh=True)
    assert figures(client, running) == figures(client, just_accepted) == calm


def test_a_step_that_kills_or_raises_fails_only_its_own_job(cluster, client, calm):
    cluster.kill(*WORKERS)
    cluster.start(*WORKERS, program=BREAKS_ON_SOME_SETS)
    bad = {}
    for name in ("kills", "raises", "overflows"):
        request = job_request(sets=2)
        request["netting_sets"][1]["id"] = name
        bad[name] = submit(client, request)
    assert figures(client, submit(client, LONG)) == calm
    assert ended(client, bad["raises"])["error"] == "netting_sets.1: ArithmeticError: a secret notional"
    assert ended(client, bad["overflows"])["error"].startswith("netting_sets.1: ValueError")
    until(lambda: lapse(cluster.redis, "leases") or status_of(client, bad["kills"], wait=0.5)["ended_at"])
    assert "netting_sets.1: its worker process died" in ended(client, bad["kills"])["error"]
    assert figures(client, submit(client, LONG)) == calm
    logs = "".join(cluster.log(name) for name in WORKERS)
    assert "ArithmeticError" in logs
    assert "secret notional" not in logs
