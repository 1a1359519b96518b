"""The commands that run the service: `serve`, `api` and `worker`."""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import structlog
import typer
from pydantic import ValidationError

from app.cli.stack import StackError, listen, running_stack, url_of, worker_command
from app.logs import configure_logs
from app.settings import Settings, is_loopback

log = structlog.get_logger()

Host = Annotated[str, typer.Option(help="The address to listen on. Beyond loopback it needs CVA_API_KEYS.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Worker processes.", show_default="one a CPU")]
DataDir = Annotated[Path, typer.Option(help="Where the embedded server keeps markets and jobs.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Workers = None,
    data_dir: DataDir = Path(".cva-data"),
) -> None:
    """Run the whole service: the API, a worker and, without CVA_REDIS_URL, an embedded Valkey."""
    _check_exposure(_settings(needs_redis=False), host)
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # as under nohup
            signal.signal(stop, signal.default_int_handler)
    failed = threading.Event()
    with (
        suppress(KeyboardInterrupt),
        running_stack(host, port, workers, data_dir, os.environ, on_failure=failed.set) as url,
    ):
        print(f"Serving on {url}", flush=True)
        failed.wait()


def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the API alone, on the Redis at CVA_REDIS_URL."""
    settings = _settings(needs_redis=True)
    _check_exposure(settings, host)
    listener = listen(host, port)
    from app.api.server import serve_api  # brings the engine, which other commands can start without

    print(f"Serving on {url_of(listener)}", flush=True)
    with suppress(KeyboardInterrupt):
        serve_api(settings, listener)


def worker(workers: Workers = None) -> None:
    """Run a Celery worker alone, on the Redis at CVA_REDIS_URL."""
    _settings(needs_redis=True)
    os.execv(sys.executable, worker_command(workers))


def _settings(*, needs_redis: bool) -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        raise StackError(f"CVA_{str(first['loc'][0]).upper()}: {reason}") from None
    if needs_redis and settings.redis_url is None:
        raise StackError("set CVA_REDIS_URL, or use `cva serve`, which brings its own server")
    configure_logs(settings.log_level)
    return settings


def _check_exposure(settings: Settings, host: str) -> None:
    if settings.api_keys:
        return
    if settings.allow_anonymous:
        log.warning("no CVA_API_KEYS are set: whoever can reach the service shares all of its data")
    elif is_loopback(host):
        log.warning("no CVA_API_KEYS are set: serving loopback only, and refusing foreign Host headers")
    else:
        raise StackError(
            f"listening on {host!r} needs CVA_API_KEYS, or CVA_ALLOW_ANONYMOUS=true to go without"
        )
