"""Jobs as a worker sees them: steps, each held under a lease and committed once."""

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store.connection import script

# The names under which lua/common.lua sends Celery its messages.
DRAIN_TASK = "cva.drain"
CELERY_QUEUE = f"cva:celery:{ENGINE_VERSION}"

Wish = Literal["stay", "any", "small", "leave"]


@dataclass(frozen=True)
class Step:
    """A chunk of a netting set, the set's conclusion once its chunks are in, or the job's total."""

    job: str
    index: int
    kind: Literal["chunk", "conclude", "total"]
    name: str
    client: str
    market: str
    sets: int
    job_seconds: float  # since the job's first step was claimed


@dataclass(frozen=True)
class Outcome:
    """What a step gave. `body` is stored, and `detail` is JSON that the script acts on."""

    kind: Literal["sums", "more", "set", "total", "error"]
    body: str = ""
    detail: str = ""

    @classmethod
    def sums(cls, sums: str, tally: Sequence[float]) -> "Outcome":
        return cls("sums", sums, json.dumps(tally, allow_nan=False))

    @classmethod
    def more(cls, chunks: Sequence[str]) -> "Outcome":
        return cls("more", detail=json.dumps(chunks))


class Queue:
    """One worker process's view of the work for its engine version."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._worker = uuid.uuid4().hex
        self._advance = script(redis, "advance")
        self._beat = script(redis, "beat")

    def advance(self, done: tuple[Step, Outcome] | None = None, then: Wish = "any") -> Step | None:
        """Commits a step and claims the next, in one round trip that is safe to repeat.

        A step that the commit makes possible comes first. Otherwise `then` decides: stay on the same
        job if it has work, take any job in turn, keep to small jobs, or leave the rest to a new Celery
        message.
        """
        args: list[str | int] = [self._worker, ENGINE_VERSION, then]
        if done:
            step, outcome = done
            args += [step.job, step.index, f"{step.kind}:{step.name}"]
            args += [outcome.kind, outcome.body, outcome.detail]
        if not (reply := self._advance(args=args)):
            return None
        job, index, label, client, market, sets, microseconds = reply
        kind, name = label.split(":", 1)
        return Step(job, int(index), kind, name, client, market, int(sets), microseconds / 1e6)

    def beat(self, *busy: "Queue") -> list[str]:
        """Says that this process lives, renews the leases of `busy`, and sweeps.

        Returns the jobs that lost a step.
        """
        return list(self._beat(args=[self._worker, ENGINE_VERSION, *(queue._worker for queue in busy)]))

    def is_wanted(self, step: Step) -> bool:
        """False once its job has ended, or another worker has committed it."""
        return bool(self._redis.hexists(f"cva:job:{step.job}:open:{step.index}", f"{step.kind}:{step.name}"))

    def sums(self, step: Step) -> dict[str, str]:
        """By chunk, in no order: the merge sorts them."""
        sums: Any = self._redis.hgetall(f"cva:job:{step.job}:sums:{step.index}")
        return dict(sums)
