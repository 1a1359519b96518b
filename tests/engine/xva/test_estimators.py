from itertools import combinations
from random import Random

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from app.engine.xva import measures
from benchmarks import exact, workloads
from tests import books
from tests.books import agree, flat_credit, job
from tests.in_process import correlate, run_job, xva, xva_by_seed

PATHS = {"unconditional": 100_000, "conditional": 28_000, "default_time": 16_384}
LOADED = books.market(
    credits__ACME__loadings={"CREDIT:ALL": 0.6, "FX:EURUSD": -0.5},
    credits__BANK__loadings={"CREDIT:ALL": 0.7, "IR:USD": 0.3},
    credits__REF__loadings={"CREDIT:ALL": 0.5},
)
EVERYTHING = {
    "csa": {"counterparty_threshold": 5e5, "investor_threshold": None, "minimum_transfer": 5e4},
    "rating_trigger": {"counterparty_minimum": "BBB", "investor_minimum": "A", "review": "6M"},
}
STILL = {"mean_reversion": 0, "volatility": 0}
BLACK_SCHOLES = books.market(
    discount_curves={"USD": {"flat_rate": 0.04}, "EUR": {"flat_rate": 0.02}, "JPY": {"flat_rate": 0}},
    rate_models={"USD": STILL, "EUR": STILL},
    credits={"ACME": flat_credit(0.05), "BANK": flat_credit(0.08, 0.3)},
)


def result(*arguments, **fields):
    return run_job(job(*arguments, **fields))["netting_sets"][0]


@pytest.mark.parametrize(
    ("terms", "model"),
    [
        (EVERYTHING, {}),
        (EVERYTHING, {"default_timing": "bucket_end", "joint_default": "include"}),
        ({"netting": False}, {"joint_default": "exclude"}),
        ({}, {"default_timing": "bucket_end", "first_to_default": False}),
    ],
)
def test_the_three_estimators_agree(terms, model):
    trades = [books.forward(), books.cds(maturity="2028-03-20")]
    results = [
        xva(job(trades, LOADED, terms, {"estimator": estimator, "paths": paths, "grid": "3M"}, model=model))
        for estimator, paths in PATHS.items()
    ]
    for first, second in combinations(results, 2):
        for figure in ("cva", "dva"):
            assert first[figure]["std_error"] < 0.05 * first[figure]["value"]
            assert agree(first[figure], second[figure])


@pytest.mark.parametrize("timing", ["continuous", "bucket_end"])
@pytest.mark.parametrize("joint_default", ["split", "exclude", "include"])
def test_the_closed_form_weights_agree_with_simulated_defaults(timing, joint_default):
    market = books.market(
        credits__ACME=flat_credit(0.2),
        credits__BANK=flat_credit(0.3),
        credits__REF=flat_credit(0.3, loadings={"IR:USD": 0.5}),
    )
    model, trades = (
        {"default_timing": timing, "joint_default": joint_default},
        [books.swap(end="2Y"), books.cds(coupon=0.2)],
    )
    auto, drawn = (
        xva(job(trades, market, {}, {"estimator": estimator, "grid": "6M", "paths": 32_768}, model=model))
        for estimator in ("auto", "default_time")
    )
    assert auto["estimator"] == "closed_form"
    assert agree(auto["cva"], drawn["cva"])
    assert agree(auto["dva"], drawn["dva"])


def discounted_exposure(time, sign, end=731 / 365):
    """Of books.forward() in BLACK_SCHOLES."""
    euros, dollars, deviation = (
        1.1e7 * np.exp(-0.02 * end),
        1.13e7 * np.exp(-0.04 * end),
        0.12 * np.sqrt(time),
    )
    d = np.log(euros / dollars) / deviation + deviation / 2
    return sign * (euros * ndtr(sign * d) - dollars * ndtr(sign * (d - deviation)))


def integrated(sign, hazard):
    return quad(lambda time: np.exp(-hazard * time) * discounted_exposure(time, sign), 0, 731 / 365)[0]


@pytest.mark.parametrize("estimator", ["auto", *PATHS])
def test_each_estimator_gives_the_closed_form(estimator):
    simulation = {"estimator": estimator, "paths": PATHS.get(estimator, 16_384)}
    found = result([books.forward()], BLACK_SCHOLES, {}, simulation)
    assert agree(found["cva"], 0.6 * 0.05 * integrated(1, 0.13))
    assert agree(found["dva"], 0.7 * 0.08 * integrated(-1, 0.13))


def test_a_book_of_swaps_matches_quadrature():
    swaps = workloads.book_swaps(Random(3))
    found = run_job(workloads.book(1, swaps))["total"]
    for figure, expected in zip(("cva", "dva"), exact.book_cva_and_dva(swaps), strict=True):
        assert found[figure]["std_error"] < 0.002 * expected
        assert agree(found[figure], expected)


def test_the_default_grid_brings_bucket_end_within_half_a_percent_of_the_limit():
    found = result([books.forward()], BLACK_SCHOLES, model={"default_timing": "bucket_end"})
    assert found["cva"]["value"] == pytest.approx(0.6 * 0.05 * integrated(1, 0.13), rel=0.005)


