"""CVA jobs."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.sse import EventSourceResponse
from redis import RedisError

from app.api.bodies import JsonRoute
from app.api.caching import stored_json
from app.api.dependencies import Client, JobId, Use, log_job
from app.api.prefix import public_path
from app.api.problems import documented
from app.api.waiting import ResultJson, Wait, job_after, pause
from app.schemas.cva import JobRequest
from app.schemas.jobs import Job, JobPage, JobStatus
from app.schemas.results import JobResult
from app.store.errors import NotFoundError

router = APIRouter(prefix="/cva/jobs", tags=["jobs"], route_class=JsonRoute, responses=documented(404, 409))

EVENT_SECONDS = 0.1
# Describing a job of many netting sets takes a while, and one watcher must not fill a core with it.
REST_PER_SECOND_OF_WORK = 10

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Makes a retry safe: the same key and request give the same job.",
        examples=["eod-2026-03-20"],
        min_length=1,
        max_length=255,
    ),
]
Limit = Annotated[int, Query(description="The most jobs to list.", examples=[50], ge=1, le=1000)]
Cursor = Annotated[
    int | None, Query(description="The `next_cursor` of the page before.", examples=[41], ge=1, le=10**15)
]
Statuses = Annotated[
    list[JobStatus] | None, Query(description="Only jobs with this status. Repeat it for any of several.")
]
Label = Annotated[
    str | None,
    Query(description="Only jobs with exactly this label.", examples=["eod"], min_length=1, max_length=200),
]


@router.post("", status_code=202)
async def submit_job(
    request: JobRequest,
    client: Client,
    use: Use,
    http: Request,
    response: Response,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> Job:
    """Checks the whole request, stores it and queues it. `Location` is the job's address.

    With `wait`, the answer comes when the job ends or the time is up. It is a 202 either way.
    """
    job = await run_in_threadpool(use.jobs.submit, client, request, key)
    return await accepted(job, client, use, http, response, wait)


async def accepted(job: Job, client: str, use: Use, http: Request, response: Response, wait: float) -> Job:
    log_job(http, job.id)
    response.headers["Location"] = public_path(http, f"/v1/cva/jobs/{job.id}")
    if wait:
        # The job is accepted whatever happens now, and an error would invite a second one.
        with suppress(RedisError, NotFoundError):
            job = await job_after(use, client, job.id, wait)
    return job


@router.get("")
def list_jobs(
    client: Client,
    use: Use,
    limit: Limit = 50,
    cursor: Cursor = None,
    status: Statuses = None,
    label: Label = None,
) -> JobPage:
    """This client's jobs, newest first."""
    return use.jobs.page(client, limit, cursor, status or (), label)


@router.get("/{id}")
async def get_job(id: JobId, client: Client, use: Use, wait: Wait = 0) -> Job:
    """A job's status. With `wait`, the answer comes when the job ends or the time is up."""
    return await job_after(use, client, id, wait)


@router.delete("/{id}")
def cancel_job(id: JobId, client: Client, use: Use) -> Job:
    """Cancels a job and frees its workers. A job that has already ended stays as it is."""
    return use.jobs.cancel(client, id)


@router.get("/{id}/result", response_model=JobResult)
def get_job_result(result: ResultJson, http: Request) -> Response:
    """The result of a job that has succeeded; 409 for any other."""
    return stored_json(http, result)


@router.get("/{id}/request", response_model=JobRequest)
def get_job_request(id: JobId, client: Client, use: Use, http: Request) -> Response:
    """The job's request with its market inline. Submitted again, it gives the same figures."""
    return stored_json(http, use.jobs.request(client, id))


def _current_job(id: JobId, client: Client, use: Use) -> Job:
    return use.jobs.get(client, id)


@router.get("/{id}/events", response_class=EventSourceResponse)
async def follow_job(
    job: Annotated[Job, Depends(_current_job)], client: Client, use: Use
) -> AsyncIterator[Job]:
    """Server-sent events, each holding the job as it then stands. The stream closes when the job ends."""
    yield job
    rest = EVENT_SECONDS
    with use.endings.watch(job.id) as ended:
        while job.ended_at is None:
            await pause(ended, rest)
            started = time.monotonic()
            # The job outlives an outage of Redis, so the stream does too.
            with suppress(RedisError):
                latest = await run_in_threadpool(use.jobs.get, client, job.id)
                rest = max(EVENT_SECONDS, min(1, REST_PER_SECOND_OF_WORK * (time.monotonic() - started)))
                if latest != job:
                    yield (job := latest)
