"""Exchange rates, equities and commodities."""

from datetime import date
from typing import Annotated, Self

from pydantic import model_validator

from app.schemas.base import field, refusal
from app.schemas.bumps import PERCENT, Bump
from app.schemas.credit import quotes
from app.schemas.trades.legs import FloatingTerms, ScheduleTerms
from app.schemas.types import Amount, Currency, Day, Price, Rate, When, whole
from app.schemas.volatilities import Lognormal


class BasisSwap(ScheduleTerms):
    """The swaps behind `basis_swaps`: floating cross-currency swaps, with notionals at `spot`."""

    start: When | None = field(
        "The swaps' start, if not the spot date. Tenors then count from as_of.", "0D", default=None
    )
    floating: dict[Currency, FloatingTerms] = field(
        "Each leg's rate, if not its currency's overnight one.", {"EUR": {"index": "EURIBOR-3M"}}, default={}
    )


class FxRate(Lognormal):
    spot: Price = field("Units of the second currency for one of the first.", 1.1)
    spot_days: Annotated[int, *whole(0, 10)] = field(
        "Business days from as_of to the delivery that `spot` is for. 0 makes it today's rate.", 2, default=0
    )
    forward_points: dict[When, Amount] | None = quotes(
        "The forward less the spot, by delivery date: in the price's units, not pips.", {"1Y": 0.0243}
    )
    basis_swaps: dict[When, Rate] | None = quotes(
        "Cross-currency swaps' spreads, on the leg in basis_currency.", {"5Y": -0.0032}
    )
    basis_currency: Currency | None = field(
        "The currency that bears the basis. Left out: the one that is not USD, else the first.",
        "EUR",
        default=None,
    )
    basis_swap: BasisSwap | None = field(
        "The basis swaps' conventions, if not standard.", {"payment_days": 0}, default=None
    )
    fixings: dict[Day, Price] = field(
        "Published rates by date, for resetting notionals and non-deliverable forwards.",
        {"2026-01-12": 1.085},
        default={},
    )

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if self.basis_swap and not self.basis_swaps:
            raise refusal("'basis_swap' has no meaning without basis_swaps", "basis_swap")
        if self.basis_currency and not (self.forward_points or self.basis_swaps):
            message = f"{self.basis_currency!r} has no meaning without forward_points or basis_swaps"
            raise refusal(message, "basis_currency")
        return self

    @property
    def spot_bump(self) -> Bump:
        return Bump("spot", None, PERCENT * self.spot)

    def bumps(self, as_of: date) -> list[Bump]:
        """Not of the basis quotes, which count only for a set with a trade of two currencies."""
        return [self.spot_bump, *super().bumps(as_of)]


class Asset(Lognormal):
    """An equity or a commodity. Give `yield` or `forwards`; with neither, holding it earns nothing."""

    currency: Currency = field("The currency of its price.", "USD")
    spot: Price = field("The price on as_of.", 5000)
    yield_: Rate | None = field(
        "The continuous dividend or convenience yield.", 0.015, default=None, alias="yield"
    )
    forwards: dict[When, Price] | None = quotes(
        "Forward prices by delivery date; log-linear from the spot.", {"1Y": 5120}
    )
    fixings: dict[Day, Amount] = field(
        "Published prices by date, for commodity swaps.", {"2026-03-19": 4990}, default={}
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.forwards and self.yield_ is not None:
            raise refusal(f"give yield ({self.yield_}) or forwards, not both", "yield")
        return self

    def bumps(self, as_of: date) -> list[Bump]:
        return [Bump("spot", None, PERCENT * self.spot), *super().bumps(as_of)]

    def bumped(self, bump: Bump, as_of: date) -> Self:
        """The forward curve moves with the spot."""
        asset = super().bumped(bump, as_of)
        if not (bump.quote == "spot" and self.forwards):
            return asset
        scale = 1 + bump.size / self.spot
        forwards = {when: price * scale for when, price in self.forwards.items()}
        return asset.model_copy(update={"forwards": forwards})
