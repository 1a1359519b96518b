"""A data folder that the first release wrote, and was killed on with one job half done and two queued."""

import json
import shutil
from pathlib import Path

import pytest

from app.engine import ENGINE_VERSION
from app.store import keys
from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    figures,
    long_request,
    metric,
    status_of,
    submit,
    swap,
    until,
)

SAMPLE = Path(__file__).parents[1] / "store" / "formats" / "1-killed"
OLD = json.loads((SAMPLE / "jobs.json").read_text())
NEXT_VERSION = """
import app.engine
app.engine.ENGINE_VERSION = "next"
import worker.__main__
"""


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster, client_for(cluster.url) as client:
        shutil.copytree(SAMPLE / "appendonlydir", cluster.folder / "appendonlydir")
        cluster.start("redis", "api")
        until(lambda: client.delete(f"{JOBS}/{OLD['to_cancel']['id']}").is_success)
        yield cluster.start("worker")


@pytest.fixture
def client(cluster):
    with client_for(cluster.url) as client:
        yield client


@pytest.mark.parametrize("name", ["running", "queued"])
def test_an_unfinished_job_is_planned_again_and_keeps_its_key(client, name):
    job = OLD[name]
    assert submit(client, job["request"], **{"Idempotency-Key": name}) == job["id"]
    assert figures(client, job["id"]) == figures(client, submit(client, job["request"]))
    assert status_of(client, job["id"])["progress"] == 1


def test_nothing_of_the_old_work_is_left(cluster, client):
    until(lambda: metric(client, "cva_queue_jobs") == 0)
    assert metric(client, "cva_queue_steps") == 0
    assert status_of(client, OLD["to_cancel"]["id"])["status"] == "cancelled"
    parts = {tuple(key.split(":")[3:]) for key in cluster.redis.keys("cva:job:*")}
    assert parts == {(), ("request",), ("index",), ("result",)}
    assert not cluster.redis.keys("cva:turns:*")


def test_a_finished_job_keeps_its_result_and_takes_a_pre_deal_check(client):
    job, new = OLD["finished"], OLD["finished"]["request"] | {"label": "again"}
    result = figures(client, job["id"])
    assert (result["total"]["cva"], result["run"]["engine_version"]) == (job["cva"], "1")
    figures(client, again := submit(client, new))
    old, fresh = (
        client.post(
            "/v1/pre-deal", json={"job_id": id, "netting_set": "set-0", "add": [swap("new", "3Y")]}
        ).json()
        for id in (job["id"], again)
    )
    assert "engine version 1" in old.pop("warnings")[0]
    assert old | {"warnings": []} == fresh


def test_a_job_stays_with_its_version_while_that_has_a_worker(cluster, client):
    request = long_request(sets=2)
    cluster.start("worker-next", program=NEXT_VERSION, fresh=True)
    until(lambda: cluster.redis.exists(keys.workers("next")))
    calm = figures(client, submit(client, request))
    assert calm["run"]["engine_version"] == ENGINE_VERSION

    cluster.kill("worker")
    adopted = figures(client, id := submit(client, request))
    assert (adopted["run"]["engine_version"], adopted["total"]) == ("next", calm["total"])
    assert client.get("/readyz").status_code == 503
    assert not cluster.redis.keys(keys.work(f"*{id}"))
