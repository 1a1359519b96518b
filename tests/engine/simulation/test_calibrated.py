"""The simulation on a market that was fitted to quotes, on a grid whose steps straddle the knots."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.special import ndtr

from app.engine.claims.book import Book
from app.engine.simulation.model import Model
from app.schemas.trades import Trade
from tests import books
from tests.engine.simulation.test_paths import assert_mean, simulate
from tests.in_process import load, xva

EXAMPLE = json.loads((Path(__file__).parents[3] / "examples/three-currencies.json").read_text())
QUOTES = EXAMPLE["market"]


@pytest.fixture(scope="module")
def paths():
    model = Model(load(QUOTES).engine, "USD", ["EUR", "GBP", "EQ:SPX"])
    return simulate(model, [0, 500, 2200, 4400], 32_768, 1024)


def product(paths, **fields):
    return TypeAdapter(Trade).validate_python({"id": "it", **fields}).product(paths.model.market)


def discounted_value(paths, trade, day):
    """With that day's flows, so on an expiry it is the payoff."""
    time = np.array([day / 365])
    step = np.searchsorted(paths.times, time) - 1
    state = replace(paths.state_within(step, time, 0 * step, paths.count), paid_until=time - 1 / 365)
    return Book(trade.claims(paths.model.market)).value(state) * state.discount


@pytest.mark.parametrize("currency", ["USD", "EUR", "GBP"])
@pytest.mark.parametrize("expiry", ["6M", "3Y", "10Y"])
def test_the_strips_swaptions_pay_their_bachelier_values(paths, currency, expiry):
    market, quotes = paths.model.market, QUOTES["rate_models"][currency]
    swap = {
        "currency": currency,
        "notional": 1,
        "direction": "pay_fixed",
        "end": "5Y",
        **quotes.get("swap", {}),
    }

    def swaption(rate):
        terms = {"direction": "buy", "expiry": expiry, "settlement": "cash"}
        return product(paths, type="swaption", swap=swap | {"fixed": {"rate": rate}}, **terms)

    option = swaption(swaption(0).swap.par_rate(market))
    deviation = quotes["normal_volatilities"][expiry]["5Y"] * market.time(option.dates[0]) ** 0.5
    value = -option.swap.fixed.annuity(market) * deviation / np.sqrt(2 * np.pi) * paths.model.spot(currency)
    payoffs = discounted_value(paths, option, market.day(option.dates[0]))
    assert_mean(payoffs, value, 1024)
    assert payoffs.mean() == pytest.approx(value, rel=0.02)


@pytest.mark.parametrize("expiry", ["1Y", "5Y"])
@pytest.mark.parametrize("name", ["EURUSD", "GBPUSD", "EQ:SPX"])
def test_quoted_options_pay_their_black_values_and_forwards_are_martingales(paths, name, expiry):
    market, kind = paths.model.market, "fx" if name in QUOTES["fx"] else "equity"
    terms = {"direction": "buy"} | (
        {"pair": name, "notional": 1} if kind == "fx" else {"asset": name, "quantity": 1}
    )
    delivery = product(paths, type=f"{kind}_forward", strike=0, maturity=expiry, **terms)
    delivered, time = delivery.npv(market), market.time(delivery.maturity)
    for day in (100, delivery.last_day(market)):
        assert_mean(discounted_value(paths, delivery, day), delivered, 1024, slack=1e-6 * delivered)

    forward = delivered / market.curve("USD")(time)
    call = product(paths, type=f"{kind}_option", option="call", strike=float(forward), expiry=expiry, **terms)
    quote = (QUOTES["fx"] | QUOTES["assets"])[name]["implied_volatilities"][expiry]
    value = delivered * (2 * ndtr(quote * time**0.5 / 2) - 1)
    for day in (200, call.last_day(market)):
        values = discounted_value(paths, call, day)
        assert_mean(values, value, 1024)
        assert values.mean() == pytest.approx(value, rel=0.02)


@pytest.mark.parametrize("terms", [{}, {"csa": {"counterparty_threshold": 5e3}}])
def test_a_hedged_set_on_the_default_grid_agrees_with_a_daily_one(terms):
    legs = {"currency": "EUR", "floating": {"index": "EURIBOR-6M"}, "fixed": {"rate": 0.023}}
    trades = [
        books.swap("pay", start="2026-06-17", end="2027-12-17", **legs),
        books.swap("receive", start="2026-06-26", end="2027-12-27", direction="receive_fixed", **legs),
        books.forward("buy", strike=1.16, maturity="2026-09-17", notional=1e6),
        books.forward("sell", strike=1.16, maturity="2026-09-24", notional=1e6, direction="sell"),
    ]
    market = QUOTES | {"credits": books.MARKET["credits"]}
    default, daily = (
        xva(books.job(trades, market, terms, each)) for each in ({}, {"grid": "1D", "paths": 2048})
    )
    for figure in ("cva", "dva"):
        assert default[figure]["std_error"] < 0.03 * default[figure]["value"]
        assert books.agree(default[figure], daily[figure], slack=0.005)
