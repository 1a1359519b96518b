"""Jumps at default, against integrals over the default time of prices that need no simulation."""

from math import exp

import numpy as np
import pytest

from tests.books import ALL, AS_OF, agree, commodity_swap, flat_credit, forward, job, market
from tests.in_process import run_job, xva

HAZARD, OWN_HAZARD = 0.15, 0.08
JUMPS = {"FX:EURUSD": 0.3, "FX:EURJPY": -0.2, "EQ:DAX": -0.5, "COM:OIL": 0.6}
PATHS = {"paths": 4096}
INTENSITY = {"credit": "intensity"}
STILL = {each: {"mean_reversion": 0.05, "volatility": 0} for each in ("USD", "EUR", "JPY")}
TWO_YEARS = 731 / 365


def jumping(jumps=JUMPS, own_jumps=None, **changes):
    return market(
        credits__ACME=flat_credit(HAZARD, 0, default_jumps=jumps),
        credits__BANK=flat_credit(OWN_HAZARD, 0, default_jumps=own_jumps or {}),
        **changes,
    )


def free(type, **fields):
    """The underlying for nothing, in two years."""
    return {"id": "free", "type": type, "direction": "buy", "strike": 0, "maturity": "2Y"} | fields


FREE_EUROS = forward(strike=0)
# With the multiple of its price in dollars.
UNITS = {
    "euro": (FREE_EUROS, 1.3),
    "yen, through the euro": (forward(pair="JPYUSD", strike=0), 1.3 / 0.8),
    "share in euros": (free("equity_forward", asset="EQ:DAX", quantity=1e4), 0.5 * 1.3),
    "oil": (free("commodity_forward", asset="COM:OIL", quantity=1e4), 1.6),
}


@pytest.mark.parametrize(("trade", "multiple"), UNITS.values(), ids=UNITS)
@pytest.mark.parametrize("estimator", ["auto", "default_time"])
def test_a_forward_stays_a_martingale(trade, multiple, estimator):
    """What is not lost in a default is the survivors' compensated price: exp(−H − j·H) of today's."""
    found = xva(job([trade], jumping(), simulation=PATHS | {"estimator": estimator}, investor=None))
    assert agree(found["cva"], found["npv"] * (1 - exp(-multiple * HAZARD * TWO_YEARS)), 1e-3)


@pytest.mark.parametrize("estimator", ["auto", "default_time", "conditional", "unconditional"])
@pytest.mark.parametrize("first_to_default", [True, False])
def test_both_parties_jumps_are_compensated(estimator, first_to_default):
    quotes = jumping(own_jumps={"FX:EURUSD": -0.6})
    rules, simulation = {"first_to_default": first_to_default}, {"paths": 16384, "estimator": estimator}
    found = xva(job([FREE_EUROS], quotes, simulation=simulation, model=rules))
    own = 1.3 * HAZARD
    total = own + 0.4 * OWN_HAZARD * first_to_default
    assert agree(found["cva"], found["npv"] * own / total * (1 - exp(-total * TWO_YEARS)), 1e-3)


def test_bucket_end_takes_the_default_at_the_end_of_its_step():
    simulation, rules = PATHS | {"grid": ["6M", "18M"]}, {"default_timing": "bucket_end"}
    found = xva(job([FREE_EUROS], jumping(), simulation=simulation, model=rules, investor=None))
    times = np.array([0, 184, 549]) / 365  # nothing is owed at the end of the last step
    share = -np.diff(np.exp(-HAZARD * times)) @ (1.3 * np.exp(-0.3 * HAZARD * times[1:]))
    assert agree(found["cva"], found["npv"] * share, 1e-3)


def over_default_times(value_at, end):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    times = (nodes + 1) * end / 2
    return float(weights * end / 2 * HAZARD * np.exp(-HAZARD * times) @ [value_at(t) for t in times])


OPTIONS = [each for each in ALL if each["id"] in ("fx option", "cross option", "equity option")]


@pytest.mark.parametrize("option", OPTIONS, ids=lambda each: each["id"])
def test_a_bought_option_loses_its_price_at_the_jumped_spots(option):
    def value_at(time):
        def moved(multiple):
            return multiple * exp(-(multiple - 1) * HAZARD * time)

        quotes = jumping(rate_models=STILL)
        quotes["fx"]["EURUSD"]["spot"] *= moved(1.3)
        quotes["fx"]["EURJPY"]["spot"] *= moved(1.3) / moved(1.3 / 0.8)
        quotes["assets"]["EQ:DAX"]["spot"] *= moved(0.65) / moved(1.3)
        return xva(job([option], quotes, simulation={"paths": 16, "grid": ["2Y"]}, investor=None))["npv"]

    found = xva(job([option], jumping(rate_models=STILL), simulation=PATHS, investor=None))
    assert agree(found["cva"], over_default_times(value_at, TWO_YEARS), 2e-3)


def test_a_rate_that_was_fixed_before_the_default_does_not_jump():
    trade = forward(strike=0, fixing_date="1Y", settlement_currency="USD")
    found = xva(job([trade], jumping(), simulation=PATHS, investor=None))
    share = 1 - exp(-1.3 * HAZARD) + exp(-0.3 * HAZARD) * (exp(-HAZARD) - exp(-HAZARD * TWO_YEARS))
    assert agree(found["cva"], found["npv"] * share, 1e-3)


