"""Quotes on a book's netting set, against jobs."""

import pytest
from pytest import approx

from app.engine.errors import InputError
from tests.books import MARKET, agree, cds, forward, job, market, swap
from tests.in_process import Quoter, first_set, price

FUNDING = {"funding": {"borrowing_spread": 0.01, "lending_spread": 0.005}}
HELD = [swap(end="30M"), forward(notional=2e6, maturity="15M")]
NEW = swap("new", direction="receive_fixed", notional=4e6, end="4Y")
WRONG_WAY = market(credits__ACME__loadings={"IR:USD": -0.5})
VOLATILE = market(
    credits__ACME=WRONG_WAY["credits"]["ACME"] | {"spread_vol": 0.5}, credits__REF__spread_vol=0.4
)
INTENSITY = {"market": VOLATILE, "model": {"credit": "intensity"}}
CASES = {
    "plain": ({}, NEW),
    "wrong way": ({"market": WRONG_WAY}, NEW),
    "no netting": ({"terms": {"netting": False}}, NEW),
    "a CSA": ({"terms": {"csa": {"counterparty_threshold": 1e5, "minimum_transfer": 5e4}}}, NEW),
    "a posted amount": ({"terms": {"csa": {"independent_amount": -3e5}}}, NEW),
    "a held amount": ({"terms": {"csa": {"independent_amount": 1e5}}, "market": WRONG_WAY}, NEW),
    "a trigger": ({"terms": {"rating_trigger": {"counterparty_minimum": "BBB"}}}, NEW),
    "a chain": ({"terms": {"rating_trigger": {"counterparty_minimum": "BBB", "rule": "chain"}}}, NEW),
    "intensity": (INTENSITY, NEW),
    "intensity and a CDS": (INTENSITY, cds("new")),
    "a new currency": ({}, forward("new", pair="USDJPY", strike=135)),
    "a CDS": ({}, cds("new", upfront=2e5)),
    "a short trade": ({}, forward("new", notional=1e8, maturity="10D", strike=1.1)),
    "an own grid": ({"simulation": {"grid": "3M"}, "model": {"default_timing": "bucket_end"}}, NEW),
}


def body(trades, simulation=None, **fields):
    return job(trades, simulation={"paths": 2048} | (simulation or {}), **FUNDING, **fields)


@pytest.mark.parametrize("case", CASES)
def test_before_and_after_agree_with_jobs(case):
    fields, new = CASES[case]
    quote = Quoter(body(HELD, **fields)).quote(add=[new])
    for side, trades in (("before", HELD), ("after", [*HELD, new])):
        found, expected = quote[side], first_set(body(trades, **fields))
        assert found["npv"] == approx(expected["npv"])
        for name in ("cva", "dva"):
            assert agree(found[name], expected[name], 0.01), (side, name)
        for name in ("cost", "benefit"):
            assert agree(found["fva"][name], expected["fva"][name], 0.01), (side, name)
        # Each peak has about 2% of noise, and a quote's dates can miss the top by 2% more.
        assert found["peak_pfe"] == approx(expected["peak_pfe"], rel=0.075, abs=3000), side


@pytest.mark.parametrize(
    "case", ["plain", "wrong way", "no netting", "a CSA", "a posted amount", "intensity"]
)
def test_a_kept_set_answers_as_a_fresh_one(case):
    fields, asked = CASES[case][0], {"add": [swap("asked", end="5Y")], "remove": ["forward"]}
    kept = Quoter(body(HELD, **fields))
    kept.quote(**asked)
    amended = [HELD[0] | {"notional": 3e6}, HELD[1], NEW]
    for trades in ([*HELD, NEW], amended, amended[:2]):
        kept.hold(trades)
    found, expected = kept.quote(**asked), Quoter(body(amended[:2], **fields)).quote(**asked)
    for side in ("before", "after"):
        assert _figures(found[side]) == approx(_figures(expected[side]), rel=1e-6)


def _figures(side):
    return [
        side["npv"],
        side["peak_pfe"],
        *(each["value"] for each in (side["cva"], side["dva"], side["fva"]["cost"])),
    ]


def test_an_empty_set_has_no_figures_whatever_it_posts():
    quote = Quoter(body([], **CASES["a posted amount"][0])).quote(add=[NEW])
    assert _figures(quote["before"]) == [0] * 5


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"fixed": {"rate": None}},
        {"start": "1Y", "amortisation": {"3Y": 2e6}, "floating": {"spread": 0.01, "floor": 0.04}},
        {"currency": "EUR", "floating": {"index": "EURIBOR-6M"}, "start": "2025-08-09", "stub": "short_back"},
        {"fixed": {"frequency": "once", "compounding": {"frequency": "12M"}}},
    ],
)
def test_a_swap_with_no_rate_is_struck_at_par(fields):
    quote = Quoter(job([], simulation={"paths": 64})).quote(add=[swap(fixed={}) | fields])
    assert price({"market": MARKET, "trades": quote["trades"]})["prices"][0]["npv"] == approx(0, abs=0.01)


def test_a_stepped_rate_has_no_par():
    with pytest.raises(InputError, match="'rate' is required"):
        Quoter(job([])).quote(add=[swap(fixed={"steps": {"2Y": 0.05}})])
