"""A job's last step. It reads the sets' results a few at a time, so its memory does not grow with them."""

import json
from collections.abc import Iterator, Sequence

from app.jobs.total import job_result
from app.schemas.results import FailedSet, NettingSetResult, RunningEstimate, Valuation
from app.schemas.simulation import Simulation
from app.store.books import BookStore
from app.store.jobs import JobRecord, JobStore, is_failure
from app.store.steps import Outcome

_SETS_A_READ = 100
_RANKED = {*Valuation.model_fields, "peak_pfe"}
_Result = NettingSetResult | FailedSet


def total(jobs: JobStore, books: BookStore, job: JobRecord, seconds: float) -> Outcome:
    """A mark also ranks its book's sets. That is safe to repeat."""

    def results() -> Iterator[_Result]:
        for indices in _batches(range(int(job["sets"]))):
            found = _read(jobs, job["id"], indices)
            if "book" in job:
                versions = jobs.versions(job["id"], indices)
                books.rank(
                    job["book"],
                    job["created"],
                    [_ranked(job, *each) for each in zip(found, versions, strict=True)],
                )
            yield from found

    terms = json.loads(jobs.terms(job["id"]))
    seed, gone = Simulation(**terms.get("simulation", {})).seed, _gone(jobs, job) if "from" in job else ()
    result = job_result(terms["currency"], seed, results(), seconds, gone)
    if "book" in job:
        books.list_mark(job["book"], job)
    estimate = result.total.model_dump_json(include=set(RunningEstimate.model_fields))
    text = result.model_dump_json(by_alias=True, exclude={"netting_sets"})
    return Outcome("finished", text, done=1, estimate=estimate)


def _batches(indices: Sequence[int]) -> Iterator[Sequence[int]]:
    return (indices[first : first + _SETS_A_READ] for first in range(0, len(indices), _SETS_A_READ))


def _read(jobs: JobStore, id: str, indices: Sequence[int]) -> list[_Result]:
    found = list[_Result]()
    for index, text in zip(indices, jobs.set_results(id, indices), strict=True):
        if is_failure(text):
            spec = json.loads(jobs.request(id, [index], "null"))["netting_sets"][0]
            found.append(FailedSet(id=spec["id"], counterparty=spec["counterparty"], **json.loads(text)))
        else:
            found.append(NettingSetResult.model_validate_json(text))
    return found


def _ranked(job: JobRecord, result: _Result, version: int) -> tuple[str, float | None, str]:
    if isinstance(result, FailedSet):
        return result.id, None, json.dumps(result.model_dump()["errors"])
    marked = {"job_id": job["id"], "as_of": job["as_of"], "versions": [int(job["book_version"]), version]}
    return result.id, result.cva.value, json.dumps(result.model_dump(include=_RANKED) | marked)


def _gone(jobs: JobStore, job: JobRecord) -> Iterator[NettingSetResult]:
    """The sets that an explain's first job priced, and its second did not."""
    failed = {each["id"] for each in json.loads(jobs.total(job["to"])).get("failed", ())}
    kept = jobs.indices(job["to"]).keys() - failed
    for indices in _batches(
        sorted(index for id, index in jobs.indices(job["from"]).items() if id not in kept)
    ):
        yield from (each for each in _read(jobs, job["from"], indices) if isinstance(each, NettingSetResult))
