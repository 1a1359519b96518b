"""Indexes on legs: their day counts, calendars, lookbacks and resets."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx

from app.engine.errors import InputError
from tests.engine.claims.test_claims import bond, book_of, simulate
from tests.engine.products import oracle
from tests.engine.products.oracle import (
    NOTIONAL,
    SOFR_DAYS,
    curve,
    day,
    market,
    priced,
    publish,
    schedule,
    value,
)

LIVES = [("2026-06-24", "2029-06-25"), ("2025-11-17", "2028-11-17"), ("2026-03-19", "2027-03-19")]
LIVES += [("2025-03-20", "2027-03-22")]  # under a lookback its first period has wholly fixed


def leg(currency, life, floating, **terms):
    """A swap that only receives the floating leg."""
    swap = {"type": "swap", "currency": currency, "notional": NOTIONAL, "direction": "pay_fixed"}
    return swap | {"start": life[0], "end": life[1], "fixed": {"rate": 0}, "floating": floating} | terms


@pytest.mark.parametrize("day_count", ["ACT/365F", "30/360"])
@pytest.mark.parametrize("life", LIVES)
def test_the_index_makes_the_rate_and_the_leg_accrues_it(life, day_count):
    term, overnight, counter = ql.Euribor6M(curve("EUR")), ql.Sofr(curve("USD")), oracle.DAY_COUNTS[day_count]
    on = market(fixings={"EUR006M": publish(term), "SOFRRATE Index": publish(overnight)})
    theirs = ql.IborLeg([NOTIONAL], schedule(*life, "6M", ql.TARGET()), term, counter)
    ours = priced(leg("EUR", life, {"index": "EUR-EURIBOR-Reuters", "day_count": day_count}), on)
    assert ours["npv"] == approx(value(theirs, "EUR"), abs=1e-5)
    theirs = ql.OvernightLeg([NOTIONAL], schedule(*life, "1Y", SOFR_DAYS), overnight, counter)
    ours = priced(leg("USD", life, {"index": "SOFR", "day_count": day_count}, payment_days=0), on)
    assert ours["npv"] == approx(daily(theirs, overnight, 0), abs=1e-5)


def daily(coupons, index, lookback):
    """Each coupon compounded day by day, on QuantLib's dates, fixings and forecasts."""
    total = 0
    for coupon in map(ql.as_coupon, coupons):
        if coupon.date() > day(oracle.TODAY):
            days = list(SOFR_DAYS.businessDayList(coupon.accrualStartDate(), coupon.accrualEndDate()))
            rates = [index.fixing(SOFR_DAYS.advance(each, -lookback, ql.Days)) for each in days[:-1]]
            growth = math.prod(1 + r * (b - a) / 360 for r, a, b in zip(rates, days, days[1:], strict=False))
            rate = (growth - 1) * 360 / (days[-1] - days[0])
            total += NOTIONAL * rate * coupon.accrualPeriod() * curve("USD").discount(coupon.date())
    return total


@pytest.mark.parametrize("lookback", [0, 2, 5])
@pytest.mark.parametrize("life", LIVES)
def test_fixing_days_on_an_overnight_index_are_a_lookback(life, lookback):
    index = ql.Sofr(curve("SOFR"))
    on = market(forwards=["SOFR"], fixings={"SOFR": publish(index)})
    coupons = ql.OvernightLeg([NOTIONAL], schedule(*life, "1Y", SOFR_DAYS), index, paymentLag=2)
    ours = priced(leg("USD", life, {"index": "USD-SOFR", "fixing_days": lookback}), on)
    assert ours["npv"] == approx(daily(coupons, index, lookback), abs=1e-5)
    assert ours["conventions"]["floating.type"] == "compounded"


@pytest.mark.parametrize(
    ("name", "index", "calendar", "start", "fixed_on"),
    [
        ("EURIBOR-3M", "EUR", "TARGET+UK", "2025-05-28", "2025-05-26"),
        ("TSFR3M", "USD", "US", "2025-04-22", "2025-04-17"),
        ("USD-LIBOR-3M", "USD", "US", "2025-05-07", "2025-05-02"),
        ("GBP-LIBOR-3M", "GBP", "TARGET", "2025-05-05", "2025-05-02"),
        ("EURIBOR-3M", "EUR", "none", "2025-05-27", "2025-05-25"),
    ],
)
def test_a_term_rate_fixes_on_its_own_calendar(name, index, calendar, start, fixed_on):
    trade = leg(index, (start, "2026" + start[4:]), {"index": name}, calendar=calendar)
    with pytest.raises(InputError, match=f"the fixing of {fixed_on} is missing"):
        priced(trade, market(date(2025, 6, 2)))


@pytest.mark.parametrize(("tenor", "frequency"), [("1M", "3M"), ("3M", "12M"), ("1W", "1M")])
@pytest.mark.parametrize("life", LIVES[:2])
def test_an_index_paid_less_often_than_its_tenor_compounds(life, tenor, frequency):
    index, forward = ql.Euribor(ql.Period(tenor)), curve("EUR")
    fixings, expected = publish(index), 0
    resets, paid = (list(schedule(*life, each, ql.TARGET())) for each in (tenor, frequency))
    for start, end in pairwise(paid):
        edges, growth = [start, *(each for each in resets if start < each < end), end], 1
        for a, b in pairwise(edges):
            forecast = a < day(oracle.TODAY) or (forward.discount(a) / forward.discount(b) - 1) * 360 / (
                b - a
            )
            growth *= 1 + (fixings.get(index.fixingDate(a).ISO(), forecast) + 0.002) * (b - a) / 365
        expected += NOTIONAL * (growth - 1) * forward.discount(end) if end > day(oracle.TODAY) else 0
    floating = {"index": f"EURIBOR-{tenor}", "frequency": frequency, "spread": 0.002, "day_count": "ACT/365F"}
    on = market(fixings={f"EUR-EURIBOR-{tenor}": fixings})
    assert priced(leg("EUR", life, floating), on)["npv"] == approx(expected, abs=1e-5)


