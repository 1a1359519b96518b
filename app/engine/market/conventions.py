"""Each currency's market standards, used where a trade leaves a convention out."""

from datetime import date
from typing import Literal, NamedTuple

from app.engine.market.dates import DayCount, adjusted, month_end, resolve, spot_date

RateType = Literal["term", "compounded"]


class SwapStandard(NamedTuple):
    calendar: str
    spot_days: int
    fixed_frequency: str
    fixed_day_count: DayCount
    floating_frequency: str
    floating_day_count: DayCount
    fixing_days: int = 0
    payment_days: int = 0


class BondStandard(NamedTuple):
    calendar: str
    frequency: str
    day_count: DayCount


def _overnight(calendar: str, spot_days: int, day_count: DayCount, payment_days: int) -> SwapStandard:
    return SwapStandard(calendar, spot_days, "12M", day_count, "12M", day_count, 0, payment_days)


SWAPS: dict[tuple[str, RateType], SwapStandard] = {
    ("USD", "compounded"): _overnight("US-SOFR", 2, "ACT/360", 2),
    ("EUR", "compounded"): _overnight("TARGET", 2, "ACT/360", 1),
    ("GBP", "compounded"): _overnight("UK", 0, "ACT/365F", 0),
    ("JPY", "compounded"): _overnight("JP", 2, "ACT/365F", 2),
    ("CHF", "compounded"): _overnight("CH", 2, "ACT/360", 2),
    ("CAD", "compounded"): SwapStandard("CA", 1, "6M", "ACT/365F", "6M", "ACT/365F", 0, 1),
    ("AUD", "compounded"): _overnight("AU", 1, "ACT/365F", 2),
    ("SEK", "compounded"): _overnight("SE", 2, "ACT/360", 1),
    ("NOK", "compounded"): _overnight("NO", 2, "ACT/365F", 2),
    ("USD", "term"): SwapStandard("US", 2, "6M", "30/360", "3M", "ACT/360", 2),
    ("EUR", "term"): SwapStandard("TARGET", 2, "12M", "30/360", "6M", "ACT/360", 2),
    ("GBP", "term"): SwapStandard("UK", 0, "6M", "ACT/365F", "6M", "ACT/365F"),
    ("JPY", "term"): SwapStandard("JP", 2, "6M", "ACT/365F", "6M", "ACT/365F", 2),
    ("CHF", "term"): SwapStandard("CH", 2, "12M", "30/360", "6M", "ACT/360", 2),
    ("CAD", "term"): SwapStandard("CA", 0, "6M", "ACT/365F", "3M", "ACT/365F"),
    ("AUD", "term"): SwapStandard("AU", 1, "6M", "ACT/365F", "6M", "ACT/365F"),
    ("NZD", "term"): SwapStandard("NZ", 2, "6M", "ACT/365F", "3M", "ACT/365F"),
    ("SEK", "term"): SwapStandard("SE", 2, "12M", "30/360", "3M", "ACT/360", 2),
    ("NOK", "term"): SwapStandard("NO", 2, "12M", "30/360", "6M", "ACT/360", 2),
    ("DKK", "term"): SwapStandard("DK", 2, "12M", "30/360", "6M", "ACT/360", 2),
}

# Japanese and Canadian bonds pay equal coupons too; only their accrued interest is quoted ACT/365.
BONDS = {
    "USD": BondStandard("US-BOND", "6M", "30/360"),
    "EUR": BondStandard("TARGET", "12M", "ACT/ACT-ICMA"),
    "GBP": BondStandard("UK", "6M", "ACT/ACT-ICMA"),
    "JPY": BondStandard("JP", "6M", "ACT/ACT-ICMA"),
    "CHF": BondStandard("CH", "12M", "30E/360"),
    "CAD": BondStandard("CA", "6M", "ACT/ACT-ICMA"),
    "AUD": BondStandard("AU", "6M", "ACT/ACT-ICMA"),
}

CALENDARS = {currency: standard.calendar for (currency, kind), standard in SWAPS.items() if kind == "term"}


def fx_delivery(pair: str, day: date, spot_days: int) -> date:
    """The spot date: open in both currencies and the US, though a US holiday on the way does not delay it."""
    others = "+".join(CALENDARS.get(each, "weekends") for each in (pair[:3], pair[3:]) if each != "USD")
    return spot_date(spot_date(day, spot_days, others or "US"), 0, f"{others or 'US'}+US")


def fx_maturity(pair: str, spot: date, tenor: str) -> date:
    """A forward's delivery. Months roll modified following, and keep to a month's last business day."""
    calendar = "+".join(CALENDARS.get(each, "weekends") for each in (pair[:3], pair[3:], "USD"))
    day = resolve(tenor, spot)
    if tenor[-1] in "DW":
        return adjusted(day, calendar, "following")
    if spot == adjusted(month_end(spot), calendar, "preceding"):
        day = month_end(day)
    return adjusted(day, calendar, "modified_following")
