from copy import deepcopy

import numpy as np
import pytest

from app.loading.bumps import MarketBump
from app.schemas.bumps import Bump
from app.schemas.market import Market
from tests import books
from tests.books import agree, job
from tests.in_process import price, run_job, xva

TRADES = [books.EVERY_PRODUCT[1], books.forward(), books.cds(), books.EVERY_PRODUCT[10]]
QUOTES = {
    ("CREDIT:ACME", "1Y"): "credits ACME par_spreads 1Y",
    ("CREDIT:ACME", "5Y"): "credits ACME par_spreads 5Y",
    ("CREDIT:BANK", None): "credits BANK hazard_rate",
    ("CREDIT:REF", "1Y"): "credits REF default_probabilities 1Y",
    ("CREDIT:REF", "5Y"): "credits REF default_probabilities 5Y",
    ("IR:EUR", None): "discount_curves EUR flat_rate",
    ("IR:USD", "1Y"): "discount_curves USD zero_rates 1Y",
    ("IR:USD", "5Y"): "discount_curves USD zero_rates 5Y",
    ("IR:USD", "10Y"): "discount_curves USD zero_rates 10Y",
    ("IR:EURIBOR-6M", None): "forward_curves EURIBOR-6M flat_rate",
    ("EQ:DAX", None): "assets EQ:DAX spot",
    ("FX:EURUSD", None): "fx EURUSD spot",
    ("VOL:IR:EUR", None): "rate_models EUR volatility",
    ("VOL:IR:USD", None): "rate_models USD volatility",
    ("VOL:EQ:DAX", None): "assets EQ:DAX volatility",
    ("VOL:FX:EURUSD", None): "fx EURUSD volatility",
}


def bumped(market, quote, size):
    node = market = deepcopy(market)
    *parents, last = quote.split()
    for parent in parents:
        node = node[parent]
    node[last] += size
    return market


def request(trades, market, terms=None, paths=512, **fields):
    return job(trades, market, terms, {"paths": paths, "grid": "6M"}, **fields)


def result(*arguments, **fields):
    return run_job(request(*arguments, **fields))["netting_sets"][0]


def sensitivities(*arguments, **fields):
    rows = result(*arguments, **fields, measures=["sensitivities"])["sensitivities"]
    return {(row["factor"], row["pillar"]): row for row in rows}


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (books.MARKET, {}),
        (
            books.market(credits__ACME__loadings={"FX:EURUSD": -0.4}),
            {
                "csa": {"counterparty_threshold": 1e6},
                "rating_trigger": {"counterparty_minimum": "BBB", "review": "1Y"},
            },
        ),
    ],
)
def test_sensitivities_equal_bumped_runs(market, terms):
    base, rows = result(TRADES, market, terms), sensitivities(TRADES, market, terms)
    assert list(rows) == [*QUOTES, ("DEFAULT:ACME", None)]
    for key, quote in QUOTES.items():
        if base["estimator"] == "default_time" and key[0] in ("CREDIT:ACME", "CREDIT:BANK"):
            continue  # these hold the times of default: see test_credit_deltas.py
        if key[0].startswith("IR:") and not terms:
            continue  # these are first-order changes: see test_deltas.py
        moved = xva(request(TRADES, bumped(market, quote, rows[key]["bump"]), terms))
        for figure in ("cva", "dva"):
            assert rows[key][figure]["value"] == pytest.approx(
                moved[figure]["value"] - base[figure]["value"], abs=1e-6
            )


def test_a_volatility_of_zero_has_a_sensitivity():
    trades, market = [books.forward(strike=1.13)], books.market(fx__EURUSD__volatility=0)
    row = sensitivities(trades, market, paths=8192)["VOL:FX:EURUSD", None]
    base, moved = (
        xva(request(trades, each, paths=65_536))["cva"]
        for each in (market, bumped(market, "fx EURUSD volatility", 0.01))
    )
    assert abs(row["cva"]["value"]) > 10 * row["cva"]["std_error"]
    assert agree(
        row["cva"],
        {
            "value": moved["value"] - base["value"],
            "std_error": np.hypot(moved["std_error"], base["std_error"]),
        },
    )


def test_the_hedges_gain_what_the_cva_loses():
    rows = sensitivities([books.swap()], books.MARKET)
    quotes = books.MARKET["credits"]["ACME"]["par_spreads"]
    for bumped_pillar in quotes:
        market, gain = bumped(books.MARKET, f"credits ACME par_spreads {bumped_pillar}", 1e-4), 0
        for pillar, spread in quotes.items():
            hedge = books.cds(reference="ACME", maturity=pillar, coupon=spread, notional=1)
            after, before = (
                price({"market": each, "trades": [hedge]})["prices"][0]["npv"]
                for each in (market, books.MARKET)
            )
            gain += rows["CREDIT:ACME", pillar]["hedge_notional"] * (after - before)
        row = rows["CREDIT:ACME", bumped_pillar]
        assert gain == pytest.approx(row["cva"]["value"] - row["dva"]["value"], rel=1e-6)


def test_a_jump_to_default_turns_the_cva_into_the_loss():
    trades = [books.forward(strike=1.0), books.cds(reference="ACME")]
    found = result(trades, books.MARKET, {"csa": {"balance": 1e6}}, measures=["sensitivities"])
    owed = price({"market": books.MARKET, "trades": trades[:1]})["prices"][0]["npv"] + 0.6e7 - 1e6
    jump = found["sensitivities"][-1]
    assert jump["cva"]["value"] == pytest.approx(0.6 * owed - found["cva"]["value"])
    assert jump["dva"]["value"] == -found["dva"]["value"]


def test_a_quote_that_cannot_rise_is_bumped_down_and_one_that_cannot_move_is_warned_of():
    credit = {"currency": "USD", "recovery": 0.4, "default_probabilities": {"1Y": 0.1, "2Y": 0.1, "3Y": 0.1}}
    found = result([books.swap()], books.market(credits__ACME=credit), measures=["sensitivities"])
    assert [(row["pillar"], row["bump"]) for row in found["sensitivities"][:2]] == [
        ("1Y", -1e-4),
        ("3Y", 1e-4),
    ]
    assert "default_probabilities.2Y" in found["warnings"][-1]


def test_a_bumped_market_has_an_id_of_its_own():
    spec = Market.model_validate(books.MARKET)
    before = spec.content_id
    bumped = MarketBump("FX:EURUSD", "fx", "EURUSD", Bump("spot", None, 0.5)).applied_to(spec)
    assert bumped.content_id == Market.model_validate(books.market(fx__EURUSD__spot=1.6)).content_id != before
