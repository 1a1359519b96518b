"""Forwards and options on currencies, equities and commodities."""

import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.integrate import quad

from tests.engine.products.oracle import RATE_MODELS, TODAY, curve, day, market, priced, years
from tests.in_process import price

EXPIRY = "2031-03-18"
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
DOLLARS = {"USD": 1, "EUR": 1.1, "GBP": 1.3}


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(day(TODAY), rate, ql.Actual365Fixed()))


def process(spot, carry, discount, volatility):
    surface = ql.BlackConstantVol(day(TODAY), ql.NullCalendar(), volatility, ql.Actual365Fixed())
    return ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(spot), carry, discount, ql.BlackVolTermStructureHandle(surface)
    )


def european(kind, strike, engine):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(KINDS[kind], strike), ql.EuropeanExercise(day(EXPIRY)))
    option.setPricingEngine(engine)
    return option.NPV()


def fx_option(pair, kind, strike):
    terms = {"pair": pair, "option": kind, "strike": strike, "expiry": EXPIRY}
    return {"type": "fx_option", "direction": "buy", "notional": 1, **terms}


@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR", "EURGBP", "GBPEUR"])
def test_fx_forward(pair):
    first, second = (curve(each).discount(day(EXPIRY)) for each in (pair[:3], pair[3:]))
    terms = {"pair": pair, "direction": "sell", "notional": 1e6, "strike": 0.95, "maturity": EXPIRY}
    ours = priced({"type": "fx_forward", **terms})
    assert ours["currency"] == pair[3:]
    assert ours["npv"] == approx(-1e6 * (DOLLARS[pair[:3]] / DOLLARS[pair[3:]] * first - 0.95 * second))


@pytest.mark.parametrize(
    ("kind", "asset", "maturity", "forward"),
    [
        ("equity", "EQ:SPX", EXPIRY, None),
        ("commodity", "COM:WTI", "2027-03-18", 66),
        ("commodity", "COM:WTI", "2029-03-18", 64),
    ],
)
def test_asset_forward(kind, asset, maturity, forward):
    discount = curve("USD").discount(day(maturity))
    forward = forward or 5000 * math.exp(-0.015 * years(maturity)) / discount
    terms = {"asset": asset, "direction": "buy", "quantity": 100, "strike": 60, "maturity": maturity}
    assert priced({"type": f"{kind}_forward", **terms})["npv"] == approx(100 * (forward - 60) * discount)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("pair", "volatility"),
    [("EURUSD", 0.1), ("USDEUR", 0.1), ("EURGBP", math.sqrt(0.1**2 + 0.12**2 - 2 * 0.6 * 0.1 * 0.12))],
)
def test_fx_option_with_still_rates(pair, volatility, kind):
    on = market(rate_models={}, correlations=[{"factors": ["FX:EURUSD", "FX:GBPUSD"], "value": 0.6}])
    model = process(DOLLARS[pair[:3]] / DOLLARS[pair[3:]], curve(pair[:3]), curve(pair[3:]), volatility)
    answer = price({"market": on, "trades": [{"id": "t", **fx_option(pair, kind, 1.02)}]})
    assert answer["prices"][0]["npv"] == approx(
        european(kind, 1.02, ql.AnalyticEuropeanEngine(model)), rel=1e-10
    )
    assert "rates fixed" in answer["warnings"][0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("correlation", [-0.5, 0, 0.7])
def test_equity_option_with_stochastic_rates(correlation, kind):
    rates = ql.HullWhite(curve("USD"), *RATE_MODELS["USD"])
    engine = ql.AnalyticBSMHullWhiteEngine(correlation, process(5000, flat(0.015), curve("USD"), 0.2), rates)
    on = market(correlations=[{"factors": ["EQ:SPX", "IR:USD"], "value": correlation}])
    terms = {"asset": "EQ:SPX", "quantity": 3, "option": kind, "strike": 5500, "expiry": EXPIRY}
    ours = priced({"type": "equity_option", "direction": "sell", **terms}, on)
    assert ours["npv"] == approx(-3 * european(kind, 5500, engine), rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_commodity_option_is_blacks_on_the_quoted_forward(kind):
    terms = {"asset": "COM:WTI", "quantity": 1, "option": kind, "strike": 70, "expiry": "1Y"}
    ours = priced({"type": "commodity_option", "direction": "buy", **terms}, market(rate_models={}))
    assert ours["npv"] == approx(ql.blackFormula(KINDS[kind], 70, 66, 0.35, curve("USD").discount(1.0)))


@pytest.mark.parametrize("kind", KINDS)
def test_fx_option_with_two_stochastic_rates(kind):
    factors = ["FX:EURUSD", "IR:USD", "IR:EUR"]
    matrix = np.array([[1, -0.3, 0.25], [-0.3, 1, 0.5], [0.25, 0.5, 1]])
    pairs = [
        {"factors": [factors[i], factors[j]], "value": matrix[i, j]} for i, j in ((0, 1), (0, 2), (1, 2))
    ]

    def forward_variance(left):
        home, abroad = (s * (1 - math.exp(-a * left)) / a for a, s in RATE_MODELS.values())
        return np.array([0.1, home, -abroad]) @ matrix @ [0.1, home, -abroad]

    deviation = math.sqrt(quad(forward_variance, 0, years(EXPIRY))[0])
    home, abroad = (curve(each).discount(day(EXPIRY)) for each in ("USD", "EUR"))
    expected, on = (
        ql.blackFormula(KINDS[kind], 1.2, 1.1 * abroad / home, deviation, home),
        market(correlations=pairs),
    )
    assert priced(fx_option("EURUSD", kind, 1.2), on)["npv"] == approx(expected, rel=1e-10)
    # The same right, seen from the other currency.
    mirror = fx_option("USDEUR", "put" if kind == "call" else "call", 1 / 1.2)
    assert priced(mirror, on)["npv"] * 1.2 * 1.1 == approx(expected, rel=1e-10)


@pytest.mark.parametrize(("strike", "volatility"), [(0, 0.1), (1.0, 0)])
def test_a_call_that_is_sure_to_be_exercised_is_a_forward(strike, volatility):
    on = market(rate_models={}, fx={"EURUSD": {"spot": 1.1, "volatility": volatility}})
    forward = 1.1 * curve("EUR").discount(day(EXPIRY)) - strike * curve("USD").discount(day(EXPIRY))
    assert priced(fx_option("EURUSD", "call", strike), on)["npv"] == approx(forward)
    assert priced(fx_option("EURUSD", "put", strike), on)["npv"] == approx(0)