def test_profiles_and_funding_match_the_closed_form():
    found = result(
        [books.forward()],
        BLACK_SCHOLES,
        {},
        {"grid": "1M", "paths": 32_768},
        funding={"borrowing_spread": 0.01, "lending_spread": 0.004},
    )
    profile = found["profile"]
    times = (np.array(profile["dates"][:-1], "datetime64[D]") - np.datetime64(books.AS_OF)).astype(int) / 365
    np.testing.assert_allclose(profile["discounted_epe"][:-1], discounted_exposure(times, 1), rtol=0.01)
    np.testing.assert_allclose(profile["discounted_ene"][:-1], discounted_exposure(times, -1), rtol=0.01)
    spot, left = 1.1 * np.exp((0.02 - 0.0072) * times + 1.644854 * 0.12 * np.sqrt(times)), 731 / 365 - times
    pfe = 1e7 * (spot * np.exp(-0.02 * left) - 1.13 * np.exp(-0.04 * left))
    np.testing.assert_allclose(profile["pfe"][:-1], pfe, rtol=0.02)
    assert found["peak_pfe"] == max(profile["pfe"])
    first_year = (discounted_exposure(times, 1) * np.exp(0.04 * times))[:12] @ np.diff(times[:12], prepend=0)
    assert found["effective_epe"] == pytest.approx(first_year, rel=0.003)
    assert agree(found["fva"]["cost"], 0.01 * integrated(1, 0.13))
    assert agree(found["fva"]["benefit"], 0.004 * integrated(-1, 0.13))


@pytest.mark.parametrize(
    ("estimator", "paths", "market"),
    [
        ("auto", 1000, books.MARKET),
        ("default_time", 1024, LOADED),
        ("conditional", 1000, LOADED),
        ("unconditional", 4000, LOADED),
    ],
)
def test_the_reported_error_matches_the_spread_over_seeds(estimator, paths, market):
    simulation = {"estimator": estimator, "paths": paths, "grid": "6M"}
    runs = list(xva_by_seed(job([books.forward(), books.swap(end="2Y")], market, {}, simulation), range(120)))
    for figure in ("cva", "dva", "bilateral_cva"):
        values, errors = np.array([[run[figure]["value"], run[figure]["std_error"]] for run in runs]).T
        assert values.std(ddof=1) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.22)


def test_a_loading_against_the_exposure_is_wrong_way_and_a_csa_removes_most_of_it():
    def cva(loading, terms):
        market = books.market(credits__ACME__loadings={"FX:EURUSD": loading})
        return xva(job([books.forward()], market, terms, {"paths": 8192}))["cva"]["value"]

    assert cva(-0.5, {}) > 2 * cva(0, {}) > 4 * cva(0.5, {})
    assert 1 < cva(-0.5, {"csa": {}}) / cva(0, {"csa": {}}) < 1.25


@pytest.mark.parametrize("estimator", PATHS)
def test_simulated_default_correlation_matches_zhou(estimator):
    credit = flat_credit(0.06, loadings={"CREDIT:ALL": 0.6})
    request = {"market": {"as_of": books.AS_OF, "credits": {"A": credit, "B": credit}}, "names": ["A", "B"]}
    simulation = {"estimator": estimator, "paths": PATHS[estimator]}
    for row in correlate(request | {"horizons": ["1Y", "5Y"], "simulation": simulation})["correlations"]:
        assert agree(row["simulated"], row["first_passage"], slack=0.005)


def test_two_good_names_get_a_usable_error_on_their_default_correlation():
    credit = flat_credit(0.0003, loadings={"CREDIT:ALL": 0.54})
    request = {"market": {"as_of": books.AS_OF, "credits": {"A": credit, "B": credit}}, "names": ["A", "B"]}
    (row,) = correlate(request | {"horizons": ["1Y"], "simulation": {"target_error": 0.02}})["correlations"]
    assert row["simulated"]["std_error"] < 0.02 * row["simulated"]["value"]
    assert agree(row["simulated"], row["first_passage"])


@pytest.mark.parametrize("estimator", ["unconditional", "conditional"])
def test_a_default_correlation_from_few_joint_defaults_is_warned_of(estimator):
    market = {"as_of": books.AS_OF, "credits": {"A": flat_credit(0.01), "B": flat_credit(0.01)}}
    simulation = {"estimator": estimator, "paths": 4096.0, "seed": 9}
    answer = correlate({"market": market, "names": ["A", "B"], "horizons": ["1Y"], "simulation": simulation})
    assert "may be understated" in answer["warnings"][0]


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("paths", [16, 1000, 8192])
def test_the_quick_quantile_is_numpys(level, paths):
    rows = np.random.default_rng(1).standard_normal((4, paths))
    rows[1], rows[2], rows[3, ::16] = 0, np.maximum(rows[2], 0), 9  # ties
    tails = np.hstack([measures._tail(batch, level) for batch in np.hsplit(rows, 8)])
    np.testing.assert_allclose(
        measures._quantile(tails, level, paths), np.quantile(rows, level, axis=1, method="hazen")
    )
