import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.integrate import quad

from tests.engine.products.oracle import (
    NOTIONAL,
    RATE_MODELS,
    SOFR_DAYS,
    curve,
    market,
    priced,
    publish,
    schedule,
    years,
)

LIVES = [("2026-03-20", "2027-03-20"), ("2027-06-15", "2037-06-15"), ("2025-01-09", "2030-01-09")]


def option(kind, currency, life, strike, **more):
    terms = {"currency": currency, "start": life[0], "end": life[1], "strike": strike}
    return {"type": kind, "direction": "buy", "notional": NOTIONAL, **terms, **more}


@pytest.mark.parametrize("kind", ["cap", "floor"])
@pytest.mark.parametrize("strike", [-0.004, 0.025])
@pytest.mark.parametrize("life", LIVES)
def test_term_rate_against_analytic_hull_white(life, strike, kind):
    """QuantLib lets a caplet expire when its period starts, so the rate fixes on that day."""
    dates = ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360()
    index = ql.IborIndex("Term", ql.Period("6M"), 0, ql.EURCurrency(), *dates, curve("EUR"))
    on = market(fixings={"EURIBOR-6M": publish(index)})
    leg = ql.IborLeg([NOTIONAL], schedule(*life, "6M", ql.TARGET()), index, spreads=[0.001])
    theirs = (ql.Cap if kind == "cap" else ql.Floor)(leg, [strike])
    rates = ql.HullWhite(curve("EUR"), *RATE_MODELS["EUR"])
    theirs.setPricingEngine(ql.AnalyticCapFloorEngine(rates, curve("EUR")))
    floating = {"index": "EURIBOR-6M", "spread": 0.001, "fixing_days": 0}
    ours = priced(option(kind, "EUR", life, strike, floating=floating), on)
    assert ours["npv"] == approx(theirs.NPV(), rel=1e-9, abs=1e-6)


def test_a_caplet_is_a_swaption_that_expires_on_its_fixing():
    life, floating = ("2026-09-21", "2027-03-22"), {"index": "EURIBOR-6M"}
    on, caplet = market(forwards=["EURIBOR-6M"]), option("cap", "EUR", life, 0.02, floating=floating)
    swap = caplet | {"type": "swap", "direction": "pay_fixed", "stub": "long_front"}
    swap["fixed"] = {"rate": swap.pop("strike"), "day_count": "ACT/360"}
    swaption = {"type": "swaption", "direction": "buy", "expiry": "2026-09-17", "settlement": "cash"}
    expected = priced(swaption | {"swap": swap}, on)["npv"]
    assert priced(caplet | {"stub": "long_front"}, on)["npv"] == approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", ["cap", "floor"])
@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("life", LIVES)
def test_compounded_rate_against_quadrature(life, lag, kind):
    """The period's growth is lognormal, with the variance of the short rate's integral over it."""
    index, (a, sigma), expected = ql.Sofr(curve("SOFR")), RATE_MODELS["USD"], 0
    on = market(forwards=["SOFR"], fixings={"SOFR": publish(index)})

    def weight(time, start, end):
        return (sigma / a * (np.exp(-a * max(start - time, 0)) - np.exp(-a * (end - time)))) ** 2

    leg = ql.OvernightLeg([NOTIONAL], schedule(*life, "3M", SOFR_DAYS), index, paymentLag=lag)
    for coupon in (ql.as_coupon(each) for each in leg if not each.hasOccurred()):
        start, end = max(years(coupon.accrualStartDate().ISO()), 0), years(coupon.accrualEndDate().ISO())
        deviation = np.sqrt(quad(weight, 0, end, (start, end), points=[start], epsabs=0)[0])
        growth, strike = (1 + rate * coupon.accrualPeriod() for rate in (coupon.rate(), 0.044))
        right = ql.Option.Call if kind == "cap" else ql.Option.Put
        expected += ql.blackFormula(right, strike, growth, deviation, curve("USD").discount(coupon.date()))
    ours = priced(option(kind, "USD", life, 0.044, floating={"index": "SOFR"}, payment_days=lag), on)
    assert ours["npv"] == approx(NOTIONAL * expected, rel=1e-8)


@pytest.mark.parametrize("rate", ["term", "compounded"])
def test_an_amortising_cap_less_the_floor_is_the_swap(rate):
    leg = {"frequency": "3M", "day_count": "ACT/360"}
    terms = {"floating": leg | {"type": rate}, "amortisation": {"3Y": 4e6}, "payment_days": 2}
    cap = priced(option("cap", "USD", LIVES[1], 0.04, **terms))
    floor = priced(option("floor", "USD", LIVES[1], 0.04, **terms, direction="sell"))
    swap = option("swap", "USD", LIVES[1], 0.04, **terms, direction="pay_fixed")
    swap["fixed"] = leg | {"rate": swap.pop("strike")}
    assert cap["npv"] + floor["npv"] == approx(priced(swap)["npv"], abs=1e-5)
