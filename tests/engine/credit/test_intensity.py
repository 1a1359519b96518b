"""The intensity model, against its own curve, closed forms, and a plain simulation of its equations."""

from functools import cache
from math import exp

import numpy as np
import pytest

from tests.books import AS_OF, agree, cds, flat_credit, forward, job, market
from tests.in_process import calibrate, correlate, price, run_job, xva

INTENSITY = {"credit": "intensity"}
PATHS = {"paths": 4096}
FIVE_YEARS = 1826 / 365


def quotes(correlation=0.0, **credits):
    """With no interest, and names that recover nothing."""
    credits = {"ACME": name(0.05), "BANK": name(0.03), "REF": name(0)} | credits
    for party in ("ACME", "BANK") if correlation else ():
        credits[party] = credits[party] | {"loadings": {"CREDIT:WORLD": correlation**0.5}}
    return {
        "as_of": AS_OF,
        "discount_curves": {"USD": {"flat_rate": 0}},
        "rate_models": {"USD": {"mean_reversion": 0.03, "volatility": 0}},
        "credits": credits,
    }


def name(hazard, spread_vol=0.5, **fields):
    return flat_credit(hazard, 0, spread_vol=spread_vol, **fields)


def stepped(chances, spread_vol=0.5):
    return {"currency": "USD", "recovery": 0, "default_probabilities": chances, "spread_vol": spread_vol}


def zero(days, issuer="REF", **fields):
    maturity = str(np.datetime64(AS_OF) + days)
    terms = {"issuer": issuer, "currency": "USD", "notional": 1, "maturity": maturity}
    return {"id": "zero", "type": "bond"} | terms | fields


# Each with a weekday, in days, and its survival until then.
CURVES = {
    "plain": (name(0.02), 3654, exp(-0.02 * 3654 / 365)),
    "over a weekend": (name(0.02), 3, exp(-0.02 * 3 / 365)),
    "near the highest volatility": (name(0.08, 0.8), 2555, exp(-0.56)),
    "distressed": (name(1, 0.3), 731, exp(-731 / 365)),
    "no reversion": (name(0.02, 0.6, spread_mean_reversion=0), 7301, exp(-0.02 * 7301 / 365)),
    "fast reversion": (name(0.04, 0.4, spread_mean_reversion=0.5), 2555, exp(-0.28)),
    "with gaps": (stepped({"1Y": 0, "2Y": 0.3, "3Y": 0.3, "1826D": 0.32}), 1826, 0.68),
    "safe for five years": (stepped({"5Y": 0, "2555D": 0.3}), 2555, 0.7),
}
over_curves = pytest.mark.parametrize(("credit", "days", "survival"), CURVES.values(), ids=CURVES)


@over_curves
def test_a_party_s_simulated_survival_is_its_curve(credit, days, survival):
    """Its correlation with the investor has its hazard simulated, and bears on nothing else."""
    model = INTENSITY | {"first_to_default": False}
    found = xva(job([zero(days)], quotes(0.3, ACME=credit), simulation=PATHS, model=model))
    assert found["estimator"] == "weighted"
    assert agree(found["cva"], 1 - survival, 2e-3)


@over_curves
def test_a_reference_name_s_bond_is_a_martingale(credit, days, survival):
    found = xva(job([zero(days)], quotes(REF=credit), simulation=PATHS, model=INTENSITY, investor=None))
    assert found["npv"] == pytest.approx(survival)
    assert agree(found["cva"], survival * (1 - exp(-0.05 * days / 365)), 2e-3)


@pytest.mark.parametrize("first_to_default", [True, False])
def test_a_party_that_is_a_reference_name_survives_once(first_to_default):
    model = INTENSITY | {"first_to_default": first_to_default}
    found = xva(job([zero(1826, "BANK")], quotes(BANK=name(0.2)), simulation=PATHS, model=model))
    assert agree(found["cva"], exp(-0.2 * FIVE_YEARS) * (1 - exp(-0.05 * FIVE_YEARS)), 2e-3)
    own = xva(job([zero(1826, "ACME")], quotes(), simulation=PATHS, model=model))
    assert own["cva"]["value"] == 0


