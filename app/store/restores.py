"""Builds a book under a new id, which is in the trash and no client's until it is published."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from redis import Redis, RedisError

from app.store import keys
from app.store.connection import FORMAT, script
from app.store.errors import BookExistsError, ConflictError
from app.store.sets import Entries, Head
from app.store.trash import free_some

_BYTES_A_WRITE, _FIELDS_A_WRITE = 2**19, 2000
_UNRANKED = 1  # as in lua/write_set.lua
_LAPSED = "the file paused for too long: send it again"


class StagedBook:
    def __init__(self, redis: Redis, client: str) -> None:
        self._redis, self._client, self._id = redis, client, uuid.uuid4().hex
        self._stage, self._publish = script(redis, "stage_book"), script(redis, "publish_book")
        self._markets, self._jobs = dict[str, None](), list[str]()
        self._keys, self._arguments, self._size, self._is_first = list[str](), list[Any](), 0, True

    def add_market(self, id: str, body: str) -> None:
        self._markets[id] = None
        self._note(name := self._key("market", id))
        self._set(name, {"format": FORMAT, "body": body})

    def add_mark(self, fields: Mapping[str, Any], terms: str, total: str) -> str:
        """Returns its id. That is always new, so a file cannot name a job that exists."""
        self._jobs.append(id := uuid.uuid4().hex)
        record, request, _, result = names = keys.job_records(id)
        for name in names:
            self._note(name)
        own = {"format": FORMAT, "id": id, "book": self._id, "status": "succeeded", "opened": 0}
        self._set(record, {**fields, **own})
        self._set(request, {"terms": terms})
        self._set(result, {"total": total})
        self._write("ZADD", self._key("marks"), fields["created"], id)
        return id

    def add_marked_set(self, job: str, index: int, id: str, version: int, body: str, result: str) -> None:
        _, requests, indices, results = keys.job_records(job)
        self._set(requests, {str(index): body, f"version {index}": version})
        self._set(indices, {id: index})
        self._set(results, {str(index): result})

    def add_set(self, id: str, head: Head, entries: Entries) -> None:
        self._set(self._key("heads"), {id: head.text})  # first, as the trash finds the rest by it
        self._set(self._key("trades", id), entries)
        if head.terms:
            self._write("ZADD", self._key("ranks"), _UNRANKED, id)

    def add_undo(self, id: str, version: int, undo: str) -> None:
        self._set(self._key("undo", id), {str(version): undo})

    def rank(self, id: str, cva: float | None, marked: str) -> None:
        self._set(self._key("figures"), {id: marked})
        self._write("ZADD", self._key("ranks"), _UNRANKED if cva is None else -cva, id)

    def publish(self, name: str, fields: Mapping[str, Any], mark_seconds: int) -> None:
        self._set(self._key(), fields)
        self._flush()
        client, markets = self._client, dict.fromkeys([fields["market"], *self._markets])
        names = [keys.books(client), self._key(), self._key("staged"), keys.TRASH]
        names += [*keys.job_lists(client), keys.EXPIRIES]
        names += [each for id in markets for each in (self._key("market", id), keys.market(client, id))]
        names += [each for id in self._jobs for each in keys.job_records(id)]
        match self._publish(names, [client, name, self._id, mark_seconds, len(markets)]):
            case "taken":
                raise BookExistsError(name)
            case "lapsed":
                raise ConflictError(_LAPSED)

    def discard(self) -> None:
        """Does nothing to a book that was published. If Redis is away, it is left to the sweeper."""
        with suppress(RedisError):
            if self._redis.zadd(keys.TRASH, {self._id: 0}, xx=True, ch=True):
                while not free_some(self._redis, self._id):
                    pass

    def _key(self, *parts: str) -> str:
        return keys.book(self._id, *parts)

    def _note(self, name: str) -> None:
        self._set(self._key("staged"), {name: ""})

    def _set(self, name: str, fields: Mapping[str, Any]) -> None:
        for field, value in fields.items():
            self._write("HSET", name, field, value)

    def _write(self, command: str, name: str, first: str | float, second: str | float) -> None:
        self._keys.append(name)
        self._arguments += [command, first, second]
        self._size += len(str(second))
        if self._size > _BYTES_A_WRITE or len(self._keys) == _FIELDS_A_WRITE:
            self._flush()

    def _flush(self) -> None:
        if not self._stage([keys.TRASH, *self._keys], [self._id, int(self._is_first), *self._arguments]):
            raise ConflictError(_LAPSED)
        self._keys, self._arguments, self._size, self._is_first = [], [], 0, False
