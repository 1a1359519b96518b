"""The addresses of Redis that both the store and Celery can follow."""

import re
from typing import Any
from urllib.parse import urlsplit

from redis import ConnectionPool
from redis.connection import parse_url

# These would change the store's replies, or cannot be written as text.
_REFUSED = {"decode_responses", "encoding", "encoding_errors", "credential_provider", "retry", "cache"}


def parse_address(url: str) -> dict[str, Any]:
    """redis-py's options for the address. An error never quotes it, since it may hold a password."""
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError:
        raise ValueError("expected a redis://, rediss:// or unix:// address") from None
    if url.startswith("unix:"):
        if urlsplit(url).hostname or not options.get("path"):
            raise ValueError("a socket's address needs its whole path, as in unix:///run/valkey.sock")
    elif not re.fullmatch(r"/?\d*/?", urlsplit(url).path):
        raise ValueError("the database after the host must be a number; percent-encode any / in a password")
    for name in sorted(_REFUSED & options.keys()):
        raise ValueError(f"the option {name} is not supported")
    try:
        ConnectionPool.from_url(url).make_connection()  # it does not connect
    except Exception as error:
        unknown = re.search(r"unexpected keyword argument '(\w+)'", str(error))
        raise ValueError(
            f"the option {unknown[1]} is unknown here" if unknown else "an option is not valid"
        ) from None
    return options
