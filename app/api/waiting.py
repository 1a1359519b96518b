"""`?wait=SECONDS`: holding an answer until a job ends, without holding a thread."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Query
from fastapi.concurrency import run_in_threadpool

from app.api.dependencies import Client, JobId, Services, Use
from app.schemas.jobs import Job

MAX_WAIT_SECONDS = 60
# A waiter looks for itself this often, in case the news of the end was lost or Redis has gone.
RECHECK_SECONDS = 0.4

Wait = Annotated[
    float,
    Query(
        description=f"Seconds to wait for the job's end, of which {MAX_WAIT_SECONDS} at most.",
        examples=[5],
        ge=0,
    ),
]


async def await_end(use: Services, client: str, id: str, wait: float) -> Job | None:
    """The job once it has ended, or None once the time is up."""
    deadline = time.monotonic() + min(wait, MAX_WAIT_SECONDS)
    with use.endings.watch(id) as ended:
        while (left := deadline - time.monotonic()) > 0:
            if job := await run_in_threadpool(use.jobs.if_ended, client, id):
                return job
            await pause(ended, min(left, RECHECK_SECONDS))
    return None


async def job_after(use: Services, client: str, id: str, wait: float) -> Job:
    return await await_end(use, client, id, wait) or await run_in_threadpool(use.jobs.get, client, id)


async def pause(ended: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(ended.wait(), seconds)
    ended.clear()


async def _result(id: JobId, client: Client, use: Use, wait: Wait = 0) -> str:
    await await_end(use, client, id, wait)
    return await run_in_threadpool(use.jobs.result, client, id)


ResultJson = Annotated[str, Depends(_result)]
