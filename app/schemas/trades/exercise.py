"""The dates on which a swap can be entered or cancelled."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Literal

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.products import multi_leg_swap
from app.engine.products.leg import Leg
from app.schemas.base import Schema, field
from app.schemas.trades.leg_builder import require_a_period
from app.schemas.trades.legs import MOST_DATES
from app.schemas.types import When


def exercise_date(expiry: str, as_of: date, calendar: str, roll: dates.Roll) -> date:
    """A tenor rolls, and a date stands."""
    day = dates.resolve(expiry, as_of)
    if not dates.TENOR.fullmatch(expiry):
        return day
    return dates.adjusted(dates.kept_after(as_of, day, calendar, roll), calendar, roll)


def exercise_dates(whens: list[str], as_of: date, legs: Sequence[Leg]) -> tuple[date, ...]:
    """Ascending. A tenor takes the earliest day that the legs roll it to, so that none misses its period."""
    schedules, places = [leg.schedule for leg in legs], dict[date, int]()
    rules = {(each.calendar, each.roll if each.is_adjusted else "unadjusted") for each in schedules}
    for i, when in enumerate(whens):
        with within(i):
            day = min(exercise_date(when, as_of, *rule) for rule in rules)
        if places.setdefault(day, i) != i:
            raise InputError(f"{whens[places[day]]!r} and {when!r} both fall on {day}", i)
    require_a_period(max(places), list(legs), places[max(places)])
    return tuple(sorted(places))


class Cancellation(Schema):
    by: Literal["investor", "counterparty"] = field("Who may cancel.", "investor")
    dates: list[When] = field(
        "Cancelling removes the periods that start on or after the date. A tenor is rolled.",
        ["2Y", "3Y", "4Y"],
        min_length=1,
        max_length=MOST_DATES,
    )

    def right(self, as_of: date, legs: Sequence[Leg]) -> multi_leg_swap.Cancellation:
        with within("cancellation", "dates"):
            days = exercise_dates(self.dates, as_of, legs)
        return multi_leg_swap.Cancellation(1 if self.by == "investor" else -1, days)


def cancellation_field() -> Any:
    return field(
        "One party's right to end the swap early, at no cost.",
        {"by": "investor", "dates": ["2Y"]},
        default=None,
    )
