"""The Redis client, and the scripts that run on the server."""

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


def connect(url: str) -> Redis:
    """A lazy, thread-safe client that fails at once instead of retrying."""
    return Redis.from_url(url, retry=Retry(NoBackoff(), 0), max_connections=1000, **OPTIONS)


def script(redis: Redis, name: str) -> Script:
    """lua/NAME.lua, with lua/common.lua put after its first line, which holds its flags."""
    folder = files("app.store") / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    common = (folder / "common.lua").read_text("utf-8")
    return redis.register_script(f"{flags}\nlocal FORMAT = '{FORMAT}'\n{common}\n{body}")


def check_format(found: str) -> None:
    if found != FORMAT:
        raise ConflictError(f"the record has format {found}, and this release reads format {FORMAT}")
