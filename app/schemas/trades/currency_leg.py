"""A leg that names its own currency and notional."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from app.engine.errors import InputError
from app.engine.market.conventions import RateType
from app.engine.market.dates import period_dates
from app.engine.products import fx_reset
from app.engine.products.leg import Exchange, Leg
from app.schemas.base import Schema, field, refusal
from app.schemas.trades.leg_builder import LegBuilder, require_amortised
from app.schemas.trades.legs import Amortisation, FixedRate, FloatingRate, Lag, amortisation_field
from app.schemas.types import Currency, Notional


class FxReset(Schema):
    fixing_days: Lag = field("Business days from the FX fixing to its period's start.", 2, default=2)


class CurrencyLeg(Schema):
    """Give one of fixed and floating."""

    currency: Currency = field("The leg's currency.", "EUR")
    notional: Notional | None = field(
        "In that currency. With fx_reset it is the first period's, and may be left out.",
        10000000,
        default=None,
    )
    fixed: FixedRate | None = field("A fixed rate.", {"rate": 0.025}, default=None)
    floating: FloatingRate | None = field("A floating rate.", {"index": "ESTR"}, default=None)
    amortisation: Amortisation = amortisation_field()
    fx_reset: FxReset | None = field(
        "Each period's notional is the other leg's, at that period's FX fixing.",
        {"fixing_days": 2},
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.notional is None and not self.fx_reset:
            raise refusal("'notional' is required", "notional")
        if self.one_of("fixed", "floating") == "fixed" and self.fx_reset:
            raise refusal("fx_reset needs a floating leg, and this one is fixed", "fx_reset")
        if self.fx_reset and self.amortisation:
            raise refusal(
                "amortisation has no meaning with fx_reset: give it on the other leg", "amortisation"
            )
        return self

    @property
    def kind(self) -> tuple[str, RateType]:
        return self.currency, (self.floating or FloatingRate()).rate_type(self.currency)

    def leg(self, legs: LegBuilder, sign: int, exchange: Exchange, is_quarterly: bool = True) -> Leg:
        """`is_quarterly` says how often an overnight rate is paid, if that is left out."""
        currency, notional, rate = self.currency, sign * (self.notional or 1), self.floating or FloatingRate()
        if self.fixed:
            leg = legs.fixed(currency, notional, self.fixed.rate, self.fixed, self.amortisation)
        else:
            rate = rate.quarterly_if_overnight(currency) if is_quarterly else rate
            leg = legs.floating(currency, notional, rate, self.amortisation)
        require_amortised(leg)
        return replace(leg, exchange=exchange)


def fx_reset_of(
    terms: Sequence[CurrencyLeg], legs: Sequence[Leg], paths: Sequence[tuple[str | int, ...]]
) -> fx_reset.FxReset | None:
    """`paths` lead to the legs."""
    found = None
    for i, each in enumerate(terms):
        if each.fx_reset:
            path = *paths[i], "fx_reset"
            if found or len(legs) != 2 or legs[0].currency == legs[1].currency:
                raise InputError("fx_reset is for one leg of two, in two currencies", *path)
            if legs[i].exchange != "both":
                raise InputError(f"fx_reset needs exchange to be 'both', not {legs[i].exchange!r}", *path)
            _require_within(legs[i], legs[1 - i], path)
            found = fx_reset.FxReset(i, each.fx_reset.fixing_days, each.notional is not None)
    return found


def _require_within(leg: Leg, other: Leg, path: tuple[str | int, ...]) -> None:
    """Outside its life, the other leg has no notional to follow."""
    own, others = (np.stack(period_dates(each.schedule)) for each in (leg, other))  # unadjusted, and adjusted
    if own[:, 0].max() < others[:, 0].min() or own[:, -2].min() >= others[:, -1].max():
        lives = (f"{each.schedule.start} to {each.schedule.end}" for each in (leg, other))
        raise InputError("this leg, {}, has a period outside the other's life, {}".format(*lives), *path)
