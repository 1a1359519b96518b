"""Frees the keys of a book that was deleted, or whose restore did not finish."""

from itertools import islice
from typing import Any

from redis import Redis

from app.store import keys

_AT_A_TIME = 1000


def empty_trash(redis: Redis) -> None:
    clock: Any = redis.time()
    due: Any = redis.zrangebyscore(keys.TRASH, "-inf", clock[0], 0, 20)
    for id in due:
        if not free_some(redis, id):
            return


def free_some(redis: Redis, id: str) -> bool:
    """A few at a time, so that Redis is never held up. True once all are gone."""
    heads, staged = keys.book(id, "heads"), keys.book(id, "staged")
    if sets := _some_fields(redis, heads):
        redis.unlink(*(keys.book(id, part, each) for each in sets for part in ("trades", "undo")))
        redis.hdel(heads, *sets)
    if others := _some_fields(redis, staged):
        redis.unlink(*others)
        redis.hdel(staged, *others)
    if redis.exists(heads, staged):
        return False
    redis.unlink(keys.book(id), *(keys.book(id, part) for part in ("ranks", "figures", "marks")))
    redis.zrem(keys.TRASH, id)
    return True


def _some_fields(redis: Redis, name: str) -> list[str]:
    return [field for field, _ in islice(redis.hscan_iter(name, count=_AT_A_TIME), _AT_A_TIME)]
