"""One real worker process, as an operator sees it."""

import base64
import json
import os
import pickle
import signal
import subprocess
import sys

import pytest

from app.store import keys
from app.store.broker import STEP_TASK
from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    figures,
    held,
    job_request,
    metric,
    status_of,
    submit,
    swaptions_request,
    until,
)


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        yield cluster.start("redis", "api", "worker").await_ready()


@pytest.fixture
def client(cluster):
    with client_for(cluster.url) as client:
        yield client
        for job in client.get(JOBS, params={"status": ["queued", "running"]}).json()["jobs"]:
            client.delete(f"{JOBS}/{job['id']}")


def test_a_pickled_message_is_dropped_unread_and_work_goes_on(cluster, client):
    message = {
        "body": base64.b64encode(pickle.dumps([[], {}, {}])).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
        "headers": {"task": STEP_TASK, "id": "pickled"},
        "properties": {"body_encoding": "base64", "delivery_tag": "pickled", "delivery_info": {}},
    }
    cluster.redis.lpush(keys.celery_queue(), json.dumps(message))
    until(lambda: "ContentDisallowed" in cluster.log("worker"))
    assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0


@pytest.mark.parametrize("simulation", [None, {"seed": 2**63 - 1, "grid": ["2027-01-04", "2Y"]}])
def test_the_total_names_the_requests_seed_and_currency(client, simulation):
    request = {name: value for name, value in job_request(simulation=simulation).items() if value}
    result = figures(client, submit(client, request))
    assert result["run"]["seed"] == (simulation["seed"] if simulation else 1)
    assert result["currency"] == request["currency"]


def test_inspect_shows_a_running_step_with_its_job(cluster, client):
    id = submit(client, swaptions_request(200))
    command = [sys.executable, "-m", "celery", "-A", "worker.celery_app", "inspect", "active", "--json"]

    def active():
        done = subprocess.run(
            command, env=os.environ | {"CVA_REDIS_URL": cluster.redis_url}, capture_output=True
        )
        return done.returncode == 0 and next(iter(json.loads(done.stdout).values()))

    [task] = until(active)
    assert (task["name"], task["kwargs"]["job_id"]) == (STEP_TASK, id)


def test_a_small_job_passes_huge_ones_before_they_finish_a_chunk(cluster, client):
    huge = [submit(client, swaptions_request()) for _ in range(2)]
    until(lambda: all(status_of(client, id)["status"] == "running" for id in huge))
    assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0
    assert [status_of(client, id)["progress"] for id in huge] == [0, 0]
    for id in huge:
        client.delete(f"{JOBS}/{id}")
    assert not held(cluster.redis)


def test_redis_holds_a_bounded_amount_whatever_the_paths(cluster, client):
    request = job_request(simulation={"grid": "2Y", "paths": 10_000_000})
    id = submit(client, request)
    until(lambda: int(cluster.redis.hget(f"cva:job:{id}", "done")) >= 12)
    # Of some 150 chunks, each lane has five, and holds only their total.
    work = cluster.redis.hgetall(keys.work("steps", id))
    assert 24 < int(work["waiting 0"]) <= 32
    assert len([name for name in work if name.startswith("state 0.")]) < 8


def test_sigterm_hands_the_step_back_and_loses_no_attempt(cluster, client):
    id, retries = submit(client, swaptions_request(300)), metric(client, "cva_retries_total")
    until(lambda: held(cluster.redis))
    cluster.processes["worker"].send_signal(signal.SIGTERM)
    assert cluster.processes["worker"].wait(120) == 0
    assert not held(cluster.redis)
    assert not [name for name in cluster.redis.hkeys(keys.work("steps", id)) if name.startswith("deaths")]
    cluster.start("worker")
    until(lambda: held(cluster.redis))
    assert metric(client, "cva_retries_total") == retries
