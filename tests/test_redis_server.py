"""The service on the system's own redis-server, as an operator sets it up with CVA_REDIS_URL."""

import shutil

import pytest

from app.store.connection import connect
from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    endless_request,
    figures,
    free_port,
    job_request,
    long_request,
    status_of,
    submit,
    until,
)
from tests.skips import not_tested

LONG = long_request()


@pytest.fixture(scope="module")
def cluster():
    if not (server := shutil.which("redis-server")):
        not_tested("the service on Redis: put redis-server on the PATH (apt-get install redis-server)")
    port = free_port()
    options = ["--bind", "127.0.0.1", "--port", str(port), "--requirepass", "secret"]
    with Cluster(options, server, redis_url=f"redis://:secret@127.0.0.1:{port}/2") as cluster:
        cluster.start("redis", "api", "worker").await_ready()
        with connect(cluster.settings["redis_url"]) as cluster.redis:
            yield cluster


@pytest.fixture
def client(cluster):
    with client_for(cluster.url) as client:
        yield client


@pytest.fixture(scope="module")
def on_valkey(service):
    return figures(service, submit(service, LONG))


def started(client, request):
    id = submit(client, request)
    until(lambda: status_of(client, id).get("status") not in (None, "queued"))
    return id


def test_a_job_gives_the_same_figures(client, on_valkey):
    assert figures(client, submit(client, LONG)) == on_valkey


def test_a_job_outlives_a_kill_of_the_server_and_the_worker(cluster, client, on_valkey):
    id = started(client, LONG)
    cluster.kill("redis", "worker")
    cluster.start("redis", "worker")
    assert figures(client, id) == on_valkey


def test_a_cancel_frees_the_worker(client):
    id = started(client, endless_request())
    assert client.delete(f"{JOBS}/{id}").json()["status"] == "cancelled"
    assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0
    assert status_of(client, id)["status"] == "cancelled"


def test_a_full_server_refuses_new_jobs_and_loses_none(cluster, client, on_valkey):
    id = submit(client, LONG, **{"Idempotency-Key": "before"})
    cluster.redis.config_set("maxmemory", 1)
    try:
        assert client.post(JOBS, json=job_request()).status_code == 503
        assert client.get("/readyz").status_code == 503
        assert client.post(JOBS, json=LONG, headers={"Idempotency-Key": "before"}).json()["id"] == id
    finally:
        cluster.redis.config_set("maxmemory", 0)
    assert figures(client, id) == on_valkey
