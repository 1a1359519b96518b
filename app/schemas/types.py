"""The scalar types of the wire format."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, Strict

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.schemas.base import as_refusal, refusal

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_LARGEST_AMOUNT = 1e18


def _day(text: Any) -> date:
    if type(text) is date:
        return text
    try:
        day = date.fromisoformat(text if isinstance(text, str) and _ISO_DATE.fullmatch(text) else "")
    except ValueError:
        raise refusal(f"{text!r:.80} is not a date such as '2026-03-20'") from None
    if not dates.EARLIEST <= day <= dates.LATEST:
        raise refusal(f"{text} is outside the dates supported, {dates.EARLIEST} to {dates.LATEST}")
    return day


def _when(text: str) -> str:
    if _ISO_DATE.fullmatch(text):
        _day(text)
    elif not dates.TENOR.fullmatch(text):
        raise refusal(f"{text!r:.80} is neither a date such as '2026-03-20' nor a tenor such as '6M' or '5Y'")
    return text


def whole(low: int, high: int | None = None) -> tuple[Any, ...]:
    """An integer's range. JSON does not tell 10000.0 from 10000, so neither does this."""

    def as_integer(value: Any) -> Any:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return Strict(), Field(ge=low, le=high), BeforeValidator(as_integer)


def _calendar(name: str) -> str:
    try:
        dates.check_calendar(name)
    except InputError as error:
        raise as_refusal(error) from None
    return name


def _text(pattern: str, what: str) -> tuple[Any, Any]:
    compiled = re.compile(pattern)

    def check(text: str) -> str:
        if not compiled.fullmatch(text):
            raise refusal(f"{text!r:.80} is not {what}")
        return text

    return AfterValidator(check), Field(json_schema_extra={"pattern": f"^({pattern})$"})


def _decimal(low: float, high: float, hint: str, exclusive: bool = False) -> tuple[Any, ...]:
    """A range that a figure in percent or basis points falls outside."""

    def check(value: float) -> float:
        if value < low:
            raise refusal(f"{value:.10g} is below {low:g}" + (f": use decimals, {hint}" if low else ""))
        if value > high or (exclusive and value == high):
            raise refusal(
                f"{value:.10g} is {'not below' if exclusive else 'above'} {high:g}: use decimals, {hint}"
            )
        return value

    bounds: dict[str, Any] = {"minimum": low, "exclusiveMaximum" if exclusive else "maximum": high}
    return Strict(), AfterValidator(check), Field(json_schema_extra=bounds)


_BASIS_POINTS = "so that 0.012 is 120 bp"
_PERCENT = "so that 0.4 is 40% and 0.012 is 120 bp"

Day = Annotated[date, BeforeValidator(_day)]
When = Annotated[
    str,
    AfterValidator(_when),
    Field(json_schema_extra={"pattern": f"^({_ISO_DATE.pattern}|{dates.TENOR.pattern})$"}),
]
ONE_DAY_QUOTES = ("ON", "TN", "SN")
SwapPillar = Annotated[
    str,
    AfterValidator(lambda text: text if text in ONE_DAY_QUOTES else _when(text)),
    Field(json_schema_extra={"pattern": f"^({_ISO_DATE.pattern}|{dates.TENOR.pattern}|ON|TN|SN)$"}),
]
Step = Annotated[str, *_text("[1-9][0-9]{0,3}[DWMY]", "a tenor such as '1W' or '3M'")]
Frequency = Annotated[str, *_text("([1-9]|1[0-2])M|1Y", "a frequency from '1M' to '12M', or '1Y'")]
SwapFrequency = Annotated[
    str, *_text("([1-9]|1[0-2])M|1Y|4W", "a frequency from '1M' to '12M', '1Y' or '4W'")
]
LegFrequency = Annotated[
    str, *_text("([1-9]|1[0-2])M|1Y|4W|once", "a frequency from '1M' to '12M', '1Y', '4W' or 'once'")
]
Currency = Annotated[str, *_text("[A-Z]{3}", "a currency code such as 'USD'")]
Pair = Annotated[str, *_text("[A-Z]{6}", "a currency pair such as 'EURUSD'")]
AssetName = Annotated[str, *_text("(EQ|COM):.{1,200}", "an asset such as 'EQ:SPX' or 'COM:WTI'")]
Factor = Annotated[
    str, *_text("(IR|FX|EQ|COM|CREDIT):.{1,200}", "a factor: IR:, FX:, EQ:, COM: or CREDIT: and a name")
]
Calendar = Annotated[str, Field(max_length=60), AfterValidator(_calendar)]
Name = Annotated[str, Field(min_length=1, max_length=200)]

Rate = Annotated[float, *_decimal(-1, 1, _BASIS_POINTS)]
Coupon = Annotated[float, *_decimal(0, 1, _BASIS_POINTS)]
Spread = Annotated[float, *_decimal(0, 10, _BASIS_POINTS)]
Share = Annotated[float, *_decimal(0, 1, _PERCENT, exclusive=True)]
HIGHEST_VOLATILITY, HIGHEST_RATE_VOLATILITY = 5, 0.2
Volatility = Annotated[float, *_decimal(0, HIGHEST_VOLATILITY, _PERCENT)]
RateVolatility = Annotated[
    float, *_decimal(0, HIGHEST_RATE_VOLATILITY, "and a normal volatility, so that 0.012 is 120 bp a year")
]
Correlation = Annotated[float, *_decimal(-1, 1, _PERCENT)]

Number = Annotated[float, Strict()]
Flag = Annotated[bool, Strict()]
Amount = Annotated[Number, Field(ge=-_LARGEST_AMOUNT, le=_LARGEST_AMOUNT)]
Size = Annotated[Number, Field(ge=0, le=_LARGEST_AMOUNT)]
Notional = Annotated[Number, Field(gt=0, le=_LARGEST_AMOUNT)]
Price = Annotated[Number, Field(ge=1e-9, le=1e12)]


class Pillar(NamedTuple):
    date: date
    label: str
    value: float


def resolve(when: str, as_of: date, *path: str | int) -> date:
    try:
        return dates.resolve(when, as_of)
    except InputError as error:
        raise InputError(error.message, *path) from None


def pillars(
    quotes: Mapping[str, float],
    as_of: date,
    date_of: Callable[[str, date], date] = dates.resolve,
    past: bool = False,
) -> list[Pillar]:
    """A map keyed by *when*, in date order."""
    by_date: dict[date, Pillar] = {}
    for label, value in quotes.items():
        with within(label):
            day = date_of(label, as_of)
        if day <= as_of and not past:
            raise InputError(f"the pillar {label!r} falls on {day}, which is not after as_of, {as_of}", label)
        if day in by_date:
            raise InputError(f"the pillars {by_date[day].label!r} and {label!r} both fall on {day}", label)
        by_date[day] = Pillar(day, label, value)
    return sorted(by_date.values())
