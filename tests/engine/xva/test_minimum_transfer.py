"""Against collateral that is called day by day, on paths written from the rules alone."""

import numpy as np
import pytest
from scipy.special import ndtr

from tests import books
from tests.books import flat_credit, job
from tests.in_process import run_job

DAYS, PATHS, HAZARD = 730, 6000, 0.03
STILL = {"mean_reversion": 0, "volatility": 0}


def market(volatility):
    return {
        "as_of": books.AS_OF,
        "discount_curves": {"USD": {"flat_rate": 0}, "EUR": {"flat_rate": 0}},
        "rate_models": {"USD": STILL, "EUR": STILL},
        "fx": {"EURUSD": {"spot": 1.1, "volatility": volatility}},
        "credits": {"ACME": flat_credit(HAZARD), "BANK": flat_credit(HAZARD)},
    }


def spots(volatility, days):
    steps = volatility / 365**0.5 * np.random.default_rng(1).standard_normal((days, PATHS // 2))
    steps = np.hstack([steps, -steps]) - volatility**2 / 730
    return 1.1 * np.exp(np.vstack([np.zeros(PATHS), np.cumsum(steps, axis=0)]))


def check(trades, volatility, csa, values):
    """`values` is [days, paths]."""
    held, losses = np.full(PATHS, float(csa.get("balance", 0))), np.zeros(2)
    threshold, floor = csa.get("counterparty_threshold", 0), None if "investor_threshold" in csa else 0
    for day in range(DAYS):
        call = values[day] - np.clip(values[day], floor, threshold) + csa.get("independent_amount", 0)
        held = np.where(abs(call - held) >= csa["minimum_transfer"], call, held)
        unsecured = values[day + csa["margin_period_days"]] - held
        losses += np.maximum([unsecured, -unsecured], 0).mean(axis=1) * np.exp(-HAZARD * day / 365)
    request = job(
        trades, market(volatility), {"csa": csa}, {"paths": 2048}, model={"first_to_default": False}
    )
    found, expected = run_job(request)["total"], 0.6 * HAZARD * losses / 365
    figures = [found["cva"]["value"], found["dva"]["value"]]
    assert figures == pytest.approx(expected.tolist(), rel=0.05, abs=0.02 * expected.max())


@pytest.mark.parametrize(
    ("volatility", "csa"),
    [
        (0.002, {"minimum_transfer": 5e5, "balance": 6e5}),
        (0.02, {"minimum_transfer": 5e5, "balance": 5.5e5}),
        (0.1, {"minimum_transfer": 5e5}),
        (0.1, {"minimum_transfer": 1e5}),
        (0.1, {"minimum_transfer": 2e4}),
        (0.1, {"minimum_transfer": 5e5, "margin_period_days": 14}),
        (
            0.1,
            {
                "minimum_transfer": 5e5,
                "counterparty_threshold": 2e5,
                "investor_threshold": None,
                "balance": 3e5,
            },
        ),
        (0.1, {"minimum_transfer": 3e5, "counterparty_threshold": 4e5, "independent_amount": 1e5}),
    ],
)
def test_a_forward(volatility, csa):
    spot = spots(volatility, DAYS + 14)
    check(
        [books.forward(strike=1, maturity="730D")],
        volatility,
        {"margin_period_days": 0} | csa,
        1e7 * (spot - 1),
    )


@pytest.mark.parametrize("minimum", [1e4, 3e6])
def test_an_option_whose_daily_move_differs_from_path_to_path(minimum):
    spot = spots(0.1, DAYS + 10)[np.minimum(np.arange(DAYS + 11), DAYS)]
    deviation = 0.1 * np.sqrt(np.maximum(DAYS - np.arange(DAYS + 11), 1e-9) / 365)[:, None]
    d = np.log(spot / 1.15) / deviation + deviation / 2
    call = {"id": "call", "type": "fx_option", "pair": "EURUSD", "direction": "buy", "option": "call"}
    call |= {"notional": 1e7, "strike": 1.15, "expiry": "730D"}
    value = 1e7 * (spot * ndtr(d) - 1.15 * ndtr(d - deviation))
    check([call], 0.1, {"minimum_transfer": minimum, "margin_period_days": 10}, value)


def test_a_slow_set_whose_payments_cause_the_transfers():
    days, strikes = np.array([91, 182, 273, 365, 456, 547, 638, 730]), np.tile([1.3, 1.3, 1.3, 0.3], 2)
    trades = [
        books.forward(f"f{day}", notional=1e6, strike=strike, maturity=f"{day}D")
        for day, strike in zip(days.tolist(), strikes.tolist(), strict=True)
    ]
    spot, day = spots(0.01, DAYS), np.arange(DAYS + 1)[:, None]
    value = 1e6 * ((day < days).sum(axis=1, keepdims=True) * spot - (day < days) @ strikes[:, None])
    check(trades, 0.01, {"minimum_transfer": 5e5, "margin_period_days": 0}, value)


def test_a_minimum_that_is_never_reached_leaves_a_butterfly_uncollateralised():
    call = {"type": "fx_option", "pair": "EURUSD", "option": "call", "expiry": "364D"}
    wings = [("buy", 5e7, 1.0), ("sell", 1e8, 1.1), ("buy", 5e7, 1.2)]
    trades = [call | {"id": str(k), "direction": side, "notional": n, "strike": k} for side, n, k in wings]
    secured, unsecured = (
        run_job(job(trades, market(0.12), terms))
        for terms in ({"csa": {"minimum_transfer": 5e7, "margin_period_days": 0}}, {})
    )
    assert books.agree(secured["total"]["cva"], unsecured["total"]["cva"])
    assert secured["total"]["dva"]["value"] < 1
    assert "options or credit trades drive the exposure" in secured["warnings"][0]
