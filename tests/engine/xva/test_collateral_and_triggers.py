"""Against a plain simulation of an FX forward with still rates, written from the rules alone."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from tests import books
from tests.books import agree, flat_credit, job
from tests.in_process import run_job

GENERATOR = np.array([[-0.3, 0.2, 0.08, 0.02], [0.05, -0.35, 0.25, 0.05], [0, 0.1, -0.3, 0.2], [0, 0, 0, 0]])
STILL = {"mean_reversion": 0, "volatility": 0}
MARKET = {
    "as_of": books.AS_OF,
    "discount_curves": {"USD": {"flat_rate": 0.04}, "EUR": {"flat_rate": 0.04}},
    "rate_models": {"USD": STILL, "EUR": STILL},
    "fx": {"EURUSD": {"spot": 1.1, "volatility": 0.2}},
    "credits": {"ACME": flat_credit(0.1, rating="A"), "BANK": flat_credit(0.06, rating="A")},
    "transition_matrix": {"ratings": ["A", "BBB", "BB", "D"], "probabilities": expm(GENERATOR).tolist()},
}
END, PATHS = 1.0, 400_000
FORWARD = books.forward(maturity="365D", strike=1.1)


def value(time, spot):
    return 1e7 * (spot - 1.1) * np.exp(-0.04 * np.maximum(END - time, 0))


def moved(spot, span, random):
    return spot * np.exp(0.2 * np.sqrt(span) * random.standard_normal(PATHS) - 0.02 * span)


def figure(samples):
    return {"value": samples.mean(), "std_error": samples.std() / np.sqrt(PATHS)}


@pytest.mark.parametrize(
    "csa",
    [
        {},
        {"counterparty_threshold": 4e5, "investor_threshold": 1e5},
        {"counterparty_threshold": None, "independent_amount": 2e5, "margin_period_days": 5},
        {"investor_threshold": None, "independent_amount": -1e5, "margin_period_days": 0},
    ],
)
def test_collateral(csa):
    terms = {
        "counterparty_threshold": 0,
        "investor_threshold": 0,
        "independent_amount": 0,
        "margin_period_days": 14,
    } | csa
    random = np.random.default_rng(2)
    time = random.uniform(0, END, PATHS)
    close, spot = time + terms["margin_period_days"] / 365, moved(1.1, time, random)
    held = np.full(PATHS, float(terms["independent_amount"]))
    for sign, threshold in ((1, terms["counterparty_threshold"]), (-1, terms["investor_threshold"])):
        if threshold is not None:
            held += sign * np.maximum(sign * value(time, spot) - threshold, 0)
    unsecured = (value(close, moved(spot, close - time, random)) - held) * np.exp(-0.04 * close - 0.16 * time)

    found = run_job(job([FORWARD], MARKET, {"csa": csa}))["netting_sets"][0]
    assert agree(found["cva"], figure(0.6 * 0.1 * np.maximum(unsecured, 0)))
    assert agree(found["dva"], figure(0.6 * 0.06 * np.maximum(-unsecured, 0)))


def intact(hazard, time, allowed):
    chain_time = brentq(lambda s: expm(s * GENERATOR)[0, -1] + np.expm1(-hazard * time), 0, 50)
    return expm(chain_time * GENERATOR[:allowed, :allowed])[0].sum()


def step(distance, size, u):
    """Bisection on the step's law."""
    low, high = np.zeros(PATHS), distance + 9 * size
    for _ in range(22):
        middle = (low + high) / 2
        under = ndtr((middle - distance) / size) + ndtr(-(middle + distance) / size) < u
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return low


