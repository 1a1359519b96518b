"""The fields that legs share."""

from typing import Annotated, Any, Self, TypeVar

from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DayCount, Roll, Stub
from app.engine.market.indexes import index_of
from app.schemas.base import Schema, field
from app.schemas.types import Calendar, Flag, Frequency, Name, Rate, Size, When, whole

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
        "Left out: as the index is. One that is not known is term if its name or fixing_days says so.",
        "compounded",
        default=None,
    )
    index: Name | None = field(
        "A market name in any usual spelling, or the key of a curve or fixings.", "SOFR", default=None
    )
    spread: Rate = field(
        "Added to each term fixing, or to an overnight rate once compounded.", 0.001, default=0.0
    )
    fixing_days: Lag | None = field(
        "Business days from a term rate's fixing to its start, or an overnight rate's lookback.",
        2,
        default=None,
    )

    def rate_type(self, currency: str) -> RateType:
        if self.type:
            return self.type
        index = index_of(self.index, currency)
        return "compounded" if index.overnight and (index.known or self.fixing_days is None) else "term"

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
