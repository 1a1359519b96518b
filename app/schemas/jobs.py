"""A job's status, and lists of jobs."""

from datetime import datetime
from enum import StrEnum

from app.schemas.base import Schema, field
from app.schemas.results import RunningEstimate


class JobStatus(StrEnum):
    """Where a job stands. The last three are final."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


FIGURES = {"cva": (20452.4, 6.1), "dva": (15959.0, 4.8), "bilateral_cva": (4493.4, 7.7)}
ESTIMATE = {name: {"value": value, "std_error": error} for name, (value, error) in FIGURES.items()}


class Job(Schema):
    """A CVA job."""

    id: str = field("The job's id.", "5f0c1e9a7b2d4c3e8a6f9d1b0c7e2a44")
    label: str | None = field("The request's label.", "eod")
    book: str | None = field("The book that it marks, if any.", "desk", default=None)
    status: JobStatus = field("Where the job stands.", "running")
    progress: float = field(
        "The share of the work planned so far that is done. It falls when `target_error` adds paths.", 0.5
    )
    error: str | None = field("Why the job failed.", "netting_sets.0: its worker process died")
    estimate: RunningEstimate | None = field(
        "The total over the paths and netting sets priced so far; the result's total once the job succeeds.",
        ESTIMATE,
    )
    created_at: datetime = field("When the job was accepted.", "2026-03-20T09:30:00Z")
    started_at: datetime | None = field("When a worker first took it up.", "2026-03-20T09:30:00.004Z")
    ended_at: datetime | None = field("When it ended.", "2026-03-20T09:30:01.250Z")
    currency: str = field("The currency of its figures.", "USD")
    netting_sets: int = field("The number of its netting sets.", 1)
    trades: int = field("The number of its trades.", 100)
    counterparties: list[str] = field("Its first five counterparties.", ["ACME"])


class JobPage(Schema):
    """One page of a client's jobs."""

    jobs: list[Job] = field("The jobs, newest first.", [])
    next_cursor: int | None = field("The `cursor` of the next page; null on the last.", 41)
