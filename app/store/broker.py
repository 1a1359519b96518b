"""How Celery reaches Redis, and the sending of steps. The API and the workers both send."""

import ssl
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu import Queue
from kombu.exceptions import OperationalError
from redis import RedisError

from app.store import keys
from app.store.address import parse_address
from app.store.connection import TIMEOUT_SECONDS

STEP_TASK = "cva.step"


def celery_app(url: str) -> Celery:
    """Checked against Celery and Kombu 5.7. Check again when you upgrade them."""
    celery = Celery("cva", set_as_current=False)
    celery.conf.update(
        **_address(url),
        accept_content=["json"],  # nothing is unpickled
        task_ignore_result=True,
        # Declaring a queue is a write, which a full Redis refuses; a list needs none.
        task_queues=[Queue(keys.celery_queue(), no_declare=True)],
        task_default_queue=keys.celery_queue(),
        task_publish_retry=False,  # nobody waits for a send
        broker_transport_options={
            "max_retries": 0,
            # Leases bring lost work back, so the broker need keep no copy of a message.
            "ack_emulation": False,
            "priority_steps": [0, 1],
            "sep": ":",
            "socket_timeout": 2 * TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            # A read that a dead peer never answers is dropped in seconds.
            "health_check_interval": 3,
        },
    )
    return celery


def send(celery: Celery, tickets: Iterable[str], urgent: bool = False) -> None:
    """A send that fails is made good by the sweeper."""
    with suppress(OperationalError, RedisError, OSError):
        for ticket in tickets:
            job_id, step, number = ticket.split("/")
            task = celery.signature(STEP_TASK, kwargs={"job_id": job_id, "step": step, "ticket": int(number)})
            task.apply_async(priority=0 if urgent else 1)


def _address(url: str) -> dict[str, Any]:
    """Translates a redis-py address, so that Celery and the store reach one server with the same checks."""
    options = parse_address(url)
    user, password = (quote(options.get(name) or "", safe="") for name in ("username", "password"))
    login, database = f"{user}:{password}@" if user or password else "", options.get("db", 0)
    if "path" in options:
        return {"broker_url": f"redis+socket://{login}{quote(options['path'])}?virtual_host={database}"}
    host = options.get("host", "localhost")
    server = f"{f'[{host}]' if ':' in host else host}:{options.get('port', 6379)}"
    settings: dict[str, Any] = {"broker_url": f"redis://{login}{server}/{database}"}
    if url.startswith("rediss:"):
        # Left to itself, Kombu would accept any certificate.
        given = {name: value for name, value in options.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True, **given}
    return settings
