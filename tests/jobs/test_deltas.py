"""Curve deltas from the backward pass, against runs on the same paths with each quote moved both ways."""

import numpy as np
import pytest

from tests import books
from tests.in_process import run_job, xva
from tests.jobs.test_sensitivities import bumped

CURVES = {
    ("IR:EUR", None): "discount_curves EUR flat_rate",
    ("IR:USD", "1Y"): "discount_curves USD zero_rates 1Y",
    ("IR:USD", "5Y"): "discount_curves USD zero_rates 5Y",
    ("IR:EURIBOR-6M", None): "forward_curves EURIBOR-6M flat_rate",
}
BY_NAME = {trade["id"]: trade for trade in books.EVERY_PRODUCT}
SMOOTH = [trade for name, trade in BY_NAME.items() if name != "physical swaption"]
EXERCISED = ("bermudan", "cash bermudan", "cancellable", "late delivery")
WITH_NO_EXERCISE = [trade for trade in books.STRUCTURED if trade["id"] not in EXERCISED]
CALIBRATED = books.market(
    rate_models__USD={
        "mean_reversion": 0.03,
        "lognormal_volatilities": {"1Y": {"3Y": 0.3}, "2Y": {"2Y": 0.25}},
    },
    fx__EURUSD={"spot": 1.1, "implied_volatilities": {"1Y": 0.1, "3Y": 0.11}},
)
WRONG_WAY = books.market(credits__ACME__loadings={"IR:USD": 0.4})


def deltas_and_differences(trades, market, terms, paths, curves=CURVES, size=1e-4):
    """Both are [curves, cva and dva], for a basis point."""

    def request(on, **fields):
        return books.job(trades, on, terms, {"paths": paths, "grid": "6M"}, **fields)

    def figures(result):
        return np.array([result[name]["value"] for name in ("cva", "dva")])

    rows = run_job(request(market, measures=["sensitivities"]))["netting_sets"][0]["sensitivities"]
    deltas = {(row["factor"], row["pillar"]): figures(row) for row in rows}
    up, down = (
        np.array([figures(xva(request(bumped(market, quote, step)))) for quote in curves.values()])
        for step in (size, -size)
    )
    return np.array([deltas[key] for key in curves]), (up - down) * 0.5e-4 / size


@pytest.mark.parametrize(
    ("trades", "market", "terms"),
    [
        (SMOOTH, books.MARKET, {}),
        (SMOOTH[:4], books.STEPPED, {"csa": {"counterparty_threshold": 3e5, "independent_amount": 5e4}}),
        (SMOOTH[:3], books.MARKET, {"csa": {"margin_period_days": 0, "counterparty_threshold": 3e5}}),
        ([*SMOOTH[:3], BY_NAME["cash swaption"], BY_NAME["fx option"]], CALIBRATED, {}),
        (SMOOTH[:3], WRONG_WAY, {}),
        (WITH_NO_EXERCISE, books.MARKET, {}),
        ([*WITH_NO_EXERCISE[4:7], books.fra()], books.MARKET, {"csa": {"counterparty_threshold": 3e5}}),
    ],
)
def test_curve_deltas_equal_central_differences(trades, market, terms):
    deltas, differences = deltas_and_differences(trades, market, terms, 512)
    assert (abs(deltas - differences) <= 0.005 * abs(differences).max(axis=0)).all(), (deltas, differences)


def test_a_delta_counts_the_swaps_that_a_curve_makes_exercised():
    """Beside an opposite swap, whether the option was taken up decides the exposure for years."""
    swaption = BY_NAME["cash swaption"] | {"settlement": "physical", "swap": books.swap(end="8Y")}
    trades = [swaption, books.swap("hedge", direction="receive_fixed", end="9Y")]
    curves = {("IR:USD", "10Y"): "discount_curves USD zero_rates 10Y"}
    deltas, differences = deltas_and_differences(trades, books.MARKET, {}, 8192, curves, 5e-4)
    np.testing.assert_allclose(deltas, differences, atol=0.03 * abs(differences).max())  # 28% without


@pytest.mark.parametrize("trade", [each for each in books.STRUCTURED if each["id"] in EXERCISED])
def test_a_delta_counts_the_paths_that_exercise_otherwise(trade):
    trades = [trade, books.swap("hedge", direction="receive_fixed", end="6Y")]
    curves = {("IR:USD", "5Y"): "discount_curves USD zero_rates 5Y"}
    deltas, differences = deltas_and_differences(trades, books.MARKET, {}, 16_384, curves, 3e-4)
    np.testing.assert_allclose(deltas, differences, atol=0.05 * abs(differences).max())


def test_a_delta_is_not_biased_by_another_swaption_with_a_boundary_close_by():
    def payer(id, direction, end, notional, strike):
        swap = books.swap(end=end, notional=notional, fixed={"rate": strike})
        terms = {"id": id, "direction": direction, "expiry": "1Y", "settlement": "physical", "swap": swap}
        return BY_NAME["cash swaption"] | terms

    trades = [payer("short", "buy", "4Y", 2e7, 0.0405), payer("long", "sell", "9Y", 1e7, 0.04)]
    flat = books.market(discount_curves__USD={"zero_rates": {"1Y": 0.04, "5Y": 0.04, "10Y": 0.04}})
    curves = {("IR:USD", "5Y"): "discount_curves USD zero_rates 5Y"}
    deltas, differences = deltas_and_differences(trades, flat, {}, 32_768, curves, 2e-4)
    np.testing.assert_allclose(deltas, differences, atol=0.06 * abs(differences).max())  # 12% without
