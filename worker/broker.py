"""How Celery reaches Redis."""

import ssl
from typing import Any
from urllib.parse import urlsplit

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection
from redis.connection import parse_url

RECONNECT_SECONDS = 0.5


def broker_settings(url: str) -> dict[str, Any]:
    """Translates a redis-py address, so that Celery and the store reach one server with the same checks."""
    options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    parts, database = urlsplit(url), options.get("db", 0)
    if parts.scheme == "unix":
        return {"broker_url": f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"}
    settings: dict[str, Any] = {"broker_url": f"redis://{parts.netloc}/{database}"}
    if parts.scheme == "rediss":
        # Left to itself, Celery would accept any certificate.
        given = {name: value for name, value in options.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True, **given}
    return settings


class EagerConsumer(Consumer):  # type: ignore[misc]
    """Reconnects at a steady pace. Celery's own pauses grow to 30 s, and no setting shortens them."""

    def ensure_connected(self, conn: Connection) -> Connection:
        return conn.ensure_connection(
            interval_start=RECONNECT_SECONDS, interval_step=0, callback=maybe_shutdown
        )
