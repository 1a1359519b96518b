"""Tenors, calendars, day counts and schedules. The only module that touches QuantLib."""

import re
from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import QuantLib as ql  # noqa: N813

from app.engine.arrays import Array
from app.engine.errors import InputError, look_up

DAYS_A_YEAR = 365
EARLIEST, LATEST = date(1950, 1, 1), date(2190, 12, 31)
EPOCH = date(1970, 1, 1)  # NumPy's day 0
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
    "US-FED": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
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
_ACTUAL_ACTUAL = ql.ActualActual(ql.ActualActual.ISDA)
_MOST_DAYS_ROLLED = 5
_QUANTLIB_SERIAL_OF_1970 = 25569
_ORDINAL_OF_1970 = EPOCH.toordinal()
_FIRST_YEAR, _LAST_YEAR = 1600, 2600  # a schedule's regular dates may overshoot by its whole life
DATE, NUMBER = np.dtype("datetime64[D]"), np.dtype(np.int64)  # two views of days from 1970


def number(day: date) -> int:
    """Days from 1970. Arithmetic on these is several times as fast as on NumPy's dates."""
    return day.toordinal() - _ORDINAL_OF_1970


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


@lru_cache(maxsize=256)
def months_of(tenor: str) -> int:
    if tenor[-1] not in "MY":
        raise InputError(f"{tenor!r} must be whole months or years, such as '3M'")
    return int(tenor[:-1]) * (12 if tenor[-1] == "Y" else 1)


def add_tenor(day: date, tenor: str, times: int = 1) -> date:
    if tenor[-1] not in "MY":
        return day + timedelta(int(tenor[:-1]) * times * (7 if tenor[-1] == "W" else 1))
    if day.year + (months := months_of(tenor) * times) // 12 > LATEST.year + 5:
        raise InputError(f"{tenor!r} from {day} is past {LATEST}, the last date supported")
    return add_months(day, months)


@lru_cache(maxsize=4096)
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


def adjusted(day: date, calendar: str, roll: Roll) -> date:
    moved: date = adjust(np.array([day], "datetime64[D]"), calendar, roll)[0].item()
    return moved


def kept_after(start: date, day: date, calendar: str, roll: Roll) -> date:
    """`day`, or the business day after it if `roll` would take it back onto `start`."""
    if start < day and adjusted(day, calendar, roll) <= start:
        return adjusted(day, calendar, "following")
    return day


def check_life(start: date, end: date, calendar: str, roll: Roll) -> None:
    if end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}", "end")
    if (end - start).days < 31 and not np.diff(
        adjust(np.array([start, end], "datetime64[D]"), calendar, roll)
    ):
        raise InputError(f"{start} to {end} holds no business day of calendar {calendar!r}", "end")


@lru_cache(maxsize=4096)
def spot_date(day: date, days: int, calendar: str) -> date:
    spot: date = adjust(shift(np.array([day], "datetime64[D]"), days, calendar), calendar)[0].item()
    return spot


def month_steps(anchor: date, months: Array, end_of_month: bool = False) -> Array:
    """`anchor` moved by each number of months, kept inside short months."""
    days, at = _months_around(anchor, end_of_month)
    return np.asarray(days[at + months])


def _months_around(anchor: date, end_of_month: bool) -> tuple[Array, int]:
    """Its day in every month, and its own month's place among them."""
    day = 31 if end_of_month and anchor == month_end(anchor) else anchor.day
    return _in_every_month(day), 12 * (anchor.year - _FIRST_YEAR) + anchor.month - 1


@cache
def _in_every_month(day: int) -> Array:
    firsts = np.arange(str(_FIRST_YEAR), str(_LAST_YEAR), dtype="datetime64[M]").astype(DATE)
    return np.asarray(np.minimum(firsts[:-1] + (day - 1), firsts[1:] - 1))


