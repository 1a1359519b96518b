"""A name's credit data."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import Field, model_validator

from app.engine.credit.bootstrap import CdsQuotes, QuoteKind
from app.engine.credit.isda import standard_maturity
from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.curve import Curve
from app.schemas.base import field, refusal
from app.schemas.bumps import BASIS_POINT, Bump, Quoted
from app.schemas.types import (
    Correlation,
    Coupon,
    Currency,
    Factor,
    Name,
    Number,
    Pillar,
    Rate,
    Share,
    Spread,
    Volatility,
    When,
    pillars,
)

MOST_PILLARS = 400


def cds_maturity(when: str, as_of: date) -> date:
    """A date as it is, and a tenor as the standard contract's maturity."""
    day = dates.resolve(when, as_of)
    return standard_maturity(as_of, when) if dates.TENOR.fullmatch(when) else day


def quotes(description: str, example: dict[str, float]) -> Any:
    """An optional map keyed by *when*."""
    return field(description, example, default=None, min_length=1, max_length=MOST_PILLARS)


class Credit(Quoted):
    """Give one of par_spreads, quoted_spreads, upfronts, default_probabilities and hazard_rate."""

    currency: Currency = field("The currency of the CDS quotes.", "USD")
    recovery: Share = field("The recovery rate.", 0.4)
    par_spreads: dict[When, Spread] | None = quotes(
        "CDS par spreads. A tenor means the standard contract's maturity.", {"1Y": 0.008, "5Y": 0.012}
    )
    quoted_spreads: dict[When, Spread] | None = quotes(
        "Quoted spreads of contracts that pay `coupon`.", {"5Y": 0.012}
    )
    upfronts: dict[When, Rate] | None = quotes(
        "Clean upfronts, as a share of notional, of contracts that pay `coupon`.", {"5Y": 0.009}
    )
    coupon: Coupon | None = field("The fixed coupon of quoted spreads and upfronts.", 0.01, default=None)
    default_probabilities: dict[When, Share] | None = quotes(
        "Cumulative default probabilities.", {"5Y": 0.09}
    )
    hazard_rate: Annotated[Number, Field(ge=0, le=1000)] | None = field("A flat hazard.", 0.02, default=None)
    spread_vol: Volatility | None = field(
        "The 5-year spread's lognormal volatility. It sets distance_to_default, and moves no price.",
        0.4,
        default=None,
    )
    rating: Name | None = field(
        "The rating in the transition matrix, for rating triggers.", "BBB", default=None
    )
    loadings: dict[Factor, Correlation] = field(
        "The driver's weights on factors. A negative one weakens the name as the factor rises.",
        {"CREDIT:GLOBAL": 0.5},
        default={},
    )

    @property
    def kind(self) -> str:
        return self.one_of(
            "par_spreads", "quoted_spreads", "upfronts", "default_probabilities", "hazard_rate"
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        needs_coupon = self.kind in ("quoted_spreads", "upfronts")
        if needs_coupon and self.coupon is None:
            raise refusal(f"'coupon' is required with {self.kind}", "coupon")
        if not needs_coupon and self.coupon is not None:
            raise refusal(f"a coupon of {self.coupon} has no meaning with {self.kind}", "coupon")
        if self.spread_vol is not None and self.spread_vol < 1e-6:
            raise refusal(
                f"{self.spread_vol} gives no finite distance to default: leave it out", "spread_vol"
            )
        return self

    def pillars(self, as_of: date) -> list[Pillar]:
        """A flat hazard stands for one 5-year quote."""
        if self.hazard_rate is not None:
            return [Pillar(standard_maturity(as_of, "5Y"), "", self.hazard_rate)]
        with within(self.kind):
            return pillars(
                getattr(self, self.kind), as_of, dates.resolve if self.default_probabilities else cds_maturity
            )

    def bumps(self, as_of: date) -> list[Bump]:
        return [Bump(self.kind, pillar.label or None, BASIS_POINT) for pillar in self.pillars(as_of)]

    def bumped(self, bump: Bump, as_of: date) -> Self:
        credit = super().bumped(bump, as_of)
        for label, chance in (credit.default_probabilities or {}).items():
            if not 0 <= chance < 1:
                raise InputError(f"{chance} is not a probability", self.kind, label)
        return credit

    def source(self, as_of: date, nodes: list[Pillar]) -> Curve | CdsQuotes:
        """The survival curve, or the quotes to bootstrap it from."""
        if self.hazard_rate is not None:
            return Curve.flat(self.hazard_rate)
        days, labels, values = zip(*nodes, strict=True)
        if not self.default_probabilities:
            kind = cast(QuoteKind, self.kind)
            return CdsQuotes(kind, self.currency, self.recovery, labels, days, values, self.coupon or 0.0)
        for earlier, later in pairwise(nodes):
            if later.value < earlier.value:
                fall = f"{earlier.value} at {earlier.label} to {later.value} at {later.label}"
                raise InputError(f"a fall from {fall} implies a negative hazard", self.kind, later.label)
        return Curve.through(
            [(day - as_of).days / dates.DAYS_A_YEAR for day in days], np.log1p(-np.array(values))
        )
