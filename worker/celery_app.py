"""The Celery app. Its task is one step of a job; Redis holds the truth about which are due."""

import os
from functools import cache

from celery import signals

from app.logs import configure_logs
from app.settings import Settings
from app.store.broker import STEP_TASK, celery_app
from app.tuning import tune_process
from worker.runner import Runner
from worker.sweeper import Sweeper

# Batch work gives way to the API, where someone is waiting for a pre-deal check.
NICENESS = 5

settings = Settings()
celery = celery_app(settings.redis_address)
celery.set_default()
# Checked against Celery 5.7 and billiard 4.3. On Linux, the pool's processes die with their parent.
celery.conf.update(
    # A worker outlives an error reply, such as a full server's, and any outage.
    broker_channel_error_retry=True,
    worker_consumer="worker.consumer:EagerConsumer",
    # A busy worker leaves messages to idle ones, and priorities hold.
    worker_disable_prefetch=True,
    worker_enable_prefetch_count_reduction=False,
    # Until a dead process's task is given up, its place in the pool stays taken: by default for 10 s.
    worker_lost_wait=0.1,
    worker_proc_alive_timeout=30,
)
celery.steps["consumer"].add(Sweeper)


@cache
def runner() -> Runner:
    return Runner(settings, celery)


@celery.task(name=STEP_TASK)  # type: ignore[untyped-decorator]
def run_step(job_id: str, step: str, ticket: int) -> None:
    runner().run(f"{job_id}/{step}/{ticket}")


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def use_our_logs(**_: object) -> None:
    configure_logs(settings.log_level)


@signals.worker_init.connect  # type: ignore[untyped-decorator]
def start_worker(**_: object) -> None:
    tune_process()


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def start_process(**_: object) -> None:
    os.nice(NICENESS)
    runner()
