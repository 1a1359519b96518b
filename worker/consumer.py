"""Celery's consumer, less its growing pauses."""

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection

RECONNECT_SECONDS = 0.5


class EagerConsumer(Consumer):  # type: ignore[misc]
    """Reconnects at a steady pace. Celery's own pauses grow to 30 s, and no setting shortens them."""

    def ensure_connected(self, conn: Connection) -> Connection:
        return conn.ensure_connection(
            interval_start=RECONNECT_SECONDS, interval_step=0, callback=maybe_shutdown
        )
