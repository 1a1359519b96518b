"""What a worker process does: it claims steps of jobs, runs them and commits them."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import structlog
from cachetools import LRUCache
from redis import RedisError

from app.engine.errors import InputError
from app.schemas.cva import JobRequest
from app.schemas.results import NettingSetResult, RunningEstimate
from app.services.cva import SetPricer, job_result, tally
from app.services.jobs import Jobs
from app.services.stored_markets import Markets, share_of
from app.settings import MEGABYTE, Settings
from app.store.connection import connect
from app.store.queue import Outcome, Queue, Step

T = TypeVar("T")
log = structlog.get_logger()

# How long one job keeps a process while others wait.
TURN_SECONDS = 0.25
# How long one Celery task lasts: a worker can only shut down between tasks.
DRAIN_SECONDS = 1.0
BEAT_SECONDS = 1.0
RETRY_SECONDS = 0.25
# How long a finished step waits for Redis. After that it is left to be done again.
PATIENCE_SECONDS = 5.0

# A prepared netting set's memory goes with the length of its JSON.
CACHED_JSON_BYTES = 8 * MEGABYTE
CACHED_SETS = 8


class CachedSet(NamedTuple):
    request: JobRequest
    pricer: SetPricer
    weight: int


class Runner:
    def __init__(self, settings: Settings) -> None:
        redis = connect(settings.redis_address)
        self._settings = settings
        self._queue = Queue(redis)
        self._markets = Markets(redis, settings)
        self._jobs = Jobs(redis, self._markets, settings)
        self._sets: LRUCache[tuple[str, int], CachedSet] = LRUCache(CACHED_JSON_BYTES, lambda s: s.weight)
        self._busy = False

    def drain(self) -> None:
        """Works until nothing is left, or until it is time to hand back to Celery."""
        self._busy = True
        try:
            self._drain()
        except RedisError as error:
            log.warning("Redis is away; the step in hand will be offered again", cause=type(error).__name__)
        finally:
            self._busy = False

    def keep_beating(self) -> None:
        """Runs for the life of the process, in a thread of its own."""
        away = False
        while True:
            try:
                for job in self._queue.beat(self._busy):
                    log.warning("a worker's lease ran out", job_id=job)
                if away:
                    log.info("Redis answers")
                away = False
            except RedisError as error:
                if not away:
                    log.warning("waiting for Redis", cause=type(error).__name__)
                away = True
            time.sleep(RETRY_SECONDS if away else BEAT_SECONDS)

    def _drain(self) -> None:
        started = turn_started = time.monotonic()
        step = _patiently(self._queue.advance)
        while step:
            done = step, _patiently(partial(self._attempt, step))
            now = time.monotonic()
            if now - started > DRAIN_SECONDS:
                step = _patiently(partial(self._queue.advance, done, "leave"))
            elif now - turn_started > TURN_SECONDS:
                step, turn_started = _patiently(partial(self._queue.advance, done, "any")), now
            else:
                step = _patiently(partial(self._queue.advance, done, "stay"))

    def _attempt(self, step: Step) -> Outcome:
        """Steps are deterministic, so one that raises would raise again: its job fails at once."""
        try:
            return self._run(step)
        except RedisError:
            raise
        except Exception as error:
            log.exception("a step failed", job_id=step.job, client=step.client, netting_set=step.index)
            reason = error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            return Outcome("error", f"netting_sets.{step.index}: {reason}")

    def _run(self, step: Step) -> Outcome:
        request, pricer, _ = self._prepare(step)
        if step.kind == "chunk":
            sums = pricer.run(step.name)
            return Outcome.sums(sums, tally(sums))
        if step.kind == "conclude":
            conclusion = pricer.conclude(self._queue.sums(step))
            if isinstance(conclusion, list):
                return Outcome.more(conclusion)
            return Outcome("set", conclusion.model_dump_json(by_alias=True))
        sets = self._jobs.store.set_results(step.job, range(step.sets))
        result = job_result(
            request, [NettingSetResult.model_validate_json(s) for s in sets], step.job_seconds
        )
        log.info("job priced", job_id=step.job, client=step.client, seconds=step.job_seconds)
        return Outcome(
            "total",
            result.model_dump_json(by_alias=True, exclude={"netting_sets"}),
            result.total.model_dump_json(include=set(RunningEstimate.model_fields)),
        )

    def _prepare(self, step: Step) -> CachedSet:
        key = step.job, step.index
        if key not in self._sets:
            body = self._jobs.set_request(step.job, step.index, step.market)
            request = JobRequest.model_validate_json(body)
            market = self._markets.ready(step.client, step.market).loaded
            weight = share_of(CACHED_JSON_BYTES, len(body), CACHED_SETS)
            self._sets[key] = CachedSet(request, SetPricer(request, 0, market, self._settings), weight)
        return self._sets[key]


def _patiently(call: Callable[[], T]) -> T:
    deadline = None
    while True:
        try:
            return call()
        except RedisError:
            deadline = deadline or time.monotonic() + PATIENCE_SECONDS
            if time.monotonic() > deadline:
                raise
            time.sleep(RETRY_SECONDS)
