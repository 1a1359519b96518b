"""A leg whose notional is the other leg's, at an exchange rate that is fixed for each period."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.fixed_by_price import FixedByPrice, PriceFixings
from app.engine.claims.tranches import Tranches
from app.engine.market import dates, forwards
from app.engine.market.dates import DATE, DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.leg import Leg


class FxReset(NamedTuple):
    leg: int  # which of the two resets
    fixing_days: int
    first_is_given: bool  # whether the first period keeps that leg's own notional

    def claims(self, market: Market, leg: Leg, other: Leg) -> list[Claim]:
        periods, currency, underlying = leg.periods(market), leg.currency, other.currency
        if not len(periods.pay):
            return []
        starts = (periods.start + dates.number(market.as_of)).view(DATE)
        days = market.days(dates.shift(starts, -self.fixing_days, leg.schedule.calendar))
        amounts = leg.by_period(market, abs(other.notional), other.falls())
        notionals = amounts * forwards.forward(market, underlying, currency, periods.start)
        if given := int(self.first_is_given and not periods.passed):
            notionals[0] = abs(leg.notional)
        known = max(int(np.searchsorted(days, 0, side="right")), given)
        for i in range(given, known):
            if rate := forwards.fixing(market, underlying, currency, market.as_of + timedelta(int(days[i]))):
                notionals[i] = amounts[i] * rate

        cuts, unit = [0, *range(known, len(days) + 1)], replace(leg, notional=np.sign(leg.notional))
        settled, *later = unit.parts(market, cuts, notionals, bears_basis=True)
        if not later:
            return settled
        days, start, tranches = days[known:], periods.start[known:], Tranches.of(later)
        bonds = forwards.spot(market, underlying, currency) * market.curve(underlying)(start / DAYS_A_YEAR)
        fixings = PriceFixings(days, start, tranches.npvs() / bonds, np.arange(len(days)), np.ones(len(days)))
        return [*settled, FixedByPrice(currency, underlying, fixings, tranches)]
