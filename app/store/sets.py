"""A book's netting sets. Each keeps its current trades, and for each version what would undo it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from redis import Redis

from app.store import keys
from app.store.connection import script, transaction
from app.store.errors import NoBookError

# A trade's entry is a number that orders it, a space, and its JSON.
Entries = Mapping[str, str]
_TRADES_A_READ = 2000


class Head(NamedTuple):
    """A deleted set keeps one, so that its versions go on if it comes back."""

    version: int = 0
    terms: str = ""  # JSON, with its id but no trades; empty if there is no such set
    trades: int = 0
    last: float = 0  # no trade's number is higher

    @classmethod
    def of(cls, text: str | None) -> "Head":
        return cls(*json.loads(text)) if text else cls()

    @property
    def text(self) -> str:
        return json.dumps(self) if self.version else ""


class StoredSet(NamedTuple):
    head: Head
    entries: Entries

    @property
    def trades(self) -> dict[str, str]:
        """Each one's JSON by its id, in order."""
        return {
            id: body_of(self.entries[id])
            for id in sorted(self.entries, key=lambda id: (place_of(self.entries[id]), id))
        }

    @property
    def json(self) -> str:
        return f'{self.head.terms[:-1]},"trades":[{",".join(self.trades.values())}]}}'


def place_of(entry: str) -> float:
    return float(entry.partition(" ")[0])


def body_of(entry: str) -> str:
    return entry.partition(" ")[2]


class SetStore:
    def __init__(self, redis: Redis, versions_kept: int) -> None:
        self._redis, self._versions_kept = redis, versions_kept
        self._write = script(redis, "write_set")

    def head(self, book: str, id: str) -> Head:
        head: Any = self._redis.hget(keys.book(book, "heads"), id)
        return Head.of(head)

    def ids(self, book: str, most: int) -> list[str]:
        ids: Any = self._redis.zrange(keys.book(book, "ranks"), 0, most - 1)
        return list(ids)

    def with_trade(self, book: str, id: str, trade: str) -> StoredSet:
        """With that one trade alone, if it has it."""
        pipeline = (
            transaction(self._redis)
            .hget(keys.book(book, "heads"), id)
            .hget(keys.book(book, "trades", id), trade)
        )
        head, entry = pipeline.execute()
        return StoredSet(Head.of(head), {trade: entry} if entry else {})

    def get(self, book: str, id: str, version: int | None = None) -> StoredSet:
        return self._as_of(book, id, self._current(book, [id])[0], version)

    def at(self, book: str, heads: Mapping[str, Head]) -> Iterator[tuple[str, StoredSet]]:
        """Each set as it was at its head, a few at a time."""
        batch, trades = list[str](), 0
        for count, (id, head) in enumerate(heads.items(), 1):
            batch.append(id)
            if (trades := trades + head.trades + 1) >= _TRADES_A_READ or count == len(heads):
                for each, current in zip(batch, self._current(book, batch), strict=True):
                    yield each, self._as_of(book, each, current, heads[each].version)
                batch, trades = [], 0

    def _current(self, book: str, ids: Sequence[str]) -> list[StoredSet]:
        pipeline = transaction(self._redis).hmget(keys.book(book, "heads"), list(ids))
        for id in ids:
            pipeline.hgetall(keys.book(book, "trades", id))
        heads, *trades = pipeline.execute()
        return list(map(StoredSet, map(Head.of, heads), trades))

    def _as_of(self, book: str, id: str, current: StoredSet, version: int | None) -> StoredSet:
        head, entries = current.head, dict(current.entries)
        if version is None or version == head.version:
            return current
        later = list(map(str, range(head.version, version, -1)))
        undos: Any = self._redis.hmget(keys.book(book, "undo", id), later) if later else [None]
        if None in undos:
            raise NoBookError(
                f"netting set {id!r} is on version {head.version}, and version {version} is not kept",
                "version",
            )
        for undo in undos:
            fields, changes = json.loads(undo)
            head, entries = Head(*fields), entries | changes
        return StoredSet(head, {trade: entry for trade, entry in entries.items() if entry})

    def undos(self, book: str, id: str, version: int) -> Iterator[tuple[int, str]]:
        """Those that are kept, of this version and earlier ones."""
        found = self._redis.hscan_iter(keys.book(book, "undo", id), count=100) if version > 1 else ()
        return ((int(each), undo) for each, undo in found if int(each) <= version)

    def once_held(self, book: str, id: str, trade: str) -> bool:
        """Whether any version that is kept has the trade."""
        undos = self._redis.hscan_iter(keys.book(book, "undo", id), count=1000)
        return any(json.loads(undo)[1].get(trade) for _, undo in undos)

    def write(
        self, book: Mapping[str, str], id: str, old: StoredSet, terms: str, changes: Entries
    ) -> Head | None:
        """None if the set or its book has changed since. `old` has the entries that `changes` replace.

        Empty `terms` delete the set, and an empty entry a trade.
        """
        undo = {trade: old.entries.get(trade, "") for trade in changes}
        more = sum(map(bool, changes.values())) - sum(map(bool, undo.values()))
        last = max([old.head.last, *(place_of(entry) for entry in changes.values() if entry)])
        head = Head(old.head.version + 1, terms, old.head.trades + more, last)
        names = [
            keys.book(book["id"], *part)
            for part in ((), ("heads",), ("ranks",), ("figures",), ("trades", id), ("undo", id))
        ]
        arguments: list[Any] = [id, book["version"], old.head.text, head.text, json.dumps([old.head, undo])]
        arguments += [bool(terms) - bool(old.head.terms), more, self._versions_kept]
        return (
            head
            if self._write(names, arguments + [part for each in changes.items() for part in each])
            else None
        )
