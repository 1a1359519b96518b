"""An explain's steps: one for each netting set of its second job."""

from cachetools import LRUCache

from app.jobs import explain
from app.jobs.steps import ShouldPause, advance_explanation
from app.limits import Limits
from app.schemas.cva import JobRequest
from app.schemas.results import NettingSetResult
from app.services.markets import Markets
from app.store.jobs import JobRecord, JobStore, is_failure
from app.store.steps import Outcome, Step

_CACHED_JOBS, _CACHED_SETS = 2, 4


class Explains:
    def __init__(self, jobs: JobStore, markets: Markets, limits: Limits) -> None:
        self._jobs, self._markets, self._limits = jobs, markets, limits
        self._between: LRUCache[str, explain.Markets] = LRUCache(_CACHED_JOBS)
        self._open: LRUCache[tuple[str, str], explain.Explanation] = LRUCache(_CACHED_SETS)

    def advance(self, step: Step, should_pause: ShouldPause) -> Outcome:
        job, key = step.job, (step.job["id"], step.name)
        if key not in self._open:
            first, second = (self._jobs.get(job["client"], job[end]) for end in ("from", "to"))
            if not (after := self._side(second, int(step.name))):
                return Outcome("finished", self._jobs.set_results(second["id"], [int(step.name)])[0], done=1)
            index = self._jobs.index_of(first["id"], after.result.id)
            if not (before := self._side(first, index)):
                rows, warnings = explain.whole_set(after.result, 1), list(after.result.warnings)
                if index is not None:
                    cause = "the first job could not price it, so all of it is in the row 'trades'"
                    warnings.append(f"netting set {after.result.id!r}: {cause}")
                result = after.result.model_copy(update={"explain": rows, "warnings": warnings})
                return Outcome("finished", result.model_dump_json(by_alias=True), done=1)
            if job["id"] not in self._between:
                ends = (self._markets.ready(job["client"], each["market"]).loaded for each in (first, second))
                self._between[job["id"]] = explain.Markets(*ends)
            self._open[key] = explain.Explanation(self._between[job["id"]], before, after, self._limits)
        outcome = advance_explanation(self._open[key], step.state, should_pause)
        if outcome.kind == "finished":
            del self._open[key]
        return outcome

    def _side(self, job: JobRecord, index: int | None) -> explain.Side | None:
        """None if the job did not price the set."""
        if index is None or is_failure(result := self._jobs.set_results(job["id"], [index])[0]):
            return None
        request = JobRequest.model_validate_json(self._jobs.set_request(job, index))
        return explain.Side(request, NettingSetResult.model_validate_json(result))
