"""The fields that legs share."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, model_validator

from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DayCount, Roll, Stub
from app.engine.market.indexes import index_of
from app.engine.products.projection import Method
from app.schemas.base import Schema, field, refusal
from app.schemas.types import (
    Calendar,
    Flag,
    LegFrequency,
    Name,
    Number,
    Rate,
    Size,
    SwapFrequency,
    When,
    whole,
)

T = TypeVar("T")
Lag = Annotated[int, *whole(0, 10)]
Amortisation = dict[When, Size]
MOST_DATES = 600


def steps_field(what: str, example: float) -> Any:
    return field(f"The {what} of the periods that start on or after each date.", {"5Y": example}, default={})


def _frequency_field() -> Any:
    return field("The time between payments; 'once' makes one period.", "12M", default=None)


class FixedTerms(Schema):
    frequency: SwapFrequency | None = field("The time between payments.", "12M", default=None)
    day_count: DayCount | None = field("The day count.", "ACT/360", default=None)


class Compounding(Schema):
    frequency: SwapFrequency = field("The length of the sub-periods.", "3M")
    method: Method = field(
        "What accrued interest earns: straight, the index and the spread; flat, the index. Under "
        "spread_exclusive the spread's own interest earns nothing.",
        "flat",
        default="straight",
    )


class FixedRate(FixedTerms):
    frequency: LegFrequency | None = _frequency_field()
    rate: Rate = field("The fixed rate.", 0.04)
    steps: dict[When, Rate] = steps_field("fixed rate", 0.045)
    compounding: Compounding | None = field(
        "Compounds the rate within each period.", {"frequency": "12M"}, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.compounding and (method := self.compounding.method) != "straight":
            raise refusal(
                f"{method!r} has no meaning for a fixed rate, which has no spread", "compounding", "method"
            )
        return self


class FloatingTerms(FixedTerms):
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
        """An averaged rate has the standards of a compounded one."""
        if self.type:
            return "term" if self.type == "term" else "compounded"
        index = index_of(self.index, currency)
        return "compounded" if index.overnight and (index.known or self.fixing_days is None) else "term"

    def quarterly_if_overnight(self, currency: str) -> Self:
        """Caps and cross-currency swaps compound by the quarter, where a plain swap does by the year."""
        if self.frequency or self.rate_type(currency) == "term":
            return self
        return self.model_copy(update={"frequency": "3M"})


class FloatingRate(FloatingTerms):
    frequency: LegFrequency | None = _frequency_field()
    type: Literal["term", "compounded", "averaged"] | None = field(  # type: ignore[assignment]
        "averaged is an overnight rate's mean. Left out: as the index is; one that is not known is term if "
        "its name or fixing_days says so.",
        "compounded",
        default=None,
    )
    steps: dict[When, Rate] = steps_field("spread", 0.002)
    compounding: Compounding | None = field(
        "Compounds a term rate within each period. Left out: straight, if a known index is paid less often "
        "than its tenor.",
        {"frequency": "3M", "method": "flat"},
        default=None,
    )
    gearing: Annotated[Number, Field(ge=-100, le=100)] = field(
        "The coupon's rate is gearing times the index, plus the spread.", 1.5, default=1.0
    )
    floor: Rate | None = field("The least that a period's rate can be, with its spread.", 0.0, default=None)
    cap: Rate | None = field("The most that a period's rate can be, with its spread.", 0.06, default=None)
    first_rate: Rate | None = field("The index in the first period, if it was agreed.", 0.0387, default=None)
    lookback_days: Lag | None = field(
        "Overnight: each day takes the fixing of so many business days before.", 5, default=None
    )
    observation_shift: Flag = field(
        "Overnight: the days' weights move back with their fixings.", True, default=False
    )
    lockout_days: Lag = field(
        "Overnight: so many of a period's last fixings repeat the one before them.", 2, default=0
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise refusal(f"the floor, {self.floor}, is above the cap, {self.cap}", "floor")
        if self.lookback_days is not None and self.fixing_days not in (None, self.lookback_days):
            message = (
                f"fixing_days ({self.fixing_days}) and lookback_days ({self.lookback_days}) are one setting"
            )
            raise refusal(f"{message}: give one of them", "lookback_days")
        if self.observation_shift and not (self.lookback_days or self.fixing_days):
            raise refusal("true has no meaning without lookback_days", "observation_shift")
        return self

    def refuse(self, names: tuple[str, ...], where: str) -> None:
        """Those of the fields that are not at their defaults."""
        for name in names:
            if name in self.model_fields_set and (value := getattr(self, name)) != _DEFAULTS[name]:
                given = value.model_dump() if isinstance(value, Schema) else value
                raise InputError(f"{name} ({given}) has no meaning {where}", "floating", name)


_DEFAULTS = {name: each.default for name, each in FloatingRate.model_fields.items()}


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
    imm: Flag = field(
        "Put the inner dates on third Wednesdays, counting months back from the end.", True, default=False
    )


def start_field() -> Any:
    return field(
        "The first day of accrual. Left out: the spot date, and `end` counts from it.",
        "2026-03-24",
        default=None,
    )


def end_field() -> Any:
    return field("The last day of accrual.", "10Y")


def amortisation_field() -> Any:
    return steps_field("notional", 5000000)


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
