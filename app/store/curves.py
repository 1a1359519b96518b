"""The cache of calibrated curves, shared by the API and the workers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from redis import Redis
from redis.exceptions import OutOfMemoryError

from app.engine import ENGINE_VERSION
from app.store.connection import FORMAT, script


class RedisCurveCache:
    """One client's curves: a hit on another's would reveal that client's quotes."""

    def __init__(self, redis: Redis, client: str, seconds: int) -> None:
        self._redis = redis
        self._prefix = f"cva:curve:{FORMAT}:{ENGINE_VERSION}:{client}:"
        self._seconds = seconds

    def get(self, keys: Sequence[str]) -> list[str | None]:
        return list(script(self._redis, "get_curves")([self._prefix + key for key in keys])) if keys else []

    def put(self, curves: Mapping[str, str]) -> None:
        pipeline = self._redis.pipeline(transaction=False)
        for key, curve in curves.items():
            pipeline.set(self._prefix + key, curve, ex=self._seconds)
        # A full Redis must not stop a worker from finishing an accepted job.
        with suppress(OutOfMemoryError):
            pipeline.execute()
