"""POST /v1/calibrations."""

import datetime

from app.schemas.base import Schema, field
from app.schemas.credit import MOST_PILLARS
from app.schemas.market import OnMarket, warnings_field
from app.schemas.types import When


class CalibrationRequest(OnMarket):
    at: list[When] | None = field(
        "The rows to report. Left out: each name's pillars.",
        ["1Y", "5Y"],
        default=None,
        min_length=1,
        max_length=MOST_PILLARS,
    )


class CurvePoint(Schema):
    date: datetime.date = field("The row's date.", "2031-06-20")
    hazard_rate: float = field("The hazard that applies up to this date.", 0.02)
    survival_probability: float = field("To this date.", 0.9)
    default_probability: float = field("By this date.", 0.1)
    clock: float = field("The name's clock c(t), in units of the squared distance to default.", 0.359)
    par_spread: float | None = field(
        "Of the standard CDS to this date; null without a discount curve.", 0.012
    )
    spread_vol: float | None = field(
        "The model's spread volatility for this term; null without spread_vol.", 0.4
    )


class CalibratedCredit(Schema):
    distance_to_default: float | None = field(
        "y0; null without spread_vol, or if default is impossible.", 8.69
    )
    curve: list[CurvePoint] = field("A row for each date.", [])


class Calibration(Schema):
    id: str = field("A hash of the request, under which the answer can be read again.", "9c1e" * 8)
    cached: bool = field("Whether every curve came from the cache.", False)
    credits: dict[str, CalibratedCredit] = field(
        "By name.", {"ACME": {"distance_to_default": 8.69, "curve": []}}
    )
    warnings: list[str] = warnings_field()
