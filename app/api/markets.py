"""Stored markets and their calibration."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.api.bodies import JsonRoute
from app.api.caching import stored_json
from app.api.dependencies import Client, Use
from app.api.prefix import public_path
from app.api.problems import documented
from app.schemas.calibration import Calibration, CalibrationRequest
from app.schemas.market import Market, StoredMarket

router = APIRouter(tags=["markets"], route_class=JsonRoute, responses=documented(404, 409))

ContentId = Annotated[str, Path(description="The id that POST answered.", examples=["9b74c9897bac770f"])]


@router.post("/markets", status_code=201)
def store_market(market: Market, client: Client, use: Use, http: Request, response: Response) -> StoredMarket:
    """Checks and stores a market. Its id can then stand for it in any request."""
    stored = use.markets.store(client, market)
    response.headers["Location"] = public_path(http, f"/v1/markets/{stored.id}")
    return stored


@router.get("/markets/{id}", response_model=Market)
def get_market(id: ContentId, client: Client, use: Use, http: Request) -> Response:
    """A stored market."""
    return stored_json(http, use.markets.read(client, id))


@router.post("/calibrations")
def calibrate(request: CalibrationRequest, client: Client, use: Use) -> Calibration:
    """Fits each credit's hazard curve and distance to default."""
    return use.markets.calibrate(client, request)


@router.get("/calibrations/{id}", response_model=Calibration)
def get_calibration(id: ContentId, client: Client, use: Use, http: Request) -> Response:
    """An earlier calibration."""
    return stored_json(http, use.markets.read_calibration(client, id))
