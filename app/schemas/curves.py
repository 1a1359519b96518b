"""Discount and forward curves."""

from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.curve import Curve
from app.engine.market.market import Market
from app.schemas.base import Schema, field, refusal
from app.schemas.bumps import BASIS_POINT, Bump, Quoted
from app.schemas.credit import MOST_PILLARS, quotes
from app.schemas.trades.legs import FixedTerms, FloatingTerms, ScheduleTerms
from app.schemas.types import Currency, Name, Number, Rate, SwapPillar, When, pillars

_STEEPEST_FORWARD = 2.001
_DIRECT = ("flat_rate", "zero_rates", "discount_factors")
_FITTED = ("deposits", "fras", "futures", "swap_rates", "swap_spreads")


class QuotedSwap(ScheduleTerms):
    """The swaps behind `swap_rates`. They start on the spot date, and a tenor counts from there."""

    currency: Currency | None = field(
        "Needed if a forward curve's name does not tell it.", "EUR", default=None
    )
    start: When | None = field(
        "The swaps' start, if not the spot date. Tenors then count from as_of.", "0D", default=None
    )
    fixed: FixedTerms = field("The fixed leg.", {"frequency": "12M"}, default=FixedTerms())
    floating: FloatingTerms = field("The floating leg.", {"type": "term"}, default=FloatingTerms())


class Fra(Schema):
    """One floating period. Tenors count from the spot date."""

    start: When = field("The period's start.", "3M")
    end: When = field("The period's end.", "6M")
    rate: Rate = field("The simple rate.", 0.02)

    def bumped(self, size: float) -> Self:
        return self.model_copy(update={"rate": self.rate + size})


