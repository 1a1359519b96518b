"""Reads curves, FX, volatilities, fixings and correlations into a market's fields."""

from app.schemas.imports import ImportedMarket, ImportOptions
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import SizeLimits


def read_market(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedMarket:
    raise SheetError(Fault("no layout of a market's sheet is read yet"))
