"""Keeps the lease on the step in hand, and interrupts the step when nobody wants it any more."""

import os
import signal
import time
from contextlib import suppress
from threading import Thread

from redis import RedisError

from app.store.steps import Step, Steps

# A signal reaches even work that cannot pause, such as booking a huge set.
INTERRUPT = signal.SIGUSR2
CHECK_SECONDS = 0.25


class Interrupted(BaseException):
    """Raised inside a step whose job has ended, or whose worker is shutting down."""


def interrupt(processes: list[int]) -> None:
    """Each hands back its step as it was, and loses no attempt."""
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, INTERRUPT)


class Lease:
    """Make it in the main thread, which is the one that runs steps."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self.step: Step | None = None  # while it is being computed
        signal.signal(INTERRUPT, self._interrupt)
        Thread(target=self._keep, daemon=True).start()

    def _interrupt(self, *_: object) -> None:
        if self.step:
            self.step = None
            raise Interrupted

    def _keep(self) -> None:
        while True:
            time.sleep(CHECK_SECONDS)
            with suppress(RedisError):
                if (step := self.step) and not self._steps.renew(step) and step is self.step:
                    interrupt([os.getpid()])
