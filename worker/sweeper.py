"""Once a second, each worker says that it can take tasks, and makes good what was lost."""

import uuid
from typing import Any

import structlog
from celery import bootsteps, signals
from redis import RedisError

from app.settings import Settings
from app.store.broker import STEP_TASK, send
from app.store.connection import connect
from app.store.health import is_full
from app.store.jobs import unlist_expired
from app.store.steps import Steps
from app.store.trash import empty_trash
from app.store.upgrade import adopt_orphans
from worker.lease import interrupt

log = structlog.get_logger()

# Enough for another version's workers to be heard from again after an outage of Redis.
SWEEPS_TO_ADOPT = 4


class Sweeper(bootsteps.StartStopStep):  # type: ignore[misc]
    """It runs in the consumer's loop, so a worker that has lost its broker does not count as alive."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, **_: object) -> None:
        self._consumer, self._redis = consumer, connect(Settings().redis_address)
        self._steps, self._timer, self._in_a_row = Steps(self._redis), None, 0
        self._name = uuid.uuid4().hex
        signals.worker_shutting_down.connect(lambda **_: interrupt(self._processes()), weak=False)

    def start(self, consumer: Any) -> None:
        self._timer, self._in_a_row = consumer.timer.call_repeatedly(1, self._sweep), 0
        self._sweep()

    def stop(self, consumer: Any) -> None:
        if self._timer:
            self._timer.cancel()

    def _processes(self) -> list[int]:
        return list(self._consumer.pool.info["processes"])

    def _sweep(self) -> None:
        try:
            self._in_a_row += 1
            for id in adopt_orphans(self._redis) if self._in_a_row % SWEEPS_TO_ADOPT == 0 else ():
                log.info("planning a job of another engine version again", job_id=id)
            retried, others = self._steps.sweep(self._name, len(self._processes()))
            send(self._consumer.app, retried, urgent=True)
            send(self._consumer.app, others)
            for ticket in retried:
                log.warning("a step's lease ran out", job_id=ticket.partition("/")[0])
            # No message can start a task on a full server. The pool takes one only once the loop is running.
            if self._in_a_row > 1 and is_full(self._redis) and self._steps.is_stalled():
                self._consumer.pool.apply_async(self._consumer.app.tasks[STEP_TASK], ("", "", 0))
            unlist_expired(self._redis)
            empty_trash(self._redis)
        except RedisError as error:
            log.warning("waiting for Redis", cause=type(error).__name__)
            self._in_a_row = 0
