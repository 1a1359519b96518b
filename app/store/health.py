"""What Redis knows about the service as a whole."""

from collections import defaultdict
from typing import Any

from redis import Redis

from app.engine import ENGINE_VERSION


def live_workers(redis: Redis) -> int:
    """The worker processes of this engine version that have been heard from within a lease."""
    clock: Any = redis.time()
    count: Any = redis.zcount(f"cva:workers:{ENGINE_VERSION}", clock[0] * 10**6 + clock[1], "+inf")
    return int(count)


def statistics(redis: Redis) -> defaultdict[str, float]:
    """The counts that the scripts keep, by name."""
    counts: Any = redis.hgetall("cva:statistics")
    return defaultdict(float, {name: float(count) for name, count in counts.items()})