def test_a_trigger_on_both_parties():
    random, times = np.random.default_rng(4), np.array([0, 146, 292]) / 365
    spot, distances, is_open, losses = (
        np.full(PATHS, 1.1),
        np.ones((2, PATHS)),
        np.ones(PATHS, bool),
        np.zeros((2, PATHS)),
    )
    for start, end in pairwise(times):
        spot, u = moved(spot, end - start, random), random.random((2, PATHS))
        defaults, breaches = np.zeros((2, 2, PATHS), bool)
        for party, (hazard, allowed) in enumerate([(0.1, 1), (0.06, 2)]):
            size = np.sqrt(np.diff(ndtri(-np.expm1(-hazard * np.array([start, end])) / 2) ** -2.0)[0])
            defaults[party] = u[party] <= 2 * ndtr(-distances[party] / size)
            breaches[party] = u[party] <= 1 - intact(hazard, end, allowed) / intact(hazard, start, allowed)
            distances[party] = step(distances[party], size, u[party])
        now = value(end, spot)
        for party, sign in enumerate((1, -1)):
            first = is_open * defaults[party] * (1 - defaults[1 - party] / 2)
            losses[party] += 0.6 * first * np.maximum(sign * now, 0) * np.exp(-0.04 * end)
        is_open &= ~(
            defaults.any(axis=0) | breaches.all(axis=0) | breaches[0] & (now > 0) | breaches[1] & (now < 0)
        )

    trigger = {"counterparty_minimum": "A", "investor_minimum": "BBB", "review": "146D"}
    with_trigger, without = (
        run_job(job([FORWARD], MARKET, terms, {"grid": "146D"}, model={"default_timing": "bucket_end"}))[
            "netting_sets"
        ][0]
        for terms in ({"rating_trigger": trigger}, {})
    )
    assert agree(with_trigger["cva"], figure(losses[0]))
    assert agree(with_trigger["dva"], figure(losses[1]))
    assert not agree(without["cva"], figure(losses[0]))


def test_an_option_that_expires_in_the_margin_period_pays_on_the_expirys_spot():
    random, expiry = np.random.default_rng(6), 7 / 365
    time = random.uniform(0, expiry, PATHS)
    spot, deviation = moved(1.1, time, random), 0.2 * np.sqrt(expiry - time)
    d = np.log(spot / 1.1) / deviation + deviation / 2
    held = (spot * ndtr(d) - 1.1 * ndtr(d - deviation)) * np.exp(-0.04 * (expiry - time))
    unsecured = np.maximum(moved(spot, expiry - time, random) - 1.1, 0) - held
    weight = 0.6e7 * 0.1 * expiry * np.exp(-0.1 * time - 0.04 * (time + 14 / 365))
    call = {"id": "call", "type": "fx_option", "pair": "EURUSD", "direction": "buy", "option": "call"}
    call |= {"notional": 1e7, "strike": 1.1, "expiry": "7D"}
    found = run_job(job([call], MARKET, {"csa": {}}, investor=None))["total"]
    assert agree(found["cva"], figure(weight * np.maximum(unsecured, 0)))


def test_a_default_in_the_margin_period_counts_only_before_the_trades_end():
    market = MARKET | {"credits": MARKET["credits"] | {"REF": flat_credit(0.5, 0)}}
    market["discount_curves"] = {"USD": {"flat_rate": 0}}
    terms = {"csa": {"counterparty_threshold": None, "investor_threshold": None}}
    zero = {
        "id": "zero",
        "type": "bond",
        "issuer": "REF",
        "currency": "USD",
        "notional": 1e7,
        "calendar": "none",
    }
    protection = books.cds(coupon=0, convention="simple")
    for trade, owed in (
        (protection, np.exp(-0.5 * 25 / 365) - np.exp(-0.5 * 30 / 365)),
        (zero, np.exp(-0.5 * 30 / 365)),
    ):
        request = job([trade | {"maturity": "30D"}], market, terms, {"grid": ["25D"], "paths": 131_072})
        exposures = run_job(request)["netting_sets"][0]["profile"]["discounted_epe"]
        assert exposures[0] / 1e7 == pytest.approx(owed, abs=7e-4)
        assert exposures[1] == 0
