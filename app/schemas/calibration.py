"""POST /v1/calibrations."""

import datetime
from typing import Any, Self

from app.schemas.base import Schema, field
from app.schemas.credit import MOST_PILLARS, CreditChoice, credit_model_field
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
    model: CreditChoice = credit_model_field()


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


class CalibratedProxy(Schema):
    weights: dict[str, float] = field("On each peer's log spreads. They add up to 1.", {"INDEX": 1.0})
    rms_error: float = field("Of the fit to all the peers' log spreads, at all the pillars.", 0.04)


class CalibratedCredit(Schema):
    distance_to_default: float | None = field(
        "y0; null without spread_vol, or if default is impossible.", 8.69
    )
    hazard_volatility: float | None = field(
        "The intensity model's sigma; null under first_passage, or without spread_vol.", 0.52, default=None
    )
    proxy: CalibratedProxy | None = field("Null for a quoted name.", None, default=None)
    curve: list[CurvePoint] = field("A row for each date.", [])


class Fit(Schema):
    """A quote beside the model's value for it, in the quote's own unit."""

    quote: float = field("As it was sent.", 0.0099)
    model: float = field("The calibrated model's.", 0.0101)
    error: float = field("model − quote.", 0.0002)

    @classmethod
    def of(cls, quote: float, model: float) -> Self:
        return cls(quote=quote, model=model, error=model - quote)


_FIT = {"quote": 0.02, "model": 0.02, "error": 0.0}


def _fits(description: str = "By the quotes' keys.") -> Any:
    return field(description, {"1Y": _FIT}, default={})


def _volatilities() -> Any:
    return field("Instantaneous, up to each date. They are valid as input.", {"2027-03-22": 0.01}, default={})


class RatePoint(Schema):
    date: datetime.date = field("A node of the curve.", "2031-03-24")
    discount_factor: float = field("To this date.", 0.83)
    zero_rate: float = field("To this date: continuously compounded, ACT/365F.", 0.037)
    forward_rate: float = field("Likewise, from the node before.", 0.036)


class CalibratedCurve(Schema):
    deposits: dict[str, Fit] = _fits()
    fras: list[Fit] = field("In the quotes' order.", [_FIT], default=[])
    futures: list[Fit] = field("As prices, in the quotes' order.", [_FIT], default=[])
    swap_rates: dict[str, Fit] = _fits()
    swap_spreads: dict[str, Fit] = _fits()
    zero_rates: dict[str, Fit] = _fits()
    discount_factors: dict[str, Fit] = _fits()
    curve: list[RatePoint] = field("A row for each node.", [])


class CalibratedRateModel(Schema):
    mean_reversion: float = field("As given, or fitted. It is valid as input.", 0.03)
    volatilities: dict[datetime.date, float] = _volatilities()
    normal_volatilities: dict[str, dict[str, Fit]] = field(
        "By expiry and tenor.", {"1Y": {"5Y": _FIT}}, default={}
    )
    lognormal_volatilities: dict[str, dict[str, Fit]] = field("Likewise.", {"1Y": {"5Y": _FIT}}, default={})


class CalibratedAsset(Schema):
    volatilities: dict[datetime.date, float] = _volatilities()
    implied_volatilities: dict[str, Fit] = _fits()


class CalibratedFx(CalibratedAsset):
    forward_points: dict[str, Fit] = _fits()
    basis_swaps: dict[str, Fit] = _fits()


class Calibration(Schema):
    id: str = field("A hash of the request, under which the answer can be read again.", "9c1e" * 8)
    cached: bool = field("Whether every fit came from the cache.", False)
    credits: dict[str, CalibratedCredit] = field(
        "By name.", {"ACME": {"distance_to_default": 8.69, "curve": []}}
    )
    discount_curves: dict[str, CalibratedCurve] = field("By currency.", {"USD": {"curve": []}}, default={})
    forward_curves: dict[str, CalibratedCurve] = field("By index.", {"EURIBOR-6M": {"curve": []}}, default={})
    rate_models: dict[str, CalibratedRateModel] = field(
        "By currency.", {"USD": {"mean_reversion": 0.03}}, default={}
    )
    fx: dict[str, CalibratedFx] = field("By pair.", {"EURUSD": {}}, default={})
    assets: dict[str, CalibratedAsset] = field("By factor name.", {"EQ:SPX": {}}, default={})
    warnings: list[str] = warnings_field()
