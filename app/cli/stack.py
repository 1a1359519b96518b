"""The local stack: an embedded Valkey, a worker and the API."""

import fcntl
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import httpx

from app.cli.cpus import usable_cpus
from app.cli.supervisor import START_SECONDS, Part, Supervisor
from app.cli.valkey import NoServerError, find_server
from app.logs import configure_logs

# Without -P, a folder named `app` or `worker` in the current one would be imported instead of ours.
PYTHON = [sys.executable, "-P", "-m"]
MAX_SOCKET_PATH = 100
LOCK_SECONDS = 2
VALKEY_LOG = "valkey.log"


class StackError(Exception):
    """The stack cannot start. The message is one line for the user."""


def worker_command(processes: int | None) -> list[str]:
    return [*PYTHON, "worker", str(processes or usable_cpus())]


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise StackError(f"cannot listen on {host}:{port}: {error.strerror}") from None


def url_of(listener: socket.socket) -> str:
    """Where this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def temporary_stack(workers: int | None = None) -> Iterator[str]:
    """A private stack on a free loopback port, whose data go when it stops. Yields its URL."""
    configure_logs("warning")
    env = os.environ | {"CVA_REDIS_URL": "", "CVA_API_KEYS": "", "CVA_LOG_LEVEL": "warning"}
    with (
        tempfile.TemporaryDirectory(prefix="cva-") as folder,
        running_stack("127.0.0.1", 0, workers, Path(folder), env, grace_seconds=0) as url,
    ):
        yield url


@contextmanager
def running_stack(
    host: str,
    port: int,
    workers: int | None,
    data_dir: Path,
    env: Mapping[str, str],
    grace_seconds: float = 15,
    on_failure: Callable[[], None] | None = None,
) -> Iterator[str]:
    """Yields the URL once a job could run. With CVA_REDIS_URL in `env`, `data_dir` is not used.

    `on_failure` is called, from another thread, when a part can no longer start. Leaving then raises.
    """
    with ExitStack() as stack:
        parts = []
        if not env.get("CVA_REDIS_URL"):
            lock = stack.enter_context(_locked(data_dir))
            path = stack.enter_context(_socket_path(data_dir))
            # The server holds the lock too, so no second one can ever write to the same files.
            parts.append(Part("valkey", valkey_command(data_dir, path), None, [lock], data_dir / VALKEY_LOG))
            env = {**env, "CVA_REDIS_URL": f"unix://{quote(str(path))}"}
        # We hold the port, so a client's connection waits for a restarting API instead of failing.
        listener = stack.enter_context(listen(host, port))
        parts.append(Part("worker", worker_command(workers), env))
        parts.append(
            Part("api", [*PYTHON, "app.api.server", str(listener.fileno())], env, [listener.fileno()])
        )
        supervisor = Supervisor(on_failure)
        stack.callback(supervisor.stop, grace_seconds)
        for part in parts:
            supervisor.start(part)
        _await_ready(url_of(listener), supervisor)
        yield url_of(listener)
        if supervisor.failure:
            raise StackError(supervisor.failure)


def valkey_command(data_dir: Path, socket_path: Path) -> list[str]:
    try:
        server = find_server()
    except NoServerError as error:
        raise StackError(str(error)) from None
    options = {
        "port": "0",
        "unixsocket": str(socket_path),
        "unixsocketperm": "600",
        "dir": str(data_dir),
        "logfile": VALKEY_LOG,
        "save": "",
        "appendonly": "yes",
        # A write is on the disk before it is acknowledged.
        "appendfsync": "always",
        "maxmemory-policy": "noeviction",
    }
    return [str(server), *(word for name, value in options.items() for word in (f"--{name}", value))]


@contextmanager
def _locked(data_dir: Path) -> Iterator[int]:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (data_dir / "lock").open("w")
    except OSError as error:
        raise StackError(f"cannot use the data folder {data_dir}: {error.strerror}") from None
    with lock:
        # An instance that was just killed may take a moment to go.
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() > deadline:
                raise StackError(f"the data folder {data_dir} is in use by another instance")
            time.sleep(0.05)
        yield lock.fileno()


@contextmanager
def _socket_path(data_dir: Path) -> Iterator[Path]:
    """In the data folder, unless that would make it too long for a Unix socket."""
    path = data_dir.resolve() / "valkey.sock"
    if len(bytes(path)) <= MAX_SOCKET_PATH:
        yield path
    else:
        with tempfile.TemporaryDirectory(prefix="cva-", dir="/tmp") as folder:
            yield Path(folder) / path.name


def _await_ready(url: str, supervisor: Supervisor) -> None:
    deadline, reason = time.monotonic() + START_SECONDS, "the API does not answer"
    with httpx.Client(trust_env=False, timeout=2, verify=False) as client:
        while time.monotonic() < deadline:
            if death := supervisor.first_death:
                raise StackError(death)
            with suppress(httpx.TransportError):
                answer = client.get(f"{url}/readyz")
                if answer.is_success:
                    return
                reason = answer.json()["detail"]
            time.sleep(0.05)
    raise StackError(f"not ready after {START_SECONDS} s: {reason}")
