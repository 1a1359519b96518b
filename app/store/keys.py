"""The keys of jobs. A script declares each record that it touches, and derives the rest from a hash tag.

Records, which every release must be able to read, under "cva:"

    market:CLIENT:ID, calibration:CLIENT:ID   hash: format, body, keep_until, unfinished (its jobs and books)
    job:ID                   hash: format, owner, engine version, status, times and counts
    job:ID:request           hash: "terms", each netting set by its index, and a mark's "version INDEX"
    job:ID:index             hash: a netting set's index by its id
    job:ID:result            hash: "total", and by its index each netting set's result, or a mark's errors
    jobs:CLIENT              sorted set: the client's jobs, by number
    idempotency:CLIENT:KEY   a job's id
    workers:ENGINE           sorted set: worker processes, by the time at which they count as dead
    books:CLIENT             hash: a book's id by its name
    book:ID                  hash: format, name, version, settings, market, and counts
    book:ID:heads            hash: by netting set, its version and its terms
    book:ID:trades:SET       hash: a set's trades by id
    book:ID:undo:SET         hash: by version, the head and the trades that it replaced
    book:ID:ranks, :figures  sorted set: the sets, by their last marked cva; hash: those figures
    book:ID:marks            sorted set: jobs, by when they were created
    book:ID:staged           hash: while it is restored, the keys of its jobs and of its :market:ID
    trash                    sorted set: the ids of books whose keys are to be freed, by when

Work in hand, which is dropped if another engine version adopts the job, under "cva:{ENGINE}:"

    unfinished               set: the version's jobs
    steps:ID                 hash: each step's state, its holders' deaths, and how many children it awaits;
                             each netting set's booking
    tallies:ID               hash: each step's part in the running estimate
    due:ID                   list: the steps that can run and are not yet sent
    clients, jobs:CLIENT     sorted sets: who has a step due, in order of turn
    sent, leases             sorted sets: tickets in Celery's queue and in a worker's hands, by their deadline

A step is named "total", or by a netting set's index, or by that and a lane's: "3.5".
"""

from collections.abc import Mapping

from app.engine import ENGINE_VERSION

STATISTICS, UNFINISHED, EXPIRIES = "cva:statistics", "cva:unfinished", "cva:expiries"
TRASH = "cva:trash"


def books(client: str) -> str:
    return f"cva:books:{client}"


def book(id: str, *parts: str) -> str:
    return ":".join(["cva:book", id, *parts])


def market(client: str, id: str) -> str:
    return f"cva:market:{client}:{id}"


def job_records(id: str) -> list[str]:
    return [f"cva:job:{id}{part}" for part in ("", ":request", ":index", ":result")]


def job_lists(client: str) -> list[str]:
    """The client's jobs, and the counter that numbers them."""
    return [f"cva:jobs:{client}", f"cva:submitted:{client}"]


def work(*parts: str, engine: str = ENGINE_VERSION) -> str:
    return ":".join([f"cva:{{{engine}}}", *parts])


def workers(engine: str = ENGINE_VERSION) -> str:
    return f"cva:workers:{engine}"


def celery_queue() -> str:
    return f"cva-{ENGINE_VERSION}"


def of_window(engine: str = ENGINE_VERSION) -> list[str]:
    """As lua/window.lua takes them. Celery keeps a list for each priority."""
    return [work(engine=engine), workers(), f"{celery_queue()}:1", celery_queue(), STATISTICS]


def of_job(job: Mapping[str, object], engine: str = ENGINE_VERSION) -> list[str]:
    """As lua/job.lua takes them, for the work that this engine version has in hand."""
    client = job["client"]
    return [
        *of_window(engine),
        *job_records(str(job["id"])),
        market(str(client), str(job["market"])),
        f"cva:idempotency:{client}:{job.get('idempotency_key', '')}",
        *job_lists(str(client)),
        UNFINISHED,
        EXPIRIES,
    ]
