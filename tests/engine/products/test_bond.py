from datetime import date

import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.integrate import quad

from tests.engine.products import oracle
from tests.engine.products.oracle import (
    RECOVERY,
    TODAY,
    curve,
    day,
    market,
    priced,
    schedule,
    survival,
    years,
)

BOND = {"type": "bond", "issuer": "ACME", "currency": "USD", "notional": 1e6, "coupon": 0.05}
BOND_DAYS = ql.UnitedStates(ql.UnitedStates.GovernmentBond)


def quantlib_bond(start, maturity, frequency="6M", day_count="30/360", calendar=BOND_DAYS):
    dates = schedule(start, maturity, frequency, calendar, "unadjusted")
    counter = oracle.DAY_COUNTS[day_count]
    if day_count == "ACT/ACT-ICMA":
        counter = ql.ActualActual(ql.ActualActual.ISMA, dates)
    return ql.FixedRateBond(0, 1e6, dates, [0.05], counter, ql.Following), counter


def flows(bond):
    return [(each.date(), each.amount()) for each in bond.cashflows() if each.date() > day(TODAY)]


@pytest.mark.parametrize("day_count", oracle.DAY_COUNTS)
@pytest.mark.parametrize("frequency", ["3M", "6M", "1Y"])
@pytest.mark.parametrize(
    ("start", "maturity"),
    [("2021-11-07", "2032-11-07"), ("2026-02-02", "2031-05-15"), ("2020-03-18", "2029-03-18")],
    ids=["seasoned", "in a short first period", "on a coupon date"],
)
def test_figures(start, maturity, frequency, day_count):
    bond, counter = quantlib_bond(start, maturity, frequency, day_count, ql.NullCalendar())
    terms = {"start": start, "maturity": maturity, "frequency": frequency, "day_count": day_count}
    ours, discount = priced(BOND | terms | {"calendar": "none"}), curve("USD")
    kept = {when: 1 - (1 - RECOVERY) * survival().defaultProbability(when) for when, _ in flows(bond)}
    npv = sum(amount * kept[when] * discount.discount(when) for when, amount in flows(bond))
    clean = ql.BondPrice(npv / 1e4 - bond.accruedAmount(), ql.BondPrice.Clean)
    compounding = ql.Period(frequency).frequency()
    spread = ql.BondFunctions.zSpread(
        bond, clean, discount.currentLink(), ql.Actual365Fixed(), ql.Continuous, ql.Annual, day(TODAY), 1e-13
    )
    expected = {
        "npv": npv,
        "dirty_price": npv / 1e4,
        "clean_price": clean.amount(),
        "accrued": 1e4 * bond.accruedAmount(),
        "risk_free_npv": oracle.value(bond.cashflows(), "USD"),
        "yield": bond.bondYield(clean, counter, ql.Compounded, compounding, day(TODAY), 1e-13),
        "z_spread": spread,
    }
    assert {name: ours[name] for name in expected} == approx(expected, rel=1e-9)


def test_recovery_of_par():
    bond, _ = quantlib_bond("2021-11-07", "2032-11-07")
    discount, alive = curve("USD"), survival()
    paid = sum(
        amount * discount.discount(when) * alive.survivalProbability(when) for when, amount in flows(bond)
    )
    kinks = [days / 365 for days in (91, 400, 730, 1500, 1825)]
    recovered = quad(
        lambda t: discount.discount(t) * alive.defaultDensity(t), 0, years("2032-11-08"), points=kinks
    )
    ours = priced(BOND | {"maturity": "2032-11-07", "recovery_of": "par"})["npv"]
    assert ours == approx(paid + 1e6 * RECOVERY * recovered[0], rel=1e-10)
    bond.setPricingEngine(ql.RiskyBondEngine(alive, RECOVERY, discount))
    assert ours == approx(bond.NPV(), rel=1e-4)  # it pays a default in the middle of its period


def test_a_zero_that_is_owed():
    ours = priced(BOND | {"coupon": 0, "maturity": "2031-03-18", "direction": "sell"})
    kept = 1 - (1 - RECOVERY) * survival().defaultProbability(day("2031-03-18"))
    assert ours["npv"] == approx(-1e6 * kept * curve("USD").discount(day("2031-03-18")))
    assert ours["dirty_price"] == approx(100 / (1 + ours["yield"] / 2) ** 10)
    assert ours["accrued"] == 0


@pytest.mark.parametrize(
    ("today", "share"),
    [(date(2026, 9, 1), 1 / 181), (date(2026, 12, 1), 92 / 181), (date(2026, 8, 28), 181 / 184)],
)
def test_icma_accrual_between_month_ends(today, share):
    terms = {"maturity": "2031-08-31", "day_count": "ACT/ACT-ICMA"}
    assert priced(BOND | terms, market(today))["accrued"] == approx(25_000 * share)


def test_a_coupon_that_waits_for_monday_is_still_accrued():
    sunday = priced(BOND | {"maturity": "2031-03-21"}, market(date(2026, 3, 22)))
    assert sunday["accrued"] == approx(50_000 * 181 / 360)


@pytest.mark.parametrize("day_count", ["30/360", "30E/360"])
def test_regular_coupons_are_equal_in_february_too(day_count):
    terms = {"start": "2026-05-31", "maturity": "2028-08-31", "day_count": day_count, "calendar": "none"}
    amounts = {"2026-08-31": 12_500, "2028-08-31": 1_025_000}
    amounts |= dict.fromkeys(["2027-02-28", "2027-08-31", "2028-02-29"], 25_000)
    expected = sum(amount * curve("USD").discount(day(when)) for when, amount in amounts.items())
    assert priced(BOND | terms)["risk_free_npv"] == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("terms", "days"),
    [({}, 78), ({"start": "2025-06-30"}, 78), ({"start": "2024-12-31"}, 77), ({"end_of_month": True}, 77)],
)
def test_coupons_on_month_ends(terms, days):
    ours = priced(BOND | {"maturity": "2030-06-30", "day_count": "ACT/ACT-ICMA"} | terms)
    assert ours["accrued"] == approx(25_000 * days / (days + 104))


@pytest.mark.parametrize(("currency", "left"), [("USD", 87 / 360), ("GBP", 89 / 364), ("CAD", 89 / 365)])
def test_street_yield_is_simple_in_the_last_period(currency, left):
    on = market(discount_curves={name: {"flat_rate": 0.08} for name in ("USD", "GBP", "CAD")})
    last, earlier = (
        priced(BOND | {"currency": currency, "maturity": f"2026-{m}-15"}, on) for m in ("06", "12")
    )
    assert last["dirty_price"] == approx(102.5 / (1 + last["street_yield"] * left))
    assert earlier["street_yield"] == earlier["yield"]


@pytest.mark.parametrize(("today", "share"), [(10, 167 / 365), (25, 182 / 365), (26, 1 / 2 - 1 / 365)])
def test_canadian_accrued(today, share):
    on = market(date(2026, 1, today), discount_curves={"CAD": {"flat_rate": 0.04}}, assets={})
    bond = BOND | {"currency": "CAD", "maturity": "2030-01-27"}
    ours, icma = priced(bond, on), priced(bond | {"day_count": "ACT/ACT-ICMA"}, on)
    assert ours["accrued"] == approx(50_000 * share)
    assert icma["accrued"] == approx(25_000 * (157 + today) / 184)
    assert ours["npv"] == icma["npv"]
