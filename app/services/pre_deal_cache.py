"""Pre-deal checks, on netting sets that are kept simulated in this process."""

from contextlib import suppress
from threading import Condition

import structlog
from cachetools import LRUCache, cached

from app.engine.errors import InputError, nearest
from app.schemas.cva import JobRequest
from app.schemas.pre_deal import PreDeal, PreDealRequest
from app.schemas.results import NettingSetResult
from app.services.jobs import Jobs
from app.services.markets import Markets, share_of
from app.services.pre_deal import PreDealSet
from app.settings import MEGABYTE, Settings
from app.store.jobs import JobRecord, is_failure

log = structlog.get_logger()

CACHED_SETS = 1000


class PreDealCache:
    def __init__(self, jobs: Jobs, markets: Markets, settings: Settings) -> None:
        self._jobs = jobs
        self._markets = markets
        self._settings = settings
        self._budget = settings.pre_deal_cache_mb * MEGABYTE
        # With a condition, checks that arrive together wait for one simulation instead of each running it.
        self._set = cached(
            LRUCache(self._budget, self._weight),
            key=lambda job, index: (job["id"], index),
            condition=Condition(),
            info=True,
        )(self._open)

    def check(self, client: str, request: PreDealRequest) -> PreDeal:
        job = self._jobs.succeeded(client, request.job_id, "job_id")
        index = self._jobs.store.index_of(job["id"], request.netting_set)
        if index is None:
            hint = nearest(request.netting_set, self._jobs.store.indices(job["id"]))
            raise InputError(f"{request.netting_set!r} is not a netting set of the job{hint}", "netting_set")
        return self._set(job, index).check(request)

    def warm(self, job: JobRecord) -> None:
        """Opens as many of the job's netting sets as fit in half of the cache, from the first on."""
        room = self._budget // 2
        try:
            for index in range(int(job["sets"])):
                with suppress(InputError):  # a set that a mark could not price
                    room -= self._weight(self._set(job, index))
                if room <= 0:
                    break
        except Exception:
            log.exception("could not prepare for pre-deal checks", job_id=job["id"])

    @staticmethod
    def wants_warming(job: JobRecord) -> bool:
        return job["status"] == "succeeded" and job["pre_deal"] == "1"

    def hits_and_misses(self) -> tuple[int, int]:
        info = self._set.cache_info()
        return info.hits, info.misses

    def _open(self, job: JobRecord, index: int) -> PreDealSet:
        if is_failure(text := self._jobs.store.set_results(job["id"], [index])[0]):
            raise InputError("the mark could not price that netting set: see its `failed`", "netting_set")
        request = JobRequest.model_validate_json(self._jobs.store.set_request(job, index))
        market = self._markets.ready(job["client"], job["market"]).loaded
        result = NettingSetResult.model_validate_json(text)
        kept = PreDealSet(request, 0, market, self._settings, result, job["engine"])
        kept.warm()
        return kept

    def _weight(self, kept: PreDealSet) -> int:
        return share_of(self._budget, kept.nbytes, CACHED_SETS)
