"""Explains, against the separate jobs at their ends."""

import json
from itertools import count
from math import hypot
from pathlib import Path

import pytest
from pytest import approx

from app.engine.errors import InputError
from app.jobs.explain import Explanation
from tests.books import ALL, MARKET, agree, cds, flat_credit, forward, job, market, swap
from tests.in_process import explain, first_set, load

FIGURES = "cva", "dva", "bilateral_cva"
TRADES = [swap(start="2026-09-24", end="2029-09-24"), forward(maturity="2028-03-20")]
ACME, LATER = MARKET["credits"]["ACME"], "2026-06-19"
WIDER = ACME | {"par_spreads": {"1Y": 0.03, "5Y": 0.04}}
LOADED = {"loadings": {"IR:USD": -0.5}}
OTHERS = {name: each for name, each in MARKET["credits"].items() if name != "ACME"}
PROXY = {"currency": "USD", "recovery": 0.4, "rating": "A", "proxy": {"by": ["rating"]}}
TRIGGER = {"rating_trigger": {"counterparty_minimum": "BBB"}}
INTENSITY = {"model": {"credit": "intensity"}}
VOLATILE = market(credits__ACME=ACME | LOADED | {"spread_vol": 0.5})
DOLLARS = {
    "as_of": MARKET["as_of"],
    "credits": MARKET["credits"],
    **{name: {"USD": MARKET[name]["USD"]} for name in ("discount_curves", "rate_models")},
}
EURIBOR = [swap(currency="EUR", start="1Y", fixed={"rate": 0.02}, floating={"index": "EURIBOR-6M"})]


def on(market=MARKET, trades=TRADES, terms=None, grid=None, **fields):
    return job(trades, market, terms, {"paths": 1024, "grid": grid}, **fields)


def rows_of(first, second, **options):
    """The rows that are not 0, but for `simulation`. All the rows must add up."""
    before, after = explain(first, second, **options)
    rows = {row["cause"]: row for row in after["explain"]}
    assert sum(row["npv"] for row in rows.values()) == approx(after["npv"] - before["npv"], abs=1e-6)
    for name in FIGURES:
        move = after[name]["value"] - before[name]["value"]
        assert sum(row[name]["value"] for row in rows.values()) == approx(move, abs=1e-6)
    assert rows.pop("simulation")["npv"] == approx(0, abs=1e-6)
    moved = {cause: row for cause, row in rows.items() if row["npv"] or any(row[x]["value"] for x in FIGURES)}
    return moved, [each for each in after["warnings"] if "row" in each and "netting set" in each]


ALONE = {
    "a quarter passes": ("time", on(), on(market(as_of=LATER))),
    "back in time": ("time", on(market(as_of=LATER)), on()),
    "a dated grid": (
        "time",
        on(grid=["2026-05-01", "2027-01-01", "2029-01-01"]),
        on(market(as_of=LATER), grid=["2027-01-01", "2029-01-01"]),
    ),
    "all matures": (
        "time",
        on(trades=[forward(maturity="2026-05-20")]),
        on(market(as_of=LATER), [forward(maturity="2026-05-20")]),
    ),
    "spreads": ("credit", on(), on(market(credits__ACME=WIDER))),
    "a peer": (
        "credit",
        on(market(credits=OTHERS), terms={"credit": PROXY}),
        on(market(credits=OTHERS | {"PEER": WIDER}), terms={"credit": PROXY}),
    ),
    "an own credit": (
        "credit",
        *(on(market(credits=OTHERS), terms={"credit": each}) for each in (ACME, WIDER)),
    ),
    "a client joins the market": (
        "credit",
        on(market(credits=OTHERS), terms={"credit": ACME | LOADED}),
        on(market(credits__ACME=WIDER | LOADED), terms={"credit": ACME | LOADED}),
    ),
    "a client leaves the market": ("credit", on(), on(market(credits=OTHERS), terms={"credit": WIDER})),
    "a curve": ("rates", on(), on(market(discount_curves__USD={"flat_rate": 0.05}))),
    "a forward curve goes": ("rates", on(trades=EURIBOR), on(market(forward_curves={}), EURIBOR)),
    "a spot": ("fx", on(), on(market(fx__EURUSD__spot=1.2))),
    "a pair turns over": (
        "fx",
        on(market(correlations=[])),
        on(market(correlations=[], fx={"USDEUR": {"spot": 0.8, "volatility": 0.12}})),
    ),
    "a volatility from 0": ("volatility", on(market(rate_models__USD__volatility=0)), on()),
    "a spread's volatility": (
        "volatility",
        on(market(credits__ACME=ACME | LOADED | {"spread_vol": 0.2}), **INTENSITY),
        on(VOLATILE, **INTENSITY),
    ),
    "wrong-way risk": ("other", on(), on(market(credits__ACME=ACME | LOADED))),
    "the credit model": ("other", on(VOLATILE), on(VOLATILE, **INTENSITY)),
    "an own grid": ("other", on(), on(grid="1Y", model={"default_timing": "bucket_end"})),
    "an investor": ("other", on(investor=None), on()),
    "a CSA comes": ("trades", on(), on(terms={"csa": {"minimum_transfer": 1e5}})),
    "a trigger comes": ("trades", on(), on(terms=TRIGGER)),
    "a trigger goes": ("trades", on(terms=TRIGGER), on(market(transition_matrix=None))),
    "a first trade": ("trades", on(trades=[]), on()),
    "a currency comes": ("trades", on(DOLLARS, TRADES[:1]), on()),
    "a currency goes": ("trades", on(), on(DOLLARS, TRADES[:1])),
    "a pair gains a volatility": ("trades", on(market(fx__EURUSD={"spot": 1.1}), TRADES[:1]), on()),
    "a name goes": (
        "trades",
        on(trades=[*TRADES, cds()]),
        on(market(credits={"ACME": ACME, "BANK": OTHERS["BANK"]})),
    ),
    "a posted amount outlasts the trades": (
        "trades",
        *(on(trades=each, terms={"csa": {"independent_amount": -1e6}}) for each in (TRADES[1:], TRADES)),
    ),
}


