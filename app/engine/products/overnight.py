"""Overnight rates that no account gives: averaged, shifted or locked out. They are taken day by day."""

import numpy as np

from app.engine.arrays import Array
from app.engine.market import dates
from app.engine.market.dates import DATE, DAYS_A_YEAR, NUMBER, DayCount
from app.engine.market.market import Market
from app.engine.products.floating import Floating, index_days


def is_taken_daily(floating: Floating) -> bool:
    plain = not (floating.averaged or floating.observation_shift or floating.lockout_days)
    return floating.type == "compounded" and not (plain and floating.first_rate is None)


def period_rates(floating: Floating, market: Market, edges: Array, day_count: DayCount) -> Array:
    """The annual rate of each period between `edges`. With r a day's fixing and w the accrual it covers,

    compounded:  (Π(1 + w·r) − 1) / Σw        averaged:  Σw·r / Σw
    """
    if len(edges) < 2:
        return np.empty(0)
    calendar, a_year = floating.calendar, 360 if "360" in day_count else 365
    bounds = (edges + dates.number(market.as_of)).view(DATE)
    if floating.observation_shift:
        bounds = dates.shift(bounds, -floating.fixing_days, calendar)
        floating = floating._replace(fixing_days=0)
    days = np.union1d(index_days(floating, market, *market.days(bounds[[0, -1]])), bounds)
    places = np.searchsorted(days, bounds)
    period = np.repeat(np.arange(len(edges) - 1), np.diff(places))
    last_free = np.maximum(places[1:] - 1 - floating.lockout_days, places[:-1])
    fixings = floating.looked_back(days[np.minimum(np.arange(len(period)), last_free[period])])

    start, end = (market.days(each) for each in (fixings, dates.shift(fixings, 1, calendar)))
    growth = floating.curve(market).growth(start / DAYS_A_YEAR, end / DAYS_A_YEAR)
    rates = (growth - 1) * a_year / (end - start)
    for i, when in enumerate(fixings[fixings <= np.datetime64(market.quoted_on)].tolist()):
        if (rate := floating.published(market, when)) is not None:
            rates[i] = rate

    weights, count = np.diff(days.view(NUMBER)) / a_year, len(edges) - 1
    if floating.averaged:
        interest = np.bincount(period, weights * rates, count)
    else:
        interest = np.expm1(np.bincount(period, np.log1p(weights * rates), count))
    # A period of a day or two can shift onto no days at all.
    return np.asarray(interest / np.maximum(np.bincount(period, weights, count), 1 / a_year))
