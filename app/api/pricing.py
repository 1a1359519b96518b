"""Figures that are answered at once."""

from fastapi import APIRouter, Request

from app.api.bodies import JsonRoute
from app.api.dependencies import Client, Use, log_job
from app.api.problems import documented
from app.schemas.correlation import DefaultCorrelationRequest, DefaultCorrelations
from app.schemas.pre_deal import PreDeal, PreDealRequest
from app.schemas.prices import PriceRequest, Prices
from app.services import correlation, prices

router = APIRouter(tags=["pricing"], route_class=JsonRoute, responses=documented(404, 409))


@router.post("/prices")
def price(request: PriceRequest, client: Client, use: Use) -> Prices:
    """Prices trades, today or in a future scenario."""
    return prices.price(request, use.markets.ready(client, request.market).loaded, use.settings)


@router.post("/default-correlations")
def correlate_defaults(request: DefaultCorrelationRequest, client: Client, use: Use) -> DefaultCorrelations:
    """The default correlation of two names, by horizon."""
    market = use.markets.ready(client, request.market).loaded
    return correlation.correlate_defaults(request, market, use.settings)


@router.post("/pre-deal")
def check_pre_deal(request: PreDealRequest, client: Client, use: Use, http: Request) -> PreDeal:
    """The change in a finished job's figures from adding or removing trades."""
    log_job(http, request.job_id)
    return use.pre_deal.check(client, request)
