"""What Redis knows about the service as a whole."""

from collections import defaultdict
from typing import Any

from redis import Redis

from app.engine import ENGINE_VERSION
from app.store import keys


def live_workers(redis: Redis, engine: str = ENGINE_VERSION) -> int:
    """The processes of the workers that were connected to their broker within a lease."""
    clock: Any = redis.time()
    count: Any = redis.zcount(keys.workers(engine), clock[0] * 10**6 + clock[1], "+inf")
    return int(count)


def is_full(redis: Redis) -> bool:
    """Whether the server refuses writes, and so Celery's messages."""
    memory: Any = redis.info("memory")
    return bool(0 < memory.get("maxmemory", 0) <= memory["used_memory"])


def statistics(redis: Redis) -> defaultdict[str, float]:
    """The counts that the scripts keep, by name."""
    counts: Any = redis.hgetall(keys.STATISTICS)
    return defaultdict(float, {name: float(count) for name, count in counts.items()})
