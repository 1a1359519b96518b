"""Fees and break dates, on every kind of trade."""

import math

import pytest
from pytest import approx

from tests.books import EVERY_PRODUCT, MARKET, STRUCTURED
from tests.in_process import price

TRADES = [each for each in EVERY_PRODUCT + STRUCTURED if "break_date" not in each]
FEES = [
    {"date": "2026-01-05", "amount": 1e9},
    {"date": "0D", "amount": 1e9},
    {"date": "100D", "amount": -3e4, "currency": "EUR"},
    {"date": "4000D", "amount": 5e6, "currency": "JPY"},
]


def prices(days, **fields):
    trades = [each | fields for each in TRADES if days < 400 or each["id"] != "physical swaption"]
    return price(
        {"market": MARKET, "trades": trades, "scenario": {"date": f"{days}D", "distances": {"REF": 1}}}
    )


@pytest.mark.parametrize("days", [0, 100, 3000])
def test_fees_count_until_they_are_paid_and_move_no_other_figure(days):
    def discount(rate, until):
        return math.exp(-rate * until / 365)

    in_euros = -3e4 * discount(0.02, 100) * (days < 100) + 5e6 / 160 * discount(-0.002, 4000)
    worth = {"EUR": in_euros / discount(0.02, days), "JPY": in_euros * 160 / discount(-0.002, days)}
    for bare, paying in zip(prices(days)["prices"], prices(days, fees=FEES)["prices"], strict=True):
        gain = paying.pop("npv") - bare.pop("npv")
        if days == 0 or bare["currency"] != "USD":
            assert gain == approx(worth.get(bare["currency"], 1.1 * in_euros), abs=1e-5)
        for name in ("id", "currency", "conventions"):
            assert paying.pop(name) == bare.pop(name)
        assert paying == approx(bare, rel=1e-8)


def test_a_fee_is_in_the_prices_currency_unless_it_says():
    for bare, paying in zip(
        prices(0)["prices"], prices(0, fees=[{"date": "1Y", "amount": 1e4}])["prices"], strict=True
    ):
        rate = {"USD": 0.035, "EUR": 0.02, "JPY": -0.002}[bare["currency"]]
        assert paying["npv"] - bare["npv"] == approx(1e4 * math.exp(-rate), abs=1e-5)


@pytest.mark.parametrize("days", [0, 199])
def test_a_break_leaves_the_price_alone_until_its_date(days):
    whole, broken = (prices(days, fees=FEES, **more)["prices"] for more in ({}, {"break_date": "200D"}))
    assert [each["npv"] for each in broken] == approx([each["npv"] for each in whole], abs=1e-5)


@pytest.mark.parametrize(("days", "when"), [(200, "200D"), (0, "0D"), (0, "2026-01-05")])
def test_from_its_break_a_trade_has_matured(days, when):
    answer = prices(days, fees=FEES, break_date=when)
    assert {each["npv"] for each in answer["prices"]} == {0}
    assert sum("has matured" in each for each in answer["warnings"]) == len(TRADES)
