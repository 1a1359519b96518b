"""From a trade's fields to its legs, with their conventions filled in."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.dates import NUMBER, DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg, Steps
from app.schemas.trades.legs import (
    Amortisation,
    Compounding,
    FixedRate,
    FixedTerms,
    FloatingRate,
    FloatingTerms,
    ScheduleTerms,
)
from app.schemas.trades.standards import Kinds, floating_of, months, standards_of
from app.schemas.types import pillars, resolve

_DAYS_A_MONTH = 30.4375
_MONTHS_ROLLED = 0.2  # how much shorter holidays and February can make a period
_PLAIN_FIELDS = frozenset(FloatingTerms.model_fields)


def trade_calendar(terms: ScheduleTerms, kinds: Kinds) -> str:
    return standards_of(terms.calendar, *kinds).calendar


class LegBuilder:
    """Makes legs that share their start, end and calendar."""

    def __init__(
        self,
        market: Market,
        start: str | None,
        end: str,
        terms: ScheduleTerms,
        kinds: Kinds,
        spot_from: date | None = None,
        boundaries: tuple[date, ...] = (),
    ) -> None:
        """With no start, it is spot from `spot_from` or today. `boundaries` give the periods outright."""
        self._market, self._terms, self._boundaries, as_of = market, terms, boundaries, market.as_of
        self._standards = standards = standards_of(terms.calendar, *kinds)
        calendar = standards.calendar
        if start is None:
            self._start: date = dates.spot_date(spot_from or as_of, standards.spot_days(), calendar)
        else:
            self._start = self._resolve(start, as_of, "start")
        self._end = self._resolve(end, self._start if start is None else as_of, "end")
        if end[-1] in "DW":
            self._end = dates.kept_after(self._start, self._end, calendar, terms.roll)
        dates.check_life(self._start, self._end, calendar, "unadjusted" if boundaries else terms.roll)
        self._rules = calendar, terms.roll, terms.stub, terms.end_of_month, terms.imm, boundaries
        self._payment_days = standards.payment_days if terms.payment_days is None else terms.payment_days
        if terms.imm and (terms.end_of_month or terms.stub.endswith("back")):
            other = "end_of_month" if terms.end_of_month else f"the stub {terms.stub!r}"
            raise InputError(f"imm counts back to third Wednesdays, so it has no meaning with {other}", "imm")

    def _resolve(self, when: str, origin: date, name: str) -> date:
        day = resolve(when, origin, name)
        on_month_ends = self._terms.end_of_month and when[-1] in "MY" and origin == dates.month_end(origin)
        return dates.month_end(day) if on_month_ends else day

    def fixed(
        self, currency: str, notional: float, rate: float, terms: FixedTerms, amortisation: Amortisation
    ) -> Leg:
        standard, frequency = self._standards.get, "once" if self._boundaries else terms.frequency
        frequency = standard(frequency, currency, "fixed_frequency", "fixed", "frequency")
        day_count = standard(terms.day_count, currency, "fixed_day_count", "fixed", "day_count")
        leg = self._leg(currency, notional, rate, frequency, day_count, None, amortisation)
        if isinstance(terms, FixedRate) and (terms.steps or terms.compounding):
            with within("fixed"):
                leg = replace(
                    leg, steps=self.steps(terms.steps, leg), compounds_every=_every(terms.compounding, leg)
                )
        return leg

    def floating(
        self, currency: str, notional: float, terms: FloatingTerms, amortisation: Amortisation
    ) -> Leg:
        kind, frequency = terms.rate_type(currency), terms.frequency
        if is_open_ended := bool(self._boundaries) or frequency == "once":
            frequency = self._usual_period()
        if isinstance(terms, FloatingRate) and terms.compounding:  # which then tells the index's tenor
            frequency = terms.compounding.frequency if is_open_ended or frequency else None
        given = terms.index, frequency, terms.day_count, terms.fixing_days, is_open_ended
        frequency, day_count, rate = floating_of(self._market, self._standards, currency, kind, *given)
        frequency = "once" if is_open_ended else terms.frequency or frequency
        leg = self._leg(currency, notional, terms.spread, frequency, day_count, rate, amortisation)
        if isinstance(terms, FloatingRate) and (
            terms.model_fields_set - _PLAIN_FIELDS or terms.type == "averaged"
        ):
            return self._with_features(leg, terms)
        return leg

    def _usual_period(self) -> str:
        """The median, unless the longest is twice that, which no long stub is."""
        days = np.diff(np.array(self._boundaries or (self._start, self._end), dates.DATE).view(NUMBER))
        lengths = np.sort(days) / _DAYS_A_MONTH
        median, longest = max(round(lengths[(len(days) - 1) // 2]), 1), lengths[-1]
        return f"{round(longest) if longest > 2 * median - _MONTHS_ROLLED else median}M"

    def _with_features(self, leg: Leg, terms: FloatingRate) -> Leg:
        assert leg.floating
        if leg.floating.type == "term":
            terms.refuse(("lookback_days", "observation_shift", "lockout_days"), "for a term rate")
        elif terms.type == "averaged" and (index := leg.floating.index).known and not index.overnight:
            raise InputError(f"'averaged' needs an overnight index, not {terms.index!r}", "floating", "type")
        else:
            terms.refuse(("compounding",), "for an overnight rate; a term one needs its index or its type")
        with within("floating"):
            every, steps = (
                _every(terms.compounding, leg) or leg.floating.reset_tenor,
                self.steps(terms.steps, leg),
            )
        if every:
            terms.refuse(("gearing", "floor", "cap"), f"for a rate that compounds every {every}")
        floating = leg.floating._replace(
            fixing_days=leg.floating.fixing_days if terms.lookback_days is None else terms.lookback_days,
            reset_tenor=every,
            first_rate=terms.first_rate,
            averaged=terms.type == "averaged",
            observation_shift=terms.observation_shift,
            lockout_days=terms.lockout_days,
        )
        method = terms.compounding.method if terms.compounding else "straight"
        return replace(
            leg,
            floating=floating,
            steps=steps,
            method=method,
            gearing=terms.gearing,
            floor=terms.floor,
            cap=terms.cap,
        )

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
        kind = "floating" if floating else "fixed"
        if frequency == "4W" and (self._terms.imm or self._terms.end_of_month):
            name = "imm" if self._terms.imm else "end_of_month"
            raise InputError(f"'4W' has no meaning with {name}", kind, "frequency")
        if day_count == "ACT/ACT-ICMA" and frequency in ("4W", "once"):
            raise InputError("'ACT/ACT-ICMA' needs regular periods of whole months", kind, "day_count")
        schedule = Schedule(self._start, self._end, frequency, *self._rules)
        steps = self._dated(amortisation, "amortisation") if amortisation else ()
        return Leg(currency, notional, schedule, day_count, rate, floating, self._payment_days, steps)

    def steps(self, values: Mapping[str, float], leg: Leg) -> Steps:
        steps = self._dated(values, "steps")
        if steps:
            require_a_period(steps[-1][0], [leg], "steps")
        return steps

    def _dated(self, values: Mapping[str, float], name: str) -> Steps:
        with within(name):
            steps = pillars(values, self._market.as_of, past=True)
            for step in steps:
                if not self._start <= step.date < self._end:
                    raise InputError(
                        f"{step.date} is outside the trade's life, {self._start} to {self._end}", step.label
                    )
        return tuple((step.date, step.value) for step in steps)


def _every(compounding: Compounding | None, leg: Leg) -> str | None:
    if compounding is None:
        return None
    every, paid = compounding.frequency, leg.schedule.frequency
    if paid != "once" and (months(paid) % months(every) or (every == "4W") != (paid == "4W")):
        message = f"{every!r} does not go into the leg's frequency, {paid!r}, a whole number of times"
        raise InputError(message, "compounding", "frequency")
    if paid != "once" and months(paid) == months(every):
        message = f"{every!r} compounds nothing, since the leg pays every {paid}: give it a longer frequency"
        raise InputError(f"{message}, or 'once'", "compounding", "frequency")
    return every


def require_a_period(day: date, legs: list[Leg], *path: str | int) -> None:
    """Refuses a date that would change nothing, since no period starts on or after it."""
    last = max(each[-2] for leg in legs for each in dates.period_dates(leg.schedule)).item()
    if day > last:
        raise InputError(f"{day} is after the start of the last period, {last}", *path)


def require_amortised(*legs: Leg) -> None:
    if legs[0].amortisation:
        require_a_period(legs[0].amortisation[-1][0], list(legs), "amortisation")
