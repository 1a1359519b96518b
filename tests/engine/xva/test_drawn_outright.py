"""Intensities, jumps and rating chains together, against a simulation that draws defaults and ratings.

It shares nothing with the engine but each name's σ. Rates are 0, and the trade is a forward on the euro.
"""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from tests.books import AS_OF, agree, flat_credit, forward, job
from tests.in_process import calibrate, xva

PATHS, DAYS, STEP = 100_000, 1080, 30
TIMES = np.arange(0, DAYS + 1, STEP) / 365
REVIEW_STEPS = 7  # 30 weeks
SPOT, STRIKE, VOLATILITY, REVERSION = 1.1, 1.08, 0.2, 0.2
NAMES, HAZARDS, LOADINGS, JUMPS = ("ACME", "BANK"), (0.12, 0.07), (-0.7, 0.5), (0.25, -0.3)
GENERATOR = np.array(
    [[-0.31, 0.25, 0.05, 0.01], [0.15, -0.48, 0.3, 0.03], [0.02, 0.3, -0.52, 0.2], [0, 0, 0, 0]]
)
STARTS, MINIMUMS = (0, 1), (0, 1)
RATINGS = ["A", "BBB", "BB", "D"]


def quotes(loaded, jumps):
    credits = {
        name: flat_credit(
            HAZARDS[i],
            0,
            rating=RATINGS[STARTS[i]],
            spread_vol=0.55,
            spread_mean_reversion=REVERSION,
            loadings={"FX:EURUSD": LOADINGS[i] * loaded},
            default_jumps={"FX:EURUSD": JUMPS[i] * jumps},
        )
        for i, name in enumerate(NAMES)
    }
    return {
        "as_of": AS_OF,
        "discount_curves": {each: {"flat_rate": 0} for each in ("USD", "EUR")},
        "rate_models": {each: {"mean_reversion": 0.1, "volatility": 0} for each in ("USD", "EUR")},
        "fx": {"EURUSD": {"spot": SPOT, "volatility": VOLATILITY}},
        "credits": credits,
        "transition_matrix": {"ratings": RATINGS, "probabilities": expm(GENERATOR).clip(0, 1).tolist()},
    }


def integrated_hazard(hazard, sigma, shocks):
    """Λ as [times, paths], with each step's scale fitted to the sample's own survival."""
    step, x, total = TIMES[1], np.zeros(PATHS), np.zeros((len(TIMES), PATHS))
    deviation = np.sqrt(-np.expm1(-2 * REVERSION * step) / (2 * REVERSION))
    for k, shock in enumerate(shocks):
        later = x * np.exp(-REVERSION * step) + deviation * shock
        rise, scale = np.exp(-sigma * x) + np.exp(-sigma * later), 0.0
        for _ in range(3):
            alive = np.exp(-total[k] - scale * rise)
            scale += (alive.mean() - np.exp(-hazard * TIMES[k + 1])) / (alive * rise).mean()
        x, total[k + 1] = later, total[k] + scale * rise
    return total


def at(values, time):
    """Each path's value at its own time, on a straight line."""
    place = np.minimum(time / TIMES[1], len(TIMES) - 1 - 1e-9)
    k, paths = place.astype(int), np.arange(PATHS)
    return values[k, paths] + (place - k) * (values[k + 1, paths] - values[k, paths])


def passing_time(total, level):
    k, paths = np.minimum((total < level).sum(axis=0), len(TIMES) - 1), np.arange(PATHS)
    share = (level - total[k - 1, paths]) / (total[k, paths] - total[k - 1, paths])
    return np.where(total[-1] < level, np.inf, (k - 1 + share) * TIMES[1])


def ratings_given(default_time, party, random):
    """At each review. Histories are drawn from the chain, and dealt to the paths in order of default."""
    rates = -np.diag(GENERATOR)[:-1]
    moves = np.cumsum(np.maximum(GENERATOR[:-1], 0) / rates[:, None], axis=1)[:, :-1]
    state, now, live, history = np.full(PATHS, STARTS[party]), np.zeros(PATHS), np.arange(PATHS), []
    while len(live):
        now[live] += random.exponential(size=len(live)) / rates[state[live]]
        state[live] = (random.random((len(live), 1)) > moves[state[live]]).sum(axis=1)
        history.append((live, now[live], state[live]))
        live = live[state[live] < 3]
    # The chain's time at a review is that by which it has as many defaults as the paths have.
    reviews = np.sort(now)[(default_time <= TIMES[REVIEW_STEPS::REVIEW_STEPS, None]).sum(axis=1)]
    seen, dealt = np.full((len(reviews), PATHS), STARTS[party]), np.empty(PATHS, int)
    for live, time, rating in history:
        seen[:, live] = np.where(time <= reviews[:, None], rating, seen[:, live])
    # Those who outlive the trade take the survivors' histories at random.
    dealt[np.lexsort((random.random(PATHS), default_time))] = np.argsort(now)
    return seen[:, dealt]


