"""A floating rate: when it resets, and what its published fixings and its curve make of each period."""

from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from app.engine.arrays import Array, joined, select
from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DAYS_A_YEAR, DayCount, Schedule
from app.engine.market.indexes import Index
from app.engine.market.market import Market
from app.engine.market.sources import Source


@dataclass(frozen=True)
class Floating:
    type: RateType
    index: Index
    source: Source
    fixing_days: int  # a term rate's fixing lag, or an overnight rate's lookback
    calendar: str  # of the fixings, which need not be that of the payments
    reset_tenor: str | None = None  # of a term index that is paid less often, and so compounds
    past_fixings: Literal["required", "optional", "ignored"] = "required"  # what is not used is forecast


class Resets(NamedTuple):
    """The spans that each take one term fixing, or one run of overnight ones. Dates are days from 1970."""

    period: Array  # which of the leg's unpaid periods it is in
    fixing: Array  # the first, of an overnight rate
    start: Array
    end: Array
    observed_end: Array  # `end`, less any lookback
    accrual: Array  # on the leg's day count
    index_accrual: Array
    scale: Array  # accrual ÷ index_accrual


class Spans(NamedTuple):
    """Each earns `published`, or else `share` of a curve's interest between two days from 1970."""

    reset: Array
    start: Array
    end: Array
    share: Array
    published: Array  # NaN where it is forecast


class Projection(NamedTuple):
    """Each period's coupon on a notional of 1, and the resets that can still change it.

    A reset moves with the growth of money from its `start` to its `end`, in days from the market's date.
    If that growth turns out R times its forward, the coupon gains weight·(R − 1).
    """

    coupon: Array  # [periods], with the spread
    period: Array  # [open resets], as are the rest
    fixing: Array
    start: Array
    end: Array
    weight: Array

    @property
    def closes_period(self) -> Array:
        """Whether each reset is the last of its period."""
        return np.append(self.period[1:] != self.period[:-1], True)[: len(self.period)]


def project(
    floating: Floating, market: Market, schedule: Schedule, day_count: DayCount, periods: int, spread: float
) -> Projection:
    """Of the schedule's last `periods`.

    With G a reset's growth on the index's day count, δ its accrual and k = δ ÷ the index's accrual,
    it earns k·(G − 1) + δ·spread. A period of several resets pays Π(1 + what each earns) − 1.
    """
    resets, today = resets_of(floating, schedule, day_count, periods), _today(market)
    growth = _forward_growth(floating, market, resets.start, resets.end)
    fixing, begun = resets.fixing - today, resets.fixing <= today - market.days_rolled
    if floating.type == "compounded":
        index_day_count = floating.index.day_count or day_count
        for i in np.flatnonzero(begun | bool(floating.fixing_days)).tolist():
            days = _daily(floating, market, resets, i, index_day_count, schedule)
            forecast = (_forward_growth(floating, market, days.start, days.end) - 1) * days.share
            growth[i] = np.prod(1 + np.where(np.isnan(days.published), forecast, days.published))
        end = resets.observed_end - today
        fixing = start = np.maximum(end - (resets.end - resets.start), 0)
        still_open = end > 0
    else:
        for i in np.flatnonzero(begun).tolist():
            if (rate := _published(floating, market, resets.fixing[i])) is not None:
                growth[i] = 1 + rate * resets.index_accrual[i]
        start, end, still_open = resets.start - today, resets.end - today, fixing > 0

    coupon, weight = resets.scale * (growth - 1) + spread * resets.accrual, resets.scale * growth
    if floating.reset_tenor:
        compounded = np.ones(periods)
        np.multiply.at(compounded, resets.period, 1 + coupon)
        coupon, weight = compounded - 1, weight * compounded[resets.period] / (1 + coupon)
    return Projection(coupon, *(each[still_open] for each in (resets.period, fixing, start, end, weight)))


def last_observation(floating: Floating, market: Market, resets: Resets) -> tuple[int, int]:
    """The days of the last fixing, and of the end of the span that it covers."""
    fixings, today = resets.fixing, _today(market)
    if floating.type == "compounded":
        fixings = _days(dates.shift(_dates(resets.observed_end[-1:]), -1, floating.calendar))
    return int(fixings[-1] - today), int(resets.observed_end[-1] - today)


def spans_of(
    floating: Floating, market: Market, schedule: Schedule, day_count: DayCount, resets: Resets
) -> Spans:
    """What `project` reads from a curve, for a fit that tries many. Days are split only if need be."""
    count, begun = len(resets.start), resets.fixing <= _today(market) - market.days_rolled
    whole = Spans(np.arange(count), resets.start, resets.end, np.ones(count), np.full(count, np.nan))
    if floating.type == "term":
        for i in np.flatnonzero(begun).tolist():
            if (rate := _published(floating, market, resets.fixing[i])) is not None:
                whole.published[i] = rate * resets.index_accrual[i]
        return whole
    split, basis = count if floating.fixing_days else np.count_nonzero(begun), floating.index.day_count
    daily = [_daily(floating, market, resets, i, basis or day_count, schedule) for i in range(split)]
    return joined([*daily, select(whole, slice(split, None))]) if daily else whole


