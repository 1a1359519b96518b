"""Discount and forward curves."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.curve import Curve
from app.engine.market.indexes import index_currency
from app.engine.market.market import Market
from app.engine.products.par_curve import curve_from_swaps
from app.engine.products.swap import Swap
from app.schemas.base import Schema, field, refusal
from app.schemas.bumps import BASIS_POINT, Bump, Quoted
from app.schemas.credit import MOST_PILLARS, quotes
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import FixedTerms, FloatingRate, ScheduleTerms
from app.schemas.types import ONE_DAY_QUOTES, Currency, Name, Number, Rate, SwapPillar, When, pillars

_STEEPEST_FORWARD = 2.001


class QuotedSwap(ScheduleTerms):
    """The swaps behind `swap_rates`. They start on the spot date, and a tenor counts from there."""

    currency: Currency | None = field(
        "Needed if a forward curve's name does not tell it.", "EUR", default=None
    )
    start: When | None = field(
        "The swaps' start, if not the spot date. Tenors then count from as_of.", "0D", default=None
    )
    fixed: FixedTerms = field("The fixed leg.", {"frequency": "12M"}, default=FixedTerms())
    floating: FloatingRate = field("The floating leg.", {"type": "term"}, default=FloatingRate())


class Fra(Schema):
    """One floating period. Tenors count from the spot date."""

    start: When = field("The period's start.", "3M")
    end: When = field("The period's end.", "6M")
    rate: Rate = field("The simple rate.", 0.02)


class Future(Schema):
    """One floating period, whose rate is 1 − price/100 − convexity."""

    start: When = field("The period's start.", "2026-12-16")
    end: When = field("The period's end.", "2027-03-17")
    price: Number = field("100 less the rate in percent.", 97.93)
    convexity: Rate = field("The future's rate less the forward rate.", 0.00004, default=0)


def _periods(description: str, example: dict[str, object]) -> Any:
    return field(description, [example], default=None, min_length=1, max_length=MOST_PILLARS)


class RateCurve(Quoted):
    """Give one of flat_rate, zero_rates, discount_factors and swap_rates."""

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
    def kind(self) -> str:
        return self.one_of("flat_rate", "zero_rates", "discount_factors", "swap_rates")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind != "swap_rates" and self.swap:
            raise refusal(f"'swap' has no meaning with {self.kind}", "swap")
        return self

    def labels(self, as_of: date) -> list[str]:
        """Of the quotes that shape the curve, from the shortest."""
        given = getattr(self, self.kind)
        days = {label: dates.resolve(label, as_of) for label in given if label not in ONE_DAY_QUOTES}
        later = sorted((label for label in days if days[label] > as_of), key=days.__getitem__)
        return [label for label in ONE_DAY_QUOTES if label in given] + later

    def bumps(self, as_of: date) -> list[Bump]:
        if self.flat_rate is not None:
            return [Bump(self.kind, None, BASIS_POINT)]
        return [Bump(self.kind, label, BASIS_POINT) for label in self.labels(as_of)]

    def bumped(self, bump: Bump, as_of: date) -> Self:
        """Of a discount factor, it is the zero rate that moves."""
        if not (self.discount_factors and bump.pillar):
            return super().bumped(bump, as_of)
        days = (dates.resolve(bump.pillar, as_of) - as_of).days
        factor = self.discount_factors[bump.pillar] * np.exp(-bump.size * days / dates.DAYS_A_YEAR)
        return self.model_copy(update={"discount_factors": self.discount_factors | {bump.pillar: factor}})

    def curve(self, market: Market, name: str, discounting: bool) -> Curve:
        """`market` holds the fixings and, for a forward curve, the discount curves."""
        if self.flat_rate is not None:
            return Curve.flat(self.flat_rate)
        if self.swap_rates:
            return self._bootstrap(market, name, discounting, self.swap_rates)
        with within(self.kind):
            given = getattr(self, self.kind)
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

    def _bootstrap(self, market: Market, name: str, discounting: bool, rates: dict[str, float]) -> Curve:
        terms = self.swap or QuotedSwap()
        currency = name if discounting else terms.currency or index_currency(name)
        if currency is None:
            raise InputError(f"the currency of {name!r} is required", "swap", "currency")
        floating = terms.floating if discounting else terms.floating.model_copy(update={"index": name})

        def market_with(curve: Curve) -> Market:
            if discounting:
                return replace(market, discount_curves={name: curve})
            return replace(market, forward_curves={name: curve})

        blank, kinds = market_with(Curve.flat(0)), {currency: floating.rate_type(currency)}

        def swap(start: str | None, end: str, schedule: ScheduleTerms, rate: float) -> Swap:
            legs = LegBuilder(blank, start, end, schedule, kinds)
            return Swap(
                currency,
                legs.fixed(currency, -1, rate, terms.fixed, {}),
                legs.floating(currency, 1, floating, {}),
            )

        with within("swap"):  # so that a fault in the conventions is not blamed on a quote
            spot = swap(terms.start, str(dates.LATEST), terms, 0).fixed.schedule

        def quoted(pillar: str, rate: float) -> Swap:
            if pillar not in ONE_DAY_QUOTES:
                return swap(terms.start, pillar, terms, rate)
            today, calendar = market.as_of, spot.calendar
            starts = (
                today,
                dates.spot_date(today, 1, calendar),
                dates.adjusted(spot.start, calendar, spot.roll),
            )
            start = starts[ONE_DAY_QUOTES.index(pillar)]
            unrolled = terms.model_copy(update={"roll": "unadjusted"})  # today may be a holiday
            return swap(str(start), str(dates.spot_date(start, 1, calendar)), unrolled, rate)

        def end_of(pillar: str, _: date) -> date:
            try:
                return quoted(pillar, 0).fixed.schedule.end
            except InputError as error:
                raise InputError(error.message) from None  # the pillar has no `end` field to point at

        with within("swap_rates"):
            swaps = {
                node.label: quoted(node.label, node.value) for node in pillars(rates, market.as_of, end_of)
            }
            return curve_from_swaps(swaps, market_with)
