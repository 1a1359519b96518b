"""Jobs as their owners see them. lua/common.lua lists the keys."""

import hashlib
import json
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store.connection import check_format, script
from app.store.errors import KeyReusedError, NotFoundError, QueueFullError

# The fields of the hash cva:job:ID.
JobRecord = Mapping[str, str]
# How many jobs a filtered list reads at a time.
SCAN_JOBS = 200


@dataclass(frozen=True)
class NewSet:
    id: str
    body: str
    chunks: Sequence[str]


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

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{self.terms}{self.market_id}".encode())
        for each in self.sets:
            digest.update(each.body.encode())
        return digest.hexdigest()


class JobStore:
    def __init__(self, redis: Redis, retention_seconds: int, max_queued: int) -> None:
        self._redis = redis
        self._retention_seconds = retention_seconds
        self._max_queued = max_queued
        self._submit = script(redis, "submit")
        self._cancel = script(redis, "cancel")

    def submit(self, client: str, job: NewJob, idempotency_key: str | None = None) -> JobRecord:
        """Stores and queues the job in one step, or finds the job that has this key."""
        fields = {
            "id": uuid.uuid4().hex,
            "client": client,
            "engine": ENGINE_VERSION,
            "market": job.market_id,
            "summary": job.summary,
            "pre_deal": int(job.pre_deal),
            "retention": self._retention_seconds,
            "sets": len(job.sets),
            # Each set's chunks and its conclusion, and the job's total.
            "steps": sum(len(each.chunks) + 1 for each in job.sets) + 1,
        }
        if job.label is not None:
            fields["label"] = job.label
        if idempotency_key is not None:
            fields |= {"idempotency_key": idempotency_key, "fingerprint": job.fingerprint}
        sets = [part for each in job.sets for part in (each.id, each.body, json.dumps(each.chunks))]
        reply = self._submit(args=[json.dumps(fields), self._max_queued, job.market, job.terms, *sets])
        if reply[0] == "key reused":
            raise KeyReusedError(str(idempotency_key), reply[1])
        if reply == "queue full":
            raise QueueFullError(
                f"you have {self._max_queued} unfinished jobs, which is the limit (CVA_MAX_QUEUED_JOBS)"
            )
        return dict(zip(reply[::2], reply[1::2], strict=True))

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
            for number, job in self._newest(client, before, batch)
            if (not statuses or job["status"] in statuses) and label in (None, job.get("label"))
        )
        found = list(islice(matching, limit + 1))
        return [job for _, job in found[:limit]], found[limit - 1][0] if len(found) > limit else None

    def _newest(self, client: str, before: int | None, batch: int) -> Iterator[tuple[int, JobRecord]]:
        while True:
            start = "+inf" if before is None else f"({before}"
            found: Any = self._redis.zrevrangebyscore(
                f"cva:jobs:{client}", start, "-inf", start=0, num=batch, withscores=True
            )
            pipeline = self._redis.pipeline(transaction=False)
            for id, _ in found:
                pipeline.hgetall(f"cva:job:{id}")
            for (_, number), record in zip(found, pipeline.execute(), strict=True):
                before = int(number)
                if record:
                    check_format(record["format"])
                    yield before, record
            if len(found) < batch:
                return

    def cancel(self, client: str, id: str) -> JobRecord:
        self.get(client, id)
        self._cancel(args=[id])
        return self.get(client, id)

    def tallies(self, job: JobRecord) -> list[list[float]]:
        """For each netting set of a running job, the sum of its chunks' tallies so far."""
        if job["status"] != "running" or job["engine"] != ENGINE_VERSION:
            return []
        tallies: Any = self._redis.hvals(f"cva:job:{job['id']}:tallies")
        return list(json.loads(f"[{','.join(tallies)}]"))

    def index_of(self, id: str, netting_set: str) -> int | None:
        index: Any = self._redis.hget(f"cva:job:{id}:index", netting_set)
        return None if index is None else int(index)

    def set_ids(self, id: str) -> list[str]:
        ids: Any = self._redis.hkeys(f"cva:job:{id}:index")
        return list(ids)

    def request(self, id: str, indices: Sequence[int], market: str) -> str:
        """The request as JSON, with only these netting sets, and `market` (JSON) as its market."""
        terms, *sets = self._read(id, "request", ["terms", *indices])
        return f'{{"market":{market},"netting_sets":[{",".join(sets)}],{terms[1:]}'

    def set_results(self, id: str, indices: Sequence[int]) -> list[str]:
        return self._read(id, "result", indices)

    def result(self, job: JobRecord) -> str:
        total, *sets = self._read(job["id"], "result", ["total", *range(int(job["sets"]))])
        return f'{{"netting_sets":[{",".join(sets)}],{total[1:]}'

    def _read(self, id: str, part: str, fields: Sequence[str | int]) -> list[str]:
        values: Any = self._redis.hmget(f"cva:job:{id}:{part}", [str(field) for field in fields])
        if None in values:
            raise NotFoundError("job", id)
        return list(values)
