"""Tenors, calendars, day counts and schedules. The only module that touches QuantLib."""

import re
from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
import QuantLib as ql  # noqa: N813

from app.engine.arrays import Array
from app.engine.errors import InputError, look_up

DAYS_A_YEAR = 365
EARLIEST, LATEST = date(1950, 1, 1), date(2190, 12, 31)
TENOR = re.compile(r"([0-9]{1,5})([DWMY])")

DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT", "ACT/ACT-ICMA"]
Roll = Literal["following", "modified_following", "preceding", "unadjusted"]
Stub = Literal["short_front", "long_front", "short_back", "long_back"]

HOLIDAYS: dict[str, Callable[[], Any]] = {
    "weekends": ql.WeekendsOnly,
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
    "US-SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "US-BOND": lambda: ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "UK": ql.UnitedKingdom,
    "JP": ql.Japan,
    "CH": ql.Switzerland,
    "CA": ql.Canada,
    "AU": ql.Australia,
    "NZ": ql.NewZealand,
    "SE": ql.Sweden,
    "NO": ql.Norway,
    "DK": ql.Denmark,
}
_ACTUAL_BASIS = {"ACT/360": 360, "ACT/365F": 365}
_DAY_COUNTERS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
_QUANTLIB_SERIAL_OF_1970 = 25569


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    if year > LATEST.year + 5:
        raise InputError(f"{months} months after {day} is past {LATEST}, the last date supported")
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def months_of(tenor: str) -> int:
    if tenor[-1] not in "MY":
        raise InputError(f"{tenor!r} must be whole months or years, such as '3M'")
    return int(tenor[:-1]) * (12 if tenor[-1] == "Y" else 1)


def add_tenor(day: date, tenor: str, times: int = 1) -> date:
    if tenor[-1] in "MY":
        return add_months(day, months_of(tenor) * times)
    return day + timedelta(int(tenor[:-1]) * times * (7 if tenor[-1] == "W" else 1))


def resolve(when: str, as_of: date) -> date:
    """The date that an ISO date, or a tenor from `as_of`, stands for."""
    day = add_tenor(as_of, when) if TENOR.fullmatch(when) else date.fromisoformat(when)
    if not EARLIEST <= day <= LATEST:
        raise InputError(f"{when!r} is outside the dates supported, {EARLIEST} to {LATEST}")
    return day


def check_calendar(name: str) -> None:
    if name != "none":
        for part in name.split("+"):
            look_up(HOLIDAYS, part, "the calendars")


@lru_cache(maxsize=256)
def business_days(calendar: str) -> np.busdaycalendar:
    """`calendar` is "none", a name in HOLIDAYS, or several joined by "+"."""
    if calendar == "none":
        return np.busdaycalendar(weekmask="1111111")
    return np.busdaycalendar(holidays=np.concatenate([_holidays(part) for part in calendar.split("+")]))


@cache
def _holidays(name: str) -> Array:
    days = HOLIDAYS[name]().holidayList(ql.Date(1, 1, 1949), ql.Date(1, 1, 2199))
    return np.array([day.serialNumber() - _QUANTLIB_SERIAL_OF_1970 for day in days], "datetime64[D]")


def adjust(dates: Array, calendar: str, roll: Roll = "following") -> Array:
    if roll == "unadjusted" or calendar == "none":
        return dates
    rule: Any = roll.replace("_", "")
    return np.asarray(np.busday_offset(dates, 0, rule, busdaycal=business_days(calendar)))


def shift(dates: Array, days: int, calendar: str) -> Array:
    """Moves by business days. From a holiday, the first business day reached counts as one."""
    if days == 0:
        return dates
    roll: Any = "backward" if days > 0 else "forward"
    return np.asarray(np.busday_offset(dates, days, roll, busdaycal=business_days(calendar)))


def spot_date(day: date, days: int, calendar: str) -> date:
    spot: date = adjust(shift(np.array([day], "datetime64[D]"), days, calendar), calendar)[0].item()
    return spot


def year_fractions(starts: Array, ends: Array, day_count: DayCount, months: int = 12) -> Array:
    """`months` is the length of a regular period, which only ACT/ACT-ICMA needs."""
    if day_count in _ACTUAL_BASIS:
        return np.asarray((ends - starts).view(np.int64) / _ACTUAL_BASIS[day_count])
    if day_count == "ACT/ACT-ICMA":
        return np.array([_icma(a, b, months) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)])
    serials = np.stack([starts, ends], axis=1).view(np.int64) + _QUANTLIB_SERIAL_OF_1970
    fraction = _DAY_COUNTERS[day_count].yearFraction
    return np.array([fraction(ql.Date(a), ql.Date(b)) for a, b in serials.tolist()])


def _icma(start: date, end: date, months: int) -> float:
    """Regular periods counted back from `end`; what is left is a share of one."""
    if add_months(start, months) == end:
        return months / 12
    whole = 0
    while add_months(end, -(whole + 1) * months) > start:
        whole += 1
    later, earlier = add_months(end, -whole * months), add_months(end, -(whole + 1) * months)
    return months / 12 * (whole + (later - start) / (later - earlier))


def month_steps(anchor: date, months: Array, end_of_month: bool = False) -> Array:
    """`anchor` moved by each number of months, kept inside short months."""
    month = np.datetime64(anchor, "M") + months
    last = (month + 1).astype("datetime64[D]") - 1
    if end_of_month and (anchor + timedelta(1)).day == 1:
        return np.asarray(last)
    return np.asarray(np.minimum(month.astype("datetime64[D]") + (anchor.day - 1), last))


@dataclass(frozen=True)
class Schedule:
    """The rule for a leg's periods."""

    start: date
    end: date
    frequency: str
    calendar: str
    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False


@lru_cache(maxsize=4096)
def period_dates(schedule: Schedule) -> tuple[Array, Array]:
    """The periods' boundaries, unadjusted and adjusted."""
    start, end, months = schedule.start, schedule.end, months_of(schedule.frequency)
    steps = np.arange(0, 12 * (end.year - start.year) + end.month - start.month + 1, months)
    from_end = schedule.stub.endswith("front")
    regular = month_steps(*((end, -steps[::-1]) if from_end else (start, steps)), schedule.end_of_month)
    edges = np.array([start, end], "datetime64[D]")
    inner = regular[(regular > edges[0]) & (regular < edges[1])]
    if schedule.stub.startswith("long") and edges[0 if from_end else 1] not in regular:
        inner = inner[1:] if from_end else inner[:-1]
    unadjusted = np.concatenate([edges[:1], inner, edges[1:]])
    adjusted = adjust(unadjusted, schedule.calendar, schedule.roll)
    # A stub of a day or two can vanish when its ends move to the same business day.
    distinct = np.concatenate([[True], adjusted[1:] > adjusted[:-1]])
    if distinct.sum() < 2:
        raise InputError(f"{start} to {end} holds no business day of calendar {schedule.calendar!r}", "end")
    return unadjusted[distinct], adjusted[distinct]
