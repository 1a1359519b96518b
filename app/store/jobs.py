"""Jobs as their owners see them. keys.py lists the keys."""

import hashlib
import json
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice
from typing import Any, NamedTuple

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store import keys
from app.store.connection import check_format, script, transaction
from app.store.errors import KeyReusedError, NotFoundError, QueueFullError

# The fields of the hash cva:job:ID.
JobRecord = Mapping[str, str]
# How many jobs a filtered list reads at a time.
SCAN_JOBS = 200
_STAGED_SECONDS, _STAGED_BYTES = 3600, 2**19


@dataclass(frozen=True)
class NewSet:
    id: str
    body: str
    chunks: int
    state: str  # that its first step starts from
    booking: str = ""  # its claims, which spare the workers booking it again


class Staged(NamedTuple):
    """Netting sets that are stored ahead of their job, and that its workers plan."""

    id: str  # the job's
    sets: int
    fields: Mapping[str, str]  # for its record
    request: str  # what a retry would send again


@dataclass(frozen=True)
class NewJob:
    """A request in pieces of JSON, so that a worker reads only the netting set that it prices."""

    terms: str  # all but the market and the netting sets
    market_id: str
    market: str
    sets: Sequence[NewSet]
    summary: str
    pre_deal: bool
    label: str | None = None
    staged: Staged | None = None  # in the place of `sets`

    @property
    def fingerprint(self) -> str:
        if self.staged:
            return hashlib.sha256(self.staged.request.encode()).hexdigest()
        digest = hashlib.sha256(f"{self.terms}{self.market_id}".encode())
        for each in self.sets:
            digest.update(each.body.encode())
        return digest.hexdigest()


class Submitted(NamedTuple):
    job: JobRecord
    urgent: Sequence[str] = ()  # tickets to send ahead of the others
    tickets: Sequence[str] = ()


class JobStore:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._submit, self._cancel = (script(redis, "window", "job", name) for name in ("submit", "cancel"))

    def submit(
        self, client: str, job: NewJob, idempotency_key: str | None, retention_seconds: int, max_queued: int
    ) -> Submitted:
        """Stores the job with its first steps due, in one write, or finds the job that has this key."""
        fields = {
            "id": uuid.uuid4().hex,
            "client": client,
            "engine": ENGINE_VERSION,
            "market": job.market_id,
            "summary": job.summary,
            "pre_deal": int(job.pre_deal),
            "retention": retention_seconds,
            "sets": len(job.sets),
            # Each set's chunks and its conclusion, and the job's total.
            "steps": sum(each.chunks + 1 for each in job.sets) + 1,
        }
        if staged := job.staged:
            fields |= {"id": staged.id, "sets": staged.sets, "steps": staged.sets + 1, **staged.fields}
        if job.label is not None:
            fields["label"] = job.label
        if idempotency_key is not None:
            fields |= {"idempotency_key": idempotency_key, "fingerprint": job.fingerprint}
        sets = [part for each in job.sets for part in (each.id, each.body, each.state, each.booking)]
        arguments: list[Any] = [json.dumps(fields), max_queued, job.market, job.terms, *sets]
        match self._submit(keys.of_job(fields), arguments):
            case ["stored", record, urgent, tickets]:
                return Submitted(dict(zip(record[::2], record[1::2], strict=True)), urgent, tickets)
            case ["repeated", id]:
                if (earlier := self.get(client, id))["fingerprint"] != job.fingerprint:
                    raise KeyReusedError(str(idempotency_key), id)
                return Submitted(earlier)
        raise QueueFullError(
            f"you have {max_queued} unfinished jobs, which is the limit (CVA_MAX_QUEUED_JOBS)"
        )

    def stage(self, sets: Iterable[tuple[str, str, int]]) -> str:
        """Stores each set's id, JSON and version, a few at a time, and returns the id for their job.

        They expire unless it is submitted.
        """
        id, pipeline, size = uuid.uuid4().hex, transaction(self._redis), 0
        request, ids = (f"cva:job:{id}:{part}" for part in ("request", "index"))

        def flush() -> None:
            pipeline.expire(request, _STAGED_SECONDS).expire(ids, _STAGED_SECONDS).execute()

        for index, (name, body, version) in enumerate(sets):
            pipeline.hset(request, mapping={str(index): body, f"version {index}": version}).hset(
                ids, name, str(index)
            )
            if (size := size + len(body)) > _STAGED_BYTES:
                size = 0
                flush()
        flush()
        return id

    def stage_copy(self, of: str) -> str:
        """Likewise, with another job's netting sets."""
        id, pipeline = uuid.uuid4().hex, transaction(self._redis)
        for part in ("request", "index"):
            pipeline.copy(f"cva:job:{of}:{part}", f"cva:job:{id}:{part}").expire(
                f"cva:job:{id}:{part}", _STAGED_SECONDS
            )
        pipeline.execute()
        return id

    def get(self, client: str, id: str, path: str = "") -> JobRecord:
        # An id with a colon could name one of a job's other keys.
        record: Any = self._redis.hgetall(f"cva:job:{id}") if id.isalnum() else {}
        if record.get("client") != client:
            raise NotFoundError("job", id, path)
        check_format(record["format"])
        return dict(record)

    def page(
        self,
        client: str,
        limit: int,
        before: int | None,
        statuses: Collection[str] = (),
        label: str | None = None,
    ) -> tuple[list[JobRecord], int | None]:
        """The newest matching jobs numbered under `before`, and the next page's `before` if there is one."""
        batch = SCAN_JOBS if statuses or label else limit + 1
        matching = (
            (number, job)
            for number, job in newest_jobs(self._redis, client, before, batch)
            if (not statuses or job["status"] in statuses) and label in (None, job.get("label"))
        )
        found = list(islice(matching, limit + 1))
        for _, job in found:
            check_format(job["format"])
        return [job for _, job in found[:limit]], found[limit - 1][0] if len(found) > limit else None

    def cancel(self, client: str, id: str) -> JobRecord:
        while "ended" not in (job := self.get(client, id)):  # twice, if another version has just adopted it
            self._cancel(keys.of_job(job, job["engine"]), [job["engine"]])
            drop_first_releases_work(self._redis, job)
        return job

    def tallies(self, job: JobRecord) -> list[list[list[float]]]:
        """For each netting set of a running job that has begun, its steps' tallies."""
        if job["status"] != "running":
            return []
        by_step: Any = self._redis.hgetall(keys.work("tallies", job["id"]))
        by_set = defaultdict(list)
        for step in sorted(by_step):
            by_set[step.partition(".")[0]].append(json.loads(by_step[step]))
        return list(by_set.values())

    def index_of(self, id: str, netting_set: str) -> int | None:
        index: Any = self._redis.hget(f"cva:job:{id}:index", netting_set)
        return None if index is None else int(index)

    def indices(self, id: str) -> dict[str, int]:
        """By each netting set's id."""
        indices: Any = self._redis.hgetall(f"cva:job:{id}:index")
        return {name: int(index) for name, index in indices.items()}

    def versions(self, id: str, indices: Sequence[int]) -> list[int]:
        """Of a mark's netting sets."""
        return list(map(int, self._read(id, "request", [f"version {index}" for index in indices])))

    def priced(self, job: JobRecord) -> list[int]:
        """The indices of its netting sets, less those that it is known to have failed on."""
        failed = json.loads(self.total(job["id"])).get("failed") if job["status"] == "succeeded" else None
        indices = self.indices(job["id"]) if failed else {}
        return sorted(set(range(int(job["sets"]))) - {indices[each["id"]] for each in failed or ()})

    def request(self, id: str, indices: Sequence[int], market: str) -> str:
        """The request as JSON, with only these netting sets, and `market` (JSON) as its market."""
        terms, *sets = self._read(id, "request", ["terms", *indices])
        return f'{{"market":{market},"netting_sets":[{",".join(sets)}],{terms[1:]}'

    def terms(self, id: str) -> str:
        """The request as JSON, without its market and its netting sets."""
        return self._read(id, "request", ["terms"])[0]

    def set_request(self, job: JobRecord, index: int) -> str:
        """A request, as JSON, for one of the job's netting sets alone."""
        return self.request(job["id"], [index], json.dumps(job["market"]))

    def booking(self, id: str, index: int) -> str:
        """Empty if there was no room for it, or if another engine version took the job in."""
        booking: Any = self._redis.hget(keys.work("steps", id), f"booking {index}")
        return booking or ""

    def set_bodies(self, id: str, indices: Sequence[int]) -> list[str]:
        return self._read(id, "request", indices)

    def set_results(self, id: str, indices: Sequence[int]) -> list[str]:
        return self._read(id, "result", indices)

    def total(self, id: str) -> str:
        """The result as JSON, without its netting sets."""
        return self._read(id, "result", ["total"])[0]

    def result(self, job: JobRecord) -> str:
        total, *sets = self._read(job["id"], "result", ["total", *range(int(job["sets"]))])
        return f'{{"netting_sets":[{",".join(filterfalse(is_failure, sets))}],{total[1:]}'

    def _read(self, id: str, part: str, fields: Sequence[str | int]) -> list[str]:
        values: Any = self._redis.hmget(f"cva:job:{id}:{part}", [str(field) for field in fields])
        if None in values:
            raise NotFoundError("job", id)
        return list(values)


