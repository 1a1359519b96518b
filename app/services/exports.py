"""Exports a book as it stood at one moment, while others go on writing to it."""

from collections.abc import Iterator, Mapping

from app.services import book_file
from app.services.book_file import BookLine, Line, MarkedSetLine, MarketLine, MarkLine, SetLine, UndoLine
from app.services.books import Books
from app.services.jobs import Jobs
from app.services.markets import Markets
from app.services.sets import Sets
from app.store.books import BookRecord
from app.store.errors import NoBookError
from app.store.jobs import JobRecord
from app.store.sets import Head

_SETS_A_READ = 20


class Exports:
    def __init__(self, books: Books, sets: Sets, jobs: Jobs, markets: Markets) -> None:
        self._books, self._sets, self._jobs, self._markets = books.store, sets.store, jobs.store, markets

    def export(self, client: str, name: str) -> Iterator[bytes]:
        return book_file.write(self._lines(client, *self._books.snapshot(client, name)))

    def _lines(self, client: str, book: BookRecord, heads: Mapping[str, Head]) -> Iterator[Line]:
        written = set[str]()

        def market(id: str) -> Iterator[Line]:
            if id not in written:
                written.add(id)
                yield MarketLine(id=id, body=self._markets.read(client, id))

        yield from market(book["market"])
        yield BookLine.model_validate(book)
        for job in reversed([job for job in self._books.newest_marks(book["id"]) if "label" in job]):
            yield from market(job["market"])
            yield from self._mark(job)
        for id, (head, entries) in self._sets.at(book["id"], heads):
            marked = self._books.marked(book["id"], id) if head.terms else None
            yield SetLine(id=id, head=head, entries=dict(entries), marked=marked)
            for version, undo in self._sets.undos(book["id"], id, head.version):
                yield UndoLine(version=version, undo=undo)
        # The sweeper may have freed some of it, and such a file must not look whole.
        if self._books.get(client, book["name"])["id"] != book["id"]:
            raise NoBookError("the book was deleted while it was exported")

    def _mark(self, job: JobRecord) -> Iterator[Line]:
        jobs, id, every = self._jobs, job["id"], range(int(job["sets"]))
        yield MarkLine.model_validate({**job, "terms": jobs.terms(id), "total": jobs.total(id)})
        for indices in (every[first : first + _SETS_A_READ] for first in every[::_SETS_A_READ]):
            parts = jobs.versions(id, indices), jobs.set_bodies(id, indices), jobs.set_results(id, indices)
            for version, request, result in zip(*parts, strict=True):
                yield MarkedSetLine(version=version, request=request, result=result)
