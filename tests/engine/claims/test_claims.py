"""The fast valuations against plain ones, flow by flow and path by path."""

from datetime import date, timedelta

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.special import erf

from app.engine.claims.book import Book
from app.engine.credit.first_passage import clock
from app.engine.simulation.draws import Draws
from app.engine.simulation.model import Model
from app.engine.simulation.paths import Paths, draw_shocks
from app.schemas.trades import Trade
from tests import books
from tests.in_process import load

MARKET = load(books.MARKET).engine
RATES, CURVE = MARKET.rates("USD"), MARKET.curve("USD")


def book_of(*trades):
    products = [TypeAdapter(Trade).validate_python(trade).product(MARKET) for trade in trades]
    return Book(claim for product in products for claim in product.claims(MARKET))


def simulate(book, days, paths=512):
    model, times = Model(MARKET, "USD", book.needs.units, book.needs.references), np.asarray(days) / 365
    return Paths(model, times, draw_shocks(model, times, Draws(np.random.SeedSequence(3), paths, 1)))


def bond(day, maturity, x):
    """The textbook form (Brigo and Mercurio, eq. 4.14 with one factor)."""
    t, end = day / 365, maturity / 365
    variances = RATES.integral_variance(np.array([end - t, end, t])) @ [1, -1, 1]
    return CURVE(end) / CURVE(t) * np.exp(variances / 2 - RATES.duration(end - t) * x)


@pytest.mark.parametrize("floating", [{"type": "term", "fixing_days": 0}, {"frequency": "12M"}])
def test_a_netted_book_equals_its_swaps_valued_coupon_by_coupon(floating):
    random = np.random.default_rng(1)
    trades = [
        books.swap(
            start=str(date(2026, 3, 21) + timedelta(int(random.integers(400)))),
            end=f"{random.integers(3, 30)}Y",
            direction=["pay_fixed", "receive_fixed"][i % 3 == 0],
            calendar="none",
            floating=floating,
        )
        for i in range(30)
    ]
    book = book_of(*trades)
    paths, (flows,) = simulate(book, np.arange(1500)), book.claims
    x, integral = paths.history.factors.rates[0]
    log_account = integral + (RATES.integral_variance(paths.times) / 2 - CURVE.log(paths.times))[:, None]
    for day in (200, 777, 1499):
        plain = sum(
            amount * bond(day, pay, x[day])
            for pay, amount in zip(flows.days, flows.amounts, strict=True)
            if pay > day
        )
        for _, start, pay, compounded, amount in zip(*flows.coupons, strict=True):
            notional = amount * CURVE(pay / 365) / CURVE(start / 365)
            if day < start:
                plain += notional * bond(day, start, x[day])
            elif day < pay and compounded:
                plain += notional * np.exp(log_account[day] - log_account[start])
            elif day < pay:
                plain += notional * bond(day, pay, x[day]) / bond(start, pay, x[start])
        error = book.value(paths.state(np.array([day])))[0] - plain
        assert np.sqrt(np.mean(error**2)) < 2e-4 * plain.std()


def test_running_coupons_may_be_valued_in_parts(monkeypatch):
    book = book_of(*(books.swap(start=f"{days}D", end="3Y") for days in range(5, 200, 9)))
    step = np.arange(23)
    state = simulate(book, np.arange(0, 1200, 50)).state_within(step, (step + 0.9) * 50 / 365, 0 * step, 512)
    whole = book.value(state)
    monkeypatch.setattr("app.engine.simulation.past._PAIRS_A_READING", 7)
    np.testing.assert_allclose(book.value(state), whole, atol=1e-5)


def test_interpolated_credit_flows_equal_the_formula_on_each_path():
    book = book_of(books.cds(convention="simple", maturity="2031-03-20"))
    paths, edges = simulate(book, [0, 20, 400, 1700]), np.append(0, book.needs.days)
    values, clocks = (
        book.value(paths.state(np.arange(1, 4))),
        clock(MARKET.credits["REF"].survival, edges / 365),
    )
    for node, day in enumerate([20, 400, 1700], 1):
        z, x = paths.distances[0, node], paths.history.factors.x[0, node]
        alive = [
            erf(z / np.sqrt(2 * (c - paths.clocks[0, node]))) if edge > day else z > 0
            for edge, c in zip(edges, clocks, strict=True)
        ]
        plain = sum(
            bond(day, end, x)
            * (
                0.75 * (alive[k] - 1.0 * alive[k + 1])
                - 0.03 * (end - edges[k]) / 730 * (alive[k] + 1.0 * alive[k + 1])
            )
            for k, end in enumerate(edges[1:])
            if end > day
        )
        np.testing.assert_allclose(values[node - 1] / 1e7, plain, atol=3e-4)
        assert abs(np.mean(values[node - 1] / 1e7 - plain)) < 1e-5


@pytest.mark.parametrize("trade", books.ALL, ids=lambda trade: trade["id"])
def test_a_value_does_not_depend_on_the_layout_of_its_state(trade):
    book = book_of(trade)
    paths = simulate(book, [0, 200, 500, 700], 128)
    node, path = np.divmod(np.arange(128, 4 * 128), 128)
    on_dates, one_by_one = book.value(paths.state(np.arange(1, 4))), book.value(paths.state(node, path, 1))
    np.testing.assert_allclose(on_dates.ravel(), one_by_one.ravel(), atol=2e-3 * on_dates.std())