@pytest.mark.parametrize("case", ALONE)
def test_a_cause_alone_lands_in_its_row_and_agrees_with_separate_jobs(case):
    cause, *ends = ALONE[case]
    rows, warnings = rows_of(*ends)
    if case == "a currency comes":  # and its correlations, which deal the random numbers anew
        assert agree(rows.pop("other")["cva"], 0)
    assert (list(rows), warnings) == ([cause], [])
    old, new = (first_set(each) for each in ends)
    for name in FIGURES:
        error = hypot(old[name]["std_error"], new[name]["std_error"])
        move = {"value": new[name]["value"] - old[name]["value"], "std_error": error}
        assert agree(rows[cause][name], move, 0.01)


def test_nothing_but_the_random_numbers_moves_no_cause():
    assert rows_of(on(), on() | {"simulation": {"paths": 512, "seed": 9}})[0] == {}


def test_a_tiny_long_swap_moves_next_to_nothing():
    trades = [each for each in ALL if each["type"] != "cds"][:30] + [
        swap(f"{i}", end=f"{i}Y") for i in range(1, 11)
    ]
    first, second = (
        job(each, simulation={"paths": 128})
        for each in (trades, [*trades, swap("tiny", notional=1, end="35Y")])
    )
    rows, _ = rows_of(first, second)
    assert list(rows) == ["trades"]
    assert abs(rows["trades"]["cva"]["value"]) < 1


def test_pauses_change_no_bit():
    ends, calls = (on(), on(market(as_of=LATER, fx__EURUSD__spot=1.2))), count()
    assert rows_of(*ends, should_pause=lambda _: next(calls) % 2 == 0) == rows_of(*ends)


@pytest.mark.parametrize("days", [("2026-03-20", "2026-07-01"), ("2026-07-01", "2026-03-20")])
def test_dated_quotes_expire(days):
    futures = [
        {"start": "2026-06-17", "end": "2026-09-16", "price": 96.1},
        {"start": "2026-09-16", "end": "2026-12-16", "price": 96.2},
    ]

    def at(day):
        live = [each for each in futures if each["start"] > day]
        curve = {"deposits": {"1M": 0.039}, "futures": live, "swap_rates": {"2Y": 0.04, "2033-03-24": 0.041}}
        return on(market(as_of=day, discount_curves__USD=curve))

    rows, warnings = rows_of(*map(at, days))
    assert "time" in rows
    assert rows.keys() <= {"time", "rates"}
    assert not warnings


def test_a_calibrated_market_takes_every_cause_in_turn():
    body = json.loads((Path(__file__).parents[2] / "examples/three-currencies.json").read_text())
    first = body | {
        "simulation": {"paths": 256},
        "netting_sets": [body["netting_sets"][0] | {"trades": TRADES}],
    }
    second = json.loads(json.dumps(first))
    second["market"]["as_of"] = "2026-03-27"
    second["market"]["fx"]["EURUSD"]["spot"] *= 1.01
    rows, warnings = rows_of(first, second)
    assert (list(rows), warnings) == (["time", "fx"], [])


def test_a_fixing_of_the_day_is_forgotten_on_the_way_back():
    trades = [swap(currency="EUR", start="2026-03-24", end="2029-03-24", floating={"index": "EURIBOR-6M"})]
    later = market(as_of="2026-03-27", fixings={"EURIBOR-6M": {"2026-03-20": 0.03}})
    assert list(rows_of(on(later, trades), on(trades=trades))[0]) == ["time"]


def test_an_exercised_swaption_leaves_with_time_and_its_swap_comes_as_a_trade():
    terms = {"type": "swaption", "direction": "buy", "expiry": "2026-05-20", "settlement": "physical"}
    option = terms | {"id": "option", "swap": TRADES[0]}
    rows, _ = rows_of(on(trades=[option]), on(market(as_of=LATER), TRADES[:1]))
    assert list(rows) == ["time", "trades"]


def test_a_set_that_cannot_be_rerun_is_all_in_one_row(monkeypatch):
    def refuse(*_):
        raise InputError("no such design")

    monkeypatch.setattr(Explanation, "_design", refuse)
    rows, warnings = rows_of(on(), on(market(credits__ACME=WIDER)))
    assert list(rows) == ["other"]
    assert "no such design" in warnings[0]


def test_a_name_that_is_put_back_is_no_peer():
    plain, credit = load(MARKET), load(market(credits__NEW=PROXY)).spec.credits["NEW"]
    risky = load(market(credits__OLD=flat_credit(0.5, rating="A"))).spec.credits["OLD"]
    found = plain.with_credit("OLD", risky).with_credit("NEW", credit)
    assert list(found.proxies["NEW"].weights) == ["ACME", "BANK"]
    assert "OLD" in found.engine.credits
