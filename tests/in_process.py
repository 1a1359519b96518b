"""Runs requests through the services in this process, for tests of the numbers rather than of the service."""

import json
from functools import cache, partial

from app.engine.xva import sums
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.today import today
from app.jobs.conclude import set_result
from app.jobs.explain import Explanation, Markets, Side
from app.jobs.plan import SetPlan, plan_job
from app.jobs.run import Opening, run_chunk
from app.jobs.steps import advance_explanation, advance_lane, advance_set, first_state
from app.jobs.total import job_result
from app.limits import Limits
from app.loading.market import LoadedMarket
from app.loading.netting_set import PreparedSet
from app.schemas.calibration import CalibrationRequest
from app.schemas.correlation import DefaultCorrelationRequest
from app.schemas.cva import BookSettings, JobRequest, NettingSet
from app.schemas.market import Market
from app.schemas.pre_deal import PreDealRequest
from app.schemas.prices import PriceRequest
from app.schemas.quotes import QuoteRequest
from app.schemas.results import NettingSetResult
from app.schemas.simulation import Simulation
from app.services import calibration, correlation, prices
from app.services.books import OpenBook
from app.services.pre_deal import PreDealSet
from app.services.quoted_set import QuotedSet

LIMITS = Limits()


class NoCache:
    def get(self, keys):
        return [None] * len(keys)

    def put(self, curves):
        pass


def load(market):
    return LoadedMarket(Market.model_validate(market), NoCache(), LIMITS)


def calibrate(body):
    request = CalibrationRequest.model_validate(body)
    return calibration.calibrate(request, load(request.market), LIMITS).model_dump(mode="json")


def price(body):
    request = PriceRequest.model_validate(body)
    return prices.price(request, load(request.market), LIMITS).model_dump(mode="json")


def correlate(body):
    request = DefaultCorrelationRequest.model_validate(body)
    return correlation.correlate_defaults(request, load(request.market), LIMITS).model_dump(mode="json")


def run_job(body, should_pause=lambda _: False):
    request = JobRequest.model_validate(body)
    market, sets = load(request.market), []
    for index, (chunks, booking) in enumerate(plan_job(request, market, LIMITS)):
        plan = SetPlan(PreparedSet(request, index, market, LIMITS, booking))
        outcome = to_the_end(
            partial(advance_set, plan, lanes=[], should_pause=should_pause), first_state(chunks)
        )
        while outcome.kind == "forked":
            lanes = [
                to_the_end(
                    partial(advance_lane, plan, outcome.state, lane, should_pause=should_pause), ""
                ).state
                for lane in range(outcome.children)
            ]
            outcome = advance_set(plan, outcome.state, lanes, should_pause)
        sets.append(NettingSetResult.model_validate_json(outcome.state))
    result = job_result(request.currency, request.simulation.seed, sets, 0)
    return result.model_copy(update={"netting_sets": sets}).model_dump(mode="json")


def to_the_end(advance, state):
    while (outcome := advance(state)).kind == "paused":
        state = outcome.state
    return outcome


def xva_by_seed(body, seeds):
    """The first set's estimator, npv, cva, dva and bilateral cva, as `run_job` gives them.

    For tests that run one set many times: it is prepared once, and has no survey and no profile.
    """
    request = JobRequest.model_validate(body)
    prepared = PreparedSet(request, 0, load(request.market), LIMITS)
    now = today(prepared.market.engine, prepared.terms, prepared.portfolio)
    plan, opening = SetPlan(prepared), Opening(now, prepared.design.grid.days[-1:], [])
    chunks = plan.chunks(0, plan.first_paths)
    for seed in seeds:
        prepared.seed = prepared.seed._replace(job=seed)
        total = sums.add(run_chunk(plan, opening, chunk, Bookmark()) for chunk in chunks)
        yield set_result(plan, opening, total).model_dump(
            include={"estimator", "npv", "cva", "dva", "bilateral_cva"}
        )


def xva(body):
    return next(xva_by_seed(body, [Simulation.model_validate(body["simulation"]).seed]))


def job_and_pre_deal(body):
    """The first netting set's result, and a function from `add` and `remove` to a pre-deal answer."""
    request, result = JobRequest.model_validate(body), run_job(body)["netting_sets"][0]
    held = PreDealSet(request, 0, load(request.market), LIMITS, NettingSetResult.model_validate(result))

    def check(**change):
        asked = PreDealRequest.model_validate({"job_id": "job", "netting_set": result["id"], **change})
        return held.check(asked).model_dump(mode="json")

    return result, check


def first_set(body):
    """Its result, which tests share."""
    return _first_set(json.dumps(body))


@cache
def _first_set(text):
    return run_job(json.loads(text))["netting_sets"][0]


def explain(first, second, should_pause=lambda _: False):
    """The first netting set's result in one job, and in another with its explain. Each step starts afresh."""
    requests = [JobRequest.model_validate(body) for body in (first, second)]
    results = [first_set(body) for body in (first, second)]
    sides = list(map(Side, requests, map(NettingSetResult.model_validate, results)))
    markets = Markets(*(load(each.market) for each in requests))
    outcome = to_the_end(
        lambda state: advance_explanation(Explanation(markets, *sides, LIMITS), state, should_pause), ""
    )
    return results[0], json.loads(outcome.state)


class Quoter:
    """A job's first netting set, as a book keeps it for quotes."""

    def __init__(self, body):
        settings = BookSettings.model_validate({k: v for k, v in body.items() if k != "netting_sets"})
        book, spec = OpenBook({"market": "id"}, settings, load(settings.market)), body["netting_sets"][0]
        self._set = QuotedSet(book, NettingSet.model_validate(spec | {"trades": []}), LIMITS)
        self.hold(spec["trades"])

    def hold(self, trades):
        self._set.catch_up(self._set.version + 1, {each["id"]: json.dumps(each) for each in trades})

    def quote(self, **change):
        request = QuoteRequest.model_validate({"netting_set": "main", **change})
        return self._set.quote(request).model_dump(mode="json", exclude_unset=True)
