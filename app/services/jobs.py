"""Submitting CVA jobs, and reading them back."""

import json
from collections.abc import Collection
from datetime import UTC, datetime

from pydantic import ValidationError
from redis import Redis

from app.jobs.plan import plan_job
from app.jobs.steps import first_state
from app.jobs.total import running_estimate
from app.schemas.cva import JobRequest
from app.schemas.jobs import Job, JobPage, JobStatus
from app.schemas.results import RunningEstimate
from app.services.markets import Markets
from app.settings import Settings
from app.store.broker import celery_app, send
from app.store.errors import ConflictError, KeyReusedError
from app.store.jobs import JobRecord, JobStore, NewJob, NewSet

NAMED_COUNTERPARTIES = 5


class Jobs:
    def __init__(self, redis: Redis, markets: Markets, settings: Settings) -> None:
        self.store = JobStore(redis)
        self._celery = celery_app(settings.redis_address)
        self._markets = markets
        self._settings = settings

    def submit(self, client: str, request: JobRequest, idempotency_key: str | None) -> Job:
        market = self._markets.ready(client, request.market)
        plan = plan_job(request, market.loaded, self._settings)
        sets = request.netting_sets
        summary = {
            "currency": request.currency,
            "trades": sum(len(each.trades) for each in sets),
            "counterparties": list(dict.fromkeys(each.counterparty for each in sets))[:NAMED_COUNTERPARTIES],
        }
        terms, *bodies = _pieces(request)
        job = NewJob(
            terms=terms,
            market_id=market.id,
            market=market.body,
            sets=[
                NewSet(each.id, body, chunks, first_state(chunks), booking)
                for each, body, (chunks, booking) in zip(sets, bodies, plan, strict=True)
            ],
            summary=json.dumps(summary),
            pre_deal="pre_deal" in request.measures,
            label=request.label,
        )
        try:
            return self.start(client, job, idempotency_key, self._settings.retention_seconds)
        except KeyReusedError as error:
            record = self.store.get(client, error.job_id)
            if record["market"] != market.id or self._pieces_of(record) != [terms, *bodies]:
                raise
        return self._describe(record)

    def start(self, client: str, job: NewJob, idempotency_key: str | None, retention_seconds: int) -> Job:
        limits = retention_seconds, self._settings.max_queued_jobs
        record, urgent, tickets = self.store.submit(client, job, idempotency_key, *limits)
        send(self._celery, urgent, urgent=True)
        send(self._celery, tickets)
        return self._describe(record)

    def _pieces_of(self, job: JobRecord) -> list[str] | None:
        """A stored request as this release would store it: an earlier one kept its nulls."""
        stored = self.store.request(job["id"], range(int(job["sets"])), json.dumps(job["market"]))
        try:
            return _pieces(JobRequest.model_validate_json(stored))
        except ValidationError:
            return None

    def get(self, client: str, id: str) -> Job:
        return self._describe(self.store.get(client, id))

    def if_ended(self, client: str, id: str) -> Job | None:
        """Cheap to ask often, as it makes no running estimate."""
        job = self.store.get(client, id)
        return self._describe(job) if "ended" in job else None

    def page(
        self,
        client: str,
        limit: int,
        cursor: int | None,
        statuses: Collection[str] = (),
        label: str | None = None,
    ) -> JobPage:
        records, next_cursor = self.store.page(client, limit, cursor, statuses, label)
        return JobPage(jobs=[self._describe(record) for record in records], next_cursor=next_cursor)

    def cancel(self, client: str, id: str) -> Job:
        return self._describe(self.store.cancel(client, id))

    def succeeded(self, client: str, id: str, path: str = "") -> JobRecord:
        job = self.store.get(client, id, path)
        if job["status"] != JobStatus.SUCCEEDED:
            reason = f" ({job['error']})" if "error" in job else ""
            raise ConflictError(f"job {id} has no result: its status is {job['status']}{reason}", path)
        return job

    def result(self, client: str, id: str) -> str:
        return self.store.result(self.succeeded(client, id))

    def request(self, client: str, id: str) -> str:
        """The job's request as JSON, with its market inline. A mark's leaves out the sets that failed."""
        job = self.store.get(client, id)
        return self.store.request(id, self.store.priced(job), self._markets.read(client, job["market"]))

    def _describe(self, job: JobRecord) -> Job:
        return describe(job, self._estimate(job))

    def _estimate(self, job: JobRecord) -> RunningEstimate | None:
        if "estimate" in job:
            return RunningEstimate.model_validate_json(job["estimate"])
        tallies = self.store.tallies(job)
        return running_estimate(tallies) if tallies else None


def describe(job: JobRecord, estimate: RunningEstimate | None) -> Job:
    return Job(
        id=job["id"],
        label=job.get("label"),
        status=JobStatus(job["status"]),
        progress=1 if job["status"] == "succeeded" else int(job["done"]) / int(job["steps"]),
        error=job.get("error"),
        estimate=estimate,
        created_at=moment(job["created"]),
        started_at=moment(job["started"]) if "started" in job else None,
        ended_at=moment(job["ended"]) if "ended" in job else None,
        netting_sets=int(job["sets"]),
        **json.loads(job["summary"]),
    )


def _pieces(request: JobRequest) -> list[str]:
    """As JSON, the request's terms and then each netting set."""
    terms = request.model_dump_json(exclude_unset=True, exclude={"market", "netting_sets"})
    return [terms, *(each.model_dump_json(exclude_unset=True) for each in request.netting_sets)]


def moment(microseconds: str) -> datetime:
    return datetime.fromtimestamp(int(microseconds) / 1e6, UTC)
