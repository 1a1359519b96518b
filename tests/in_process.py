"""Runs requests through the services in this process, for tests of the numbers rather than of the service."""

from app.limits import Limits
from app.schemas.calibration import CalibrationRequest
from app.schemas.correlation import DefaultCorrelationRequest
from app.schemas.cva import JobRequest
from app.schemas.market import Market
from app.schemas.pre_deal import PreDealRequest
from app.schemas.prices import PriceRequest
from app.schemas.results import NettingSetResult
from app.services import calibration, correlation, cva, prices
from app.services.market import LoadedMarket
from app.services.pre_deal import PreDealDesk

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
    return calibration.calibrate(request, load(request.market)).model_dump(mode="json")


def price(body):
    request = PriceRequest.model_validate(body)
    return prices.price(request, load(request.market), LIMITS).model_dump(mode="json")


def correlate(body):
    request = DefaultCorrelationRequest.model_validate(body)
    return correlation.correlate_defaults(request, load(request.market), LIMITS).model_dump(mode="json")


def run_job(body):
    request = JobRequest.model_validate(body)
    market, sets = load(request.market), []
    for index, step in enumerate(cva.plan_job(request, market, LIMITS)):
        pricer, outcomes = cva.SetPricer(request, index, market, LIMITS), {}
        while isinstance(step, list):
            outcomes |= {chunk: pricer.run(chunk) for chunk in step}
            step = pricer.conclude(outcomes)
        sets.append(step)
    return cva.job_result(request, sets, 0).model_dump(mode="json")


def pre_deal_desk(body):
    """The first netting set's result, and a function from `add` and `remove` to a pre-deal answer."""
    request, result = JobRequest.model_validate(body), run_job(body)["netting_sets"][0]
    desk = PreDealDesk(request, 0, load(request.market), LIMITS, NettingSetResult.model_validate(result))

    def check(**change):
        asked = PreDealRequest.model_validate({"job_id": "job", "netting_set": result["id"], **change})
        return desk.check(asked).model_dump(mode="json")

    return result, check
