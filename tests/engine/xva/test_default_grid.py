"""The default grid and profile against fine ones, on sets whose trades hedge each other."""

import json
import os
import platform
import subprocess
import sys
from copy import deepcopy
from datetime import date, timedelta
from random import Random

import numpy as np
import pytest
from scipy.integrate import quad

from app.engine.market.dates import resolve
from app.engine.xva.survey import effective_epe
from tests import books
from tests.books import agree, flat_credit, job
from tests.in_process import run_job, xva

LONG_SWAP = books.swap("long", notional=2e5, end="25Y")


def result(*arguments, **fields):
    return run_job(job(*arguments, **fields))["netting_sets"][0]


def day(days):
    return str(date.fromisoformat(books.AS_OF) + timedelta(days))


def hedged_pair(template, random):
    """The trade, and its opposite on dates from a day to two months later."""
    first = random.randrange(20, 200)
    life, pair = random.randrange(200, 600), []
    for start in (first, first + random.choice([1, 4, 15, 60])):
        trade = deepcopy(template) | {"id": f"{template['id']} {start}"}
        trade.pop("amortisation", None)
        if trade["type"] == "swaption":
            trade["expiry"] = day(start)
            trade["swap"] |= {"start": day(300), "end": day(300 + life)}
        elif "end" in trade:
            trade |= {"start": day(start), "end": day(start + life)}
        else:
            trade["expiry" if "expiry" in trade else "maturity"] = day(start + life)
        pair.append(trade)
    if template["type"] == "cross_currency_swap":
        for trade in pair:
            del trade["pay"]["amortisation"], trade["receive"]["amortisation"]
    return [pair[0], books.opposite(pair[1])]


def delayed(value, days, name=""):
    """A trade with every date so many days later."""
    if isinstance(value, dict):
        return {delayed(key, days): delayed(each, days, key) for key, each in value.items()}
    if isinstance(value, list):
        return [delayed(each, days, name) for each in value]
    is_date = isinstance(value, str) and value[0].isdigit() and name != "frequency"
    return str(resolve(value, date.fromisoformat(books.AS_OF)) + timedelta(days)) if is_date else value


@pytest.mark.parametrize("seed", range(len(books.STRUCTURED)))
def test_hedged_structured_sets_agree_with_a_fine_grid(seed):
    random, trade = Random(seed), books.STRUCTURED[seed]
    if trade["type"] in ("swap", "multi_leg_swap", "cross_currency_swap"):
        trade = {"start": "4D"} | trade
    trades = [delayed(trade, 3), books.opposite(delayed(trade, 3 + random.choice([7, 21, 63])))]
    market = books.STEPPED if seed % 4 > 1 else books.MARKET
    terms = {"csa": {"counterparty_threshold": random.choice([0, 2e4])}} if seed % 2 else {}
    default = xva(job(trades, market, terms, {"seed": seed}))
    fine = xva(job(trades, market, terms, {"seed": seed, "grid": "3D", "paths": 2048}))
    for figure in ("cva", "dva"):
        assert default[figure]["value"] > 0
        assert agree(default[figure], fine[figure], slack=0.005)


@pytest.mark.parametrize("seed", range(len(books.EVERY_PRODUCT)))
def test_random_hedged_sets_agree_with_a_daily_grid(seed):
    """On a daily grid no date lies between two nodes. Each product is met with a CSA and without."""
    random, products = Random(seed), books.EVERY_PRODUCT
    market = books.STEPPED if seed % 4 > 1 else books.MARKET
    trades = hedged_pair(products[seed], random) + hedged_pair(products[seed - 1], random)
    terms = {"csa": {"counterparty_threshold": random.choice([0, 2e4])}} if seed % 2 else {}
    default = xva(job(trades, market, terms, {"seed": seed}))
    default_dates = result(trades, market, terms, {"paths": 16})["profile"]["dates"]
    fine = result(trades, market, terms, {"seed": seed, "grid": "1D", "paths": 2048})
    for figure in ("cva", "dva"):
        assert agree(default[figure], fine[figure], slack=0.005)

    # The dates are judged on the daily profile, so that the noise of two sets of paths does not come into it.
    daily = {name: np.array(column) for name, column in fine["profile"].items()}
    shown = np.isin(daily["dates"], default_dates)
    # The highest of hundreds of noisy quantiles is too high by about three of their standard errors.
    peak = daily["pfe"].argmax()
    noise = np.median(np.abs(np.diff(daily["pfe"][max(peak - 10, 0) : peak + 10], 2)))
    assert daily["pfe"][shown].max() >= 0.95 * fine["peak_pfe"] - 3 * noise - 10
    days, today = np.arange(1, len(shown) + 1), fine["current_exposure"]
    coarse, limit = (effective_epe(days[at], today, daily["discounted_epe"][at]) for at in (shown, days > 0))
    assert coarse == pytest.approx(limit, rel=0.05, abs=10)


