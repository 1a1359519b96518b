"""Discount and forward curves."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from app.engine.errors import InputError, within
from app.engine.market.conventions import index_currency
from app.engine.market.curve import Curve
from app.engine.market.dates import LATEST
from app.engine.market.market import Market
from app.engine.products.swap import Swap, curve_from_swaps
from app.schemas.base import Schema, field, refusal
from app.schemas.credit import quotes
from app.schemas.trades.legs import FixedTerms, FloatingRate, LegBuilder, ScheduleTerms
from app.schemas.types import Currency, Number, Rate, When, pillars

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


class RateCurve(Schema):
    """Give one of flat_rate, zero_rates, discount_factors and swap_rates."""

    flat_rate: Rate | None = field("One continuously compounded rate.", 0.04, default=None)
    zero_rates: dict[When, Rate] | None = quotes(
        "Continuously compounded, ACT/365F.", {"1Y": 0.021, "10Y": 0.027}
    )
    discount_factors: dict[When, Annotated[Number, Field(gt=0)]] | None = quotes(
        "Discount factors.", {"1Y": 0.98}
    )
    swap_rates: dict[When, Rate] | None = quotes(
        "Par rates: of overnight swaps for a discount curve, of swaps on the index for a forward curve.",
        {"2Y": 0.038, "10Y": 0.04},
    )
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

        def quoted(end: str, rate: float) -> Swap:
            legs = LegBuilder(market.as_of, terms.start, end, terms, {currency: floating.rate_type(currency)})
            return Swap(
                currency,
                legs.fixed(currency, -1, rate, terms.fixed, {}),
                legs.floating(currency, 1, floating, {}),
            )

        def end_of(pillar: str, _: date) -> date:
            try:
                return quoted(pillar, 0).fixed.schedule.end
            except InputError as error:
                raise InputError(error.message) from None  # the pillar has no `end` field to point at

        with within("swap"):
            quoted(str(LATEST), 0)  # so that a fault in the conventions is not blamed on a quote
        with within("swap_rates"):
            swaps = {
                node.label: quoted(node.label, node.value) for node in pillars(rates, market.as_of, end_of)
            }
            return curve_from_swaps(swaps, market_with)
