"""Prices on a later date, against today's prices and against a market built for that date."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.stats import norm

from app.engine.errors import InputError
from tests.engine.products.oracle import RECOVERY, SOFR_DAYS, TODAY, curve, day, market, priced, survival
from tests.in_process import price

THEN = date(2027, 8, 11)
LATE = {"start": "2028-03-20", "end": "2033-03-20"}
SWAP = {"type": "swap", "currency": "USD", "notional": 1e7, "direction": "pay_fixed", "fixed": {"rate": 0.04}}
STRUCK = {"direction": "buy", "strike": 1.1}
RISKY = {"currency": "USD", "notional": 1e7, "maturity": "2032-06-20", "direction": "buy", "coupon": 0.02}
LEGS = {
    "pay": {"currency": "EUR", "notional": 1e7, "fixed": {"rate": 0.02}},
    "receive": {"currency": "USD", "notional": 11e6, "floating": {}},
}
LINEAR = {
    "swap": SWAP | LATE,
    "term swap": SWAP | LATE | {"currency": "EUR", "floating": {"index": "EURIBOR-6M"}},
    "cross-currency swap": {"type": "cross_currency_swap", **LATE, **LEGS},
    "fx forward": STRUCK
    | {"type": "fx_forward", "pair": "EURGBP", "notional": 1e7, "maturity": "2030-01-15"},
    "equity forward": STRUCK
    | {"type": "equity_forward", "asset": "EQ:SPX", "quantity": 9, "maturity": "2030-01-15"},
    "commodity forward": STRUCK
    | {"type": "commodity_forward", "asset": "COM:WTI", "quantity": 9, "maturity": "2030-01-15"},
}
CALL = {"direction": "buy", "option": "call", "expiry": "2030-01-15"}
OTHERS = {
    "running swap": SWAP | {"start": "2026-03-20", "end": "2033-03-20"},
    "running term swap": LINEAR["term swap"]
    | {"start": "2026-03-20", "floating": {"type": "term", "fixing_days": 0}},
    "fx option": CALL | {"type": "fx_option", "pair": "EURUSD", "notional": 1e7, "strike": 1.2},
    "equity option": CALL | {"type": "equity_option", "asset": "EQ:SPX", "quantity": 9, "strike": 5200},
    "swaption": {
        "type": "swaption",
        "direction": "buy",
        "expiry": "2028-03-16",
        "settlement": "physical",
        "swap": SWAP | LATE,
    },
    "cap": {
        "type": "cap",
        "currency": "USD",
        "notional": 1e7,
        "direction": "buy",
        "strike": 0.04,
        "start": "2026-03-20",
        "end": "2033-03-20",
    },
    "cds": RISKY | {"type": "cds", "reference": "ACME"},
    "simple cds": RISKY | {"type": "cds", "reference": "ACME", "convention": "simple"},
    "bond": RISKY | {"type": "bond", "issuer": "ACME"},
    "par bond": RISKY | {"type": "bond", "issuer": "ACME", "recovery_of": "par"},
}


def scenario(when=THEN, distance=0.6):
    return {"date": str(when), "distances": {"ACME": distance}}


def default_probability(later, distance):
    now, then = (norm.ppf(survival().defaultProbability(day(each)) / 2) ** -2 for each in (THEN, later))
    return 2 * norm.cdf(-distance / math.sqrt(then - now))


@pytest.fixture(scope="module")
def market_then():
    """What a desk would load on that day, had everything followed its forward."""
    discount = {name: curve(name).discount(day(THEN)) for name in ("USD", "EUR")}
    nodes = [TODAY + timedelta(days) for days in (730, 1095, 1825, 14600)]
    curves = {
        name: {"discount_factors": {str(each): curve(name).discount(day(each)) / start for each in nodes}}
        for name, start in discount.items()
    }
    past = [each for back in range(1, 500) if SOFR_DAYS.isBusinessDay(each := day(THEN) - back)]

    def forward(name, start, end):
        return curve(name).forwardRate(start, end, ql.Actual360(), ql.Simple).rate()

    fixings = {
        "USD": {each.ISO(): forward("USD", each, SOFR_DAYS.advance(each, 1, ql.Days)) for each in past},
        "EUR": {"2027-03-22": forward("EUR", day("2027-03-22"), day("2027-09-20"))},
    }
    ahead = [THEN + timedelta(days) for days in np.unique(np.linspace(1, 147, 400) ** 1.5 // 1).tolist()]
    chances = {str(each): default_probability(each, 0.6) for each in ahead}
    index = 5000 * math.exp(-0.015 * (THEN - TODAY).days / 365) / discount["USD"]
    return market(
        THEN,
        discount_curves=curves,
        fixings=fixings,
        fx={"EURUSD": {"spot": 1.1 * discount["EUR"] / discount["USD"], "volatility": 0.1}},
        assets={"EQ:SPX": {"currency": "USD", "spot": index, "volatility": 0.2, "yield": 0.015}},
        credits={"ACME": {"currency": "USD", "recovery": RECOVERY, "default_probabilities": chances}},
    )


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_trade_earns_the_rate_until_its_first_flow(name):
    on = market(forwards=["EURIBOR-6M"])
    now, then = priced(LINEAR[name], on), priced(LINEAR[name], on, scenario=scenario())
    assert then["npv"] * curve(now["currency"]).discount(day(THEN)) == approx(now["npv"], rel=1e-10)


@pytest.mark.parametrize("name", OTHERS)
def test_against_the_market_of_that_day(name, market_then):
    ours, theirs = priced(OTHERS[name], scenario=scenario()), priced(OTHERS[name], market_then)
    # That market's default probabilities are interpolated between 400 dates or so.
    assert ours["npv"] == approx(theirs["npv"], rel=1e-5 if "maturity" in OTHERS[name] else 1e-9)


@pytest.mark.parametrize("distance", [0.01, 0.6, 3])
def test_a_risky_zero(distance):
    ours = priced(OTHERS["bond"] | {"coupon": 0, "calendar": "none"}, scenario=scenario(distance=distance))
    kept = 1 - (1 - RECOVERY) * default_probability("2032-06-20", distance)
    forward = curve("USD").discount(day("2032-06-20")) / curve("USD").discount(day(THEN))
    assert ours["npv"] == approx(1e7 * kept * forward, rel=1e-10)


def test_today_at_a_distance_of_1_is_today_and_after_the_end_is_nothing():
    trades = [{"id": name, **trade} for name, trade in (LINEAR | OTHERS).items()]
    request = {"market": market(), "trades": trades}
    for now, then in zip(
        *(price(request | more)["prices"] for more in ({}, {"scenario": scenario(TODAY, 1)})), strict=True
    ):
        for name in ("id", "currency", "conventions"):
            assert then.pop(name) == now.pop(name)
        assert then == approx(now, rel=1e-8)
    late = price(request | {"scenario": scenario("10Y")})
    assert [each["npv"] for each in late["prices"]] == [0] * len(trades)
    assert sum("has matured" in warning for warning in late["warnings"]) == len(trades)


def test_an_upfront_counts_until_it_settles():
    for when, owed in (("2026-03-20", True), ("2026-03-23", False)):
        paying, free = (
            priced(OTHERS["cds"] | {"upfront": each}, scenario=scenario(when)) for each in (1e5, 0)
        )
        assert free["npv"] - paying["npv"] == approx(1e5 * owed, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "hazard", "path", "words"),
    [
        ({"date": "1Y"}, 0.02, ("distances",), "'ACME' needs a distance"),
        ({"date": "1Y", "distances": {"ACNE": 1}}, 0.02, ("distances", "ACNE"), "did you mean 'ACME'"),
        (scenario("2026-03-17"), 0.02, ("date",), "before as_of"),
        (scenario("101Y"), 0.02, ("date",), "CVA_MAX_YEARS"),
        (scenario(), 1000, ("distances", "ACME"), "no chance of surviving"),
    ],
)
def test_refusals(given, hazard, path, words):
    on = market(credits={"ACME": {"currency": "USD", "recovery": 0.4, "hazard_rate": hazard}})
    with pytest.raises(InputError, match=words) as refusal:
        priced(OTHERS["cds"], on, scenario=given)
    assert refusal.value.path == ("scenario", *path)
