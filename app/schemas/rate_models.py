"""A currency's model of rates, and the swaption quotes that it is fitted to."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from app.engine.market import dates
from app.schemas.base import Schema, field, refusal
from app.schemas.bumps import BASIS_POINT, PERCENT, Bump, Quoted
from app.schemas.credit import quotes
from app.schemas.curves import QuotedSwap
from app.schemas.types import Coupon, Number, RateVolatility, Step, Volatility, When

MOST_EXPIRIES, MOST_TENORS = 60, 40
_ROW = Field(min_length=1, max_length=MOST_TENORS)


def _matrix(description: str, example: dict[str, dict[str, float]]) -> Any:
    return field(description, example, default=None, min_length=1, max_length=MOST_EXPIRIES)


class Strip(Schema):
    """The swaption of each row that the model meets exactly. Give one of tenor and coterminal."""

    tenor: Step | None = field("The same swap tenor at every expiry.", "5Y", default=None)
    coterminal: Step | None = field("Expiry and tenor add up to this.", "20Y", default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("tenor", "coterminal")
        return self


class RateModel(Quoted):
    """One-factor Hull-White. Give one of volatility, volatilities, normal_ and lognormal_volatilities."""

    mean_reversion: Annotated[Number, Field(ge=-0.1, le=5)] | None = field(
        "The speed of mean reversion, a year. Left out: fitted to the swaption quotes.", 0.03, default=None
    )
    volatility: RateVolatility | None = field("The short rate's normal volatility.", 0.01, default=None)
    volatilities: dict[When, RateVolatility] | None = quotes(
        "The short rate's. Each holds up to its date, and the last continues.", {"2Y": 0.011, "10Y": 0.009}
    )
    normal_volatilities: dict[When, Annotated[dict[When, RateVolatility], _ROW]] | None = _matrix(
        "Of swaptions at the money, by expiry and then tenor. Rows may be ragged.",
        {"1Y": {"2Y": 0.01, "5Y": 0.0099}},
    )
    lognormal_volatilities: dict[When, Annotated[dict[When, Volatility], _ROW]] | None = _matrix(
        "Likewise, but Black's, on the forward rate plus `shift`.", {"1Y": {"5Y": 0.22}}
    )
    shift: Coupon | None = field("Of lognormal quotes. Left out: 0.", 0.02, default=None)
    strip: Strip | None = field("Left out: a tenor of 5Y.", {"coterminal": "20Y"}, default=None)
    swap: QuotedSwap | None = field(
        "The quoted swaptions' conventions and index, if not standard. A start counts from each expiry.",
        {"floating": {"index": "EURIBOR-6M"}},
        default=None,
    )

    @property
    def kind(self) -> str:
        return self.one_of("volatility", "volatilities", "normal_volatilities", "lognormal_volatilities")

    @property
    def matrix(self) -> dict[str, dict[str, float]]:
        """The swaption quotes, if any."""
        return self.normal_volatilities or self.lognormal_volatilities or {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind = self.kind
        for name, used in (
            ("shift", self.lognormal_volatilities),
            ("strip", self.matrix),
            ("swap", self.matrix),
        ):
            if getattr(self, name) is not None and not used:
                raise refusal(f"{name!r} has no meaning with {kind}", name)
        if self.mean_reversion is None and not any(len(row) > 1 for row in self.matrix.values()):
            reason = (
                "no expiry has two tenors to fit it to" if self.matrix else "only swaption quotes can fit it"
            )
            raise refusal(f"'mean_reversion' is required: {reason}", "mean_reversion")
        if self.swap and self.swap.start and not dates.TENOR.fullmatch(self.swap.start):
            message = f"{self.swap.start} cannot start every swap: give a tenor from the expiry, such as '0D'"
            raise refusal(message, "swap", "start")
        return self

    def bumps(self, as_of: date) -> list[Bump]:
        if self.volatility is not None:
            return [Bump("volatility", None, BASIS_POINT)]
        keys = sorted(getattr(self, self.kind), key=lambda key: dates.resolve(key, as_of))
        return [Bump(self.kind, key, PERCENT if self.lognormal_volatilities else BASIS_POINT) for key in keys]

    def bumped(self, bump: Bump, as_of: date) -> Self:
        """An expiry's whole row moves."""
        if not (self.matrix and bump.pillar):
            return super().bumped(bump, as_of)
        row = {tenor: quote + bump.size for tenor, quote in self.matrix[bump.pillar].items()}
        return self.model_copy(update={bump.quote: self.matrix | {bump.pillar: row}})

    def scaled(self, bump: Bump, factor: float, as_of: date) -> Self:
        if not (self.matrix and bump.pillar):
            return super().scaled(bump, factor, as_of)
        row = {tenor: quote * factor for tenor, quote in self.matrix[bump.pillar].items()}
        return self.model_copy(update={bump.quote: self.matrix | {bump.pillar: row}})
