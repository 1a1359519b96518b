import random
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx

from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.dates import Schedule
from tests.engine.products import oracle
from tests.engine.products.oracle import day

CALENDARS = {
    "none": ql.NullCalendar(),
    "weekends": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "US-SOFR": oracle.SOFR_DAYS,
    "UK+JP": ql.JointCalendar(ql.UnitedKingdom(), ql.Japan()),
}


def some_day(draw):
    """Half of them near a month's end, where the rules bite."""
    first = date(draw.randint(2000, 2060), draw.randint(1, 12), 1)
    return first - timedelta(draw.randint(0, draw.choice([4, 30])))


def schedules(seed, stub):
    draw = random.Random(seed)
    for _ in range(400):
        start, frequency = some_day(draw), draw.choice(["1M", "3M", "6M", "1Y"])
        whole = dates.add_months(start, 12 * draw.randint(1, 6))
        end = whole + timedelta(draw.choice([0, draw.randint(-300, 300)]))
        yield Schedule(
            start, end, frequency, draw.choice(list(CALENDARS)), draw.choice(list(oracle.ROLLS)), stub
        )


def quantlib(rule):
    calendar = CALENDARS[rule.calendar]
    return oracle.schedule(
        rule.start, rule.end, rule.frequency, calendar, rule.roll, rule.stub, rule.end_of_month
    )


@pytest.mark.parametrize("stub", oracle.STUBS)
def test_schedules(stub):
    for rule in schedules(1, stub):
        theirs = sorted({each.to_date() for each in quantlib(rule)})
        assert dates.period_dates(rule)[1].tolist() == theirs, rule


@pytest.mark.parametrize("stub", ["short_front", "short_back"])
def test_end_of_month(stub):
    rule = Schedule(date(2026, 4, 30), date(2030, 4, 30), "1M", "TARGET", stub=stub, end_of_month=True)
    assert dates.period_dates(rule)[1].tolist() == [each.to_date() for each in quantlib(rule)]


@pytest.mark.parametrize("day_count", [name for name in oracle.DAY_COUNTS if "ICMA" not in name])
def test_day_counts(day_count):
    draw = random.Random(2)
    spans = [sorted([some_day(draw), some_day(draw)]) for _ in range(1000)]
    ours = dates.year_fractions(*np.array(spans, "datetime64[D]").T, day_count, None)
    assert ours == approx([oracle.DAY_COUNTS[day_count].yearFraction(*map(day, span)) for span in spans])


@pytest.mark.parametrize("stub", oracle.STUBS)
def test_icma_counts_stubs_against_the_regular_periods(stub):
    # Past the 28th, QuantLib's notional periods lose the day of the month.
    rules = [rule for rule in schedules(3, stub) if max(rule.start.day, rule.end.day) <= 28]
    for rule in (Schedule(each.start, each.end, each.frequency, "none", stub=stub) for each in rules):
        edges, theirs = dates.period_dates(rule)[1], quantlib(rule)
        if len(edges) > 2:
            counter = ql.ActualActual(ql.ActualActual.ISMA, theirs)
            expected = [counter.yearFraction(*period) for period in pairwise(theirs)]
            assert dates.year_fractions(edges[:-1], edges[1:], "ACT/ACT-ICMA", rule) == approx(expected), rule


@pytest.mark.parametrize("calendar", CALENDARS)
def test_business_day_shifts(calendar):
    days = np.arange("2026-01-01", "2027-01-10", dtype="datetime64[D]")
    for by in (-2, 1, 3):
        expected = [CALENDARS[calendar].advance(day(each), by, ql.Days).to_date() for each in days]
        assert dates.shift(days, by, calendar).tolist() == expected


def test_tenors():
    draw = random.Random(4)
    for _ in range(1000):
        start, tenor = some_day(draw), f"{draw.randint(0, 99)}{draw.choice('DWMY')}"
        assert dates.resolve(tenor, start) == (day(start) + ql.Period(tenor)).to_date()


@pytest.mark.parametrize("tenor", ["99999D", "99999W", "99999M", "99999Y", "165Y"])
def test_a_tenor_past_the_last_date_is_quoted(tenor):
    with pytest.raises(InputError, match=f"'{tenor}' .*2190-12-31"):
        dates.resolve(tenor, date(2026, 3, 20))
