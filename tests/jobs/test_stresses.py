"""Stresses, against sensitivities and against jobs on the shifted market."""

from math import hypot

import pytest
from pytest import approx

from app.engine.errors import InputError
from app.schemas.stress import Stress
from tests import books
from tests.books import MARKET, agree, forward, job, market, swap
from tests.in_process import first_set, load, run_job

OIL = {"id": "oil", "type": "commodity_forward", "asset": "COM:OIL", "direction": "buy", "quantity": 1e4}
TRADES = [swap(end="3Y"), forward(notional=2e6)]
USD = {"currency": "USD", "recovery": 0.4}
PROXY = USD | {"rating": "A", "proxy": {"by": ["rating"]}}
ACME = MARKET["credits"]["ACME"]
PEERS = {"PEER": ACME, "BANK": MARKET["credits"]["BANK"] | {"rating": None}}
FUTURE = {"start": "2026-06-17", "end": "2026-09-16", "price": 96.1}
QUOTED = market(
    discount_curves__USD={"deposits": {"1M": 0.039}, "futures": [FUTURE], "swap_rates": {"3Y": 0.04}},
    discount_curves__EUR={"discount_factors": {"3Y": 0.94}},
    rate_models__USD={"mean_reversion": 0.03, "normal_volatilities": {"1Y": {"5Y": 0.01}}},
    fx__EURUSD={"spot": 1.1, "implied_volatilities": {"2Y": 0.12}, "forward_points": {"2Y": 0.04}},
    credits__ACME=USD | {"upfronts": {"3Y": 0.03}, "coupon": 0.01, "spread_vol": 0.4},
)


def run(trades=TRADES, market=MARKET, terms=None, simulation=None, shifts=(), **fields):
    """`shifts` has a list for each stress."""
    stresses = [{"id": str(i), "shifts": each} for i, each in enumerate(shifts)]
    return first_set(job(trades, market, terms, simulation or {"paths": 1024}, stresses=stresses, **fields))


def scale(factor, by, **fields):
    return {"factor": factor, "scale": by} | fields


@pytest.mark.parametrize(
    "fields",
    [
        {"market": QUOTED, "trades": [*TRADES, OIL | {"strike": 75, "maturity": "2Y"}]},
        {"market": market(credits=PEERS | {"ACME": PROXY}), "trades": TRADES[:1]},
        {"market": market(credits=PEERS), "terms": {"credit": PROXY}, "trades": TRADES[:1]},
        {"market": market(credits=PEERS), "terms": {"credit": ACME}, "trades": TRADES[:1]},
        {
            "market": market(credits__ACME=ACME | {"spread_vol": 0.5, "loadings": {"IR:USD": -0.5}}),
            "model": {"credit": "intensity"},
            "trades": TRADES[:1],
        },
    ],
    ids=["quotes", "proxy", "own proxy", "own credit", "intensity"],
)
def test_a_bump_as_a_shift_reproduces_its_row(fields):
    fields = fields | {"simulation": {"paths": 256}}
    rows = [
        row
        for row in run(**fields, measures=["sensitivities"])["sensitivities"]
        if "DEFAULT" not in row["factor"]
    ]
    shifts = [[{"factor": row["factor"], "pillar": row["pillar"], "add": row["bump"]}] for row in rows]
    for row, stress in zip(rows, run(**fields, shifts=shifts)["stresses"], strict=True):
        for name in ("cva", "dva"):
            assert stress[name]["value"] == approx(row[name]["value"], rel=0.02, abs=0.05), (
                row
            )  # some rows are slopes


