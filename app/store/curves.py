"""The cache of calibrated curves, shared by the API and the workers."""

from collections.abc import Mapping, Sequence

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store.connection import FORMAT, script
from app.store.keys import STATISTICS


class RedisCurveCache:
    """One client's curves: a hit on another's would reveal that client's quotes."""

    def __init__(self, redis: Redis, client: str, seconds: int) -> None:
        self._redis = redis
        self._prefix = f"cva:curve:{FORMAT}:{ENGINE_VERSION}:{client}:"
        self._seconds = seconds

    def get(self, keys: Sequence[str]) -> list[str | None]:
        names = [STATISTICS, *(self._prefix + key for key in keys)]
        return list(script(self._redis, "get_curves")(names)) if keys else []

    def put(self, curves: Mapping[str, str]) -> None:
        """A Redis that is short of room keeps none: that must not stop an accepted job."""
        script(self._redis, "put_curves")(
            [self._prefix + key for key in curves], [self._seconds, *curves.values()]
        )
