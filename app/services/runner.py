"""What a worker process does: it claims steps of jobs, runs them and commits them."""

import math
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Thread, main_thread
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
from app.store.queue import Outcome, Queue, Step, Wish

T = TypeVar("T")
log = structlog.get_logger()

# How long one job keeps a process while others wait.
TURN_SECONDS = 0.25
# How long one Celery task lasts: a worker can only shut down between tasks.
DRAIN_SECONDS = 1.0
# A step that has run this long lets small jobs past it.
LONG_STEP_SECONDS = 0.4
ABANDON = signal.SIGUSR2
BEAT_SECONDS = 1.0
RETRY_SECONDS = 0.25
# How long a finished step waits for Redis. After that it is left to be done again.
PATIENCE_SECONDS = 5.0

# A prepared netting set's memory is some fifty times the length of its JSON.
CACHED_JSON_BYTES = 2 * MEGABYTE
CACHED_SETS = 8


class Abandoned(BaseException):
    """Raised inside a step that nobody wants any more."""


class CachedSet(NamedTuple):
    request: JobRequest
    pricer: SetPricer
    weight: int


class Runner:
    """A process's two lanes. The express lane runs small jobs while the main one is held by a long step."""

    def __init__(self, settings: Settings) -> None:
        self._main, self._express = Lane(settings), Lane(settings)
        self._unwanted: Step | None = None

    def drain(self) -> None:
        """Works until nothing is left, or until it is time to hand back to Celery."""
        started = turn_started = time.monotonic()

        def wish() -> Wish:
            nonlocal turn_started
            now = time.monotonic()
            if now - started > DRAIN_SECONDS:
                return "leave"
            if now - turn_started <= TURN_SECONDS:
                return "stay"
            turn_started = now
            return "any"

        self._main.work("any", wish)

    def start(self) -> None:
        """Call from the main thread, which is the one that drains."""
        signal.signal(ABANDON, self._abandon)
        for duty in (self._keep_beating, self._watch_long_steps):
            Thread(target=duty, daemon=True).start()

    def _abandon(self, *_: object) -> None:
        if self._unwanted and self._unwanted is self._main.step:
            self._main.step = None
            raise Abandoned

    def _watch_long_steps(self) -> None:
        """Stops one that is no longer wanted, and lets small jobs past one that is."""

        def wish() -> Wish:
            return "small" if self._main.step_seconds > LONG_STEP_SECONDS else "leave"

        while True:
            time.sleep(LONG_STEP_SECONDS / 4)
            if (step := self._main.step) and wish() == "small":
                with suppress(RedisError):
                    if self._express.queue.is_wanted(step):
                        self._express.work("small", wish)
                    else:
                        self._unwanted = step
                        signal.pthread_kill(main_thread().ident or 0, ABANDON)

    def _keep_beating(self) -> None:
        away = False
        while True:
            try:
                busy = [lane.queue for lane in (self._main, self._express) if lane.busy]
                for job in self._main.queue.beat(*busy):
                    log.warning("a worker's lease ran out", job_id=job)
                if away:
                    log.info("Redis answers")
                away = False
            except RedisError as error:
                if not away:
                    log.warning("waiting for Redis", cause=type(error).__name__)
                away = True
            time.sleep(RETRY_SECONDS if away else BEAT_SECONDS)


class Lane:
    """Runs steps one after another, under a lease of its own."""

    def __init__(self, settings: Settings) -> None:
        redis = connect(settings.redis_address)
        self.queue, self.busy = Queue(redis), False
        self._settings = settings
        self._markets = Markets(redis, settings)
        self._jobs = Jobs(redis, self._markets, settings)
        self._sets: LRUCache[tuple[str, int], CachedSet] = LRUCache(CACHED_JSON_BYTES, lambda s: s.weight)
        self.step: Step | None = None  # while it is being computed
        self._step_started = math.inf

    @property
    def step_seconds(self) -> float:
        """How long the step in hand has run; negative if there is none."""
        return time.monotonic() - self._step_started

    def work(self, first: Wish, then: Callable[[], Wish]) -> None:
        self.busy = True
        try:
            step = _patiently(partial(self.queue.advance, None, first))
            while step:
                self._step_started = time.monotonic()
                try:
                    self.step = step
                    done: tuple[Step, Outcome] | None = step, _patiently(partial(self._attempt, step))
                    self.step = None
                except Abandoned:
                    log.info("a step was abandoned", job_id=step.job)
                    done = None
                step = _patiently(partial(self.queue.advance, done, then()))
        except RedisError as error:
            log.warning("Redis is away; the step in hand will be offered again", cause=type(error).__name__)
        finally:
            self.busy, self.step, self._step_started = False, None, math.inf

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
            conclusion = pricer.conclude(self.queue.sums(step))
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
            while self._sets.currsize + weight > CACHED_JSON_BYTES:  # make room first, to keep the peak down
                self._sets.popitem()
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
