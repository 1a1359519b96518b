"""Forward prices of currencies and assets, and their published fixings."""

from datetime import date
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Array
from app.engine.errors import MissingFixingError
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market


def spot(market: Market, unit: str, currency: str) -> float:
    """An asset's must be asked for in its own currency."""
    if unit in market.assets:
        return market.assets[unit].spot
    return prod(market.fx[pair].spot ** power for pair, power in market.fx_route(unit, currency).items())


def forward(market: Market, unit: str, currency: str, days: ArrayLike) -> Array:
    """For delivery on those days, with any FX basis."""
    times = np.asarray(days) / DAYS_A_YEAR
    price = spot(market, unit, currency) * market.curve(unit)(times) / market.curve(currency)(times)
    if unit not in market.assets:
        price *= market.basis_factor(unit, days) / market.basis_factor(currency, days)
    return np.asarray(price)


def fixing(market: Market, unit: str, currency: str, day: date) -> float | None:
    """None if it is to be forecast: it is later than the quotes, or is of their day and is not given."""
    if unit in market.assets:
        sources = [(("assets", unit), market.assets[unit].fixings, 1)]
    else:
        route = market.fx_route(unit, currency).items()
        sources = [(("fx", pair), market.fx[pair].fixings, power) for pair, power in route]
    missing = [place for place, fixings, _ in sources if day not in fixings]
    if missing and day < market.quoted_on:
        raise MissingFixingError(missing[0], day)
    if missing or day > market.quoted_on:
        return None
    return prod(fixings[day] ** power for _, fixings, power in sources)
