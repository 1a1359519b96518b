"""Spreadsheets of quotes, trades and markets, read into the API's own form."""

from collections.abc import Callable
from importlib.resources import files
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query, Request, Response
from fastapi.encoders import jsonable_encoder
from pydantic import BaseModel

from app.api.dependencies import CurrentSettings
from app.api.downloads import BINARY, CSV, attachment, file_of
from app.api.problems import MEANINGS, Refusal
from app.schemas.imports import ImportedMarket, ImportedQuotes, ImportedTrades, ImportOptions, ImportProblem
from app.settings import Settings
from app.sheets.errors import SheetError, TooLargeError
from app.sheets.grid import SizeLimits
from app.sheets.market.reader import read_market
from app.sheets.quotes import read_quotes
from app.sheets.trades import read_trades

router = APIRouter(prefix="/imports", tags=["spreadsheets"])

Options = Annotated[ImportOptions, Query()]
Reader = Callable[[bytes, ImportOptions, SizeLimits], BaseModel]
FILE_BODY = {
    "requestBody": {
        "description": "The bytes of a CSV or XLSX file. Its kind is told from its content.",
        "required": True,
        "content": {"application/octet-stream": BINARY},
    }
}
REFUSED: dict[int | str, dict[str, Any]] = {422: {"model": ImportProblem, "description": MEANINGS[422]}}
# A sheet takes many times its size in memory, so only this many are read at once.
_readers = CapacityLimiter(2)


@router.post("/quotes", response_model=ImportedQuotes, responses=REFUSED, openapi_extra=FILE_BODY)
async def import_quotes(request: Request, options: Options, settings: CurrentSettings) -> Response:
    """Reads the columns name, tenor, spread, recovery and currency, or a column for each tenor."""
    return await _answer(read_quotes, request, options, settings)


@router.post("/trades", response_model=ImportedTrades, responses=REFUSED, openapi_extra=FILE_BODY)
async def import_trades(request: Request, options: Options, settings: CurrentSettings) -> Response:
    """Reads a row for each trade, and a column for each field, such as `notional` or `fixed.rate`."""
    return await _answer(read_trades, request, options, settings)


@router.post("/market", response_model=ImportedMarket, responses=REFUSED, openapi_extra=FILE_BODY)
async def import_market(request: Request, options: Options, settings: CurrentSettings) -> Response:
    """Reads curves, FX, volatilities, fixings and correlations into a market's fields."""
    return await _answer(read_market, request, options, settings)


@router.get("/quotes/template", **file_of(CSV))
def get_quotes_template() -> Response:
    """A sheet of quotes to start from."""
    return _template("quotes.csv")


@router.get("/trades/template", **file_of(CSV))
def get_trades_template() -> Response:
    """A sheet with a trade of every type."""
    return _template("trades.csv")


@router.get("/market/template", **file_of(CSV))
def get_market_template() -> Response:
    """A sheet with a quote of every usual type."""
    return _template("market.csv")


async def _answer(reader: Reader, request: Request, options: ImportOptions, settings: Settings) -> Response:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Refusal(
            415, "send the file's bytes as the body, as curl's --data-binary does, not as a multipart form"
        )
    data = await request.body()

    def read() -> str:
        limits = SizeLimits(settings.max_body_bytes, settings.max_trades)
        return reader(data, options, limits).model_dump_json(exclude_unset=True)

    try:
        return Response(await to_thread.run_sync(read, limiter=_readers), media_type="application/json")
    except SheetError as error:
        status = 413 if isinstance(error, TooLargeError) else 422
        faults = [(fault.path, fault.message) for fault in error.faults]
        raise Refusal(status, str(error), faults, extensions=jsonable_encoder(error.extensions)) from None


def _template(name: str) -> Response:
    return attachment((files("app.sheets") / "templates" / name).read_bytes(), CSV, name)
