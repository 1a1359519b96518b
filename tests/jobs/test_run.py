import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import books
from tests.books import agree, flat_credit, job
from tests.in_process import price, run_job, xva

QUICK = {"paths": 2048}


def result(*arguments, **fields):
    return run_job(job(*arguments, **fields))["netting_sets"][0]


@pytest.mark.parametrize("floating", [{"type": "term", "frequency": "6M"}, {"frequency": "6M"}])
def test_a_coupon_that_fixes_between_grid_dates_keeps_its_rate(floating):
    """Once its only coupon is known, a swap's discounted exposure is the caplet's price."""
    period = {"start": "2026-10-20", "end": "2027-04-20", "floating": floating, "payment_days": 0}
    swap = books.swap(fixed={"rate": 0.036, "frequency": "6M", "day_count": "ACT/360"}, **period)
    caplet = {
        "id": "caplet",
        "type": "cap",
        "currency": "USD",
        "notional": 1e7,
        "direction": "buy",
        "strike": 0.036,
    }
    expected = price({"market": books.MARKET, "trades": [caplet | period]})["prices"][0]["npv"]
    profile = result([swap], simulation={"grid": ["2027-04-19"], "paths": 131_072})["profile"]
    assert profile["dates"] == ["2027-04-19", "2027-04-20"]
    assert profile["discounted_epe"][0] == pytest.approx(expected, rel=0.012)


@pytest.mark.parametrize(
    "terms",
    [{}, {"netting": False}, {"csa": {}}, {"csa": {"margin_period_days": 0, "investor_threshold": None}}],
)
def test_a_trades_allocation_is_the_slope_of_the_cva_in_its_size(terms):
    def run(scale, **fields):
        trades = [
            books.swap(notional=1e7 * scale),
            books.swap("back", direction="receive_fixed", end="3Y"),
            books.forward(notional=1e6),
        ]
        return result(trades, books.MARKET, terms, QUICK, **fields)

    base, up, down = run(1, measures=["allocation"]), run(1.001), run(0.999)
    for figure in ("cva", "dva"):
        slope = (up[figure]["value"] - down[figure]["value"]) / 0.002
        assert base["allocation"][0][figure] == pytest.approx(slope, rel=1e-3, abs=1e-6)


def test_like_trades_are_allocated_by_their_size():
    trades = [books.swap(f"t{i}", notional=1e5 * (i + 1), end="1Y") for i in range(70)]
    found = result(trades, simulation={"paths": 256}, measures=["allocation"])
    expected = found["cva"]["value"] * np.arange(1, 71) / np.arange(1, 71).sum()
    np.testing.assert_allclose([each["cva"] for each in found["allocation"]], expected, rtol=1e-6)


def test_swapping_the_parties_and_reversing_the_trades_swaps_cva_and_dva():
    market = books.market(
        credits__ACME__loadings={"IR:USD": 0.4, "CREDIT:ALL": 0.5},
        credits__BANK__loadings={"CREDIT:ALL": 0.5},
    )
    ours = result([books.swap()], market, simulation={"paths": 8192})
    theirs = result(
        [books.swap(direction="receive_fixed")],
        market,
        {"counterparty": "BANK"},
        {"paths": 8192},
        investor="ACME",
    )
    assert agree(ours["cva"], theirs["dva"])
    assert agree(ours["dva"], theirs["cva"])


@pytest.mark.parametrize("estimator", ["auto", "unconditional", "conditional", "default_time"])
@pytest.mark.parametrize("hazard", [0, 1e-12, 0.5, 30, 1000])
def test_extreme_hazards_with_no_recovery_and_no_volatility(estimator, hazard):
    """A certain flow's discounted value never moves, so its CVA is the default probability's share."""
    still = {"mean_reversion": 0, "volatility": 0}
    credit = flat_credit(hazard, 0, loadings={"FX:EURUSD": 0.5})
    market = books.market(
        credits__ACME=credit, rate_models={"USD": still, "EUR": still}, fx__EURUSD__volatility=0
    )
    found = result(
        [books.forward(strike=0)], market, {}, {"estimator": estimator, "paths": 4096}, investor=None
    )
    expected = -np.expm1(-hazard * 731 / 365) * found["npv"]
    assert abs(found["cva"]["value"] - expected) <= 4 * found["cva"]["std_error"] + 1e-9 * found["npv"]


