"""Waits for a job, showing its progress and running estimate on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app.cli.client import JOBS, Service, job_path
from app.cli.console import CommandError, say
from app.cli.tables import estimate

_LOG_SECONDS = 2


def await_result(service: Service, job_id: str, label: str = "") -> Any:
    with _display(label) as show:
        for job in service.follow(job_id):
            show(job)
    if job["status"] == "failed":
        raise CommandError(f"job {job_id} failed: {job['error']}")
    if job["status"] == "cancelled":
        raise CommandError(f"job {job_id} was cancelled")
    return service.get(f"{job_path(job_id)}/result")


def run_job(service: Service, request: Any, path: str = JOBS) -> tuple[str, Any]:
    """The id and the result of a new job. Ctrl-C cancels it."""
    with cancelling(service, KeyboardInterrupt) as unfinished:
        unfinished.append(job_id := service.submit(request, path))
        return job_id, await_result(service, job_id)


@contextmanager
def cancelling(service: Service, *causes: type[BaseException]) -> Iterator[list[str]]:
    """A list for the ids of jobs, which any of these exceptions cancels."""
    unfinished: list[str] = []
    try:
        yield unfinished
    except causes as cause:
        for job_id in unfinished:
            with suppress(httpx.HTTPError, CommandError):
                status = service.cancel(job_id)["status"]
                if isinstance(cause, KeyboardInterrupt):  # an error stays one line
                    say("note", f"job {job_id} is {status}")
        raise


@contextmanager
def _display(label: str) -> Iterator[Callable[[Any], None]]:
    console = Console(stderr=True)
    if not console.is_interactive:
        yield _log_lines(label)
        return
    columns = BarColumn(24), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda job: bar.update(task, completed=job["progress"], description=label + _so_far(job))


def _log_lines(label: str) -> Callable[[Any], None]:
    """For a log or a pipe, where a bar cannot be redrawn."""
    last = time.monotonic()

    def show(job: Any) -> None:
        nonlocal last
        if time.monotonic() - last > _LOG_SECONDS:
            last = time.monotonic()
            say("progress", f"{job['progress']:.0%} {label}{_so_far(job)}")

    return show


def _so_far(job: Any) -> str:
    return f"CVA {estimate(job['estimate']['cva'])} {job['currency']}" if job["estimate"] else job["status"]
