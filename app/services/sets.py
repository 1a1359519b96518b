"""A book's netting sets and their trades: writing them, reading them, and ranking them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from redis import Redis

from app.engine.errors import InputError, nearest
from app.loading.dating import TRADE, dated
from app.loading.fixings import naming_all_fixings
from app.loading.netting_set import PreparedSet
from app.loading.trades import blaming
from app.schemas.books import RankedPage, RankedSet, Written
from app.schemas.cva import NettingSet
from app.schemas.trades import Trade
from app.services.books import Books, OpenBook, Precondition
from app.settings import Settings
from app.store.books import BookRecord
from app.store.errors import NoBookError
from app.store.sets import Entries, Head, SetStore, StoredSet, body_of, place_of

_MOST_HINTS = 2000


class Sets:
    def __init__(self, redis: Redis, books: Books, settings: Settings) -> None:
        self.store = SetStore(redis, settings.max_set_versions)
        self._books, self._settings = books, settings

    def read(self, client: str, name: str, id: str, version: int | None) -> StoredSet:
        book = self._books.store.get(client, name)
        if not (
            self.store.head(book["id"], id).version
            and (found := self.store.get(book["id"], id, version)).head.terms
        ):
            raise NoBookError(self.unknown(book, id))
        return found

    def unknown(self, book: BookRecord, id: str) -> str:
        hint = nearest(id, self.store.ids(book["id"], _MOST_HINTS))
        return f"the book {book['name']!r} has no netting set {id!r}{hint}"

    def ranked(self, client: str, name: str, limit: int, cursor: int) -> RankedPage:
        book, rows = self._books.store.get(client, name), []
        found = self._books.store.ranked(book["id"], cursor, limit + 1)
        for id, head, figures, errors in found[:limit]:
            marked = json.loads(figures or "{}")
            is_stale = marked.pop("versions", None) != [int(book["version"]), head.version]
            own = {"id": id, "counterparty": json.loads(head.terms)["counterparty"], "version": head.version}
            rows.append(
                RankedSet(
                    **own, trades=head.trades, stale=is_stale, errors=json.loads(errors or "[]"), **marked
                )
            )
        return RankedPage(netting_sets=rows, next_cursor=cursor + limit if len(found) > limit else None)

    def put(self, client: str, name: str, spec: NettingSet, condition: Precondition) -> Written:
        while True:
            book = self._books.open(client, self._books.store.get(client, name))
            old, terms = (
                self.store.get(book.record["id"], spec.id),
                spec.model_dump_json(exclude_unset=True, exclude={"trades"}),
            )
            self._check_room(book.record, not old.head.terms, len(spec.trades) - old.head.trades)
            trades, warnings = self._checked(book, spec)
            changes = _changes(old.entries, trades)
            if (
                not changes
                and old.head.terms
                and terms_of(old.head).model_dump() == spec.model_dump(exclude={"trades"}) | {"trades": []}
            ):
                return Written(version=old.head.version, warnings=warnings)
            condition.check(_version(old.head), f"netting set {spec.id!r}", is_required=True)
            if head := self.store.write(book.record, spec.id, old, terms, changes):
                return Written(version=head.version, warnings=warnings)

    def delete(self, client: str, name: str, id: str, condition: Precondition) -> Written:
        while True:
            book = self._books.store.get(client, name)
            if not (old := self.store.get(book["id"], id)).head.version:
                raise NoBookError(self.unknown(book, id))
            if not old.head.terms:
                return Written(
                    version=old.head.version, warnings=[f"netting set {id!r} had been deleted already"]
                )
            condition.check(old.head.version, f"netting set {id!r}", is_required=True)
            if head := self.store.write(book, id, old, "", dict.fromkeys(old.entries, "")):
                return Written(version=head.version, warnings=[])

    def put_trade(self, client: str, name: str, id: str, trade: Trade, condition: Precondition) -> Written:
        while True:
            book = self._books.open(client, self._books.store.get(client, name))
            old = self._with_trade(book.record, id, trade.id)
            entry = old.entries.get(trade.id)
            self._check_room(book.record, False, not entry)
            self._settings.check("max_trades", old.head.trades + (not entry), "trades in one netting set")
            with _within(("trades", 0)):
                (new,), warnings = self._checked(
                    book, terms_of(old.head).model_copy(update={"trades": [trade]})
                )
            warnings = [
                each for each in warnings if each.startswith("trade ")
            ]  # the rest would need all the set
            if entry and _is_same(entry, new):
                return Written(version=old.head.version, warnings=warnings)
            condition.check(old.head.version, f"netting set {id!r}")
            if entry and condition.tags is None:
                warnings.append(
                    f"this replaces the trade {trade.id!r}, which version {old.head.version} of the set keeps"
                )
            change = {trade.id: _entry(place_of(entry) if entry else old.head.last + 1, new)}
            if head := self.store.write(book.record, id, old, old.head.terms, change):
                return Written(version=head.version, warnings=warnings)

    def delete_trade(self, client: str, name: str, id: str, trade: str, condition: Precondition) -> Written:
        while True:
            book = self._books.store.get(client, name)
            if not (old := self._with_trade(book, id, trade)).entries:
                if not self.store.once_held(book["id"], id, trade):
                    raise NoBookError(f"netting set {id!r} has no trade {trade!r}")
                return Written(
                    version=old.head.version, warnings=[f"the trade {trade!r} had been removed already"]
                )
            condition.check(old.head.version, f"netting set {id!r}")
            if head := self.store.write(book, id, old, old.head.terms, {trade: ""}):
                return Written(version=head.version, warnings=[])

    def _with_trade(self, book: BookRecord, id: str, trade: str) -> StoredSet:
        if not (found := self.store.with_trade(book["id"], id, trade)).head.terms:
            raise NoBookError(self.unknown(book, id))
        return found

    def _check_room(self, book: BookRecord, more_sets: int, more_trades: int) -> None:
        if more_sets > 0:
            self._settings.check("max_book_sets", int(book["sets"]) + more_sets, "netting sets in one book")
        if more_trades > 0:
            self._settings.check("max_book_trades", int(book["trades"]) + more_trades, "trades in one book")

    def _checked(self, book: OpenBook, spec: NettingSet) -> tuple[list[Trade], list[str]]:
        """The trades with their dates, and the warnings, if a job could price the set today."""
        with _within(("netting_sets", 0)), naming_all_fixings(spec.trades, book.market.engine):
            prepared = PreparedSet(book.job_of(spec), 0, book.market, self._settings)
        own = prepared.market.warnings[len(book.market.warnings) :]
        return all_dated(spec.trades, prepared, "trades"), own + prepared.warnings


def all_dated(trades: Sequence[Trade], prepared: PreparedSet, field: str) -> list[Trade]:
    found = []
    for i, trade in enumerate(trades):
        with blaming(trade, field, i):
            found.append(dated(trade, prepared.market.engine))
    return found


@contextmanager
def _within(place: tuple[str | int, ...]) -> Iterator[None]:
    """The request is the part of a job at that place."""
    try:
        yield
    except InputError as error:
        if error.path[: len(place)] == place:
            error.path = error.path[len(place) :]
        raise


def _version(head: Head) -> int:
    return head.version if head.terms else 0


def terms_of(head: Head) -> NettingSet:
    return NettingSet.model_validate_json(StoredSet(head, {}).json)


def _entry(place: float, trade: Trade) -> str:
    return f"{place!r} {trade.model_dump_json(exclude_unset=True)}"


def _is_same(entry: str, trade: Trade) -> bool:
    """A field that spells out its default changes nothing."""
    body = body_of(entry)
    return (
        body == trade.model_dump_json(exclude_unset=True)
        or TRADE.validate_json(body).model_dump() == trade.model_dump()
    )


def _changes(old: Entries, trades: Sequence[Trade]) -> dict[str, str]:
    """The entries that differ. A trade keeps its number while that keeps it in order."""
    places, last = list[float | None](), 0.0
    for trade in trades:
        is_in_order = trade.id in old and place_of(old[trade.id]) > last
        last = place_of(old[trade.id]) if is_in_order else last
        places.append(last if is_in_order else None)
    known = [
        (-1, 0.0),
        *((i, place) for i, place in enumerate(places) if place),
        (len(places), last + len(places) + 1),
    ]
    between = np.interp(np.arange(len(places)), *np.array(known).T).tolist()
    changes = dict.fromkeys(old.keys() - {trade.id for trade in trades}, "")
    for trade, kept, place in zip(trades, places, between, strict=True):
        if not (kept and _is_same(old[trade.id], trade)):
            changes[trade.id] = _entry(kept or place, trade)
    return changes
