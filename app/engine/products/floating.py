"""A floating rate, and what its published fixings and its curve make of each day."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.errors import InputError, MissingFixingError
from app.engine.market import dates
from app.engine.market.conventions import RateType
from app.engine.market.curve import Curve
from app.engine.market.dates import DATE, DAYS_A_YEAR, NUMBER, DayCount, Schedule
from app.engine.market.indexes import Index
from app.engine.market.market import Market
from app.engine.market.sources import Source

_DAYS_BACK = 800  # longer than any period, even a long stub


class Floating(NamedTuple):
    type: RateType
    index: Index  # type: ignore[assignment]
    source: Source
    fixing_days: int  # a term rate's fixing lag, or an overnight rate's lookback
    calendar: str  # of the fixings, which need not be that of the payments
    reset_tenor: str | None = None  # of a term index that is paid less often, and so compounds
    past_fixings: Literal["required", "optional", "ignored"] = "required"  # what is not used is forecast
    first_rate: float | None = None  # agreed for the first period, in place of its fixings
    averaged: bool = False  # this and the next two are an overnight rate's
    observation_shift: bool = False
    lockout_days: int = 0

    def curve(self, market: Market) -> Curve:
        key = self.source.curve
        return market.curve(self.index.currency) if key is None else market.forward_curves[key]

    def looked_back(self, days: Array) -> Array:
        """The date of the overnight fixing that each day takes."""
        return dates.shift(dates.adjust(days, self.calendar, "preceding"), -self.fixing_days, self.calendar)

    def published(self, market: Market, when: date) -> float | None:
        """The fixing. It may be missing, and is then forecast, if it is today's or is yet to be published."""
        source = self.source
        rates = {} if self.past_fixings == "ignored" else source.published(market, when)
        if len(values := set(rates.values())) == 1:
            return values.pop()
        if self.past_fixings != "required":
            return None
        if rates:
            given = " and ".join(f"{rate} under {key!r}" for key, rate in rates.items())
            raise InputError(f"market.fixings disagrees on {source.name!r} for {when}: {given}")
        if self._is_due(market, when):
            raise MissingFixingError(
                ("fixings", source.fixings_key), when, lambda: self._missing_after(market, when)
            )
        return None

    def _is_due(self, market: Market, when: date) -> bool:
        lag = self.index.publication_days if self.type == "compounded" or self.index.known else 0
        published = dates.spot_date(when, lag, self.calendar) if lag else when
        return when < market.quoted_on and published <= market.quoted_on

    def _missing_after(self, market: Market, when: date) -> list[date]:
        """An overnight rate that needs one day's fixing needs all those since."""
        if self.type != "compounded":
            return []
        days = np.datetime64(when) + np.arange((market.quoted_on - when).days)
        opened = days[np.is_busday(days, busdaycal=dates.business_days(self.calendar))].tolist()
        return [day for day in opened if self._is_due(market, day) and not self.source.published(market, day)]


class Spans(NamedTuple):
    """Each earns `published`, or else `share` of a curve's interest between two days from the market's."""

    reset: Array
    start: Array
    end: Array
    share: Array
    published: Array  # NaN where it is forecast

    def interest(self, curve: Curve) -> Array:
        forecast = (curve.growth(self.start / DAYS_A_YEAR, self.end / DAYS_A_YEAR) - 1) * self.share
        return np.where(np.isnan(self.published), forecast, self.published)


def daily(
    floating: Floating,
    market: Market,
    days: Array,
    day_count: DayCount,
    schedule: Schedule | None,
    reset: int = 0,
) -> Spans:
    """An overnight rate from each date to the next. Under a lookback each keeps its own accrual."""
    fixings = floating.looked_back(days[:-1])
    first, last = days[:-1], days[1:]
    if floating.fixing_days:
        first, last = fixings, dates.shift(fixings, 1, floating.calendar)
    past = fixings[fixings <= np.datetime64(market.quoted_on)].tolist()
    plain = {} if floating.past_fixings == "ignored" else floating.source.undisputed(market)
    rates = [plain[when] if when in plain else floating.published(market, when) for when in past]
    interest = np.full(len(first), np.nan)
    accruals = dates.year_fractions(days[: len(past)], days[1 : len(past) + 1], day_count, schedule)
    interest[: len(past)] = np.array(rates, float) * accruals
    start, end = market.days(first), market.days(last)
    return Spans(np.full(len(first), reset), start, end, np.diff(days.view(NUMBER)) / (end - start), interest)


def index_days(floating: Floating, market: Market, start: int, end: int) -> Array:
    """The dates of two days, and of the index's business days between them."""
    days = (np.arange(start, end + 1) + dates.number(market.as_of)).view(DATE)
    kept = np.is_busday(days, busdaycal=dates.business_days(floating.calendar))
    kept[0] = kept[-1] = True
    return np.asarray(days[kept])


class Account(NamedTuple):
    """Money at an overnight rate grows by curve(s)/curve(e), between business days from `since` on."""

    since: int
    curve: Curve


@lru_cache(maxsize=64)
def account(
    floating: Floating, market: Market, day_count: DayCount, schedule: Schedule | None, last_day: int
) -> Account:
    """−log curve = Σ log(1 + interest), day by day to `last_day` or the last fixing, and then as forecast.

    It begins after the last fixing that is missing or disputed: only a trade that needs one is refused.
    """
    calendar, lag, curve = floating.calendar, floating.fixing_days, floating.curve(market)
    first, unfixed = (
        market.day(dates.spot_date(dates.spot_date(day + timedelta(1), 0, calendar), lag, calendar))
        for day in (_last_unusable(floating, market), market.quoted_on)
    )
    days = index_days(floating, market, first, max(unfixed, last_day))
    times = market.days(days) / DAYS_A_YEAR
    logs = np.append(
        0, -np.cumsum(np.log1p(daily(floating, market, days, day_count, schedule).interest(curve)))
    )
    later = np.append(curve.times[curve.times > times[-1]], max(curve.times[-1], times[-1]) + 1)
    forecast = logs[-1] + (curve.log(later) - curve.log(times[-1]))
    return Account(first, Curve(np.append(times, later), np.append(logs, forecast)))


def _last_unusable(floating: Floating, market: Market) -> date:
    days = np.datetime64(market.quoted_on) - np.arange(_DAYS_BACK)
    plain = floating.source.undisputed(market)
    opened: list[date] = days[np.is_busday(days, busdaycal=dates.business_days(floating.calendar))].tolist()
    for when in opened:
        if when not in plain:
            try:
                floating.published(market, when)
            except InputError:
                return when
    return market.quoted_on - timedelta(_DAYS_BACK)
