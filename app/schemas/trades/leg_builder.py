"""From a trade's fields to its legs, with their conventions filled in."""

from datetime import date
from functools import lru_cache
from typing import TypeVar

from app.engine.errors import InputError, within
from app.engine.market import conventions, dates
from app.engine.market.conventions import RateType
from app.engine.market.dates import DayCount, Schedule
from app.engine.market.indexes import index_of
from app.engine.market.market import Market
from app.engine.market.sources import source_of
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg
from app.schemas.trades.legs import Amortisation, FixedTerms, FloatingRate, ScheduleTerms, convention
from app.schemas.types import pillars, resolve

T = TypeVar("T")


def trade_calendar(terms: ScheduleTerms, kinds: dict[str, RateType]) -> str:
    """`kinds` picks each currency's standard."""
    return _standards(terms.calendar, *kinds.items()).calendar


class _Standards:
    """What a trade's calendar and currencies settle. Trades share them, so each is worked out once."""

    def __init__(self, calendar: str | None, *kinds: tuple[str, RateType]) -> None:
        self._of = {currency: conventions.SWAPS.get((currency, kind)) for currency, kind in kinds}
        self._given_calendar = calendar
        self.calendar: str = calendar or "+".join(
            self.get(None, each, "calendar", "calendar") for each in self._of
        )
        # With no calendar, or no standard, payments fall on the periods' own ends.
        lags = [each.payment_days for each in self._of.values() if each and self.calendar != "none"]
        self.payment_days = max(lags, default=0)

    def get(self, given: T | None, currency: str, name: str, *path: str) -> T:
        return convention(given, self._of[currency], name, currency, *path)

    def spot_days(self) -> int:
        return max(self.get(None, currency, "spot_days", "start") or 0 for currency in self._of)

    def fixing_calendar(self, currency: str, kind: RateType, of_index: str | None) -> str:
        """A rate is published on its own days, whichever days the trade pays on."""
        if self.calendar == "none":
            return "none"
        standard, given = self._of[currency], self._given_calendar if kind == "term" else None
        return of_index or given or (standard.calendar if standard else self.calendar)


_standards = lru_cache(maxsize=256)(_Standards)


class LegBuilder:
    """Makes the legs of one trade, which share their start, end and calendar."""

    def __init__(
        self,
        market: Market,
        start: str | None,
        end: str,
        terms: ScheduleTerms,
        kinds: dict[str, RateType],
        spot_from: date | None = None,
    ) -> None:
        """`kinds` picks each currency's standard. With no start, it is spot from `spot_from` or today."""
        self._market, self._terms, as_of = market, terms, market.as_of
        self._standards = standards = _standards(terms.calendar, *kinds.items())
        calendar = standards.calendar
        if start is None:
            self._start: date = dates.spot_date(spot_from or as_of, standards.spot_days(), calendar)
        else:
            self._start = self._resolve(start, as_of, "start")
        self._end = self._resolve(end, self._start if start is None else as_of, "end")
        if end[-1] in "DW":
            self._end = dates.kept_after(self._start, self._end, calendar, terms.roll)
        dates.check_life(self._start, self._end, calendar, terms.roll)
        self._rules = calendar, terms.roll, terms.stub, terms.end_of_month
        self._payment_days = standards.payment_days if terms.payment_days is None else terms.payment_days

    def _resolve(self, when: str, origin: date, name: str) -> date:
        day = resolve(when, origin, name)
        on_month_ends = self._terms.end_of_month and when[-1] in "MY" and origin == dates.month_end(origin)
        return dates.month_end(day) if on_month_ends else day

    def fixed(
        self, currency: str, notional: float, rate: float, terms: FixedTerms, amortisation: Amortisation
    ) -> Leg:
        frequency = self._standards.get(terms.frequency, currency, "fixed_frequency", "fixed", "frequency")
        day_count = self._standards.get(terms.day_count, currency, "fixed_day_count", "fixed", "day_count")
        return self._leg(currency, notional, rate, frequency, day_count, None, amortisation)

    def floating(
        self, currency: str, notional: float, terms: FloatingRate, amortisation: Amortisation
    ) -> Leg:
        given = terms.index, terms.frequency, terms.day_count, terms.fixing_days
        filled = _floating(self._market, self._standards, currency, terms.rate_type(currency), *given)
        return self._leg(currency, notional, terms.spread, *filled, amortisation)

    def _leg(
        self,
        currency: str,
        notional: float,
        rate: float,
        frequency: str,
        day_count: DayCount,
        floating: Floating | None,
        amortisation: Amortisation,
    ) -> Leg:
        schedule = Schedule(self._start, self._end, frequency, *self._rules)
        steps = self._steps(amortisation) if amortisation else ()
        return Leg(currency, notional, schedule, day_count, rate, floating, self._payment_days, steps)

    def _steps(self, amortisation: Amortisation) -> tuple[tuple[date, float], ...]:
        with within("amortisation"):
            steps = pillars(amortisation, self._market.as_of, past=True)
            for step in steps:
                if not self._start <= step.date < self._end:
                    raise InputError(
                        f"{step.date} is outside the trade's life, {self._start} to {self._end}", step.label
                    )
        return tuple((step.date, step.value) for step in steps)


@lru_cache(maxsize=64)
def _floating(
    market: Market,
    standards: _Standards,
    currency: str,
    kind: RateType,
    name: str | None,
    frequency: str | None,
    day_count: DayCount | None,
    lag: int | None,
) -> tuple[str, DayCount, Floating]:
    """A floating leg's frequency, day count and rate, from what was given of them."""
    index = index_of(name, currency)
    if index.currency != currency:
        raise InputError(f"{name!r} is not a {currency} index", "floating", "index")
    if index.overnight == (kind == "compounded"):
        day_count = day_count or index.day_count
    if kind == "term":
        lag = index.fixing_days if lag is None else lag
        lag = standards.get(lag, currency, "fixing_days", "floating", "fixing_days")
        if not frequency and index.tenor and 0 < _months(index.tenor) <= 12:
            frequency = index.tenor
    frequency = standards.get(frequency, currency, "floating_frequency", "floating", "frequency")
    day_count = standards.get(day_count, currency, "floating_day_count", "floating", "day_count")

    reset_tenor = None
    if index.known and not index.overnight:
        if index.tenor is None:
            index = index._replace(tenor=f"{_months(frequency)}M")
        elif kind == "term" and _months(index.tenor) < _months(frequency):
            reset_tenor = index.tenor
    try:
        source = source_of(market, name or currency, index)
    except InputError as error:
        raise InputError(error.message, "floating", "index") from None
    calendar = standards.fixing_calendar(currency, kind, index.calendar)
    return frequency, day_count, Floating(kind, index, source, lag or 0, calendar, reset_tenor)


def _months(tenor: str) -> int:
    """0 for weeks."""
    return 0 if tenor.endswith("W") else dates.months_of(tenor)


def require_amortised(*legs: Leg) -> None:
    """Refuses a last step of the legs' amortisation that would change nothing."""
    if legs[0].amortisation:
        step = legs[0].amortisation[-1][0]
        last = max(each[-2] for leg in legs for each in dates.period_dates(leg.schedule)).item()
        if step > last:
            raise InputError(f"{step} is after the start of the last period, {last}", "amortisation")
