"""The volatility of an exchange rate, an equity or a commodity."""

from datetime import date

from app.schemas.base import field
from app.schemas.bumps import PERCENT, Bump, Quoted
from app.schemas.credit import quotes
from app.schemas.types import Volatility, When


class Lognormal(Quoted):
    """Jobs and options need one of volatility, volatilities and implied_volatilities."""

    volatility: Volatility | None = field("Instantaneous, lognormal and constant.", 0.1, default=None)
    volatilities: dict[When, Volatility] | None = quotes(
        "Instantaneous. Each holds up to its date, and the last continues.", {"1Y": 0.08, "5Y": 0.1}
    )
    implied_volatilities: dict[When, Volatility] | None = quotes(
        "Black's, at the money, by expiry.", {"1Y": 0.08, "5Y": 0.095}
    )

    def bumps(self, as_of: date) -> list[Bump]:
        return [Bump("volatility", None, PERCENT)]
