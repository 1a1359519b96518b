"""The unfinished jobs of another engine version, once its workers are gone."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store import keys
from app.store.connection import FORMAT, script
from app.store.health import live_workers, statistics
from app.store.jobs import JobRecord, drop_first_releases_work, newest_jobs

_JOBS_AT_A_TIME = 200


def adopt_orphans(redis: Redis) -> Iterator[str]:
    """Plans some of them again on this version, and yields their ids."""
    ours: Any = redis.scard(keys.work("unfinished"))
    if statistics(redis)["unfinished"] <= ours:
        return
    adopt = script(redis, "window", "job", "adopt")
    for job in islice(_orphans(redis), _JOBS_AT_A_TIME):
        if adopt([*keys.of_job(job, job["engine"]), keys.work()], [job["engine"], ENGINE_VERSION]):
            drop_first_releases_work(redis, job)
            yield job["id"]


def _orphans(redis: Redis) -> Iterator[JobRecord]:
    served = {ENGINE_VERSION: True}
    counts: Any = redis.hgetall(keys.UNFINISHED)
    for client, count in counts.items():
        unfinished = (job for _, job in newest_jobs(redis, client) if "ended" not in job)
        for job in islice(unfinished, int(count)):
            if job["engine"] not in served:
                served[job["engine"]] = live_workers(redis, job["engine"]) > 0
            if not served[job["engine"]] and job["format"] == FORMAT:
                yield job
