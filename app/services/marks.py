"""Marks and explains: jobs that are made from what is stored, and that the workers check set by set."""

import json
from collections.abc import Iterator
from itertools import islice

from app.engine.errors import InputError
from app.jobs.plan import check_settings
from app.schemas.books import ExplainRequest, Mark, MarkPage, MarkRequest
from app.schemas.cva import SetTerms
from app.schemas.jobs import Job
from app.schemas.results import Valuation
from app.services.books import Books
from app.services.jobs import NAMED_COUNTERPARTIES, Jobs, moment
from app.services.markets import Markets
from app.services.sets import Sets
from app.settings import Settings
from app.store.jobs import JobRecord, NewJob, Staged, is_failure
from app.store.sets import Head


class Marks:
    def __init__(self, books: Books, sets: Sets, jobs: Jobs, markets: Markets, settings: Settings) -> None:
        self._books, self._sets, self._jobs, self._markets, self._settings = (
            books,
            sets,
            jobs,
            markets,
            settings,
        )

    def mark(self, client: str, name: str, request: MarkRequest, idempotency_key: str | None) -> Job:
        asked = f"{name} {request.model_dump_json()}"
        if earlier := self._jobs.earlier(client, idempotency_key, asked):
            return earlier
        record, heads = self._books.store.snapshot(client, name)
        heads = {id: head for id, head in heads.items() if head.terms}
        for i, id in enumerate(request.netting_sets or ()):
            if id not in heads:
                raise InputError(self._sets.unknown(record, id), "netting_sets", i)
        chosen = {id: heads[id] for id in request.netting_sets or heads}
        if not chosen:
            raise InputError(f"the book {name!r} has no netting set to mark")
        book, given = (
            self._books.open(client, record),
            request.model_dump(include={"measures", "stresses"}, exclude_none=True),
        )
        settings = book.settings.model_copy(
            update={"label": request.label} | {key: getattr(request, key) for key in given}
        )
        check_settings(settings, book.market, self._settings, _terms(heads))

        first = islice(
            dict.fromkeys(json.loads(head.terms)["counterparty"] for head in chosen.values()),
            NAMED_COUNTERPARTIES,
        )
        summary = {"currency": settings.currency, "trades": sum(head.trades for head in chosen.values())}
        sets = ((id, each.json, each.head.version) for id, each in self._sets.store.at(record["id"], chosen))
        fields = {
            "book": record["id"],
            "book_version": record["version"],
            "as_of": record["as_of"],
            "partial": str(int(len(chosen) < len(heads))),
        }
        if request.label:
            fields["result_retention"] = str(self._settings.labelled_seconds)
        job = NewJob(
            terms=settings.model_dump_json(
                exclude_unset=True, exclude={"market"} | ({"label"} if request.label is None else set())
            ),
            market_id=record["market"],
            market=self._markets.read(client, record["market"]),
            sets=(),
            summary=json.dumps(summary | {"counterparties": list(first), "book": name}),
            pre_deal="pre_deal" in settings.measures,
            label=request.label,
            staged=Staged(self._jobs.store.stage(sets), len(chosen), fields, asked),
        )
        return self._jobs.start(client, job, idempotency_key)

    def page(
        self,
        client: str,
        name: str,
        netting_set: str | None,
        label: str | None,
        limit: int,
        cursor: int | None,
    ) -> MarkPage:
        book = self._books.store.get(client, name)
        if netting_set is not None and not self._sets.store.head(book["id"], netting_set).version:
            raise InputError(self._sets.unknown(book, netting_set), "netting_set")
        jobs = (
            job
            for job in self._books.store.newest_marks(book["id"], cursor)
            if label in (None, job.get("label"))
        )
        found = list(
            islice(((job, mark) for job in jobs if (mark := self._mark(job, netting_set))), limit + 1)
        )
        next_cursor = int(found[limit - 1][0]["created"]) if len(found) > limit else None
        return MarkPage(marks=[mark for _, mark in found[:limit]], next_cursor=next_cursor)

    def _mark(self, job: JobRecord, netting_set: str | None) -> Mark | None:
        """None if the mark has no figures for that set."""
        store, version, is_partial = self._jobs.store, None, False
        if netting_set is None:
            result = json.loads(store.total(job["id"]))
            figures, is_partial = result["total"], job["partial"] == "1" or bool(result["failed"])
        else:
            index = store.index_of(job["id"], netting_set)
            if index is None or is_failure(text := store.set_results(job["id"], [index])[0]):
                return None
            figures, version = json.loads(text), store.versions(job["id"], [index])[0]
        return Mark(
            job_id=job["id"],
            label=job.get("label"),
            created_at=moment(job["created"]),
            as_of=job["as_of"],
            market=job["market"],
            version=version,
            partial=is_partial,
            **{name: figures[name] for name in Valuation.model_fields},
        )

    def explain(self, client: str, request: ExplainRequest, idempotency_key: str | None) -> Job:
        if earlier := self._jobs.earlier(client, idempotency_key, asked := request.model_dump_json()):
            return earlier
        before, after = (
            self._jobs.succeeded(client, id, path)
            for id, path in ((request.from_, "from"), (request.to, "to"))
        )
        first, second = (json.loads(job["summary"]) for job in (before, after))
        for what, old, new in (
            ("currency", first["currency"], second["currency"]),
            ("engine version", before["engine"], after["engine"]),
        ):
            if old != new:
                raise InputError(f"the two jobs differ in their {what}: {old} and {new}", "to")
        second.pop("book", None)
        store, fields = self._jobs.store, {"from": before["id"], "to": after["id"]}
        job = NewJob(
            terms=store.terms(after["id"]),
            market_id=after["market"],
            market=self._markets.read(client, after["market"]),
            sets=(),
            summary=json.dumps(second),
            pre_deal=False,
            staged=Staged(store.stage_copy(after["id"]), int(after["sets"]), fields, asked),
        )
        return self._jobs.start(client, job, idempotency_key)


def _terms(heads: dict[str, Head]) -> Iterator[SetTerms]:
    for head in heads.values():
        if '"credit"' in head.terms:  # no other can be stressed
            yield SetTerms.model_validate(
                {name: value for name, value in json.loads(head.terms).items() if name != "id"}
            )
