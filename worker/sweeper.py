"""Once a second, each worker says that it can take tasks, and makes good what was lost."""

import os
import time
from contextlib import suppress
from typing import Any

import structlog
from celery import bootsteps, signals
from redis import RedisError

from app.settings import Settings
from app.store.broker import send
from app.store.connection import connect
from app.store.jobs import unlist_expired
from app.store.steps import Steps
from app.store.upgrade import adopt_orphans
from worker.lease import INTERRUPT

log = structlog.get_logger()

SWEEP_SECONDS = 1.0
# Long enough for another version's workers to be heard from again after an outage of Redis.
ADOPTION_SECONDS = 3.0


class Sweeper(bootsteps.StartStopStep):  # type: ignore[misc]
    """It runs in the consumer's loop, so a worker that has lost its broker does not count as alive."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, **_: object) -> None:
        self._consumer, self._redis = consumer, connect(Settings().redis_address)
        self._steps, self._timer = Steps(self._redis), None
        self._next_adoption: float | None = None  # none while Redis is away
        signals.worker_shutting_down.connect(self._interrupt_steps)

    def start(self, consumer: Any) -> None:
        self._timer = consumer.timer.call_repeatedly(SWEEP_SECONDS, self._sweep_if_possible)
        self._next_adoption = None
        self._sweep_if_possible()

    def stop(self, consumer: Any) -> None:
        if self._timer:
            self._timer.cancel()

    shutdown = stop

    @property
    def _processes(self) -> list[int]:
        return list(self._consumer.pool.info.get("processes", [os.getpid()]))

    def _interrupt_steps(self, **_: object) -> None:
        """Each is handed back as it was, and loses no attempt."""
        self.stop(self._consumer)
        for process in set(self._processes) - {os.getpid()}:
            with suppress(ProcessLookupError):
                os.kill(process, INTERRUPT)

    def _sweep_if_possible(self) -> None:
        try:
            self._adopt()
            self._sweep()
        except RedisError as error:
            if self._next_adoption:
                log.warning("waiting for Redis", cause=type(error).__name__)
            self._next_adoption = None

    def _sweep(self) -> None:
        name = self._consumer.hostname
        swept = self._steps.sweep([f"{name}/{place}" for place in range(len(self._processes))])
        send(self._consumer.app, swept.retried, urgent=True)
        send(self._consumer.app, swept.others)
        for ticket in swept.retried + swept.hopeless:
            log.warning("a step's lease ran out", job_id=ticket.partition("/")[0])
        for ticket in swept.hopeless:
            self._steps.fail(
                ticket, "its worker process died in each of 4 attempts, perhaps for lack of memory"
            )
        unlist_expired(self._redis)
        self._next_adoption = self._next_adoption or time.monotonic() + ADOPTION_SECONDS

    def _adopt(self) -> None:
        if self._next_adoption and time.monotonic() > self._next_adoption:
            for id in adopt_orphans(self._redis):
                log.info("planning a job of another engine version again", job_id=id)
            self._next_adoption = time.monotonic() + ADOPTION_SECONDS
