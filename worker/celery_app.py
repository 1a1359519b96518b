"""The Celery app. Its one task says "there is work"; Redis holds the truth about what that is."""

import os
from functools import cache

from celery import Celery, signals
from kombu import Queue

from app.logs import configure_logs
from app.services.runner import Runner
from app.settings import Settings
from app.store.queue import CELERY_QUEUE, DRAIN_TASK
from worker.broker import broker_settings

# Batch work gives way to the API, where someone is waiting for a pre-deal check.
NICENESS = 5

settings = Settings()
celery = Celery("cva")
celery.conf.update(
    **broker_settings(settings.redis_address),
    accept_content=["json"],
    task_ignore_result=True,
    # Declaring a queue is a write, which a full Redis refuses; a list needs none.
    task_queues=[Queue(CELERY_QUEUE, no_declare=True)],
    task_default_queue=CELERY_QUEUE,
    broker_channel_error_retry=True,
    broker_transport_options={
        # Leases bring lost work back, so the broker need not track its messages.
        "ack_emulation": False,
        "socket_timeout": 3,
        "socket_connect_timeout": 3,
        "health_check_interval": 3,
    },
    worker_consumer="worker.broker:EagerConsumer",
    worker_disable_prefetch=True,
    worker_enable_prefetch_count_reduction=False,
    worker_enable_remote_control=False,
    # Until a dead process's task is given up, its place in the pool stays taken.
    worker_lost_wait=0.1,
    worker_proc_alive_timeout=30,
)


@cache
def runner() -> Runner:
    return Runner(settings)


@celery.task(name=DRAIN_TASK)  # type: ignore[untyped-decorator]
def drain() -> None:
    runner().drain()


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def use_our_logs(**_: object) -> None:
    configure_logs(settings.log_level)


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def start_process(**_: object) -> None:
    os.nice(NICENESS)
    runner().start()
