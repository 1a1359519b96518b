"""Jobs as a worker sees them: steps, each claimed by its ticket, held under a lease and committed once."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from redis import Redis

from app.store import keys
from app.store.connection import script
from app.store.jobs import JobRecord


class Step(NamedTuple):
    job: JobRecord
    ticket: str  # JOB/STEP/TIME
    job_microseconds: int  # since the job's first step was claimed
    state: str  # what it last committed
    parent: str  # the state of the step that forked it
    children: Sequence[str]  # the last states of those that it forked

    @property
    def name(self) -> str:
        return self.ticket.split("/")[1]


class Outcome(NamedTuple):
    """A paused step is due again at once, and a forked one when its `children` have finished."""

    kind: Literal["paused", "forked", "finished", "failed"]
    state: str  # or a finished set's result, or a finished job's, or why it failed
    tally: str = ""  # or the errors of a mark's set that failed
    done: int = 0  # chunks, for the job's progress
    added: int = 0
    children: int = 0
    estimate: str = ""  # a finished job's


class Steps:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._claim, self._commit = (script(redis, "window", "job", name) for name in ("claim", "commit"))
        self._renew, self._sweep = (script(redis, "window", name) for name in ("renew", "sweep"))

    def claim(self, ticket: str) -> Step | None:
        """None if the ticket is void or in another's hands, or if its holders have died too often."""
        job: Any = self._redis.hgetall(f"cva:job:{ticket.partition('/')[0]}")
        if not job:
            self._redis.zrem(keys.work("sent"), ticket)
        held = job and self._claim(keys.of_job(job), [ticket])
        return Step(job, *held) if held else None

    def renew(self, step: Step) -> bool:
        """False once its job has ended, or another worker has committed it."""
        return bool(self._renew(keys.of_window(), [step.ticket]))

    def commit(self, step: Step, outcome: Outcome, go_on: bool) -> tuple[list[str], Step | None]:
        """Returns the tickets to send and, to `go_on`, a step that this one has made due. Safe to repeat."""
        tickets, *held = self._commit(keys.of_job(step.job), [step.ticket, *outcome, int(go_on)])
        return tickets, Step(step.job, *held[0]) if held else None

    def sweep(self, worker: str, processes: int) -> list[list[str]]:
        """Says that the worker is alive. Returns tickets to send: those whose holder died, and others."""
        return list(self._sweep(keys.of_window(), [f"{worker}/{i}" for i in range(processes)]))

    def oldest_sent(self) -> str | None:
        tickets: Any = self._redis.zrange(keys.work("sent"), 0, 0)
        return next(iter(tickets), None)

    def is_stalled(self) -> bool:
        """Whether steps wait, and none is running."""
        return bool(self.oldest_sent()) and not self._redis.exists(keys.work("leases"))