@lru_cache(maxsize=4096)
def resets_of(floating: Floating, schedule: Schedule, day_count: DayCount, periods: int) -> Resets:
    edges = bounds = dates.period_dates(schedule)[1][-periods - 1 :]
    if floating.reset_tenor:
        inner = dates.period_dates(schedule._replace(frequency=floating.reset_tenor))[1]
        edges = np.union1d(bounds, inner[inner > bounds[0]])
    starts, ends, calendar, lag = edges[:-1], edges[1:], floating.calendar, floating.fixing_days
    if floating.type == "compounded":
        fixings = _looked_back(floating, starts)
        observed_ends = dates.shift(ends, -lag, calendar)
    else:
        fixings, observed_ends = dates.shift(starts, -lag, calendar), ends
        if floating.index.known:  # with no lag, a period can start on a day that has no fixing
            fixings = dates.adjust(fixings, calendar, "preceding")
    accrual = index_accrual = dates.year_fractions(starts, ends, day_count, schedule)
    scale = np.ones(len(accrual))
    if (basis := floating.index.day_count) and basis != day_count:
        index_accrual = dates.year_fractions(starts, ends, basis, schedule)
        scale = accrual / index_accrual
    period = np.searchsorted(bounds, starts, side="right") - 1
    fixing, start, end, observed_end = map(_days, (fixings, starts, ends, observed_ends))
    return Resets(period, fixing, start, end, observed_end, accrual, index_accrual, scale)


def _looked_back(floating: Floating, days: Array) -> Array:
    """The date of the overnight fixing that each day takes."""
    return dates.shift(
        dates.adjust(days, floating.calendar, "preceding"), -floating.fixing_days, floating.calendar
    )


def _daily(
    floating: Floating, market: Market, resets: Resets, reset: int, day_count: DayCount, schedule: Schedule
) -> Spans:
    """An overnight reset's business days. Under a lookback each keeps its own accrual."""
    start, end = resets.start[reset], resets.end[reset]
    days = np.arange(start, end + 1)
    open_days = np.is_busday(_dates(days), busdaycal=dates.business_days(floating.calendar))
    days = days[open_days | (days == start) | (days == end)]
    fixings = _days(_looked_back(floating, _dates(days[:-1])))
    first, last = days[:-1], days[1:]
    if floating.fixing_days:
        first, last = fixings, _days(dates.shift(_dates(fixings), 1, floating.calendar))
    interest = np.full(len(first), np.nan)
    past = np.count_nonzero(fixings <= _today(market) - market.days_rolled)
    accruals = dates.year_fractions(_dates(days[:past]), _dates(days[1 : past + 1]), day_count, schedule)
    for i in range(past):
        if (rate := _published(floating, market, fixings[i])) is not None:
            interest[i] = rate * accruals[i]
    return Spans(np.full(len(first), reset), first, last, np.diff(days) / (last - first), interest)


def _forward_growth(floating: Floating, market: Market, start: Array, end: Array) -> Array:
    key = floating.source.curve
    curve = market.curve(floating.index.currency) if key is None else market.forward_curves[key]
    return curve.growth((start - _today(market)) / DAYS_A_YEAR, (end - _today(market)) / DAYS_A_YEAR)


def _published(floating: Floating, market: Market, day: int) -> float | None:
    """The fixing. It may be missing, and is then forecast, if it is today's or is yet to be published."""
    when, source = dates.EPOCH + timedelta(int(day)), floating.source
    rates = {} if floating.past_fixings == "ignored" else source.published(market, when)
    if len(values := set(rates.values())) == 1:
        return values.pop()
    if floating.past_fixings != "required":
        return None
    if rates:
        given = " and ".join(f"{rate} under {key!r}" for key, rate in rates.items())
        raise InputError(f"market.fixings disagrees on {source.name!r} for {when}: {given}")
    lag = floating.index.publication_days if floating.type == "compounded" or floating.index.known else 0
    published = dates.spot_date(when, lag, floating.calendar) if lag else when
    if when < market.quoted_on and published <= market.quoted_on:
        raise InputError(f"the fixing of {when} is missing from market.fixings.{source.fixings_key}")
    return None


def _today(market: Market) -> int:
    return (market.as_of - dates.EPOCH).days


def _days(calendar_dates: Array) -> Array:
    return calendar_dates.view(np.int64)


def _dates(days: Array) -> Array:
    return days.view("datetime64[D]")
