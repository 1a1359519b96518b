"""The market as it is sent and stored."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag

from app.engine.market import market as engine
from app.schemas.base import Schema, content_hash, field
from app.schemas.bumps import Quoted
from app.schemas.credit import Credit
from app.schemas.curves import RateCurve
from app.schemas.rate_models import RateModel
from app.schemas.types import (
    AssetName,
    Correlation,
    Currency,
    Day,
    Factor,
    Flag,
    Name,
    Number,
    Pair,
    Rate,
)
from app.schemas.underlyings import Asset, FxRate

EXAMPLE = {
    "as_of": "2026-03-20",
    "discount_curves": {"USD": {"flat_rate": 0.04}},
    "credits": {
        "ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"1Y": 0.008, "5Y": 0.012}},
        "BANK": {"currency": "USD", "recovery": 0.4, "hazard_rate": 0.01},
    },
    "rate_models": {"USD": {"mean_reversion": 0.03, "volatility": 0.01}},
}


class FactorCorrelation(Schema):
    factors: list[Factor] = field("Two factors.", ["IR:USD", "FX:EURUSD"], min_length=2, max_length=2)
    value: Correlation = field("The correlation of their Brownian motions.", -0.2)


class TransitionMatrix(Schema):
    """One-year rating transitions as published: in percent or not, with or without a default row."""

    ratings: list[Name] = field(
        "The columns, from best to worst, then default, and 'NR' if there is a not-rated one.",
        ["A", "BBB", "D"],
        min_length=2,
        max_length=50,
    )
    probabilities: list[list[Annotated[Number, Field(ge=0, le=100)]]] = field(
        "A row for each rating, in the columns' order.",
        [[0.93, 0.069, 0.001], [0.05, 0.945, 0.005]],
        min_length=1,
    )


# The market's fields that hold quotes by name.
Section = Literal["credits", "discount_curves", "forward_curves", "rate_models", "fx", "assets"]


class Market(Schema):
    """Only as_of, and what the request's trades use, is required."""

    as_of: Day = field("The valuation date.", "2026-03-20")
    discount_curves: dict[Currency, RateCurve] = field("By currency.", EXAMPLE["discount_curves"], default={})
    forward_curves: dict[Name, RateCurve] = field(
        "By index, in any usual spelling. An index without one uses its currency's curve.",
        {"EURIBOR-6M": {"flat_rate": 0.026}},
        default={},
    )
    fixings: dict[Name, dict[Day, Rate]] = field(
        "By index and date. A leg that names no index finds them under its currency.",
        {"EURIBOR-6M": {"2026-02-05": 0.0215}},
        default={},
    )
    credits: dict[Name, Credit] = field("By name.", EXAMPLE["credits"], default={})
    rate_models: dict[Currency, RateModel] = field(
        "By currency. A job needs one for each of its currencies.", EXAMPLE["rate_models"], default={}
    )
    fx: dict[Pair, FxRate] = field(
        "By pair. Inverse and cross rates are derived.",
        {"EURUSD": {"spot": 1.1, "volatility": 0.1}},
        default={},
    )
    assets: dict[AssetName, Asset] = field(
        "By factor name.", {"EQ:SPX": {"currency": "USD", "spot": 5000, "volatility": 0.2}}, default={}
    )
    correlations: list[FactorCorrelation] = field(
        "Between factors; 0 where not given.",
        [{"factors": ["IR:USD", "FX:EURUSD"], "value": -0.2}],
        default=[],
    )
    repair_correlations: Flag = field(
        "Replace an invalid correlation matrix with the nearest valid one, and warn of the change.",
        False,
        default=False,
    )
    transition_matrix: TransitionMatrix | None = field(
        "For rating triggers.", {"ratings": ["A", "D"], "probabilities": [[0.999, 0.001]]}, default=None
    )

    @cached_property
    def content_id(self) -> str:
        return content_hash(self.model_dump(mode="json", exclude_defaults=True))

    def section(self, section: Section) -> Mapping[str, Quoted]:
        quoted: Mapping[str, Quoted] = getattr(self, section)
        return quoted

    def with_section(self, section: Section, quoted: Mapping[str, Quoted]) -> Self:
        return self._with(section, quoted)

    def with_fixings(self, fixings: Mapping[str, Any]) -> Self:
        return self._with("fixings", fixings)

    def _with(self, name: str, value: object) -> Self:
        market = self.model_copy(update={name: value})
        vars(market).pop("content_id", None)  # pydantic copies a cached property too
        return market

    def with_mean_reversions_of(self, fitted: engine.Market) -> Self:
        held = {
            currency: each.model_copy(update={"mean_reversion": fitted.rates(currency).mean_reversion})
            for currency, each in self.rate_models.items()
        }
        return self.with_section("rate_models", held)


def _form(value: Any) -> str:
    return "[id]" if isinstance(value, str) else "[inline]"


MarketOrId = Annotated[
    Annotated[Market, Tag("[inline]")] | Annotated[Name, Tag("[id]")], Discriminator(_form)
]


class OnMarket(Schema):
    market: MarketOrId = field("A market, or the id of a stored one.", EXAMPLE)


def warnings_field() -> Any:
    return field("What was cleaned, or deserves a second look.", ["trade 'old' has matured and is worth 0"])


class StoredMarket(Schema):
    id: str = field("A hash of the market's content. It stands for the market in any request.", "3f8a" * 8)
    warnings: list[str] = warnings_field()