WRONG_WAY = ACME | {"loadings": {"IR:USD": -0.5}}
LARGE = {
    "a crisis": (
        {},
        [scale("CREDIT:A*", 2), {"factor": "IR:EUR", "add": -0.01}, scale("FX:*USD", 0.8)],
        {
            "market": market(
                credits__ACME__par_spreads={"1Y": 0.04, "5Y": 0.06},
                discount_curves__EUR={"flat_rate": 0.01},
                fx__EURUSD__spot=0.88,
            )
        },
    ),
    "distress, the wrong way": (
        {"market": market(credits__ACME=WRONG_WAY)},
        [scale("CREDIT:ACME", 20, pillar="1Y"), {"factor": "CREDIT:ACME", "pillar": "5Y", "add": 0.37}],
        {"market": market(credits__ACME=WRONG_WAY | {"par_spreads": {"1Y": 0.4, "5Y": 0.4}})},
    ),
    "a proxy moves once": (
        {"market": market(credits=PEERS), "terms": {"credit": PROXY}, "investor": None},
        [scale("CREDIT:*", 2)],
        {"market": market(credits=PEERS | {"PEER": ACME | {"par_spreads": {"1Y": 0.04, "5Y": 0.06}}})},
    ),
    "a volatility from 0": (
        {"market": market(rate_models__USD__volatility=0)},
        [{"factor": "VOL:IR:USD", "add": 0.012}],
        {"market": MARKET},
    ),
    "a volatility to 0": ({}, [scale("VOL:FX:*", 0)], {"market": market(fx__EURUSD__volatility=0)}),
    "a spread's volatility to 0": (
        {"market": market(credits__ACME=WRONG_WAY | {"spread_vol": 0.5}), "model": {"credit": "intensity"}},
        [scale("VOL:CREDIT:*", 0)],
        {"market": MARKET},
    ),
    "a target error": (
        {"simulation": {"target_error": 0.01}, "trades": TRADES[1:]},
        [scale("FX:EURUSD", 1.1)],
        {"market": market(fx__EURUSD__spot=1.21)},
    ),
}


@pytest.mark.parametrize("case", LARGE)
def test_a_large_stress_agrees_with_a_job_on_the_shifted_market(case):
    fields, shifts, changes = LARGE[case]
    base, shifted = run(**fields, shifts=[shifts]), run(**fields | changes)
    (row,) = base["stresses"]
    assert base["npv"] + row["npv"] == approx(shifted["npv"])
    for name in ("cva", "dva"):
        error = hypot(base[name]["std_error"], row[name]["std_error"])
        assert agree(
            {"value": base[name]["value"] + row[name]["value"], "std_error": error}, shifted[name], 0.01
        )


def test_a_curve_that_is_quoted_over_another_moves_once():
    over = {"swap_spreads": {"2Y": -0.001, "5Y": -0.001}, "over": "EURIBOR-6M"}
    base = load(market(**{"forward_curves__EURIBOR-3M": over}))
    moved = base.stressed(Stress(id="up", shifts=[{"factor": "IR:*", "add": 0.01}]))
    before, after = (each.engine.forward_curves["EURIBOR-3M"].log(4.0) for each in (base, moved))
    assert (before - after) / 4 == approx(0.01, rel=0.02)


def test_a_set_with_nothing_left_to_pay_does_not_move():
    (row,) = run([forward(maturity="2026-01-05")], shifts=[[scale("CREDIT:*", 2)]])["stresses"]
    assert (row["npv"], row["cva"]["value"]) == (0, 0)


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        (scale("CREDIT:ACNE", 2), "matches no quote"),
        (scale("IR:USD", 2, pillar="7Y"), "no pillar '7Y'"),
        (scale("CREDIT:NEW", 2, pillar="7Y"), "no pillar '7Y'"),
        (scale("CREDIT:ACME", 30, pillar="1Y"), "under the stress"),
        (scale("CREDIT:REF", 5), "not a probability"),
        (scale("FX:EURUSD", 0), "under the stress"),
        ({"factor": "VOL:IR:*", "add": -0.1}, "below 0"),
    ],
)
def test_refusals_blame_the_stress(shift, message):
    with pytest.raises(InputError, match=message) as caught:
        run(market=market(credits__NEW=PROXY), shifts=[[shift]])
    assert caught.value.path[:2] == ("stresses", 0)


def test_a_stress_warns_of_a_shifted_quote_that_is_missed():
    matrix = {"1Y": {"5Y": 0.01}, "2Y": {"5Y": 0.01}}
    quotes = books.market(rate_models__USD={"mean_reversion": 0.03, "normal_volatilities": matrix})
    stress = {"id": "spike", "shifts": [{"factor": "VOL:IR:USD", "pillar": "1Y", "scale": 1.48}]}
    request = books.job([books.forward()], quotes, simulation={"paths": 64}, stresses=[stress])
    (warning,) = (each for each in run_job(request)["warnings"] if "spike" in each)
    assert "2Y" in warning
