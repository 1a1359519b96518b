"""The volatility of an exchange rate, an equity or a commodity."""

from datetime import date
from typing import Self

from pydantic import model_validator

from app.schemas.base import field
from app.schemas.bumps import PERCENT, Bump, Quoted
from app.schemas.credit import quotes
from app.schemas.types import Volatility, When, pillars

_FORMS = ("volatility", "volatilities", "implied_volatilities")


class Lognormal(Quoted):
    """Jobs and options need one of volatility, volatilities and implied_volatilities."""

    volatility: Volatility | None = field("Instantaneous, lognormal and constant.", 0.1, default=None)
    volatilities: dict[When, Volatility] | None = quotes(
        "Instantaneous. Each holds up to its date, and the last continues.", {"1Y": 0.08, "5Y": 0.1}
    )
    implied_volatilities: dict[When, Volatility] | None = quotes(
        "Black's, at the money, by expiry.", {"1Y": 0.08, "5Y": 0.095}
    )

    @model_validator(mode="after")
    def _check_volatility(self) -> Self:
        if any(getattr(self, form) is not None for form in _FORMS):
            self.one_of(*_FORMS)
        return self

    def bumps(self, as_of: date) -> list[Bump]:
        for form in _FORMS[1:]:
            if given := getattr(self, form):
                return [Bump(form, each.label, PERCENT) for each in pillars(given, as_of)]
        return [Bump("volatility", None, PERCENT)]
