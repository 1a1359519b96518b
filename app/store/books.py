"""Books: their settings, their markets, and the lists of their sets and marks. keys.py lists the keys."""

import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from redis import Redis

from app.store import keys
from app.store.connection import check_format, script, transaction
from app.store.errors import NoBookError
from app.store.sets import Head

# The fields of the hash cva:book:ID.
BookRecord = Mapping[str, str]
_MARKS_A_SCAN = 100


class Ranked(NamedTuple):
    id: str
    head: Head
    figures: str  # JSON, of its last mark that priced it; empty if there is none
    errors: str  # JSON, of a later one that could not


class BookStore:
    def __init__(self, redis: Redis, retention_seconds: int) -> None:
        self._redis, self._retention = redis, retention_seconds
        self._write, self._delete, self._rank = (
            script(redis, name) for name in ("write_book", "delete_book", "rank_sets")
        )

    def find(self, client: str, name: str) -> BookRecord | None:
        id: Any = self._redis.hget(keys.books(client), name)
        return self._record(id) if id else None

    def _record(self, id: str) -> BookRecord | None:
        record: Any = self._redis.hgetall(keys.book(id))
        if record:
            check_format(record["format"])
        return dict(record) or None

    def get(self, client: str, name: str) -> BookRecord:
        if not (book := self.find(client, name)):
            raise NoBookError(f"there is no book called {name!r}")
        return book

    def count(self, client: str) -> int:
        count: Any = self._redis.hlen(keys.books(client))
        return int(count)

    def page(self, client: str, first: int, limit: int) -> list[BookRecord]:
        """By name."""
        ids: Any = self._redis.hgetall(keys.books(client))
        return list(filter(None, (self._record(ids[name]) for name in sorted(ids)[first : first + limit])))

    def write(self, client: str, old: BookRecord | None, fields: Mapping[str, str], market: str) -> bool:
        """False if the book is no longer `old`. `fields` are its name, terms, currency, market and as_of."""
        id = old["id"] if old else uuid.uuid4().hex
        markets = (keys.market(client, each["market"]) for each in (fields, old or fields))
        arguments: list[Any] = [
            json.dumps({**fields, "id": id}),
            old["version"] if old else 0,
            market,
            self._retention,
        ]
        return bool(self._write([keys.books(client), keys.book(id), *markets], arguments))

    def delete(self, client: str, book: BookRecord) -> bool:
        names = [keys.books(client), keys.book(book["id"]), keys.market(client, book["market"]), keys.TRASH]
        return bool(self._delete(names, [book["name"], book["id"], book["version"], self._retention]))

    def snapshot(self, client: str, name: str) -> tuple[BookRecord, dict[str, Head]]:
        """The book and its sets' versions at one moment. Those versions can then be read at leisure."""
        while True:
            id = self.get(client, name)["id"]
            book, heads = (
                transaction(self._redis).hgetall(keys.book(id)).hgetall(keys.book(id, "heads")).execute()
            )
            if book:
                return book, {each: Head.of(heads[each]) for each in sorted(heads)}

    def ranked(self, id: str, first: int, limit: int) -> list[Ranked]:
        ids: Any = self._redis.zrange(keys.book(id, "ranks"), first, first + limit - 1)
        if not ids:
            return []
        pipeline = (
            transaction(self._redis).hmget(keys.book(id, "heads"), ids).hmget(keys.book(id, "figures"), ids)
        )
        rows = (
            Ranked(each, Head.of(head), *(json.loads(marked)[1:] if marked else ("", "")))
            for each, head, marked in zip(ids, *pipeline.execute(), strict=True)
        )
        return [row for row in rows if row.head.terms]

    def marked(self, id: str, netting_set: str) -> Any:
        """When the set's last mark was created, and its figures and errors as `Ranked` has them; or None."""
        text: Any = self._redis.hget(keys.book(id, "figures"), netting_set)
        return json.loads(text or "null")

    def rank(self, id: str, created: str, sets: Sequence[tuple[str, float | None, str]]) -> None:
        """Each set of a mark has its id, and its cva and figures, or else None and its errors."""
        arguments = [
            part for each, cva, text in sets for part in (each, "" if cva is None else repr(cva), text)
        ]
        self._rank([keys.book(id, "ranks"), keys.book(id, "figures")], [created, *arguments])

    def list_mark(self, id: str, job: Mapping[str, str]) -> None:
        if self._redis.exists(keys.book(id)):
            self._redis.zadd(keys.book(id, "marks"), {job["id"]: int(job["created"])})

    def newest_marks(self, id: str, before: int | None = None) -> Iterator[Mapping[str, str]]:
        """The records of those that have succeeded, and were created before that time."""
        while True:
            start = "+inf" if before is None else f"({before}"
            found: Any = self._redis.zrevrangebyscore(
                keys.book(id, "marks"), start, "-inf", 0, _MARKS_A_SCAN, withscores=True
            )
            pipeline = self._redis.pipeline(transaction=False)
            for job_id, _ in found:
                pipeline.hgetall(f"cva:job:{job_id}")
            for (job_id, created), job in zip(found, pipeline.execute(), strict=True):
                before = int(created)
                if not job:  # it has expired
                    self._redis.zrem(keys.book(id, "marks"), job_id)
                elif job["status"] == "succeeded":
                    yield job
            if len(found) < _MARKS_A_SCAN:
                return
