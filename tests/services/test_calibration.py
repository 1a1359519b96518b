import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from app.engine.errors import InputError
from tests.engine.products import oracle
from tests.in_process import calibrate, price

TENORS = ["6M", "1Y", "3Y", "5Y", "7Y", "10Y"]


def market(as_of="2026-03-20", rate=0.03, recovery=0.4, **quotes):
    credits = {"ACME": {"currency": "USD", "recovery": recovery, **quotes}}
    return {"as_of": str(as_of), "discount_curves": {"USD": {"flat_rate": rate}}, "credits": credits}


def rows(on, **more):
    return calibrate({"market": on, **more})["credits"]["ACME"]["curve"]


def column(on, name, **more):
    return [row[name] for row in rows(on, **more)]


def contracts(on, figure, tenors=TENORS, coupon=0.01):
    terms = {"type": "cds", "reference": "ACME", "currency": "USD", "direction": "buy", "notional": 1}
    trades = [{"id": tenor, "maturity": tenor, "coupon": coupon, **terms} for tenor in tenors]
    return {each["id"]: each[figure] for each in price({"market": on, "trades": trades})["prices"]}


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    as_of=st.dates(date(2005, 1, 1), date(2040, 1, 1)),
    rate=st.floats(-0.02, 0.15),
    recovery=st.floats(0, 0.9),
    hazards=st.lists(st.floats(1e-5, 1.2), min_size=6, max_size=6),
    kind=st.sampled_from(["par_spreads", "upfronts"]),
)
def test_calibration_reprices_its_quotes_and_finds_the_curve_behind_them(
    as_of, rate, recovery, hazards, kind
):
    days = column(market(as_of, par_spreads=dict.fromkeys(TENORS, 0.01)), "date")
    spans = np.diff([0, *(oracle.years(day, as_of) for day in days)])
    chances = dict(zip(days, -np.expm1(-np.cumsum(spans * hazards)), strict=True))
    figure, coupon = ("par_spread", {}) if kind == "par_spreads" else ("clean_upfront", {"coupon": 0.01})
    quotes = contracts(market(as_of, rate, recovery, default_probabilities=chances), figure)
    calibrated = market(as_of, rate, recovery, **{kind: quotes}, **coupon)
    assert contracts(calibrated, figure) == approx(quotes, abs=1e-11)
    assert column(calibrated, "hazard_rate") == approx(hazards, abs=1e-6)


def test_quantlib_reprices_par_spreads_on_the_calibrated_curve():
    today, quotes = oracle.day("2026-04-15"), {"1Y": 0.008, "6Y": 0.015, "12Y": 0.02}  # each ends on a Sunday
    curve, basis = rows(market(today.ISO(), par_spreads=quotes)), ql.Actual365Fixed()
    dates, hazards = [oracle.day(row["date"]) for row in curve], [row["hazard_rate"] for row in curve]
    survival = ql.HazardRateCurve([today, *dates, today + 9000], [hazards[0], *hazards, hazards[-1]], basis)
    discount = ql.DiscountCurve([today, today + 9000], [1, math.exp(-0.03 * 9000 / 365)], basis)
    handles = ql.DefaultProbabilityTermStructureHandle(survival), 0.4, ql.YieldTermStructureHandle(discount)
    with oracle.evaluated_on(today.ISO()):
        for maturity, quote in zip(dates, quotes.values(), strict=True):
            swap = ql.MakeCreditDefaultSwap(maturity, 0.01, pricingEngine=ql.IsdaCdsEngine(*handles))
            assert swap.fairSpread() == approx(quote, abs=1e-10)


def test_a_quoted_spread_is_the_upfront_of_its_own_flat_curve():
    quotes = {"1Y": 0.06, "5Y": 0.045, "10Y": 0.04}
    upfronts = {}
    for tenor, spread in quotes.items():
        upfronts |= contracts(market(par_spreads={tenor: spread}), "clean_upfront", [tenor], 0.05)
    calibrated = market(quoted_spreads=quotes, coupon=0.05)
    assert contracts(calibrated, "clean_upfront", quotes, 0.05) == approx(upfronts, abs=1e-12)


