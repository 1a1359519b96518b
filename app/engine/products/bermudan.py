"""The right to enter the rest of some legs, on any one of several dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import chain

import numpy as np

from app.engine.claims.bermudan import Bermudans
from app.engine.claims.book import Claim
from app.engine.claims.tranches import Tranches
from app.engine.errors import look_up
from app.engine.market.hull_white import check_reach
from app.engine.market.market import Market
from app.engine.products.leg import Leg


def bermudan(
    market: Market, legs: Sequence[Leg], dates: Sequence[date], sign: int, physical: bool
) -> list[Claim]:
    """`legs` are as the holder would enter them, and `sign` is 1 if that is the investor."""
    currency = legs[0].currency
    look_up(market.rate_models, currency, "market.rate_models")
    if not (ahead := [day for day in dates if day > market.as_of]):
        return []
    legs = [replace(leg, schedule=leg.schedule._replace(since=ahead[0])) for leg in legs]
    check_reach(market.rates(currency), max(leg.last_day(market) for leg in legs))
    days = np.array([market.day(day) for day in ahead])
    cuts = np.array([np.searchsorted(leg.periods(market).rolled_start, [*days, np.inf]) for leg in legs])
    # A date that enters no more than the next one is never the better of the two.
    useful = np.diff(cuts).any(axis=0)
    parts = (
        leg.parts(market, own[np.append(useful, True)].tolist()) for leg, own in zip(legs, cuts, strict=True)
    )
    tranches = Tranches.of([list(chain(*each)) for each in zip(*parts, strict=True)])
    return [
        Bermudans(currency, physical, np.array([sign]), np.array([len(tranches)]), days[useful], tranches)
    ]
