"""Restores an exported book, whole or not at all."""

import io
import json
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import TypeAdapter
from redis import Redis

from app.engine import ENGINE_VERSION
from app.engine.errors import InputError
from app.schemas.books import RankedSet, Written
from app.schemas.cva import BookSettings, NettingSet
from app.schemas.market import Market
from app.schemas.results import FailedSet, JobResult, NettingSetResult, RunningEstimate
from app.services import book_file
from app.services.book_file import BookLine, Line, MarkedSetLine, MarketLine, MarkLine, SetLine, UndoLine
from app.services.books import Books
from app.services.jobs import describe
from app.settings import Settings
from app.store.errors import BookExistsError
from app.store.jobs import is_failure
from app.store.restores import StagedBook
from app.store.sets import Head, StoredSet

_UNDO = TypeAdapter(tuple[Head, dict[str, str]])
_L = TypeVar("_L", bound=Line)


class Restores:
    def __init__(self, redis: Redis, books: Books, settings: Settings) -> None:
        self._redis, self._books, self._settings = redis, books, settings

    def restore(self, client: str, name: str, file: io.BufferedIOBase) -> Written:
        if self._books.store.find(client, name):
            raise BookExistsError(name)
        self._settings.check("max_books", self._books.store.count(client) + 1, "books")
        staged = StagedBook(self._redis, client)
        try:
            return _Restore(staged, name, book_file.read(file, self._settings), self._settings).run()
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise InputError("the file is damaged: a line of it is not as an export writes it") from error
        finally:
            staged.discard()


class _Restore:
    """It checks each record against the schema that will read it. Nothing is priced."""

    def __init__(self, staged: StagedBook, name: str, lines: Iterator[Line], settings: Settings) -> None:
        self._staged, self._name, self._lines, self._settings = staged, name, lines, settings
        # The ids here, by those in the file.
        self._markets, self._jobs = dict[str, str](), dict[str, str]()
        self._engines, self._sets, self._trades = set[str](), 0, 0

    def run(self) -> Written:
        market, book, last_set = self._market(self._next(MarketLine)), self._next(BookLine), ""
        fields = {"version": book.version, "terms": book.terms, "market": self._markets[book.market]}
        fields |= {"currency": _settings_of(book.terms, market).currency, "as_of": str(market.as_of)}
        for line in self._lines:
            match line:
                case MarketLine():
                    self._market(line)
                case MarkLine():
                    self._mark(line)
                case SetLine():
                    self._set(line)
                    last_set = line.id
                case UndoLine() if last_set:
                    _UNDO.validate_json(line.undo)
                    self._staged.add_undo(last_set, line.version, line.undo)
                case _:
                    raise ValueError("out of place")
        kept = max(self._settings.mark_seconds, self._settings.retention_seconds)
        self._staged.publish(self._name, fields | {"sets": self._sets, "trades": self._trades}, kept)
        warnings = [
            f"some marks are of engine version {each}, and cannot be explained against new ones"
            for each in sorted(self._engines - {ENGINE_VERSION})
        ]
        return Written(version=book.version, warnings=warnings)

    def _next(self, kind: type[_L]) -> _L:
        if not isinstance(line := next(self._lines, None), kind):
            raise TypeError("out of place")
        return line

    def _market(self, line: MarketLine) -> Market:
        """Named by its content, so that a file cannot pass off one market as another."""
        market = Market.model_validate_json(line.body)
        self._markets[line.id] = market.content_id
        self._staged.add_market(market.content_id, line.body)
        return market

    def _mark(self, line: MarkLine) -> None:
        fields: dict[str, Any] = line.model_dump(mode="json", exclude={"kind", "terms", "total"})
        fields |= {"market": self._markets[line.market], "done": 1, "steps": 1}
        fields["summary"] = json.dumps(json.loads(line.summary) | {"book": self._name})
        describe(fields | {"status": "succeeded"}, RunningEstimate.model_validate_json(line.estimate))
        _settings_of(line.terms, fields["market"])
        JobResult.model_validate_json(f'{{"netting_sets":[],{line.total[1:]}')
        job = self._jobs[line.id] = self._staged.add_mark(fields, line.terms, line.total)
        self._engines.add(line.engine)
        for index in range(line.sets):
            each = self._next(MarkedSetLine)
            # Its trades are left to the worker of any explain: a year of marks holds them hundreds of times.
            spec = NettingSet.model_validate(json.loads(each.request) | {"trades": []})
            if is_failure(each.result):
                FailedSet(id=spec.id, counterparty=spec.counterparty, **json.loads(each.result))
            else:
                NettingSetResult.model_validate_json(each.result)
            self._staged.add_marked_set(job, index, spec.id, each.version, each.request, each.result)

    def _set(self, line: SetLine) -> None:
        head = line.head
        self._sets, self._trades = self._sets + bool(head.terms), self._trades + head.trades
        self._settings.check("max_book_sets", self._sets, "netting sets in one book")
        self._settings.check("max_book_trades", self._trades, "trades in one book")
        self._settings.check("max_trades", head.trades, "trades in one netting set")
        if head.version < 1 or head.trades != len(line.entries):
            raise ValueError("another set's head")
        if head.terms and NettingSet.model_validate_json(StoredSet(head, line.entries).json).id != line.id:
            raise ValueError("another set's terms")
        self._staged.add_set(line.id, head, line.entries)
        if line.marked and head.terms:
            self._rank(line.id, *line.marked)

    def _rank(self, id: str, created: int, text: str, errors: str) -> None:
        if figures := json.loads(text or "{}"):
            # None for a mark without a label, which is not exported.
            text = json.dumps(figures | {"job_id": self._jobs.get(figures["job_id"])})
            del figures["versions"]
        own = {"id": id, "counterparty": "", "version": 1, "trades": 0, "stale": False}
        cva = RankedSet(**own, errors=json.loads(errors or "[]"), **figures).cva
        self._staged.rank(id, cva.value if cva else None, json.dumps([str(created), text, errors]))


def _settings_of(terms: str, market: Market | str) -> BookSettings:
    return BookSettings.model_validate(json.loads(terms) | {"market": market})
