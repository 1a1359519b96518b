"""Keeps a few processes running, and sees that none outlives this one."""

import os
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import structlog

log = structlog.get_logger()

WATCH_SECONDS = 0.1
# A part that dies as it starts is not tried again sooner than this.
RESTART_SECONDS = 1.0


@dataclass
class Part:
    name: str
    command: Sequence[str]
    env: Mapping[str, str] | None = None
    inherits: Sequence[int] = ()


class Supervisor:
    """The parts share a process group with a guard, which kills the group when its pipe from us closes.

    So they end with us even after SIGKILL, and Ctrl-C reaches only us, who stop them in order.
    """

    def __init__(self) -> None:
        self.deaths: list[str] = []
        self._running: list[tuple[Part, subprocess.Popen[bytes], float]] = []
        self._group = 0
        self._pipe = os.pipe()
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._guard = Part("guard", ["/bin/sh", "-c", "trap '' INT TERM HUP; read line; kill -s KILL 0"])
        self.start(self._guard)
        self._group = self._running[0][1].pid
        self._watcher.start()

    def start(self, part: Part) -> None:
        self._running.append((part, self._spawn(part), time.monotonic()))

    def stop(self, grace_seconds: float) -> None:
        """Asks each part to end, the last started first, and then has the guard kill what is left."""
        self._stopping.set()
        self._watcher.join()
        processes = [process for _, process, _ in self._running]
        try:
            for process in reversed(processes[1:] if grace_seconds else []):
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(grace_seconds)
        finally:
            for end in self._pipe:
                os.close(end)
            processes[0].wait()
            for process in processes:
                process.kill()  # in case the guard was dead
                process.wait()

    def _spawn(self, part: Part) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            part.command,
            env=part.env,
            stdin=self._pipe[0] if part is self._guard else subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=part.inherits,
            process_group=self._group,
        )

    def _watch(self) -> None:
        while not self._stopping.wait(WATCH_SECONDS):
            for place, (part, process, started) in enumerate(self._running):
                if time.monotonic() - started > RESTART_SECONDS and process.poll() is not None:
                    log.warning("restarting a part that died", part=part.name, code=process.returncode)
                    self.deaths.append(part.name)
                    self._running[place] = part, self._spawn(part), time.monotonic()