def test_a_reference_name_can_default_in_the_margin_period():
    """The seller of its bond gains the whole price, and its spread all but stands still."""
    terms, credits = {"csa": {"margin_period_days": 60}}, quotes(REF=name(0.3, 1e-4))
    sold = [zero(731, direction="sell")]
    found = xva(job(sold, credits, terms, {"paths": 16384}, model=INTENSITY, investor=None))
    time = (np.arange(731) + 0.5) / 365
    falls = 1 - np.exp(-0.3 * np.minimum(60 / 365, 731 / 365 - time))
    assert agree(
        found["cva"], (0.05 * np.exp(-0.05 * time) * falls).sum() / 365 * exp(-0.3 * 731 / 365), 2e-3
    )


HAZARD, REVERSION, STEPS = 0.1, 0.15, 60
VOLATILE = name(HAZARD, 0.6, spread_mean_reversion=REVERSION)


@cache
def plain_simulation():
    """σ, and on antithetic paths x and the rises in Λ, with each step's g fitted to those paths."""
    fitted = calibrate({"market": quotes(REF=VOLATILE), "model": INTENSITY})["credits"]["REF"]
    sigma, step = fitted["hazard_volatility"], FIVE_YEARS / STEPS
    shocks = np.random.default_rng(3).standard_normal((STEPS, 20_000))
    shocks = np.hstack([shocks, -shocks]) * np.sqrt(-np.expm1(-2 * REVERSION * step) / (2 * REVERSION))
    x, scales, total = np.zeros((STEPS + 1, shocks.shape[1])), np.zeros(STEPS), 0
    for k, shock in enumerate(shocks):
        x[k + 1] = x[k] * exp(-REVERSION * step) + shock
        rise = np.exp(-sigma * x[k : k + 2]).sum(axis=0)
        for _ in range(3):
            alive = np.exp(-total - scales[k] * rise)
            scales[k] += (alive.mean() - exp(-HAZARD * step * (k + 1))) / (alive * rise).mean()
        total = total + scales[k] * rise
    return sigma, x, scales


def hazard_from(start, x_then):
    """−ln Q from the step `start` to five years."""
    sigma, x, scales = plain_simulation()
    decay = np.exp(-REVERSION * FIVE_YEARS / STEPS * np.arange(STEPS + 1 - start))[:, None]
    multiples = np.exp(-sigma * (x[: len(decay)] + x_then * decay))
    return -np.log(np.exp(-scales[start:] @ (multiples[1:] + multiples[:-1])).mean())


def test_sigma_gives_the_quoted_spread_volatility():
    assert np.log(hazard_from(0, -0.01) / hazard_from(0, 0.01)) / 0.02 == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize("multiple", [0.1, 1, 6])
def test_a_scenario_s_survival_is_that_of_the_paths_from_there(multiple):
    scenario = {"date": "730D", "hazard_multiples": {"REF": multiple}}
    body = {"market": quotes(REF=VOLATILE), "trades": [zero(1826)], "scenario": scenario, "model": INTENSITY}
    expected = hazard_from(24, -np.log(multiple) / plain_simulation()[0])
    assert -np.log(price(body)["prices"][0]["npv"]) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("jump", [-0.5, 0.8])
def test_a_forward_stays_a_martingale_with_a_random_hazard(jump):
    """What is not lost in a default is the survivors' compensated price."""
    sigma, x, scales = plain_simulation()
    multiples = np.exp(-sigma * x)
    kept = np.exp(-(1 + jump) * scales @ (multiples[1:] + multiples[:-1])).mean()
    jumping = market(credits__ACME=VOLATILE | {"default_jumps": {"FX:EURUSD": jump}})
    trade = forward(strike=0, maturity="5Y")
    found = xva(job([trade], jumping, simulation=PATHS, model=INTENSITY, investor=None))
    assert agree(found["cva"], found["npv"] * (1 - kept), 5e-3)


