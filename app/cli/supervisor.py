"""Keeps a few processes running, and sees that none outlives this one."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import structlog

log = structlog.get_logger()

WATCH_SECONDS = 0.1
# A part that dies as it starts is not tried again sooner than this.
RESTART_SECONDS = 1.0
# The longest that a start may take: Valkey replays its whole log first.
START_SECONDS = 120
MAX_FAILED_STARTS = 5
# How a part ends when someone stops it, which says nothing against its next start.
STOPPED = {0, -signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP, -signal.SIGQUIT}


@dataclass
class Part:
    name: str
    command: Sequence[str]
    env: Mapping[str, str] | None = None
    inherits: Sequence[int] = ()
    log_file: Path | None = None  # if it does not log to our standard error

    def cause_of_death(self, code: int) -> str:
        ending = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        if self.log_file:
            with suppress(OSError, IndexError), self.log_file.open("rb") as file:
                file.seek(max(0, self.log_file.stat().st_size - 4096))
                last = file.read().decode(errors="replace").strip().splitlines()[-1]
                return f"{ending}; {self.log_file} ends: {last}"
        return f"{ending}; its error is in the log above"


@dataclass
class _Running:
    part: Part
    process: subprocess.Popen[bytes]
    started: float
    failed_starts: int = 0  # in a row
    spawn_error: str | None = None


class Supervisor:
    """The parts share a process group with a guard, which kills the group when its pipe from us closes.

    So they end with us even after SIGKILL, and Ctrl-C reaches only us, who stop them in order.
    Given `on_failure`, it gives up on a part that can no longer start, sets `failure` and calls that.
    """

    def __init__(self, on_failure: Callable[[], None] | None = None) -> None:
        self.first_death: str | None = None
        self.failure: str | None = None
        self._on_failure = on_failure
        self._running: list[_Running] = []
        self._group = 0
        self._pipe = os.pipe()
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._guard = Part("guard", ["/bin/sh", "-c", "trap '' INT TERM HUP; read line; kill -s KILL 0"])
        self.start(self._guard)
        self._group = self._running[0].process.pid
        self._watcher.start()

    def start(self, part: Part) -> None:
        self._running.append(_Running(part, self._spawn(part), time.monotonic()))

    def stop(self, grace_seconds: float) -> None:
        """Asks each part to end, the last started first, and then has the guard kill what is left."""
        self._stopping.set()
        self._watcher.join()
        processes = [running.process for running in self._running]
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
        while not self.failure and not self._stopping.wait(WATCH_SECONDS):
            for running in self._running:
                age = time.monotonic() - running.started
                if age > RESTART_SECONDS and running.process.poll() is not None:
                    self._restart(running, age)

    def _restart(self, running: _Running, age: float) -> None:
        name, code = running.part.name, running.process.returncode
        cause = running.spawn_error or running.part.cause_of_death(code)
        self.first_death = self.first_death or f"the {name} process died as it started: {cause}"
        failed = running.spawn_error or (code not in STOPPED and age < START_SECONDS)
        running.failed_starts = running.failed_starts + 1 if failed else 0
        if self._on_failure and running.failed_starts >= MAX_FAILED_STARTS:
            self.failure = f"the {name} process failed to start {MAX_FAILED_STARTS} times in a row: {cause}"
            self._on_failure()
            return
        log.warning("restarting a part that died", part=name, code=code)
        running.started = time.monotonic()
        try:
            running.process, running.spawn_error = self._spawn(running.part), None
        except OSError as error:
            running.spawn_error = str(error)