@pytest.mark.parametrize(
    ("terms", "estimators"),
    [({}, ["auto", "unconditional"]), ({"csa": {"margin_period_days": 40}}, ["default_time", "conditional"])],
)
def test_every_estimator_crosses_knots_as_a_grid_that_holds_them_does(terms, estimators):
    put = {"type": "fx_option", "option": "put", "expiry": "107D", "notional": 3e6}
    put = {name: value for name, value in books.forward("put", **put).items() if name != "maturity"}
    trades = [term_swap("a", 60, 790), term_swap("b", 105, 835, "receive_fixed") | {"notional": 8e6}, put]
    market = books.STEPPED | {"credits": {"ACME": flat_credit(0.2)}}
    fine = xva(job(trades, market, terms, {"grid": "5D", "paths": 4096}, investor=None))
    for estimator in estimators:
        simulation = {"grid": "1Y", "estimator": estimator, "paths": 65_536}
        coarse = xva(job(trades, market, terms, simulation, investor=None))
        assert coarse["cva"]["std_error"] < 0.03 * coarse["cva"]["value"], estimator
        assert agree(coarse["cva"], fine["cva"]), estimator


def term_swap(id, start, end, direction="pay_fixed"):
    legs = {"fixed": {"rate": 0.04, "frequency": "6M"}, "floating": {"type": "term", "frequency": "6M"}}
    return books.swap(id, start=day(start), end=day(end), direction=direction, calendar="none", **legs)


def test_fixings_in_one_step_give_the_cva_of_a_grid_that_holds_them():
    trades = [term_swap("a", 31, 1127), term_swap("b", 73, 1169, "receive_fixed")]
    rules = {"model": {"first_to_default": False}}
    fine = xva(job(trades, simulation={"grid": "2D", "paths": 4096}, **rules))
    for estimator in ("auto", "default_time", "conditional"):
        coarse = xva(job(trades, simulation={"grid": "1Y", "estimator": estimator, "paths": 65_536}, **rules))
        assert coarse["cva"]["std_error"] < 0.025 * coarse["cva"]["value"], estimator
        assert agree(coarse["cva"], fine["cva"]), estimator


def test_two_exercises_in_one_step_give_the_cva_of_a_grid_that_holds_them():
    swap = term_swap("swap", 700, 4400)
    trades = [
        {"id": side, "type": "swaption", "direction": side, "expiry": day(expiry), "swap": swap}
        | {"settlement": "physical"}
        for side, expiry in (("sell", 400), ("buy", 490))
    ]
    inside, on_nodes = (
        xva(job(trades, simulation={"grid": [day(days) for days in grid], "paths": 65_536}))["cva"]
        for grid in ([365, 730, 2000], [365, 400, 490, 730, 2000])
    )
    assert inside["std_error"] < 0.025 * inside["value"]
    assert agree(inside, on_nodes)


def test_a_large_short_trade_shows_in_the_profile_of_a_long_set():
    forward = books.forward(notional=1e8, strike=1.105, maturity="117D")
    alone = result([forward], simulation={"grid": "1D"})
    beside = result([forward, LONG_SWAP])
    assert beside["peak_pfe"] == pytest.approx(alone["peak_pfe"], rel=0.03)
    # The running maximum stays at the forward's last exposure for the rest of the year.
    last = alone["profile"]["discounted_epe"][-2] * np.exp(0.035 * 116 / 365)
    assert beside["effective_epe"] == pytest.approx(
        (117 * alone["effective_epe"] + 248 * last) / 365, rel=0.03
    )
    assert sum(beside["profile"]["cva"]) == pytest.approx(beside["cva"]["value"])


