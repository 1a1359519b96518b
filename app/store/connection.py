"""The Redis client, and the scripts that run on the server."""

from functools import cache
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from app.store.errors import ConflictError

# The version of the records' layout. Raise it with any change that an older release would misread.
FORMAT = "1"
# Short enough for the API to answer 503 within 2 s when Redis hangs.
TIMEOUT_SECONDS = 1.5
OPTIONS: dict[str, Any] = {
    "decode_responses": True,
    "socket_timeout": TIMEOUT_SECONDS,
    "socket_connect_timeout": TIMEOUT_SECONDS,
}


def connect(url: str, retry: Retry | None = None) -> Redis:
    """A lazy, thread-safe client. Unless told otherwise it fails at once: redis-py would try ten times."""
    return Redis.from_url(url, retry=retry or Retry(NoBackoff(), 0), max_connections=1000, **OPTIONS)


def transaction(redis: Redis) -> Any:
    """Commands that run as one. redis-py types each as its answer, though here they chain."""
    return redis.pipeline()


def script(redis: Redis, *names: str) -> Script:
    """The last of these files in lua/, with common.lua and the others put after its line of flags."""
    *shared, own = (_source(name) for name in ("common", *names))
    flags, body = own.split("\n", 1)
    return redis.register_script("\n".join([flags, f"local FORMAT = '{FORMAT}'", *shared, body]))


@cache
def _source(name: str) -> str:
    return (files("app.store") / "lua" / f"{name}.lua").read_text("utf-8")


def check_format(found: str) -> None:
    if found != FORMAT:
        raise ConflictError(f"the record has format {found}, and this release reads format {FORMAT}")
