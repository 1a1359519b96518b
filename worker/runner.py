"""What a task does: it claims its step, runs it for a moment, commits it, and sends what is due."""

import json
import time

import structlog
from cachetools import LRUCache
from celery import Celery
from redis import RedisError
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from app.engine.errors import InputError
from app.jobs.plan import SetPlan
from app.jobs.steps import advance_lane, advance_set
from app.loading.fixings import naming_all_fixings
from app.loading.netting_set import PreparedSet
from app.schemas.base import dotted
from app.schemas.cva import JobRequest
from app.services.markets import Markets, share_of
from app.settings import MEGABYTE, Settings
from app.store.books import BookStore
from app.store.broker import send
from app.store.connection import connect
from app.store.errors import StoreError
from app.store.health import is_full
from app.store.jobs import JobRecord, JobStore
from app.store.steps import Outcome, Step, Steps
from worker.explains import Explains
from worker.lease import Interrupted, Lease
from worker.totals import total

log = structlog.get_logger()

# A task starts no new chunk or step after the first, and pauses inside a chunk after the second.
CHUNK_SECONDS, PAUSE_SECONDS = 0.3, 0.5
# A finished step waits for Redis for some 5 s. After that it is left to be done again.
PATIENCE = Retry(ConstantBackoff(0.25), 20)
# A prepared netting set's memory is some fifty times the length of its JSON.
CACHED_JSON_BYTES, CACHED_SETS = 3 * MEGABYTE, 32
CACHED_OF_MANY = 8  # a job finishes the sets that it has opened first, so the older ones are done with


class Runner:
    def __init__(self, settings: Settings, celery: Celery) -> None:
        self._settings, self._celery = settings, celery
        self._redis = connect(settings.redis_address, PATIENCE)
        self._steps, self._jobs = Steps(self._redis), JobStore(self._redis)
        self._markets = Markets(self._redis, settings)
        self._books = BookStore(self._redis, settings.retention_seconds)
        self._explains = Explains(self._jobs, self._markets, settings)
        self._plans: LRUCache[tuple[str, int], tuple[SetPlan, int]] = LRUCache(
            CACHED_JSON_BYTES, lambda entry: entry[1]
        )
        self._booked: LRUCache[tuple[str, int], bool] = LRUCache(100_000)
        self._started, self._lease = 0.0, Lease(self._steps)

    def run(self, ticket: str) -> None:
        try:
            self._run(ticket)
            # Nothing can be sent to a full server, and only finishing jobs makes room.
            while is_full(self._redis) and (unsent := self._steps.oldest_sent()):
                self._run(unsent)
        except Interrupted:
            pass
        except RedisError as error:
            log.warning("Redis is away; the step in hand will be sent again", cause=type(error).__name__)

    def _run(self, ticket: str) -> None:
        """The step and, while there is time, those that follow from it."""
        self._started, step = time.monotonic(), self._steps.claim(ticket)
        while step:
            job = step.job
            try:
                self._lease.step = step
                outcome = self._advance(step)
            except (Interrupted, SystemExit):
                self._commit(step, Outcome("paused", step.state))
                raise
            except RedisError:
                raise
            except Exception as error:  # steps are deterministic, so it would only raise again
                is_expected = isinstance(error, InputError) and "book" in job
                (log.info if is_expected else log.exception)(
                    "a step failed", job_id=job["id"], client=job["client"], step=step.name
                )
                outcome = _failure(error)
            finally:
                self._lease.step = None
            step = self._commit(step, outcome)

    def _commit(self, step: Step, outcome: Outcome) -> Step | None:
        tickets, following = self._steps.commit(step, outcome, go_on=not self._is_late(False))
        send(self._celery, tickets)
        return following

    def _is_late(self, inside_a_chunk: bool) -> bool:
        return time.monotonic() - self._started > (PAUSE_SECONDS if inside_a_chunk else CHUNK_SECONDS)

    def _advance(self, step: Step) -> Outcome:
        if step.name == "total":
            job, seconds = step.job, step.job_microseconds / 1e6
            outcome = total(self._jobs, self._books, job, seconds)
            log.info("job priced", job_id=job["id"], client=job["client"], seconds=seconds)
            return outcome
        if "from" in step.job:
            return self._explains.advance(step, self._is_late)
        index, _, lane = step.name.partition(".")
        plan = self._plan(step.job, int(index))
        if lane:
            return advance_lane(plan, step.parent, int(lane), step.state, self._is_late)
        outcome = advance_set(plan, step.state, step.children, self._is_late)
        if outcome.kind == "finished":
            self._plans.pop((step.job["id"], int(index)), None)
        return outcome

    def _plan(self, job: JobRecord, index: int) -> SetPlan:
        if (key := (job["id"], index)) not in self._plans:
            started, body = time.monotonic(), self._jobs.set_request(job, index)
            # Even the largest set leaves room for small ones.
            most = CACHED_SETS if int(job["sets"]) <= CACHED_SETS else CACHED_OF_MANY
            weight = share_of(CACHED_JSON_BYTES, min(len(body), 2 * MEGABYTE), most)
            while self._plans.currsize + weight > CACHED_JSON_BYTES:  # first, to keep the peak down
                self._plans.popitem()
            market = self._markets.ready(job["client"], job["market"]).loaded
            request, booking = JobRequest.model_validate_json(body), self._jobs.booking(job["id"], index)
            with naming_all_fixings(request.netting_sets[0].trades, market.engine):
                plan = SetPlan(PreparedSet(request, 0, market, self._settings, booking))
            if "book" in job:  # any other job was checked as it came in
                plan.check(0)
            self._plans[key] = plan, weight
            # A set that was evicted runs for as long as it took to book, or sets would only evict each other.
            if key in self._booked:
                self._started += 2 * (time.monotonic() - started)
            self._booked[key] = True
        return self._plans[key][0]


def _failure(error: Exception) -> Outcome:
    if not isinstance(error, InputError | StoreError):
        return Outcome("failed", f"{type(error).__name__}: {error}")
    path = error.path if isinstance(error, InputError) else ()
    fault = {"path": dotted(path[2:] if path[:1] == ("netting_sets",) else path), "message": error.message}
    return Outcome("failed", error.message, json.dumps({"errors": [fault]}))