def test_an_average_jumps_only_in_the_prices_that_are_still_to_come():
    trade = commodity_swap(strike=0, start="2026-04-01", end="2027-04-01", frequency="12M", payment_days=0)
    oil = {"assets__COM:OIL": {"currency": "USD", "spot": 80, "volatility": 0.3, "yield": 0}}
    quotes = jumping(rate_models=STILL, discount_curves__USD={"flat_rate": 0}, **oil)
    days = np.arange("2026-04-01", "2027-04-01", dtype="datetime64[D]")
    fixings = (days[np.is_busday(days)] - np.datetime64(AS_OF)).astype(float) / 365
    shares = 1 - np.exp(-0.6 * HAZARD * fixings - HAZARD * 377 / 365)
    found = xva(job([trade], quotes, simulation=PATHS, investor=None))
    assert agree(found["cva"], found["npv"] * shares.mean(), 1e-3)


@pytest.mark.parametrize("model", [{}, INTENSITY])
@pytest.mark.parametrize("csa", [{}, {"minimum_transfer": 1}])
def test_collateral_misses_the_jump_even_with_no_margin_period(model, csa):
    terms = {"csa": {"margin_period_days": 0} | csa}
    found = xva(job([FREE_EUROS], jumping(), terms, PATHS, investor=None, model=model))
    assert agree(found["cva"], found["npv"] * 0.3 / 1.3 * (1 - exp(-1.3 * HAZARD * TWO_YEARS)), 1e-3)


@pytest.mark.parametrize("delivery", [{}, {"delivery": "2M"}])
def test_an_option_that_expires_in_the_margin_period_sees_the_jump(delivery):
    """It is far out of the money until then, and the rate all but still."""
    option = {"id": "call", "type": "fx_option", "direction": "buy", "option": "call", "pair": "EURUSD"}
    option |= {"notional": 1e6, "strike": 1.2, "expiry": "20D"} | delivery
    flat = {each: {"flat_rate": 0} for each in ("USD", "EUR", "JPY")}
    quotes = jumping(rate_models=STILL, discount_curves=flat, fx__EURUSD__volatility=0.01)
    found = xva(job([option], quotes, {"csa": {"margin_period_days": 30}}, PATHS, investor=None))
    expected = over_default_times(lambda t: 1e6 * (1.1 * 1.3 * exp(-0.3 * HAZARD * t) - 1.2), 20 / 365)
    assert agree(found["cva"], expected, 5e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("credit", "expiry"),
    [
        (flat_credit(0.02, spread_vol=0.6, spread_mean_reversion=0), "20Y"),
        (flat_credit(0.08, spread_vol=0.8), "5Y"),
        (flat_credit(1000), "5Y"),
    ],
)
def test_the_drift_does_not_overflow_where_default_is_all_but_certain(credit, expiry):
    """The call is worth less than the euros, which are a martingale."""
    quotes = market(credits__ACME=credit | {"default_jumps": {"FX:EURUSD": -0.3}})
    call = OPTIONS[0] | {"expiry": expiry}
    found = xva(job([call], quotes, simulation=PATHS, model=INTENSITY, investor=None))
    assert 0 <= found["cva"]["value"] < 0.6 * 1.1 * call["notional"]


@pytest.mark.parametrize("model", [{}, INTENSITY])
def test_jumps_of_nothing_change_nothing(model):
    quotes = jumping(dict.fromkeys(JUMPS, 0)), jumping({})
    first, second = (xva(job([forward()], each, {"csa": {}}, {"paths": 256}, model=model)) for each in quotes)
    assert first == second


def test_profiles_and_funding_ignore_jumps_and_the_loss_on_default_does_not():
    extras = {"funding": {"borrowing_spread": 0.01, "lending_spread": 0.01}, "measures": ["sensitivities"]}
    jumped, plain = (
        run_job(job([FREE_EUROS], jumping(each), simulation={"paths": 256}, **extras))["netting_sets"][0]
        for each in (JUMPS, {})
    )
    for name in ("discounted_epe", "pfe"):
        assert jumped["profile"][name] == pytest.approx(plain["profile"][name])
    assert jumped["fva"]["net"] == pytest.approx(plain["fva"]["net"])
    (row,) = (each for each in jumped["sensitivities"] if each["factor"] == "DEFAULT:ACME")
    assert row["cva"]["value"] == pytest.approx(1.3 * jumped["npv"] - jumped["cva"]["value"])


@pytest.mark.parametrize(
    ("jumps", "message"),
    [
        ({"FX:EURUSD": -1}, "-1"),
        ({"FX:EURUSD": 10.5}, "10.5"),
        ({"IR:USD": 0.1}, "IR:USD"),
        ({"CREDIT:BANK": 0.1}, "CREDIT:BANK"),
        ({"EQ:NONE": 0.1}, "EQ:NONE"),
    ],
)
def test_a_jump_that_means_nothing_is_refused(jumps, message):
    with pytest.raises(Exception, match=message):
        xva(job([FREE_EUROS], jumping(jumps), simulation=PATHS))


def test_a_party_whose_own_currency_jumps_is_refused():
    quotes = jumping()
    quotes["credits"]["ACME"]["currency"] = "JPY"
    with pytest.raises(Exception, match="moves JPY"):
        xva(job([FREE_EUROS], quotes, simulation=PATHS))


@pytest.mark.parametrize(("model", "warns"), [({}, True), (INTENSITY, False)])
def test_a_foreseeable_jump_is_warned_of(model, warns):
    quotes = jumping()
    quotes["credits"]["ACME"] |= {"loadings": {"FX:EURUSD": -0.4}, "spread_vol": 0.3}
    found = run_job(job([FREE_EUROS], quotes, simulation={"paths": 256}, model=model))["netting_sets"][0]
    assert any("forwards are not quite kept" in each for each in found["warnings"]) == warns