class Future(Schema):
    """One floating period, whose rate is 1 − price/100 − convexity."""

    start: When = field("The period's start.", "2026-12-16")
    end: When = field("The period's end.", "2027-03-17")
    price: Number = field("100 less the rate in percent.", 97.93)
    convexity: Rate = field("The future's rate less the forward rate.", 0.00004, default=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 50 <= self.price <= 150:
            message = f"{self.price:.10g} is not a future's price, from 50 to 150: a rate of 2.07% is 97.93"
            raise refusal(message, "price")
        return self

    @property
    def rate(self) -> float:
        return 1 - self.price / 100 - self.convexity

    def price_at(self, rate: float) -> float:
        return 100 * (1 - rate - self.convexity)

    def bumped(self, size: float) -> Self:
        return self.model_copy(update={"price": self.price - 100 * size})


def _periods(description: str, example: dict[str, object]) -> Any:
    return field(description, [example], default=None, min_length=1, max_length=MOST_PILLARS)


class RateCurve(Quoted):
    """Give flat_rate, zero_rates or discount_factors; or any mix of the other quotes."""

    flat_rate: Rate | None = field("One continuously compounded rate.", 0.04, default=None)
    zero_rates: dict[When, Rate] | None = quotes(
        "Continuously compounded, ACT/365F.", {"1Y": 0.021, "10Y": 0.027}
    )
    discount_factors: dict[When, Annotated[Number, Field(gt=0)]] | None = quotes(
        "Discount factors.", {"1Y": 0.98}
    )
    swap_rates: dict[SwapPillar, Rate] | None = quotes(
        "Par rates: of overnight swaps for a discount curve, of swaps on the index for a forward curve. "
        "ON, TN and SN run one business day from today, tomorrow and spot.",
        {"2Y": 0.038, "10Y": 0.04},
    )
    deposits: dict[SwapPillar, Rate] | None = quotes("Simple rates from the spot date.", {"3M": 0.0203})
    fras: list[Fra] | None = _periods("Forward rate agreements.", {"start": "3M", "end": "6M", "rate": 0.02})
    futures: list[Future] | None = _periods(
        "Interest rate futures.", {"start": "2026-12-16", "end": "2027-03-17", "price": 97.93}
    )
    swap_spreads: dict[When, Rate] | None = quotes(
        "This curve's par rate, less that of the same fixed leg against the index `over`.", {"7Y": -0.0008}
    )
    over: Name | None = field("The index that swap_spreads are quoted over.", "EURIBOR-6M", default=None)
    swap: QuotedSwap | None = field(
        "The quoted swaps' conventions, if not standard.", {"calendar": "TARGET"}, default=None
    )

    @property
    def kinds(self) -> list[str]:
        """The fields that hold its quotes."""
        return [kind for kind in (*_DIRECT, *_FITTED) if getattr(self, kind) is not None]

    @property
    def is_fitted(self) -> bool:
        return self.kinds[0] in _FITTED

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = self.kinds
        if not kinds or (len(kinds) > 1 and not self.is_fitted):
            raise refusal(
                f"give exactly one of {', '.join(_DIRECT)}, or any of {', '.join(_FITTED)}; "
                f"got {' and '.join(kinds) or 'none'}"
            )
        if self.swap and not self.is_fitted:
            raise refusal(f"'swap' has no meaning with {kinds[0]}", "swap")
        if self.swap_spreads and not self.over:
            raise refusal("'over' is required with swap_spreads: the index that they are quoted over", "over")
        if self.over and not self.swap_spreads:
            raise refusal(f"'over' has no meaning without swap_spreads; got {self.over!r}", "over")
        return self

    def bumps(self, as_of: date) -> list[Bump]:
        """A fitted curve's are not in date order, which takes its currency's calendar."""
        if self.flat_rate is not None:
            return [Bump("flat_rate", None, BASIS_POINT)]
        return [Bump(kind, label, BASIS_POINT) for kind in self.kinds for label in self._labels(kind, as_of)]

    def _labels(self, kind: str, as_of: date) -> list[str]:
        given = getattr(self, kind)
        if self.is_fitted:
            return [each.end for each in given] if isinstance(given, list) else list(given)
        days = {label: dates.resolve(label, as_of) for label in given}
        return sorted((label for label in days if days[label] > as_of), key=days.__getitem__)

    def bumped(self, bump: Bump, as_of: date) -> Self:
        """It is always a rate that moves: a discount factor's zero rate, and a future's rate."""
        if isinstance(given := getattr(self, bump.quote), list):
            moved = [each.bumped(bump.size) if each.end == bump.pillar else each for each in given]
            return self.model_copy(update={bump.quote: moved})
        if not (self.discount_factors and bump.pillar):
            return super().bumped(bump, as_of)
        days = (dates.resolve(bump.pillar, as_of) - as_of).days
        factor = self.discount_factors[bump.pillar] * np.exp(-bump.size * days / dates.DAYS_A_YEAR)
        return self.model_copy(update={"discount_factors": self.discount_factors | {bump.pillar: factor}})

    def _level(self, bump: Bump, as_of: date) -> float:
        if isinstance(given := getattr(self, bump.quote), list):
            return float(next(each.rate for each in given if each.end == bump.pillar))
        if self.discount_factors and bump.pillar:
            days = (dates.resolve(bump.pillar, as_of) - as_of).days
            return float(-np.log(given[bump.pillar]) * dates.DAYS_A_YEAR / days)
        return super()._level(bump, as_of)

    def curve(self, market: Market) -> Curve:
        """Of one that is not fitted."""
        if self.flat_rate is not None:
            return Curve.flat(self.flat_rate)
        with within(kind := self.kinds[0]):
            given = getattr(self, kind)
            # A discount factor of 1 today says nothing new, and exported curves often start with it.
            today = (str(market.as_of), "0D") if self.discount_factors else ()
            nodes = pillars(
                {k: v for k, v in given.items() if not (k in today and v == 1)} or given, market.as_of
            )
            times = np.array([market.time(node.date) for node in nodes])
            values = np.array([node.value for node in nodes])
            curve = Curve.through(times, -values * times if self.zero_rates else np.log(values))
            for node, rate in zip(nodes, curve.rates, strict=True):
                if abs(rate) > _STEEPEST_FORWARD:
                    raise InputError(
                        f"{node.value} implies a forward rate of {rate:.0%} up to {node.label}", node.label
                    )
        return curve
