"""A name's credit data."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from app.engine.credit.bootstrap import CdsQuotes, QuoteKind
from app.engine.credit.isda import standard_maturity
from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.curve import Curve
from app.engine.market.market import CreditModel
from app.schemas.base import Schema, field, refusal
from app.schemas.bumps import BASIS_POINT, PERCENT, Bump, Quoted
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
_LARGEST_JUMP = 10


class CreditChoice(Schema):
    credit: CreditModel = field(
        "The credit model: the paper's distance to default, or a lognormal hazard with realistic spreads.",
        "intensity",
        default="first_passage",
    )


def credit_model_field() -> Any:
    return field("The model's options.", {"credit": "intensity"}, default=CreditChoice())


def cds_maturity(when: str, as_of: date) -> date:
    """A date as it is, and a tenor as the standard contract's maturity."""
    day = dates.resolve(when, as_of)
    return standard_maturity(as_of, when) if dates.TENOR.fullmatch(when) else day


def quotes(description: str, example: dict[str, float]) -> Any:
    """An optional map keyed by *when*."""
    return field(description, example, default=None, min_length=1, max_length=MOST_PILLARS)


def _jump(size: float) -> float:
    if not -1 < size <= _LARGEST_JUMP:
        hint = "use decimals, so that -0.3 is a fall of 30%"
        raise refusal(f"a jump of {size:.10g} must be above -1 and at most {_LARGEST_JUMP}: {hint}")
    return size


Jump = Annotated[
    Number, AfterValidator(_jump), Field(json_schema_extra={"exclusiveMinimum": -1, "maximum": _LARGEST_JUMP})
]
Attribute = Literal["rating", "sector", "region"]


class Proxy(Schema):
    """A curve from other names' quotes, by least squares on their log spreads. Give by, peers or both."""

    by: list[Attribute] = field("The attributes that explain a spread.", ["rating", "sector"], default=[])
    peers: list[Name] | None = field(
        "Left out: every quoted name that has all those attributes.", ["INDEX"], default=None, min_length=1
    )
    multiple: Annotated[Number, Field(gt=0, le=100)] = field("Of the peers' spreads.", 1.5, default=1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.by or self.peers):
            raise refusal("give by, peers or both")
        for part, names in (("by", self.by), ("peers", self.peers or [])):
            if len(set(names)) < len(names):
                i = next(i for i, name in enumerate(names) if name in names[:i])
                raise refusal(f"{names[i]!r} is given twice", part, i)
        return self


class Credit(Quoted):
    """Give one of par_spreads, quoted_spreads, upfronts, default_probabilities, hazard_rate and proxy."""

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
    proxy: Proxy | None = field("For a name with no quotes.", {"by": ["rating", "sector"]}, default=None)
    spread_vol: Volatility | None = field(
        "The 5-year spread's lognormal volatility. Under first_passage it moves no price.",
        0.4,
        default=None,
    )
    spread_mean_reversion: Annotated[Number, Field(ge=0, le=0.5)] = field(
        "Of the log hazard, a year, under the intensity model.", 0.1, default=0.1
    )
    rating: Name | None = field(
        "For proxies, and as in the transition matrix for rating triggers.", "BBB", default=None
    )
    sector: Name | None = field("For proxies.", "energy", default=None)
    region: Name | None = field("For proxies.", "europe", default=None)
    default_jumps: dict[Factor, Jump] = field(
        "As a party, its default multiplies each of these FX rates and asset prices by 1 + the jump.",
        {"FX:EURUSD": -0.1},
        default={},
    )
    loadings: dict[Factor, Correlation] = field(
        "The driver's weights on factors. A negative one weakens the name as the factor rises.",
        {"CREDIT:GLOBAL": 0.5},
        default={},
    )

    @property
    def kind(self) -> str:
        return self.one_of(
            "par_spreads", "quoted_spreads", "upfronts", "default_probabilities", "hazard_rate", "proxy"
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
        for factor in self.default_jumps:
            if factor.startswith(("IR:", "CREDIT:")):
                raise refusal(
                    f"{factor!r} cannot jump: only FX rates and assets can", "default_jumps", factor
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

    @property
    def volatility_bump(self) -> Bump:
        return Bump("spread_vol", None, PERCENT)

    def bumped(self, bump: Bump, as_of: date) -> Self:
        credit = super().bumped(bump, as_of)
        for label, chance in (credit.default_probabilities or {}).items():
            if not 0 <= chance < 1:
                raise InputError(f"{chance} is not a probability", self.kind, label)
        if credit.spread_vol is not None and credit.spread_vol <= 0:
            raise InputError(f"{credit.spread_vol} is not a volatility", "spread_vol")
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
