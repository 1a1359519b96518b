"""Quotes on a book's netting sets. Each reads the set's version first, so it sees every write before it."""

from dataclasses import dataclass, field
from threading import Lock

from cachetools import LRUCache

from app.engine.errors import InputError
from app.schemas.cva import NettingSet
from app.schemas.quotes import Quote, QuoteRequest
from app.services.books import Books
from app.services.markets import share_of
from app.services.pre_deal_cache import CACHED_SETS
from app.services.quoted_set import QuotedSet
from app.services.sets import Sets, terms_of
from app.settings import MEGABYTE, Settings
from app.store.books import BookRecord
from app.store.sets import Head


@dataclass
class _Entry:
    lock: Lock = field(default_factory=Lock)
    made_for: tuple[str, NettingSet] | None = None  # the book's version, and the set's terms
    set: QuotedSet | None = None


class Quotes:
    def __init__(self, books: Books, sets: Sets, settings: Settings) -> None:
        self._books, self._sets, self._settings, self._lock = books, sets, settings, Lock()
        budget = settings.pre_deal_cache_mb * MEGABYTE
        self._entries: LRUCache[tuple[str, str], _Entry] = LRUCache(
            budget, lambda entry: share_of(budget, entry.set.nbytes if entry.set else 0, CACHED_SETS)
        )

    def quote(self, client: str, name: str, request: QuoteRequest) -> Quote:
        key = self._books.store.get(client, name)["id"], request.netting_set
        with self._lock:
            entry = self._entries.setdefault(key, _Entry())
        with entry.lock:
            try:
                return self._current(entry, client, name, request).quote(request)
            finally:
                with self._lock:
                    self._entries[key] = entry  # with its new weight

    def _current(self, entry: _Entry, client: str, name: str, request: QuoteRequest) -> QuotedSet:
        book, id, trades = self._books.store.get(client, name), request.netting_set, None
        head = self._sets.store.head(book["id"], id)
        version = f"{book['id']} {book['version']}"
        is_current = (
            entry.set and entry.made_for and (entry.made_for[0], entry.set.version) == (version, head.version)
        )
        if head.terms and not is_current:
            stored = self._sets.store.get(book["id"], id)
            head, trades = stored.head, stored.trades
        made_for = version, self._terms(book, head, request)
        if not entry.set or entry.made_for != made_for:
            entry.set = None  # first, to keep the peak down
            try:
                entry.set = QuotedSet(self._books.open(client, book), made_for[1], self._settings)
            except InputError as error:
                if error.path[:1] == ("netting_sets",):
                    error.path = ("netting_set",) if head.terms else ("terms", *error.path[2:])
                raise
            entry.made_for = made_for
        if trades is not None or not head.terms:
            entry.set.catch_up(head.version if head.terms else 0, trades or {})
        return entry.set

    def _terms(self, book: BookRecord, head: Head, request: QuoteRequest) -> NettingSet:
        id = request.netting_set
        own = request.terms.model_dump(exclude_unset=True) if request.terms else None
        given = NettingSet(id=id, trades=[], **own) if own else None
        if not head.terms:
            if not given:
                raise InputError(
                    f"{self._sets.unknown(book, id)}. For a new one, give its terms", "netting_set"
                )
            return given
        if given and given.model_dump() != terms_of(head).model_dump():
            raise InputError(f"netting set {id!r} is stored, with other terms: leave these out", "terms")
        return terms_of(head)