def is_failure(result: str) -> bool:
    """Whether a mark stored errors in the place of a netting set's result."""
    return result.startswith('{"errors"')


def newest_jobs(
    redis: Redis, client: str, before: int | None = None, batch: int = SCAN_JOBS
) -> Iterator[tuple[int, JobRecord]]:
    """With their numbers, from under `before`."""
    while True:
        start = "+inf" if before is None else f"({before}"
        found: Any = redis.zrevrangebyscore(f"cva:jobs:{client}", start, "-inf", 0, batch, withscores=True)
        pipeline = redis.pipeline(transaction=False)
        for id, _ in found:
            pipeline.hgetall(f"cva:job:{id}")
        for (_, number), record in zip(found, pipeline.execute(), strict=True):
            before = int(number)
            if record:
                yield before, record
        if len(found) < batch:
            return


def unlist_expired(redis: Redis) -> None:
    """A job's records expire by themselves, but not its place in its client's list."""
    clock: Any = redis.time()
    expired: Any = redis.zrangebyscore(keys.EXPIRIES, "-inf", clock[0] * 10**6, 0, 1000)
    pipeline = redis.pipeline(transaction=False)
    for entry in expired:
        client, _, id = entry.rpartition(":")
        pipeline.zrem(f"cva:jobs:{client}", id)
        pipeline.zrem(keys.EXPIRIES, entry)
    pipeline.execute()


def drop_first_releases_work(redis: Redis, job: JobRecord) -> None:
    """Engine version 1 kept its work beside the job's records, where the scripts do not look."""
    if job["engine"] != "1":
        return
    id, client = job["id"], job["client"]
    by_set = (f"{part}:{index}" for index in range(int(job["opened"])) for part in ("open", "todo", "sums"))
    redis.unlink(*(f"cva:job:{id}:{part}" for part in ("plan", "tallies", "affinity", "turns", *by_set)))
    redis.zrem(f"cva:turns:1:{client}", id)
    if not redis.exists(f"cva:turns:1:{client}"):
        redis.zrem("cva:turns:1", client)
