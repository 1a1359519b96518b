from datetime import date

import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx

from app.engine.errors import InputError
from tests.engine.products import oracle
from tests.engine.products.oracle import NOTIONAL, SOFR_DAYS, curve, market, priced, publish, schedule, value

SWAP = {"type": "swap", "notional": NOTIONAL, "direction": "pay_fixed", "fixed": {"rate": 0.03}}
LIVES = {
    "spot": ("2026-03-20", "2036-03-20"),
    "forward": ("2028-01-31", "2035-05-31"),
    "running": ("2023-08-07", "2031-02-14"),
    "first period": ("2026-01-05", "2029-11-23"),
    "last period": ("2021-04-06", "2026-04-06"),
    "ended and unpaid": ("2024-03-17", "2028-03-17"),
}


def euribor(today=oracle.TODAY):
    return ql.Euribor6M(curve("EURIBOR-6M", today))


def overnight_swap(dates, index, currency, lag, today=oracle.TODAY, day_count="ACT/360", spread=0.0):
    swap = ql.OvernightIndexedSwap(
        ql.Swap.Payer, NOTIONAL, dates, 0.03, oracle.DAY_COUNTS[day_count], index, spread, lag
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve(currency, today), False))
    return swap


@pytest.mark.parametrize("stub", oracle.STUBS)
@pytest.mark.parametrize("life", LIVES)
def test_term_swap(life, stub):
    (start, end), index = LIVES[life], euribor()
    fixed, floating = (schedule(start, end, tenor, ql.TARGET(), stub=stub) for tenor in ("1Y", "6M"))
    thirty = oracle.DAY_COUNTS["30/360"]
    swap = ql.VanillaSwap(
        ql.Swap.Payer, NOTIONAL, fixed, 0.03, thirty, floating, index, 0.002, ql.Actual360()
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve("EUR"), False))
    terms = {"start": start, "end": end, "stub": stub, "floating": {"index": "EURIBOR-6M", "spread": 0.002}}
    on = market(forwards=["EURIBOR-6M"], fixings={"EURIBOR-6M": publish(index)})
    ours = priced(SWAP | {"currency": "EUR"} | terms, on)
    assert ours["npv"] == approx(swap.NPV(), abs=1e-6)
    assert ours["par_rate"] == approx(swap.fairRate(), abs=1e-12)


@pytest.mark.parametrize("stub", oracle.STUBS)
@pytest.mark.parametrize("life", LIVES)
def test_compounded_swap(life, stub):
    (start, end), index = LIVES[life], ql.Sofr(curve("SOFR"))
    on = market(forwards=["SOFR"], fixings={"SOFR": publish(index)})
    swap = overnight_swap(schedule(start, end, "1Y", SOFR_DAYS, stub=stub), index, "USD", 2, spread=0.002)
    terms = {"start": start, "end": end, "stub": stub, "floating": {"index": "SOFR", "spread": 0.002}}
    assert priced(SWAP | {"currency": "USD"} | terms, on)["npv"] == approx(swap.NPV(), abs=1e-5)


@pytest.mark.parametrize(
    ("currency", "index", "start", "lag", "day_count"),
    [
        ("USD", ql.Sofr, "2026-03-20", 2, "ACT/360"),
        ("EUR", ql.Estr, "2026-03-20", 1, "ACT/360"),
        ("GBP", ql.Sonia, "2026-03-18", 0, "ACT/365F"),
    ],
)
def test_overnight_swap_needs_no_convention(currency, index, start, lag, day_count):
    index = index(curve(currency))
    dates = schedule(start, start.replace("2026", "2036"), "1Y", index.fixingCalendar())
    ours = priced(SWAP | {"currency": currency, "end": "10Y"})
    assert ours["npv"] == approx(
        overnight_swap(dates, index, currency, lag, day_count=day_count).NPV(), abs=1e-5
    )
    shown = {"start": start, "payment_days": lag, "floating.type": "compounded", "fixed.day_count": day_count}
    assert shown.items() <= ours["conventions"].items()


@pytest.mark.parametrize("published_today", [False, True])
@pytest.mark.parametrize("today", [date(2026, 4, day) for day in range(1, 11)], ids=str)
def test_each_day_around_a_reset_at_easter(today, published_today):
    life = {"start": "2024-04-08", "end": "2029-04-08"}
    with oracle.evaluated_on(today):
        term, overnight = euribor(today), ql.Sofr(curve("USD", today))
        fixings = {"EURIBOR-6M": term, "USD": overnight}
        fixings = {name: publish(index, today, published_today) for name, index in fixings.items()}
        on = market(today, ["EURIBOR-6M"], fixings=fixings)
        swap = overnight_swap(schedule(*life.values(), "1Y", SOFR_DAYS), overnight, "USD", 2, today)
        assert priced(SWAP | life | {"currency": "USD"}, on)["npv"] == approx(swap.NPV(), abs=1e-5)
        leg = ql.IborLeg([NOTIONAL], schedule(*life.values(), "6M", ql.TARGET()), term)
        terms = {"currency": "EUR", "fixed": {"rate": 0}, "floating": {"index": "EURIBOR-6M"}}
        assert priced(SWAP | life | terms, on)["npv"] == approx(value(leg, "EUR", today), abs=1e-6)


