"""Forward rate agreements."""

from dataclasses import replace
from typing import Literal

from app.engine.errors import InputError
from app.engine.market.dates import DayCount
from app.engine.market.indexes import index_of
from app.engine.market.market import Market
from app.engine.products.fra import Fra
from app.schemas.base import Schema, field
from app.schemas.trades.base import TradeBase
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import FloatingRate, Lag, ScheduleTerms
from app.schemas.types import Calendar, Currency, Name, Notional, Rate, When


class FraRate(Schema):
    index: Name | None = field("A term index, or the key of a curve or fixings.", "EURIBOR-6M", default=None)
    day_count: DayCount | None = field("The day count.", "ACT/360", default=None)
    fixing_days: Lag | None = field("Business days from the fixing to the start.", 2, default=None)


class FraTrade(TradeBase):
    """A forward rate agreement. It settles on its start, discounted at the rate that fixed."""

    type: Literal["fra"] = field("The product.", "fra")
    currency: Currency = field("Its currency.", "EUR")
    notional: Notional = field("The notional.", 10000000)
    direction: Literal["pay_fixed", "receive_fixed"] = field("The investor's side.", "pay_fixed")
    rate: Rate = field("The agreed rate.", 0.025)
    start: When = field("The period's start. Both tenors count from as_of, and both dates roll.", "6M")
    end: When = field("The period's end.", "12M")
    calendar: Calendar | None = field("Left out: that of the currency's term swaps.", "TARGET", default=None)
    floating: FraRate = field("The index.", {"index": "EURIBOR-6M"}, default=FraRate())

    def bare(self, market: Market) -> Fra:
        currency, name = self.currency, self.floating.index
        if (index := index_of(name, currency)).known and index.overnight:
            raise InputError(
                f"{name!r} is an overnight index, and a FRA needs a term one", "floating", "index"
            )
        terms = ScheduleTerms(calendar=self.calendar, payment_days=0)
        legs = LegBuilder(market, self.start, self.end, terms, [(currency, "term")])
        notional = self.notional if self.direction == "pay_fixed" else -self.notional
        leg = legs.floating(
            currency, notional, FloatingRate(type="term", frequency="once", **dict(self.floating)), {}
        )
        assert leg.floating
        return Fra(currency, replace(leg, floating=leg.floating._replace(reset_tenor=None)), self.rate)