@pytest.mark.parametrize("estimator", ["unconditional", "conditional", "default_time"])
def test_perfect_correlations_and_a_flat_stretch_of_the_curve(estimator):
    """Two names on one driver and one curve default together, so each is first half of the time."""
    credit = {"currency": "USD", "recovery": 0, "default_probabilities": {"6M": 0.1, "1Y": 0.1, "3Y": 0.4}}
    credit["loadings"] = {"IR:USD": 1}
    correlations = [{"factors": ["IR:USD", "IR:EUR"], "value": 1}]
    market = books.market(credits={"ACME": credit, "BANK": credit}, correlations=correlations)
    simulation = {"estimator": estimator, "paths": 4096, "grid": "3M"}
    split, include = (
        result([books.forward()], market, {}, simulation, model={"joint_default": rule})
        for rule in ("split", "include")
    )
    assert split["cva"]["value"] == pytest.approx(include["cva"]["value"] / 2, rel=1e-3)
    assert split["profile"]["cva"][2:4] == [0, 0]


def test_a_bond_of_the_counterparty_is_worth_its_recovery_at_the_default():
    bond = {
        "id": "own",
        "type": "bond",
        "issuer": "ACME",
        "currency": "USD",
        "notional": 1e6,
        "maturity": "365D",
        "calendar": "none",
    }
    answer = run_job(job([bond], books.market(credits__ACME=flat_credit(0.1)), investor=None))
    assert agree(answer["total"]["cva"], 0.6 * -np.expm1(-0.1) * 0.4e6 * np.exp(-0.035))
    assert "specific wrong-way risk" in answer["warnings"][-1]


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    trades=st.lists(st.sampled_from(books.ALL), min_size=1, max_size=4, unique_by=lambda trade: trade["id"]),
    hazards=st.tuples(*[st.just(0.0) | st.floats(0, 3)] * 3),
    loadings=st.tuples(*[st.just(0.0) | st.floats(-1, 1)] * 3),
    estimator=st.sampled_from(["auto", "unconditional", "conditional", "default_time"]),
    timing=st.sampled_from(["continuous", "bucket_end"]),
    paths=st.integers(16, 300),
)
def test_cva_is_finite_and_never_negative_and_netting_never_raises_it(
    trades, hazards, loadings, estimator, timing, paths
):
    names = zip(("ACME", "BANK", "REF"), hazards, loadings, strict=True)
    market = books.market(
        credits={name: flat_credit(hazard, loadings={"IR:USD": loading}) for name, hazard, loading in names}
    )
    simulation = {"estimator": estimator, "paths": paths, "grid": "5M"}
    netted, gross = (
        result(trades, market, {"netting": netting}, simulation, model={"default_timing": timing})
        for netting in (True, False)
    )
    for figure in ("cva", "dva"):
        assert 0 <= netted[figure]["value"] <= gross[figure]["value"] * (1 + 1e-4) + 1e-3 < np.inf


def test_a_matured_credit_trade_does_not_stop_the_sensitivities():
    trades = [books.swap(), books.cds(maturity="2025-12-20")]
    assert result(trades, simulation={"paths": 64}, measures=["sensitivities"])["sensitivities"]


@pytest.mark.parametrize(
    ("maturity", "loading", "fields", "slack"),
    [
        ("2D", 0, {"simulation": {"grid": "1Y"}}, 0),
        ("1M", 0, {"model": {"default_timing": "bucket_end"}}, 0.005),
        ("1M", -0.5, {"simulation": {"paths": 262_144}}, 0.02),
    ],
)
def test_a_short_trade_keeps_its_cva_in_a_long_set(maturity, loading, fields, slack):
    market = books.market(
        credits__ACME__loadings={"FX:EURUSD": loading},
        rate_models__USD__volatility=0,
        rate_models__EUR__volatility=0,
    )
    short = books.forward(maturity=maturity, strike=1.09)
    long = books.forward("long", maturity="30Y", notional=1e-3)
    alone = xva(job([short], market, investor=None))["cva"]
    beside = xva(job([short, long], market, investor=None, **fields))["cva"]
    assert beside["std_error"] < 0.03 * beside["value"]
    assert agree(beside, alone, slack)


def test_protection_on_the_defaulter_is_owed_when_it_matures_on_a_weekend():
    market = books.market(credits__ACME=flat_credit(0.02), rate_models__USD__volatility=0)
    trade, model = books.cds(reference="ACME", maturity="2027-03-20"), {"default_timing": "bucket_end"}
    found = result([trade], market, {}, {"grid": "2Y"}, investor=None, model=model)
    assert found["cva"]["value"] == pytest.approx(0.6 * 0.6e7 * -np.expm1(-0.02) * np.exp(-0.035), rel=0.01)


def test_daily_reviews_count_each_step_once():
    trigger = {"rating_trigger": {"counterparty_minimum": "BB", "review": "1D"}}
    found = result([books.forward(maturity="1M", strike=1)], books.MARKET, trigger, QUICK)
    assert found["profile"]["dates"][0] > books.AS_OF
    assert sum(found["profile"]["cva"]) == pytest.approx(found["cva"]["value"])
