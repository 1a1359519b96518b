"""Jobs as a worker sees them: steps, each claimed by its ticket, held under a lease and committed once."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store import keys
from app.store.connection import script
from app.store.jobs import JobRecord


@dataclass(frozen=True)
class Step:
    job: JobRecord
    ticket: str  # JOB/STEP/NUMBER
    job_seconds: float  # since the job's first step was claimed
    state: str  # what it last committed
    parent: str  # the state of the step that forked it
    children: Sequence[str]  # the last states of those that it forked

    @property
    def name(self) -> str:
        return self.ticket.split("/")[1]


class Outcome(NamedTuple):
    """A paused step is due again at once, and a forked one when its `children` have finished."""

    kind: Literal["paused", "forked", "finished"]
    state: str  # a finished set's result, or a finished job's
    tally: Sequence[float] = ()
    done: int = 0  # chunks, for the job's progress
    added: int = 0
    children: int = 0
    estimate: str = ""  # a finished job's


class Steps:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._claim, self._commit, self._end = (
            script(redis, "window", "job", name) for name in ("claim", "commit", "end")
        )
        self._renew, self._sweep = (script(redis, "window", name) for name in ("renew", "sweep"))

    def claim(self, ticket: str) -> Step | None:
        """None if the ticket is void, or is in another's hands."""
        job = self._job_of(ticket)
        return _step(job, self._claim(keys.of_job(job), [ticket])) if job else None

    def renew(self, step: Step) -> bool:
        """False once its job has ended, or another worker has committed it."""
        return bool(self._renew(keys.of_window(), [step.ticket]))

    def commit(self, step: Step, outcome: Outcome, go_on: bool) -> tuple[list[str], Step | None]:
        """Returns the tickets to send and, to `go_on`, a step that this one has made due. Safe to repeat."""
        kind, state, tally, *rest = outcome
        arguments: list[Any] = [
            step.ticket,
            kind,
            state,
            json.dumps(tally, allow_nan=False),
            *rest,
            int(go_on),
        ]
        tickets, *following = self._commit(keys.of_job(step.job), arguments)
        return tickets, _step(step.job, *following)

    def fail(self, ticket: str, reason: str) -> None:
        """Fails the ticket's job."""
        name = ticket.split("/")[1].partition(".")[0]
        if job := self._job_of(ticket):
            where = name if name == "total" else f"netting_sets.{name}"
            self._end(keys.of_job(job), [ENGINE_VERSION, "failed", f"{where}: {reason}"])
        else:  # its record was deleted by hand
            self._redis.zrem(keys.work("leases"), ticket)

    def sweep(self, worker: str, processes: int) -> tuple[list[str], list[str]]:
        """Says that the worker is alive. Returns tickets to send: those whose holder died, and others."""
        retried, hopeless, others = self._sweep(keys.of_window(), [f"{worker}/{i}" for i in range(processes)])
        for ticket in hopeless:
            self.fail(ticket, "its worker process died in each of 4 attempts, perhaps for lack of memory")
        return retried, others

    def oldest_sent(self) -> str | None:
        tickets: Any = self._redis.zrange(keys.work("sent"), 0, 0)
        return next(iter(tickets), None)

    def is_stalled(self) -> bool:
        """Whether steps wait, and none is running."""
        return bool(self.oldest_sent()) and not self._redis.exists(keys.work("leases"))

    def _job_of(self, ticket: str) -> JobRecord:
        job: Any = self._redis.hgetall(f"cva:job:{ticket.partition('/')[0]}")
        if not job:
            self._redis.zrem(keys.work("sent"), ticket)
        return dict(job)


def _step(job: JobRecord, held: Sequence[Any] | None = None) -> Step | None:
    if not held:
        return None
    ticket, microseconds, state, parent, *children = held
    return Step(job, ticket, microseconds / 1e6, state, parent, children)
