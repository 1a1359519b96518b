"""Keeps the lease on the step in hand, and interrupts the step when nobody wants it any more."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread, main_thread

from redis import RedisError

from app.store.steps import Step, Steps

# A signal reaches even work that cannot pause, such as booking a huge set.
INTERRUPT = signal.SIGUSR2
CHECK_SECONDS = 0.25


class Interrupted(BaseException):
    """Raised inside a step whose job has ended, or whose worker is shutting down."""


class Lease:
    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._step: Step | None = None

    def start(self) -> None:
        """Call from the main thread, which is the one that runs steps."""
        signal.signal(INTERRUPT, self._interrupt)
        Thread(target=self._keep, daemon=True).start()

    @contextmanager
    def on(self, step: Step) -> Iterator[None]:
        self._step = step
        try:
            yield
        finally:
            self._step = None

    def _interrupt(self, *_: object) -> None:
        if self._step:
            self._step = None
            raise Interrupted

    def _keep(self) -> None:
        while True:
            time.sleep(CHECK_SECONDS)
            with suppress(RedisError):
                if (step := self._step) and not self._steps.renew(step) and step is self._step:
                    signal.pthread_kill(main_thread().ident or 0, INTERRUPT)
