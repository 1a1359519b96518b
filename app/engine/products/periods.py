"""A leg's unpaid periods and its rate's resets: all that follows from its terms and the day, with no curve.

Dates are days from the market's date. Legs on the same dates share these arrays, so none may be changed.
"""

from bisect import bisect_left, bisect_right
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.market import dates
from app.engine.market.dates import DATE, DAYS_A_YEAR, NUMBER, DayCount, Schedule
from app.engine.products.floating import Floating


class Periods(NamedTuple):
    unadjusted_start: Array
    start: Array
    end: Array
    pay: Array
    accrual: Array
    edges: Array  # [periods + 1]
    passed: int  # how many of the schedule's periods come before these

    @property
    def rolled_start(self) -> Array:
        """What a step or an exercise date is compared with: it may be given unadjusted."""
        return np.maximum(self.start, self.unadjusted_start)

    def part(self, first: int, stop: int) -> "Periods":
        some, edges = slice(first, stop), self.edges[first : stop + 1]
        start, pay, accrual = self.unadjusted_start[some], self.pay[some], self.accrual[some]
        return Periods(start, edges[:-1], edges[1:], pay, accrual, edges, self.passed + first)


class OpenResets(NamedTuple):
    """Those that can still change. Each moves with the growth of money from `start` to `end`."""

    period: Array
    fixing: Array
    start: Array
    end: Array


class Resets(NamedTuple):
    """The spans that each take one term fixing, or one run of overnight ones."""

    period: Array  # which of the leg's unpaid periods it is in
    fixing: Array  # the first, of an overnight rate
    start: Array
    end: Array
    observed_end: Array  # `end`, less any lookback
    accrual: Array  # on the leg's day count
    index_accrual: Array
    scale: Array  # accrual ÷ index_accrual
    times: Array  # [resets + 1]: the edges, in years
    on_holidays: list[int]  # the overnight resets that start or end on a day with no fixing
    agreed: int  # 1 if the first has an agreed rate, or else 0
    open: OpenResets  # the last ones


@lru_cache(maxsize=1024)
def periods_of(as_of: date, schedule: Schedule, day_count: DayCount, payment_days: int) -> Periods:
    (unadjusted, adjusted), today = dates.period_dates(schedule), dates.number(as_of)
    edges = adjusted.view(NUMBER) - today
    pay = edges[1:]
    if schedule.payment_dates:
        pay = np.array(schedule.payment_dates, DATE).view(NUMBER) - today
    elif payment_days:
        pay = dates.shift(adjusted[1:], payment_days, schedule.calendar).view(NUMBER) - today
    elif not schedule.is_adjusted:
        pay = dates.adjust(adjusted[1:], schedule.calendar).view(NUMBER) - today
    first = bisect_right(pay.tolist(), 0)
    if schedule.since:
        first = max(first, bisect_left(np.maximum(unadjusted, adjusted)[:-1].tolist(), schedule.since))
    accrual = dates.year_fractions(adjusted[first:-1], adjusted[first + 1 :], day_count, schedule)
    edges = edges[first:]
    return Periods(
        unadjusted.view(NUMBER)[first:-1] - today, edges[:-1], edges[1:], pay[first:], accrual, edges, first
    )


def sub_periods(as_of: date, schedule: Schedule, periods: Periods, frequency: str) -> tuple[Array, Array]:
    """The edges of the shorter periods over which a rate compounds, and the period that each is in."""
    inner = dates.sub_period_dates(schedule, frequency).view(NUMBER) - dates.number(as_of)
    edges = np.union1d(periods.edges, inner[inner > periods.edges[0]])
    return edges, np.searchsorted(periods.edges, edges[:-1], side="right") - 1


def accruals(as_of: date, edges: Array, day_count: DayCount, schedule: Schedule) -> Array:
    days = (edges + dates.number(as_of)).view(DATE)
    return dates.year_fractions(days[:-1], days[1:], day_count, schedule)


@lru_cache(maxsize=1024)
def resets_of(
    as_of: date, schedule: Schedule, day_count: DayCount, payment_days: int, floating: Floating
) -> Resets:
    periods, today = periods_of(as_of, schedule, day_count, payment_days), dates.number(as_of)
    edges, accrual, period = periods.edges, periods.accrual, np.arange(len(periods.pay))
    if floating.reset_tenor:
        edges, period = sub_periods(as_of, schedule, periods, floating.reset_tenor)
        accrual = accruals(as_of, edges, day_count, schedule)
    index_accrual, scale = accrual, np.ones(len(accrual))
    if (basis := floating.index.day_count) and basis != day_count:
        index_accrual = accruals(as_of, edges, basis, schedule)
        scale = accrual / index_accrual

    start, end, calendar, lag = edges[:-1], edges[1:], floating.calendar, floating.fixing_days
    fixing, observed_end, on_holidays = start, end, []
    all_open, agreed = schedule.is_open(calendar), int(floating.first_rate is not None and not periods.passed)
    if floating.type == "term":
        if lag or not all_open:
            fixings = dates.shift((start + today).view(DATE), -lag, calendar)
            if floating.index.known and not lag:  # a period can start on a day that has no fixing
                fixings = dates.adjust(fixings, calendar, "preceding")
            fixing = fixings.view(NUMBER) - today
        first = max(bisect_right(fixing.tolist(), 0), agreed)
        still_open = OpenResets(period[first:], fixing[first:], start[first:], end[first:])
    else:
        observed_start = start
        if lag or not all_open:
            days = (edges + today).view(DATE)
            fixing = floating.looked_back(days[:-1]).view(NUMBER) - today
            observed_end = dates.shift(days[1:], -lag, calendar).view(NUMBER) - today
            observed_start = observed_end - (end - start)
            if not all_open:
                closed = dates.adjust(days, calendar) != days
                on_holidays = np.flatnonzero(closed[:-1] | closed[1:]).tolist()
        first = max(bisect_right(observed_end.tolist(), 0), agreed)
        ahead = np.maximum(observed_start[first:], 0)
        still_open = OpenResets(period[first:], ahead, ahead, observed_end[first:])
    times = edges / DAYS_A_YEAR
    return Resets(
        period,
        fixing,
        start,
        end,
        observed_end,
        accrual,
        index_accrual,
        scale,
        times,
        on_holidays,
        agreed,
        still_open,
    )
