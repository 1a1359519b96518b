"""The fields that legs share, and the filling in of their conventions."""

from datetime import date
from typing import Annotated, Any, Self, TypeVar

from app.engine.errors import InputError, within
from app.engine.market import conventions, dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DayCount, Roll, Schedule, Stub
from app.engine.products.leg import Floating, Leg
from app.schemas.base import Schema, field
from app.schemas.types import Calendar, Flag, Frequency, Name, Rate, Size, When, pillars, resolve, whole

T = TypeVar("T")
Lag = Annotated[int, *whole(0, 10)]
Amortisation = dict[When, Size]


class FixedTerms(Schema):
    frequency: Frequency | None = field("The time between payments.", "12M", default=None)
    day_count: DayCount | None = field("The day count.", "ACT/360", default=None)


class FixedRate(FixedTerms):
    rate: Rate = field("The fixed rate.", 0.04)


class FloatingRate(FixedTerms):
    type: RateType | None = field(
        "Left out: term if the index's name says so or fixing_days is given, else compounded overnight.",
        "compounded",
        default=None,
    )
    index: Name | None = field("The key of its forward curve and fixings.", "SOFR", default=None)
    spread: Rate = field("Added to the rate, after any compounding.", 0.001, default=0.0)
    fixing_days: Lag | None = field(
        "Business days from a term rate's fixing to its period's start.", 2, default=None
    )

    def rate_type(self, currency: str) -> RateType:
        implied = conventions.standard_rate_type(currency, self.index)
        return self.type or ("term" if self.fixing_days is not None else implied)

    def quarterly_if_overnight(self, currency: str) -> Self:
        """Caps and cross-currency swaps compound by the quarter, where a plain swap does by the year."""
        if self.frequency or self.rate_type(currency) == "term":
            return self
        return self.model_copy(update={"frequency": "3M"})


class ScheduleTerms(Schema):
    calendar: Calendar | None = field(
        f"'none', or one or more of {', '.join(dates.HOLIDAYS)} joined by '+'.", "TARGET", default=None
    )
    roll: Roll = field("How a date moves off a holiday.", "following", default="modified_following")
    stub: Stub = field("Where an odd period goes.", "short_back", default="short_front")
    end_of_month: Flag = field(
        "Keep dates on month ends, if the date they count from is one.", True, default=False
    )
    payment_days: Lag | None = field("Business days from a period's end to its payment.", 2, default=None)


def start_field() -> Any:
    return field(
        "The first day of accrual. Left out: the spot date, and `end` counts from it.",
        "2026-03-24",
        default=None,
    )


def end_field() -> Any:
    return field("The last day of accrual.", "10Y")


def amortisation_field() -> Any:
    return field("The notional of the periods that start on or after each date.", {"5Y": 5000000}, default={})


def convention(given: T | None, standard: Any, name: str, currency: str, *path: str) -> T:
    """What was given, or else the standard's field `name`."""
    if given is not None:
        return given
    if standard is None:
        raise InputError(
            f"{path[-1]!r} is required: no market standard is known for this in {currency}", *path
        )
    value: T = getattr(standard, name)
    return value


class LegBuilder:
    """Makes the legs of one trade, which share their start, end and calendar."""

    def __init__(
        self,
        as_of: date,
        start: str | None,
        end: str,
        terms: ScheduleTerms,
        kinds: dict[str, RateType],
        spot_from: date | None = None,
    ) -> None:
        """`kinds` picks each currency's standard. With no start, it is spot from `spot_from` or `as_of`."""
        self._as_of, self._terms = as_of, terms
        self._standards = {
            currency: conventions.SWAPS.get((currency, kind)) for currency, kind in kinds.items()
        }
        calendars = (self._standard(terms.calendar, currency, "calendar", "calendar") for currency in kinds)
        self._calendar = "+".join(dict.fromkeys(calendars))
        if start is None:
            lag: int = max(self._standard(None, currency, "spot_days", "start") or 0 for currency in kinds)
            self._start: date = dates.spot_date(spot_from or as_of, lag, self._calendar)
        else:
            self._start = resolve(start, as_of, "start")
        self._end = resolve(end, self._start if start is None else as_of, "end")
        dates.check_life(self._start, self._end, self._calendar, terms.roll)
        # With no calendar, or no standard, payments fall on the periods' own ends.
        lags = [each.payment_days for each in self._standards.values() if each and self._calendar != "none"]
        self._payment_days = max(lags, default=0) if terms.payment_days is None else terms.payment_days

    def _standard(self, given: T | None, currency: str, name: str, *path: str) -> T:
        return convention(given, self._standards[currency], name, currency, *path)

    def fixed(
        self, currency: str, notional: float, rate: float, terms: FixedTerms, amortisation: Amortisation
    ) -> Leg:
        return self._leg("fixed", currency, notional, rate, terms, None, amortisation)

    def floating(
        self, currency: str, notional: float, terms: FloatingRate, amortisation: Amortisation
    ) -> Leg:
        kind, index = terms.rate_type(currency), terms.index or currency
        if kind == "compounded" and terms.fixing_days:
            raise InputError(
                f"{terms.fixing_days} has no meaning for a compounded rate", "floating", "fixing_days"
            )
        if terms.index and conventions.index_currency(index) not in (None, currency):
            raise InputError(f"{index!r} is not a {currency} index", "floating", "index")
        lag, standard = 0, self._standards[currency]
        # An overnight rate is published on its own days, whichever days the trade pays on.
        calendar = standard.calendar if standard and self._calendar != "none" else self._calendar
        if kind == "term":
            calendar = self._terms.calendar or calendar
            lag = self._standard(terms.fixing_days, currency, "fixing_days", "floating", "fixing_days")
            tenor = conventions.index_tenor(index)
            if terms.frequency is None and tenor and dates.months_of(tenor) <= 12:
                terms = terms.model_copy(update={"frequency": tenor})
        floating = Floating(kind, index, lag, calendar)
        return self._leg("floating", currency, notional, terms.spread, terms, floating, amortisation)

    def _leg(
        self,
        side: str,
        currency: str,
        notional: float,
        rate: float,
        terms: FixedTerms,
        floating: Floating | None,
        amortisation: Amortisation,
    ) -> Leg:
        frequency = self._standard(terms.frequency, currency, f"{side}_frequency", side, "frequency")
        day_count = self._standard(terms.day_count, currency, f"{side}_day_count", side, "day_count")
        shared = self._terms
        schedule = Schedule(
            self._start, self._end, frequency, self._calendar, shared.roll, shared.stub, shared.end_of_month
        )
        steps = self._steps(amortisation)
        return Leg(currency, notional, schedule, day_count, rate, floating, self._payment_days, steps)

    def _steps(self, amortisation: Amortisation) -> tuple[tuple[date, float], ...]:
        if not amortisation:
            return ()
        with within("amortisation"):
            steps = pillars(amortisation, self._as_of, past=True)
            for step in steps:
                if not self._start <= step.date < self._end:
                    raise InputError(
                        f"{step.date} is outside the trade's life, {self._start} to {self._end}", step.label
                    )
        return tuple((step.date, step.value) for step in steps)


def require_amortised(*legs: Leg) -> None:
    """Refuses a last step of the legs' amortisation that would change nothing."""
    if legs[0].amortisation:
        step = legs[0].amortisation[-1][0]
        last = max(each[-2] for leg in legs for each in dates.period_dates(leg.schedule)).item()
        if step > last:
            raise InputError(f"{step} is after the start of the last period, {last}", "amortisation")
