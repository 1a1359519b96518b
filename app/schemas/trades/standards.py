"""The conventions that a trade leaves out: from its currencies' standards, and from its index."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeVar

from app.engine.errors import InputError
from app.engine.market import conventions, dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DayCount
from app.engine.market.indexes import index_of
from app.engine.market.market import Market
from app.engine.market.sources import source_of
from app.engine.products.floating import Floating
from app.schemas.trades.legs import convention

T = TypeVar("T")
# Each picks a standard. A fixed leg takes its currency's first.
Kinds = Sequence[tuple[str, RateType]]


class Standards:
    """What a trade's calendar and currencies settle."""

    def __init__(self, calendar: str | None, *kinds: tuple[str, RateType]) -> None:
        self._of = {each: conventions.SWAPS.get(each) for each in kinds}
        self._kind, self._given_calendar = dict(reversed(kinds)), calendar
        self.calendar: str = calendar or "+".join(
            dict.fromkeys(self.get(None, each, "calendar", "calendar", kind=kind) for each, kind in kinds)
        )
        # With no calendar, or no standard, payments fall on the periods' own ends.
        lags = [each.payment_days for each in self._of.values() if each and self.calendar != "none"]
        self.payment_days = max(lags, default=0)

    def get(self, given: T | None, currency: str, name: str, *path: str, kind: RateType | None = None) -> T:
        return convention(given, self._of[currency, kind or self._kind[currency]], name, currency, *path)

    def spot_days(self) -> int:
        return max(
            self.get(None, currency, "spot_days", "start", kind=kind) or 0 for currency, kind in self._of
        )

    def fixing_calendar(self, currency: str, kind: RateType, of_index: str | None) -> str:
        """A rate is published on its own days, whichever days the trade pays on."""
        if self.calendar == "none":
            return "none"
        standard, given = self._of[currency, kind], self._given_calendar if kind == "term" else None
        return of_index or given or (standard.calendar if standard else self.calendar)


standards_of = lru_cache(maxsize=256)(Standards)


@lru_cache(maxsize=64)
def floating_of(
    market: Market,
    standards: Standards,
    currency: str,
    kind: RateType,
    name: str | None,
    frequency: str | None,
    day_count: DayCount | None,
    lag: int | None,
    is_open_ended: bool = False,
) -> tuple[str, DayCount, Floating]:
    """A floating leg's frequency, day count and rate, from what was given of them.

    A known term index compounds if it is paid less often than its tenor. If the leg `is_open_ended`, so that
    its periods can be of any length, so does any index whose name has a tenor.
    """
    index = index_of(name, currency)
    if index.currency != currency:
        raise InputError(f"{name!r} is not a {currency} index", "floating", "index")

    def standard(given: T | None, name: str, field: str) -> T:
        return standards.get(given, currency, name, "floating", field, kind=kind)

    if index.overnight == (kind == "compounded"):
        day_count = day_count or index.day_count
    if kind == "term":
        lag = standard(index.fixing_days if lag is None else lag, "fixing_days", "fixing_days")
        if not frequency and index.tenor and 1 <= months(index.tenor) <= 12:
            frequency = index.tenor
    frequency = standard(frequency, "floating_frequency", "frequency")
    day_count = standard(day_count, "floating_day_count", "day_count")

    reset_tenor = None
    if index.known and not index.overnight and index.tenor is None:
        if months(frequency) > 12 and kind == "term":
            raise InputError(f"{name!r} needs its tenor, since a period is over a year", "floating", "index")
        index = index._replace(tenor=f"{round(months(frequency))}M")
    elif kind == "term" and index.tenor and (index.known or is_open_ended):
        reset_tenor = index.tenor if months(index.tenor) < months(frequency) else None
    try:
        source = source_of(market, name or currency, index)
    except InputError as error:
        raise InputError(error.message, "floating", "index") from None
    calendar = standards.fixing_calendar(currency, kind, index.calendar)
    return frequency, day_count, Floating(kind, index, source, lag or 0, calendar, reset_tenor)


def months(tenor: str) -> float:
    """Four weeks count as one."""
    return int(tenor[:-1]) / 4 if tenor.endswith("W") else dates.months_of(tenor)