def test_probabilities_are_log_linear_and_the_last_hazard_goes_on():
    on = market(default_probabilities={"730D": 0.19, "365D": 0.0})
    assert column(on, "survival_probability", at=["0D", "365D", "1095D"]) == approx([1, 1, 0.81**2])
    assert column(on, "hazard_rate", at=["365D", "366D", "50Y"]) == approx(
        [0, -math.log(0.81), -math.log(0.81)]
    )


def test_distance_clock_and_spread_volatility():
    answer = calibrate({"market": market(hazard_rate=0.02, spread_vol=0.4), "at": ["1Y", "5Y"]})["credits"][
        "ACME"
    ]
    chances = -np.expm1(-0.02 * np.array([365, 1826]) / 365)
    q = -norm.ppf(chances / 2)
    elasticity = 2 * q * norm.pdf(q) / chances
    assert answer["distance_to_default"] == approx(elasticity[1] / 0.4)
    assert [row["clock"] for row in answer["curve"]] == approx(q**-2)
    assert [row["spread_vol"] for row in answer["curve"]] == approx(0.4 * elasticity / elasticity[1])


def test_a_distressed_curve_needs_a_hazard_above_1():
    quotes = {"6M": 1.2, "1Y": 1.19, "5Y": 1.185}
    on = market(recovery=0.6, par_spreads=quotes)
    assert column(on, "hazard_rate")[0] == approx(1.2 / 0.4, rel=0.03)
    assert column(on, "par_spread") == approx(list(quotes.values()), rel=1e-12)


def test_no_risk_and_near_certain_default():
    for on in (market(hazard_rate=0, spread_vol=0.4), market(recovery=0, par_spreads={"5Y": 0})):
        (row,) = rows(on)
        assert (row["default_probability"], row["clock"], row["par_spread"], row["spread_vol"]) == (
            0,
            0,
            0,
            None,
        )
    (row,) = rows(market(default_probabilities={"1Y": 1 - 2**-40}))
    assert row["clock"] == approx(2 / math.pi * 2**80)


def test_a_curve_depends_neither_on_the_order_of_pillars_nor_on_other_names():
    alone = market(par_spreads={"1Y": 0.01, "2Y": 0.012, "10Y": 0.02})
    crowded = market(par_spreads={"10Y": 0.02, "1Y": 0.01, "2Y": 0.012})
    for i in range(1, 40):
        spreads = {"1Y": 0.011 * i, "2Y": 0.012 * i, "10Y": 0.0121 * i}
        crowded["credits"] = {
            f"N{i}": {"currency": "USD", "recovery": 0.25, "par_spreads": spreads}
        } | crowded["credits"]
    assert rows(crowded) == rows(alone)


@pytest.mark.parametrize(
    ("quotes", "pillar", "words"),
    [
        ({"par_spreads": {"1Y": 0.01, "12M": 0.011}}, "12M", "'1Y' and '12M' both fall on 2027-06-20"),
        ({"par_spreads": {"5Y": 0.01, "2031-06-20": 0.01}}, "2031-06-20", "'5Y' and '2031-06-20'"),
        (
            {"par_spreads": {"1Y": 0.05, "3Y": 0.005}},
            "3Y",
            "ACME's 3Y quote of 0.005 implies a negative hazard between 2027-06-20 and 2029-06-20",
        ),
        ({"par_spreads": {"1Y": 0.01, "3Y": 5}}, "3Y", "quote of 5.0 is too high"),
        ({"upfronts": {"5Y": 0.7}, "coupon": 0.05}, "5Y", "quote of 0.7 is too high"),
        ({"upfronts": {"5Y": -0.3}, "coupon": 0.05}, "5Y", "negative hazard"),
        ({"quoted_spreads": {"5Y": 10}, "coupon": 0.05, "recovery": 0.999}, "5Y", "too high"),
        ({"default_probabilities": {"1Y": 0.02, "2Y": 0.01}}, "2Y", "from 0.02 at 1Y to 0.01 at 2Y"),
        ({"par_spreads": {"2026-03-20": 0.01}}, "2026-03-20", "not after as_of"),
        ({"par_spreads": {"1W": 0.01}}, "1W", "whole months"),
    ],
)
def test_refusals(quotes, pillar, words):
    with pytest.raises(InputError, match=words) as refusal:
        rows(market(**quotes))
    assert refusal.value.path == ("market", "credits", "ACME", next(iter(quotes)), pillar)