def test_names_with_one_driver_correlate_as_their_survivals_vary():
    sigma, x, scales = plain_simulation()
    multiples, alive = np.exp(-sigma * x), exp(-HAZARD * FIVE_YEARS)
    expected = np.exp(-scales @ (multiples[1:] + multiples[:-1])).var() / (alive * (1 - alive))
    body = {"market": quotes(1, ACME=VOLATILE, BANK=VOLATILE), "names": ["ACME", "BANK"], "model": INTENSITY}
    (row,) = correlate(body | {"horizons": ["5Y"], "simulation": {"paths": 16384}})["correlations"]
    assert agree(row["simulated"], expected, 0.02)


@pytest.mark.parametrize("terms", [{}, {"csa": {"minimum_transfer": 1e5}}, {"netting": False}])
@pytest.mark.parametrize("rule", ["split", "exclude", "include"])
def test_hazards_that_stand_still_give_the_closed_form(terms, rule):
    rules = {"default_timing": "bucket_end", "joint_default": rule}
    first, second = (
        xva(job([forward()], terms=terms, simulation={"paths": 512, "grid": "3M"}, model=rules | model))
        for model in ({}, INTENSITY)
    )
    assert (first["estimator"], second["estimator"]) == ("closed_form", "weighted")
    for figure in ("cva", "dva"):
        assert second[figure]["value"] == pytest.approx(first[figure]["value"])


def test_today_s_prices_are_the_same_under_both_models():
    body = {"market": market(credits__REF__spread_vol=0.7), "trades": [cds(), zero(1826)]}
    assert price(body | {"model": INTENSITY}) == price(body)


@pytest.mark.parametrize(
    ("credits", "message"),
    [
        ({"REF": flat_credit(0.02)}, "a trade refers to it"),
        ({"ACME": flat_credit(0.02, loadings={"CREDIT:WORLD": 0.3})}, "it has loadings"),
        ({"REF": name(0.3, 0.7)}, "spread_vol of 0.7.*the highest is"),
    ],
)
def test_a_missing_or_unreachable_volatility_is_refused(credits, message):
    with pytest.raises(Exception, match=message):
        xva(job([zero(731)], quotes(**credits), simulation=PATHS, model=INTENSITY))


@pytest.mark.parametrize(
    ("model", "given", "right"),
    [(INTENSITY, "distances", "hazard_multiples"), ({}, "hazard_multiples", "distances")],
)
def test_a_scenario_for_the_other_model_is_refused(model, given, right):
    scenario = {"date": "1Y", given: {"REF": 1}}
    with pytest.raises(Exception, match=f"takes {right}"):
        price({"market": quotes(), "trades": [zero(731)], "scenario": scenario, "model": model})


def test_weak_correlation_and_an_overruled_estimator_are_warned_of():
    simulation = {"paths": 256, "estimator": "conditional"}
    found = run_job(job([zero(731, "BANK")], quotes(0.3), simulation=simulation, model=INTENSITY))
    warnings = " ".join(found["netting_sets"][0]["warnings"])
    assert "run both credit models" in warnings
    assert "'weighted' was used" in warnings


def test_independent_intensities_have_no_default_correlation():
    still = {"currency": "USD", "recovery": 0.4, "hazard_rate": 0.02}
    market = {"as_of": "2026-03-20", "credits": {"A": still, "B": still | {"spread_vol": 0.4}}}
    request = {"market": market, "names": ["A", "B"], "horizons": ["5Y"], "model": {"credit": "intensity"}}
    assert abs(correlate(request)["correlations"][0]["simulated"]["value"]) < 1e-12
