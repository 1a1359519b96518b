"""The FX basis in exposures and sensitivities."""

from math import exp

import pytest

from tests import books
from tests.books import forward, job
from tests.in_process import run_job, xva
from tests.jobs.test_sensitivities import bumped

FX = {
    "EURUSD": {"spot": 1.1, "volatility": 0.12, "spot_days": 2, "forward_points": {"1Y": 0.03}},
    "EURJPY": {"spot": 160, "volatility": 0.1, "basis_currency": "JPY", "forward_points": {"2Y": -9}},
}
MARKET = books.market(fx=FX, credits__ACME=books.flat_credit(0.03))
MARGINED = {"csa": {"counterparty_threshold": 0, "margin_period_days": 14}}


def request(trades, market=MARKET, terms=None, **fields):
    return job(trades, market, terms, {"paths": 256, "grid": "6M"}, **fields)


def option(kind, direction):
    terms = {"pair": "EURJPY", "notional": 1e7, "strike": 150, "expiry": "372D"}
    return {"id": kind, "type": "fx_option", "option": kind, "direction": direction} | terms


@pytest.mark.parametrize(
    ("trades", "terms"),
    [
        ([forward(strike=1.25), forward("inverse", pair="USDEUR", notional=1.25e7, strike=0.8)], {}),
        ([forward(strike=1.25), forward("inverse", pair="USDEUR", notional=1.25e7, strike=0.8)], MARGINED),
        (
            [
                option("call", "buy"),
                option("put", "sell"),
                forward(pair="EURJPY", direction="sell", strike=150, maturity="372D"),
            ],
            {},
        ),
    ],
)
def test_a_hedged_set_has_no_exposure(trades, terms):
    # Options are exact and cash flows a truncated series, so a trace is left with or without a basis.
    trace = 3e-4 * xva(request(trades[:1], terms=terms))["cva"]["value"]
    result = xva(request(trades, terms=terms))
    assert result["npv"] == pytest.approx(0, abs=1e-6)
    assert max(result["cva"]["value"], result["dva"]["value"]) < trace


@pytest.mark.parametrize("terms", [{}, MARGINED])
def test_a_trade_is_exposed_as_one_with_scaled_amounts_and_no_basis(terms):
    """Each trade pays on one day, which falls in a margin period."""
    flat = {"discount_curves__USD": {"flat_rate": 0.04}}
    plain, based = books.market(**flat), books.market(**flat, fx__EURUSD__forward_points={"372D": 0.06})
    b = 1.16 / (1.1 * exp(0.02 * 372 / 365))

    def trades(scale):
        legs = {
            "pay": {"currency": "USD", "notional": 1.1e7, "fixed": {"rate": 0.04}},
            "receive": {"currency": "EUR", "notional": 1e7 * scale, "floating": {"frequency": "12M"}},
        }
        dates = {"start": "7D", "end": "372D", "calendar": "none", "exchange": "final"}
        struck = {"pair": "EURUSD", "notional": 1e7 * scale, "strike": 1.15 / scale}
        return [
            forward(maturity="372D", **struck),
            option("put", "buy") | struck,
            {"id": "swap", "type": "cross_currency_swap"} | dates | legs,
        ]

    result, expected = xva(request(trades(1), based, terms)), xva(request(trades(b), plain, terms))
    for figure in ("cva", "dva"):
        assert result[figure]["value"] == pytest.approx(expected[figure]["value"], rel=1e-9)


def rows_of(*arguments, **fields):
    result = run_job(request(*arguments, **fields, measures=["sensitivities"]))["netting_sets"][0]
    return result, {(row["factor"], row["pillar"]): row for row in result["sensitivities"]}


def test_sensitivities_reach_a_basis_that_is_off_the_route():
    """A EURJPY forward, reported in euros, is simulated without the dollar. The euro's basis rests on it."""
    swaps = {
        "basis_swaps": {"3Y": -0.003, "6M": -0.01},
        "basis_swap": {"floating": {"USD": {"index": "TSFR3M"}}},
    }
    market = MARKET | {
        "discount_curves": MARKET["discount_curves"] | {"USD": {"flat_rate": 0.04}},
        "forward_curves": {"TERM-SOFR-3M": {"flat_rate": 0.041}},
        "credits": {name: books.flat_credit(0.03, currency="EUR") for name in ("ACME", "BANK")},
        "fx": FX | {"EURUSD": FX["EURUSD"] | swaps},
    }
    trades = [forward(pair="EURJPY", strike=145, maturity="18M")]
    quotes = {
        ("IR:EUR", None): ("discount_curves EUR flat_rate", 1e-4),
        ("IR:JPY", None): ("discount_curves JPY flat_rate", 1e-4),
        ("IR:USD", None): ("discount_curves USD flat_rate", 1e-4),
        ("IR:TERM-SOFR-3M", None): ("forward_curves TERM-SOFR-3M flat_rate", 1e-4),
        ("FX:EURJPY", None): ("fx EURJPY spot", 1.6),
        ("FX:EURUSD", None): ("fx EURUSD spot", 0.011),
        ("BASIS:EURJPY", "2Y"): ("fx EURJPY forward_points 2Y", 0.016),
        ("BASIS:EURUSD", "6M"): ("fx EURUSD basis_swaps 6M", 1e-4),
        ("BASIS:EURUSD", "1Y"): ("fx EURUSD forward_points 1Y", 1.1e-4),
        ("BASIS:EURUSD", "3Y"): ("fx EURUSD basis_swaps 3Y", 1e-4),
    }
    base, rows = rows_of(trades, market, currency="EUR")
    assert list(rows)[2:12] == list(quotes)
    assert [factor for factor, _ in rows][12:] == [
        "VOL:IR:EUR",
        "VOL:IR:JPY",
        "VOL:FX:EURJPY",
        "DEFAULT:ACME",
    ]
    for key, (quote, size) in quotes.items():
        moved = xva(request(trades, bumped(market, quote, size), currency="EUR"))
        change = moved["cva"]["value"] - base["cva"]["value"]
        # The quoted forward pins the value of a yen flow, whatever the yen's own curve.
        assert (abs(change) > 1e-4) == (key != ("IR:JPY", None))
        assert (rows[key]["bump"], rows[key]["cva"]["value"]) == pytest.approx((size, change), 1e-3, 1e-6)


def test_a_set_with_no_live_trade_of_two_currencies_has_no_basis_rows():
    _, rows = rows_of([books.swap(currency="EUR", end="1Y"), forward(maturity="2026-01-05")])
    assert ("FX:EURUSD", None) in rows
    assert not [factor for factor, _ in rows if factor.startswith("BASIS")]