@cache
def world(is_random):
    random = np.random.default_rng(7)
    fitted = calibrate({"market": quotes(True, True), "model": {"credit": "intensity"}})["credits"]
    shocks = random.standard_normal((len(TIMES) - 1, PATHS))
    walk = np.vstack([np.zeros(PATHS), np.cumsum(shocks, axis=0)]) * np.sqrt(TIMES[1])
    totals, defaults, ratings = [], [], []
    for i, name in enumerate(NAMES):
        own = LOADINGS[i] * shocks + np.sqrt(1 - LOADINGS[i] ** 2) * random.standard_normal(shocks.shape)
        totals.append(integrated_hazard(HAZARDS[i], fitted[name]["hazard_volatility"] * is_random, own))
        defaults.append(passing_time(totals[i], random.exponential(size=PATHS)))
        ratings.append(ratings_given(defaults[i], i, random))
    return walk, totals, defaults, ratings, random.standard_normal(PATHS)


def loss(party, is_random, jumps, trigger, first_to_default, threshold=None):
    walk, totals, defaults, ratings, bridge = world(is_random)
    time = np.minimum(defaults[party], TIMES[-1])
    drift = -jumps * sum(JUMPS[i] * totals[i] for i in (0, 1) if first_to_default or i == party)
    logs = VOLATILITY * walk - VOLATILITY**2 * TIMES[:, None] / 2 + drift
    share = time / TIMES[1] % 1
    before = SPOT * np.exp(at(logs, time) + VOLATILITY * np.sqrt(share * (1 - share) * TIMES[1]) * bridge)
    value = before * (1 + jumps * JUMPS[party]) - STRIKE
    if threshold is not None:
        value -= before - STRIKE - np.clip(before - STRIKE, -threshold, threshold)
    counts = defaults[party] < (np.minimum(defaults[1 - party], TIMES[-1]) if first_to_default else TIMES[-1])
    for i, (review, k) in product((0, 1) * trigger, enumerate(range(REVIEW_STEPS, len(TIMES), REVIEW_STEPS))):
        owes = (1 - 2 * i) * (SPOT * np.exp(logs[k]) - STRIKE) > 0
        is_below = (ratings[i][review] > MINIMUMS[i]) & (defaults[i] > TIMES[k])
        counts &= ~(owes & is_below & (TIMES[k] < time))
    losses = counts * np.maximum((1 - 2 * party) * value, 0)
    return {"value": losses.mean(), "std_error": losses.std() / np.sqrt(PATHS)}


def engine(market, model, trigger, threshold=None, estimator="auto"):
    minimums = {"counterparty_minimum": RATINGS[MINIMUMS[0]], "investor_minimum": RATINGS[MINIMUMS[1]]}
    terms = {"rating_trigger": minimums | {"review": "30W", "rule": "chain"}} if trigger else {}
    if threshold is not None:
        thresholds = {"counterparty_threshold": threshold, "investor_threshold": threshold}
        terms["csa"] = thresholds | {"margin_period_days": 0}
    trade = forward(notional=1, strike=STRIKE, maturity=f"{DAYS}D")
    return xva(job([trade], market, terms, {"paths": 4096, "estimator": estimator}, model=model))


@pytest.mark.parametrize(("jumps", "trigger", "first_to_default"), list(product([False, True], repeat=3)))
def test_wrong_way_intensities(jumps, trigger, first_to_default):
    model = {"credit": "intensity", "first_to_default": first_to_default}
    found = engine(quotes(True, jumps), model, trigger)
    for party, name in enumerate(("cva", "dva")):
        assert agree(found[name], loss(party, True, jumps, trigger, first_to_default))


def test_collateral_is_called_on_the_compensated_price():
    found = engine(quotes(True, True), {"credit": "intensity"}, True, threshold=0.05)
    for party, name in enumerate(("cva", "dva")):
        assert agree(found[name], loss(party, True, True, True, True, threshold=0.05))


@pytest.mark.parametrize("estimator", ["auto", "default_time", "conditional", "unconditional"])
@pytest.mark.parametrize("first_to_default", [True, False])
def test_a_chain_and_jumps_under_first_passage(estimator, first_to_default):
    model = {"first_to_default": first_to_default}
    found = engine(quotes(False, True), model, True, estimator=estimator)
    assert found["estimator"] == estimator.replace("auto", "closed_form")
    for party, name in enumerate(("cva", "dva")):
        assert agree(found[name], loss(party, False, True, True, first_to_default))