def test_overnight_fixings_follow_the_index_and_not_the_payment_calendar():
    """SOFR is not published on Good Friday, when US banks are open, but is on UK holidays."""
    index, life = ql.Sofr(curve("USD")), ("2025-04-10", "2028-04-10")
    on = market(fixings={"USD": publish(index)})
    expected = overnight_swap(schedule(*life, "1Y", SOFR_DAYS), index, "USD", 0).NPV()
    for calendar in ("US", "US+UK"):
        terms = {"currency": "USD", "start": life[0], "end": life[1], "calendar": calendar, "payment_days": 0}
        assert priced(SWAP | terms, on)["npv"] == approx(expected, abs=1e-5)


@pytest.mark.parametrize("day_count", oracle.DAY_COUNTS)
@pytest.mark.parametrize("roll", oracle.ROLLS)
def test_amortising_receiver_with_a_payment_lag(roll, day_count):
    dates, sizes = (
        schedule("2026-05-29", "2031-05-29", "6M", ql.TARGET(), roll),
        [1e7] * 2 + [6e6] * 4 + [12e6],
    )
    lagged = [ql.TARGET().advance(end, 3, ql.Days) for end in list(dates)[1:]]
    fixed = ql.FixedRateLeg(dates, oracle.DAY_COUNTS[day_count], sizes, [0.03])
    forward, discount, expected = curve("EURIBOR-6M"), curve("EUR"), 0
    for coupon, paid in zip(map(ql.as_coupon, fixed), lagged, strict=True):
        growth = forward.discount(coupon.accrualStartDate()) / forward.discount(coupon.accrualEndDate())
        expected += (coupon.amount() - coupon.nominal() * (growth - 1)) * discount.discount(paid)
    terms = {
        "currency": "EUR",
        "direction": "receive_fixed",
        "start": "2026-05-29",
        "end": "2031-05-29",
        "roll": roll,
        "payment_days": 3,
        "fixed": {"rate": 0.03, "frequency": "6M", "day_count": day_count},
        "floating": {"index": "EURIBOR-6M"},
        "amortisation": {"2029-05-29": 12e6, "2027-05-29": 6e6},
    }
    assert priced(SWAP | terms, market(forwards=["EURIBOR-6M"]))["npv"] == approx(expected, abs=1e-6)


def test_a_missing_fixing_is_named():
    fixings = publish(ql.Sofr())
    del fixings["2026-02-10"]
    running = SWAP | {"currency": "USD", "start": "2026-01-05", "end": "5Y", "floating": {"index": "SOFR"}}
    with pytest.raises(InputError, match=r"2026-02-10 is missing from market\.fixings\.SOFR"):
        priced(running, market(fixings={"SOFR": fixings}))


@pytest.mark.parametrize("exchange", ["both", "final", "none"])
@pytest.mark.parametrize(("start", "end"), [("2026-09-21", "2031-09-21"), ("2024-05-06", "2029-05-06")])
def test_cross_currency_swap(start, end, exchange):
    calendar, index = ql.JointCalendar(ql.TARGET(), SOFR_DAYS), ql.Sofr(curve("USD"))
    on = market(fixings={"SOFR": publish(index)})
    yearly, quarterly = (schedule(start, end, tenor, calendar) for tenor in ("1Y", "3M"))
    lagged = {"paymentLag": 2, "paymentCalendar": calendar}
    legs = {
        "EUR": list(ql.FixedRateLeg(yearly, ql.Actual360(), [1e7] * 3 + [4e6], [0.02], **lagged)),
        "USD": list(ql.OvernightLeg([11e6] * 12 + [4.4e6], quarterly, index, spreads=[0.001], **lagged)),
    }
    for leg, size in zip(legs.values(), (1e7, 11e6), strict=True):
        if exchange != "none":
            leg += [ql.SimpleCashFlow(0.6 * size, yearly[3]), ql.SimpleCashFlow(0.4 * size, yearly[5])]
        if exchange == "both":
            leg += [ql.SimpleCashFlow(-size, yearly[0])]
    halfway = f"{int(start[:4]) + 3}{start[4:]}"
    pay = {"currency": "EUR", "notional": 1e7, "fixed": {"rate": 0.02}, "amortisation": {halfway: 4e6}}
    receive = {"currency": "USD", "notional": 11e6, "floating": {"index": "SOFR", "spread": 0.001}}
    sides = {"pay": pay, "receive": receive | {"amortisation": {halfway: 4.4e6}}}
    ours = priced(
        {"type": "cross_currency_swap", "start": start, "end": end, "exchange": exchange, **sides}, on
    )
    assert ours["currency"] == "USD"
    assert ours["npv"] == approx(value(legs["USD"], "USD") - 1.1 * value(legs["EUR"], "EUR"), abs=1e-5)