def test_every_past_reset_needs_its_fixing():
    on = market(fixings={"EURIBOR-1M": {"2026-01-13": 0.02, "2026-03-12": 0.02}})
    with pytest.raises(InputError, match="2026-02-12 is missing"):
        priced(leg("EUR", ("2026-01-15", "2027-01-15"), {"index": "EURIBOR-1M", "frequency": "3M"}), on)


@pytest.mark.parametrize("floating", [{"index": "SOFR"}, {}])
def test_fridays_fixing_is_forecast_until_it_is_published(floating):
    fixings = {floating.get("index", "USD"): {"2026-01-15": 0.05}}
    trade = leg("USD", ("2026-01-15", "2026-04-15"), floating, payment_days=0)
    for today in (17, 19):  # the Monday is a holiday
        on = {
            "as_of": f"2026-01-{today}",
            "discount_curves": {"USD": {"flat_rate": 0.04}},
            "fixings": fixings,
        }
        growth = (1 + 0.05 / 360) * math.exp(0.04 * 89 / 365)
        assert priced(trade, on)["npv"] == approx(
            NOTIONAL * (growth - 1) * math.exp(-0.04 * (105 - today) / 365)
        )
    with pytest.raises(InputError, match="2026-01-16 is missing"):
        priced(trade, on | {"as_of": "2026-01-20"})


def test_saron_is_published_on_its_day():
    on = {"as_of": "2026-01-17", "discount_curves": {"CHF": {"flat_rate": 0.01}}}
    with pytest.raises(InputError, match="2026-01-16 is missing"):
        priced(leg("CHF", ("2026-01-16", "2027-01-16"), {"index": "SARON"}), on)


@pytest.mark.parametrize(
    "floating",
    [
        {"index": "EURIBOR-6M", "day_count": "30/360"},
        {"index": "EURIBOR-1M", "frequency": "6M", "spread": 0.002},
        {"index": "ESTR", "fixing_days": 5, "frequency": "6M", "day_count": "ACT/365F"},
    ],
)
def test_a_cap_less_a_floor_is_a_swap(floating):
    on = market(fixings={floating["index"]: publish(ql.Estr())})
    fixed = {"rate": 0.015, "frequency": "6M", "day_count": floating.get("day_count", "ACT/360")}
    swap = leg("EUR", LIVES[1], floating, fixed=fixed)
    option = {name: each for name, each in swap.items() if name != "fixed"} | {
        "direction": "buy",
        "strike": 0.015,
    }
    cap, floor = (priced(option | {"type": kind}, on)["npv"] for kind in ("cap", "floor"))
    assert cap - floor == approx(priced(swap, on)["npv"], abs=1e-5)
    assert min(cap, floor) > 10_000


def test_compounding_resets_keep_their_paths_fixings():
    """Against the product of each path's own fixings, for one year of quarterly resets."""
    life, floating = ("2029-03-20", "2030-03-20"), {"index": "TSFR3M", "frequency": "12M"}
    swap = leg("USD", life, floating, id="swap", calendar="none")
    cap = {name: each for name, each in swap.items() if name != "fixed"}
    cap |= {"type": "cap", "direction": "buy", "strike": 0.042}
    edges = np.array([1096, 1188, 1280, 1371, 1461])
    days = np.array([0, *(edges[:-1] - 2), 1400])
    paths = simulate(book_of(swap), days, 2**18)
    x = paths.history.factors.x[0]
    fixed = [
        bond(days[j + 1], edges[j], x[j + 1]) / bond(days[j + 1], edges[j + 1], x[j + 1]) for j in range(4)
    ]
    for node in (1, 2, 3, 5):
        done, now = min(node, 4), (days[node], x[node])
        plain = np.prod(fixed[:done], axis=0) * bond(now[0], edges[done], now[1]) - bond(now[0], 1461, now[1])
        error = book_of(swap).value(paths.state(np.array([node])))[0] / NOTIONAL - plain
        assert np.sqrt(np.mean(error**2)) < 5e-3 * plain.std()
    payoff = np.maximum(np.prod(fixed, axis=0) - 1 - 0.042 * 365 / 360, 0) * bond(1400, 1461, x[5])
    state = paths.state(np.array([5]))
    np.testing.assert_allclose(book_of(cap).value(state)[0] / NOTIONAL, payoff, atol=1e-9)
    today = book_of(cap).value(paths.state(np.array([0])))[0, 0] / NOTIONAL
    paid = payoff * state.discount[0]
    assert today == approx(paid.mean(), abs=4 * paid.std() / 2**9)


@pytest.mark.parametrize("then", ["2026-06-23", "2026-08-15", "2026-12-23"])
@pytest.mark.parametrize(
    "floating", [{"index": "USD-SOFR", "fixing_days": 5}, {"index": "TSFR1M", "spread": 0.002}]
)
def test_in_a_scenario_rates_fix_at_their_forwards(floating, then):
    swap, on = (
        leg("USD", LIVES[0], floating | {"frequency": "6M"}, stub="short_back"),
        market(forwards=["SOFR"]),
    )
    later = priced(swap, on, scenario={"date": then})["npv"]
    assert later * curve("USD").discount(day(then)) == approx(priced(swap, on)["npv"], abs=1e-5)
