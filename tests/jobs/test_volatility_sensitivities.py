"""Sensitivities on a market whose volatilities are fitted."""

from copy import deepcopy

from pytest import approx

from tests import books
from tests.in_process import load, xva
from tests.jobs.test_sensitivities import request, sensitivities

EUR = {
    "normal_volatilities": {"3Y": {"1Y": 0.009, "5Y": 0.008}, "1Y": {"1Y": 0.008, "5Y": 0.0075}},
    "swap": {"floating": {"index": "EURIBOR-6M"}},
}
MARKET = books.market(
    discount_curves__USD={"flat_rate": 0.04},
    credits__ACME=books.flat_credit(0.03),
    rate_models__EUR=EUR,
    rate_models__USD={"mean_reversion": 0.03, "lognormal_volatilities": {"2Y": {"5Y": 0.25}}},
    fx__EURUSD={"spot": 1.1, "implied_volatilities": {"3Y": 0.11, "6M": 0.1}},
)
TRADES = [books.forward(maturity="4Y")]
QUOTES = {
    ("IR:EUR", None): ("discount_curves EUR flat_rate", 1e-4),
    ("IR:USD", None): ("discount_curves USD flat_rate", 1e-4),
    ("IR:EURIBOR-6M", None): ("forward_curves EURIBOR-6M flat_rate", 1e-4),
    ("FX:EURUSD", None): ("fx EURUSD spot", 0.011),
    ("VOL:IR:EUR", "1Y"): ("rate_models EUR normal_volatilities 1Y", 1e-4),
    ("VOL:IR:EUR", "3Y"): ("rate_models EUR normal_volatilities 3Y", 1e-4),
    ("VOL:IR:USD", "2Y"): ("rate_models USD lognormal_volatilities 2Y", 0.01),
    ("VOL:FX:EURUSD", "6M"): ("fx EURUSD implied_volatilities 6M", 0.01),
    ("VOL:FX:EURUSD", "3Y"): ("fx EURUSD implied_volatilities 3Y", 0.01),
}


def bumped(market, quote, size):
    node = market = deepcopy(market)
    *parents, last = quote.split()
    for parent in parents:
        node = node[parent]
    old = node[last]
    node[last] = {key: each + size for key, each in old.items()} if isinstance(old, dict) else old + size
    return market


def assert_equal_bumped_runs(market, rows, quotes):
    held = deepcopy(market)
    held["rate_models"]["EUR"]["mean_reversion"] = load(market).engine.rates("EUR").mean_reversion
    base = xva(request(TRADES, market))["cva"]["value"]
    for key, (quote, size) in quotes.items():
        change = xva(request(TRADES, bumped(held, quote, size)))["cva"]["value"] - base
        assert rows[key]["bump"] == approx(size)
        # A curve that acts only through a refit has a tiny row, with the gamma of the volatilities' rows.
        tolerance = (1e-3, 1e-7 * base) if key[0].startswith("IR:") else (1e-6,)
        assert rows[key]["cva"]["value"] == approx(change, *tolerance), key
        assert change != 0


def test_rows_equal_runs_on_bumped_quotes_with_the_mean_reversion_held():
    rows = sensitivities(TRADES, MARKET)
    assert [key for key in rows if not key[0].startswith(("CREDIT", "DEFAULT"))] == list(QUOTES)
    assert_equal_bumped_runs(MARKET, rows, QUOTES)


def test_a_bump_that_would_miss_a_quote_goes_down_or_else_less_far():
    market = deepcopy(MARKET)
    market["fx"]["EURUSD"]["implied_volatilities"] = {"22M": 0.1, "23M": 0.1, "2Y": 0.1}
    sizes = {"22M": -0.01, "23M": 0.001, "2Y": 0.01}
    quotes = {("VOL:FX:EURUSD", key): (f"fx EURUSD implied_volatilities {key}", sizes[key]) for key in sizes}
    assert_equal_bumped_runs(market, sensitivities(TRADES, market), quotes)


def test_a_quote_that_is_already_missed_turns_no_bump_down():
    market = deepcopy(MARKET)
    market["fx"]["EURUSD"]["implied_volatilities"] = {"1Y": 0.2, "2Y": 0.134}
    assert load(market).warnings[0].startswith("fx.EURUSD.implied_volatilities.2Y")
    rows = sensitivities(TRADES, market)
    assert [rows["VOL:FX:EURUSD", key]["bump"] for key in ("1Y", "2Y")] == [0.01, 0.01]


def test_given_piecewise_volatilities_have_a_row_for_each_key():
    market = books.market(
        rate_models__USD={"mean_reversion": 0.03, "volatilities": {"3Y": 0.01, "1Y": 0.01}},
        fx__EURUSD={"spot": 1.1, "volatilities": {"1Y": 0.1, "2Y": 0}},
    )
    quotes = {("VOL:IR:USD", key): (f"rate_models USD volatilities {key}", 1e-4) for key in ("1Y", "3Y")}
    quotes |= {("VOL:FX:EURUSD", key): (f"fx EURUSD volatilities {key}", 0.01) for key in ("1Y", "2Y")}
    rows = sensitivities(TRADES, market)
    assert list(rows)[-5:-1] == list(quotes)
    assert_equal_bumped_runs(market, rows, quotes)


def test_a_cross_depends_on_the_rates_that_its_legs_were_fitted_on():
    trades, behind = [books.forward(pair="USDJPY", strike=140)], {"VOL:IR:EUR", "IR:EUR", "IR:EURIBOR-6M"}
    assert behind <= {factor for factor, _ in sensitivities(trades, MARKET, paths=64)}
    plain = MARKET | {"fx": books.MARKET["fx"]}
    assert not behind & {factor for factor, _ in sensitivities(trades, plain, paths=64)}