class Schedule(NamedTuple):
    """The rule for a leg's periods."""

    start: date
    end: date
    frequency: str
    calendar: str
    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False
    imm: bool = False
    dates: tuple[date, ...] = ()  # the periods' boundaries, if they are given outright
    payment_dates: tuple[date, ...] = ()
    since: date | None = None  # periods that start before it are left out

    @property
    def is_adjusted(self) -> bool:
        return self.roll != "unadjusted" and not self.dates

    def is_open(self, calendar: str) -> bool:
        """Whether its boundaries are sure to be business days of another calendar."""
        shares_holidays = calendar == self.calendar or calendar in self.calendar.split("+")
        return calendar == "none" or (self.is_adjusted and shares_holidays)

    def regular_dates(self) -> Array:
        """Whole periods, unadjusted, counted from the end that has no stub to beyond the other."""
        if self.frequency == "once":
            return np.array([self.start, self.end], DATE)
        if self.frequency.endswith("W"):
            days = 7 * int(self.frequency[:-1])
            steps = np.arange(0, (self.end - self.start).days + days + 1, days)
            front = self.stub.endswith("front")
            return np.datetime64(self.end) - steps[::-1] if front else np.datetime64(self.start) + steps
        months = months_of(self.frequency)
        span = 12 * (self.end.year - self.start.year) + self.end.month - self.start.month
        last, front = (span // months + 1) * months, self.stub.endswith("front")
        if self.imm:
            firsts = (np.datetime64(self.end, "M") - np.arange(last, 0, -months)).astype(DATE)
            return np.append(np.busday_offset(firsts, 2, "forward", "Wed"), np.datetime64(self.end))
        dates, at = _months_around(self.end if front else self.start, self.end_of_month)
        return dates[at - last : at + 1 : months] if front else dates[at : at + last + 1 : months]


def period_dates(schedule: Schedule) -> tuple[Array, Array]:
    """The periods' boundaries, unadjusted and adjusted."""
    if schedule.dates:
        return np.array(schedule.dates, DATE), np.array(schedule.dates, DATE)
    start, end = number(schedule.start), number(schedule.end)
    regular = schedule.regular_dates().view(NUMBER).tolist()
    inner = regular[bisect_right(regular, start) : bisect_left(regular, end)]
    if schedule.stub == "long_front" and start not in regular:
        inner = inner[1:]
    elif schedule.stub == "long_back" and end not in regular:
        inner = inner[:-1]
    unadjusted = np.array([start, *inner, end], NUMBER).view(DATE)
    adjusted = adjust(unadjusted, schedule.calendar, schedule.roll)
    if len(set(adjusted.view(NUMBER).tolist())) == len(adjusted):
        return unadjusted, adjusted
    # A stub of a day or two can vanish when its ends move to the same business day.
    distinct = np.concatenate([[True], adjusted[1:] > adjusted[:-1]])
    return unadjusted[distinct], adjusted[distinct]


def sub_period_dates(schedule: Schedule, frequency: str) -> Array:
    """The boundaries of shorter periods, by the schedule's own rules. They may lack some of its own."""
    finer = schedule._replace(frequency=frequency, dates=())
    if not schedule.dates:
        return period_dates(finer)[1]
    # A boundary that was given has been adjusted, so a few days left over are no period.
    finer = finer._replace(imm=False)
    inner = [
        day
        for start, end in pairwise(schedule.dates)
        for day in period_dates(finer._replace(start=start, end=end))[1].tolist()
        if min(day - start, end - day).days > _MOST_DAYS_ROLLED
    ]
    return np.array(inner, DATE)


def year_fractions(starts: Array, ends: Array, day_count: DayCount, schedule: Schedule | None) -> Array:
    """Only ACT/ACT-ICMA needs the schedule: it counts in shares of the regular periods."""
    if day_count in _ACTUAL_BASIS:
        return np.asarray((ends.view(NUMBER) - starts.view(NUMBER)) / _ACTUAL_BASIS[day_count])
    if day_count in ("30/360", "30E/360"):
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return np.array([_thirty(start, end, day_count == "30E/360") / 360 for start, end in spans])
    days = np.stack([starts, ends], axis=1).view(NUMBER)
    if day_count == "ACT/ACT-ICMA":
        assert schedule
        regular = adjust(schedule.regular_dates(), schedule.calendar, schedule.roll).view(NUMBER)
        periods = np.interp(days, regular, np.arange(len(regular)))
        return np.asarray((periods[:, 1] - periods[:, 0]) * months_of(schedule.frequency) / 12)
    fraction = _ACTUAL_ACTUAL.yearFraction
    return np.array([fraction(ql.Date(a), ql.Date(b)) for a, b in (days + _QUANTLIB_SERIAL_OF_1970).tolist()])


def _thirty(start: date, end: date, european: bool) -> int:
    """The days between, in months of 30. On the bond basis an end on the 31st counts, unless from a 30th."""
    first = 30 if start.day == 31 else start.day
    last = 30 if end.day == 31 and (european or first == 30) else end.day
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first
