"""Opens what earlier releases stored. `python -m tests.store.test_formats` saves this release's sample."""

import json
from pathlib import Path

import pytest

from app.schemas.calibration import Calibration, CalibrationRequest
from app.schemas.cva import JobRequest
from app.schemas.results import JobResult
from app.services.jobs import Jobs
from app.services.markets import Markets
from app.settings import Settings
from app.store.connection import FORMAT
from app.store.errors import ConflictError
from tests.harness import Cluster, client_for, figures, job_request, market, submit, until

SAMPLES = Path(__file__).parent / "formats"
REQUEST = job_request(simulation={"paths": 1024, "grid": "2Y"})


def open_services(redis):
    settings = Settings(redis_url=f"unix://{redis.get_connection_kwargs()['path']}")
    markets = Markets(redis, settings)
    return markets, Jobs(redis, markets, settings)


def restore(redis, version):
    sample = json.loads((SAMPLES / f"{version}.json").read_text())
    for key, fields in sample["hashes"].items():
        redis.hset(key, mapping=fields)
    redis.zadd("cva:jobs:local", {sample["job"]: 1})
    return sample


@pytest.mark.parametrize("version", range(1, int(FORMAT) + 1))
def test_a_sample_of_each_version_opens(redis, version):
    sample = restore(redis, version)
    markets, jobs = open_services(redis)
    [job] = jobs.page("local", 10, None).jobs
    assert (job.id, job.status, job.estimate.cva.value) == (sample["job"], "succeeded", sample["cva"])
    assert JobResult.model_validate_json(jobs.result("local", job.id)).total.cva.value == sample["cva"]
    assert JobRequest.model_validate_json(jobs.request("local", job.id)) == JobRequest(**sample["request"])
    stored = Calibration.model_validate_json(markets.read_calibration("local", sample["calibration"]))
    again = markets.calibrate("local", CalibrationRequest(market=sample["market"]))
    assert stored.credits.keys() == again.credits.keys() == {"ACME", "BANK"}


def test_a_record_of_an_unknown_version_is_refused(redis):
    sample = restore(redis, FORMAT)
    markets, jobs = open_services(redis)
    for key in (f"cva:market:local:{sample['market']}", f"cva:job:{sample['job']}"):
        redis.hset(key, "format", "999")
    with pytest.raises(ConflictError, match="format 999"):
        jobs.get("local", sample["job"])
    with pytest.raises(ConflictError, match="format 999"):
        markets.read("local", sample["market"])


def test_a_submission_torn_by_a_crash_leaves_no_trace():
    with Cluster() as cluster:
        until(cluster.start("redis").redis.ping)
        _, jobs = open_services(cluster.redis)
        whole, torn = (jobs.submit("local", JobRequest(**REQUEST), None) for _ in range(2))
        cluster.kill("redis")
        [log] = cluster.folder.glob("appendonlydir/*.incr.aof")
        written = log.read_bytes()
        log.write_bytes(written[: written.index(torn.id.encode()) + 100])
        until(cluster.start("redis").redis.ping)
        assert jobs.page("local", 10, None).jobs == [whole]
        assert not cluster.redis.keys(f"*{torn.id}*")


if __name__ == "__main__":
    with Cluster() as cluster, client_for(cluster.url) as client:
        cluster.start("redis", "api", "worker").await_ready()
        job = submit(client, REQUEST)
        sample = {
            "job": job,
            "request": REQUEST,
            "cva": figures(client, job)["total"]["cva"]["value"],
            "market": client.post("/v1/markets", json=market()).json()["id"],
            "calibration": client.post("/v1/calibrations", json={"market": market()}).json()["id"],
        }
        keys = [
            key for kind in ("job", "market", "calibration") for key in cluster.redis.keys(f"cva:{kind}:*")
        ]
        sample["hashes"] = {key: cluster.redis.hgetall(key) for key in sorted(keys)}
    (SAMPLES / f"{FORMAT}.json").write_text(json.dumps(sample, indent=1) + "\n")