@pytest.mark.parametrize(
    ("estimator", "paths", "model"),
    [
        ("auto", 131_072, {}),
        ("auto", 131_072, {"joint_default": "exclude", "default_timing": "bucket_end"}),
        ("conditional", 8192, {}),
    ],
)
def test_dva_facing_a_distressed_name_is_the_integral(estimator, paths, model):
    """The investor owes a constant, so its DVA is its chance of defaulting first."""
    market = books.market(
        discount_curves={"USD": {"flat_rate": 0}, "EUR": {"flat_rate": 0}, "JPY": {"flat_rate": 0}},
        rate_models={name: {"mean_reversion": 0, "volatility": 0} for name in ("USD", "EUR")},
        fx__EURUSD__volatility=0,
        credits={"ACME": flat_credit(4), "BANK": flat_credit(0.05)},
    )
    trade, simulation = books.forward(strike=1.2, maturity="10Y"), {"estimator": estimator, "paths": paths}
    found = xva(job([trade], market, {}, simulation, model=model))["dva"]
    expected = 0.6e6 * quad(lambda time: 0.05 * np.exp(-4.05 * time), 0, 10)[0]
    assert agree(found, expected, slack=0.005)


@pytest.mark.parametrize(
    ("trades", "grid", "changes", "named"),
    [
        ([books.forward(maturity="117D"), LONG_SWAP], "1Y", {}, "peak_pfe"),
        ([books.forward(maturity="117D")], "1M", {"model": {"default_timing": "bucket_end"}}, "cva"),
        ([books.swap()], "6M", {"market": books.market(credits__ACME=flat_credit(4))}, "dva"),
        ([books.swap()], "1W", {}, None),
        ([term_swap("a", 7, 18_000), term_swap("b", 28, 18_021, "receive_fixed")], "2W", {}, None),
        ([books.forward(maturity="117D")], "1D", {"model": {"default_timing": "bucket_end"}}, None),
    ],
)
def test_a_requests_own_grid_is_warned_of_if_it_moves_a_figure(trades, grid, changes, named):
    warnings = run_job(job(trades, simulation={"grid": grid, "paths": 16}) | changes)["warnings"]
    coarse = [each for each in warnings if "too coarse for the trades" in each]
    assert f" {named} by about" in coarse[0] if named else not coarse


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernels named are x86's")
def test_figures_agree_to_six_digits_on_another_processors_kernels():
    loaded = books.market(credits__ACME__loadings={"FX:EURUSD": -0.3})
    trades, few = [books.swap(), books.forward(), books.cds()], {"paths": 1024}
    jobs = [job(trades, loaded, {}, few), job(trades, books.MARKET, {"csa": {"minimum_transfer": 1e5}}, few)]
    script = (
        "import json, sys; from tests.in_process import run_job;"
        "print(json.dumps([run_job(each) for each in json.load(sys.stdin)]))"
    )
    old = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"}
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script], input=json.dumps(jobs).encode(), env=os.environ | old
    )
    for answers in zip(map(run_job, jobs), json.loads(elsewhere), strict=True):
        sets = [answer["netting_sets"][0] for answer in answers]
        mine, theirs = (
            [*each["cva"].values(), each["effective_epe"], *each["profile"]["pfe"]] for each in sets
        )
        np.testing.assert_allclose(mine, theirs, rtol=1e-6, atol=1e-3)


def test_the_peak_pfe_finds_a_volatile_day_between_the_grids_dates():
    still = {"mean_reversion": 0, "volatility": 0}
    market = books.market(
        discount_curves={"USD": {"flat_rate": 0}, "EUR": {"flat_rate": 0}},
        rate_models={"USD": still, "EUR": still},
        fx={"EURUSD": {"spot": 1, "volatilities": {"400D": 0.07, "401D": 0.6, "2Y": 0.07}}},
        correlations=[],
    )
    terms = {"csa": {"counterparty_threshold": 0, "investor_threshold": 0, "margin_period_days": 10}}
    job = books.job([books.forward(strike=1, maturity="10Y")], market, terms, {"paths": 2048})
    deviation = ((0.6**2 + 9 * 0.07**2) / 365) ** 0.5
    assert run_job(job)["netting_sets"][0]["peak_pfe"] == pytest.approx(1e7 * 1.645 * deviation, rel=0.08)
