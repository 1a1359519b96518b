"""Celery's consumer, made to come back at once from an outage, and to start on a full Redis."""

from contextlib import suppress

from celery.worker.consumer import Consumer, Control
from celery.worker.state import maybe_shutdown
from kombu import Connection
from redis.exceptions import OutOfMemoryError

RECONNECT_SECONDS = 0.5


class OptionalControl(Control):  # type: ignore[misc]
    """Listening for `celery inspect` takes a write. Without it, a worker can still finish jobs."""

    def __init__(self, consumer: Consumer, **options: object) -> None:
        super().__init__(consumer, **options)
        self.start = self._start_if_possible

    def _start_if_possible(self, consumer: Consumer) -> None:
        with suppress(OutOfMemoryError):
            self.box.start(consumer)


class EagerConsumer(Consumer):  # type: ignore[misc]
    class Blueprint(Consumer.Blueprint):  # type: ignore[misc]
        default_steps = tuple(
            OptionalControl if step.endswith(":Control") else step
            for step in Consumer.Blueprint.default_steps
        )

    def ensure_connected(self, conn: Connection) -> Connection:
        """At a steady pace. Celery's own pauses grow to 30 s, and no setting shortens them."""
        return conn.ensure_connection(
            interval_start=RECONNECT_SECONDS, interval_step=0, callback=maybe_shutdown
        )
