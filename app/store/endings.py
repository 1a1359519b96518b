"""News that a job has ended, so that nobody has to poll for it."""

import asyncio
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from app.store.connection import OPTIONS
from app.store.jobs import JobRecord

RECONNECT_SECONDS = 0.25
PING_SECONDS = 5


class Endings:
    """One subscription for a whole process. News can be lost, so a watcher must also look for itself."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._watchers: dict[str, set[asyncio.Event]] = {}

    @contextmanager
    def watch(self, id: str) -> Iterator[asyncio.Event]:
        ended = asyncio.Event()
        watchers = self._watchers.setdefault(id, set())
        watchers.add(ended)
        try:
            yield ended
        finally:
            watchers.remove(ended)
            if not watchers:
                del self._watchers[id]

    async def listen(self, on_end: Callable[[JobRecord], None]) -> None:
        """Runs until it is cancelled."""
        while True:
            with suppress(RedisError, OSError):
                await self._relay(on_end)
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _relay(self, on_end: Callable[[JobRecord], None]) -> None:
        redis = Redis.from_url(self._url, health_check_interval=PING_SECONDS, **OPTIONS)
        async with redis, redis.pubsub(ignore_subscribe_messages=True) as channel:
            await channel.subscribe("cva:endings")
            while True:
                if message := await channel.get_message(timeout=PING_SECONDS):
                    job = json.loads(message["data"])
                    for ended in self._watchers.get(job["id"], ()):
                        ended.set()
                    on_end(job)
