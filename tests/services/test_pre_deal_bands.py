"""Pre-deal checks with wrong-way risk, against the `default_time` sampler and against their own scatter."""

import numpy as np
import pytest

from app.engine.xva import bands, increment
from app.schemas.cva import JobRequest
from app.schemas.pre_deal import PreDealRequest
from app.schemas.results import NettingSetResult
from app.services.pre_deal import PreDealSet
from tests import books
from tests.books import agree, job
from tests.in_process import LIMITS, load, run_job, xva

LOADED = books.market(
    credits__ACME__loadings={"FX:EURUSD": -0.4, "IR:USD": 0.3, "CREDIT:ALL": 0.4},
    credits__BANK__loadings={"IR:USD": -0.3, "CREDIT:ALL": 0.5},
    credits__REF__loadings={"CREDIT:ALL": 0.5},
)
SET = [books.swap("held", end="2Y"), books.forward("euros", maturity="1Y")]
SWAP = books.swap("new", end="18M", direction="receive_fixed", notional=4e6)
FORWARD = books.forward("new", maturity="2M")
FIGURES = "cva", "dva", "bilateral_cva"
FEW = {"paths": 4096, "grid": "3M"}
JOB, MARKET = job(SET, LOADED, {}, FEW), load(LOADED)


@pytest.fixture
def small_bands(monkeypatch):
    monkeypatch.setattr(bands, "_SIZES", ({100: (256, 8), np.inf: (512, 8)},) * 2)


def checker(body, result, **simulation):
    """Checks on `body` with other settings of its simulation, whose job need not be run."""
    request = JobRequest.model_validate(body | {"simulation": body["simulation"] | simulation})
    result = NettingSetResult.model_validate(result | {"paths": request.simulation.paths})
    held = PreDealSet(request, 0, MARKET, LIMITS, result)
    asked = {"job_id": "job", "netting_set": "main"}
    return lambda **change: held.check(PreDealRequest.model_validate(asked | change)).model_dump()


@pytest.fixture(scope="module")
def result():
    return run_job(JOB)["netting_sets"][0]


def assert_adds_up(answer):
    for figure in FIGURES:
        before, after, change = (answer[each][figure]["value"] for each in ("before", "after", "incremental"))
        assert after == pytest.approx(before + change, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "held", "new"),
    [
        ({}, SET, SWAP),
        ({"csa": {"counterparty_threshold": 1e5, "margin_period_days": 14}}, SET, SWAP),
        ({"netting": False}, SET, SWAP),
        ({}, [*SET, books.cds("old", maturity="2Y")], SWAP),
    ],
)
def test_the_increment_is_that_of_the_default_time_sampler(terms, held, new, small_bands):
    body = job(held, LOADED, terms, FEW | {"paths": 512})
    result = run_job(body)["netting_sets"][0]
    answer = checker(body, result, paths=4096)(add=[new])
    expected = checker(body, result, paths=8192, estimator="default_time")(add=[new])
    assert_adds_up(answer)
    for figure in FIGURES:
        assert answer["before"][figure] == result[figure]
        assert agree(answer["incremental"][figure], expected["incremental"][figure])


def test_a_credit_trade_stays_on_the_jobs_own_paths(small_bands):
    body = job([*SET, books.cds("old", maturity="2Y")], LOADED, {}, FEW)
    result, new = run_job(body)["netting_sets"][0], books.cds("new", maturity="1Y")
    assert checker(body, result)(add=[new]) == checker(body, result, estimator="default_time")(add=[new])


def test_a_short_forward_is_precise_against_its_own_cva(result):
    check = checker(JOB, result)
    alone = xva(job([FORWARD], LOADED, {}, FEW))["cva"]["value"]
    assert 0 < check(add=[FORWARD])["incremental"]["cva"]["std_error"] < 0.01 * alone


def test_the_error_is_the_scatter_over_seeds(result, monkeypatch):
    monkeypatch.setattr(bands, "_SIZES", ({np.inf: (256, 4)}, {np.inf: (32, 2)}))
    trades = books.forward("new", maturity="7M"), SWAP
    checks = (checker(JOB, result, seed=seed) for seed in range(24))
    found = [[list(check(add=[each])["incremental"]["cva"].values()) for each in trades] for check in checks]
    values, errors = np.array(found).T
    assert values.std(axis=1, ddof=1) == pytest.approx(np.sqrt((errors**2).mean(axis=1)), rel=0.4)


@pytest.mark.parametrize("netting", [True, False])
def test_nothing_is_left_of_an_emptied_set(netting, small_bands):
    body = job(SET, LOADED, {"netting": netting}, FEW | {"paths": 512})
    answer = checker(body, run_job(body)["netting_sets"][0], paths=4096)(remove=["held", "euros"])
    assert_adds_up(answer)
    for figure in FIGURES:
        assert answer["after"][figure] == pytest.approx({"value": 0, "std_error": 0}, abs=1e-6)
        assert answer["incremental"][figure]["std_error"] == pytest.approx(
            answer["before"][figure]["std_error"]
        )


def test_a_longer_trade_gets_new_bands_that_give_before_too(result, small_bands):
    check, longer = checker(JOB, result), SWAP | {"end": "3Y"}
    answer, full = check(add=[longer]), xva(job([*SET, longer], LOADED, {}, FEW))
    assert_adds_up(answer)
    for figure in FIGURES:
        assert agree(answer["before"][figure], result[figure])
        assert agree(answer["after"][figure], full[figure])


@pytest.mark.parametrize("netting", [True, False])
def test_the_running_spread_pays_and_unkept_bands_give_the_same(netting, result, small_bands, monkeypatch):
    body = job(SET, LOADED, {"netting": netting}, FEW)
    check = checker(body, result)
    swap = SWAP | {"fixed": {"rate": 0.04}}
    first = check(add=[swap])
    charged = check(add=[swap | {"fixed": {"rate": 0.04 + first["running_spread"]}}])["incremental"]
    paid = charged["npv"] - first["incremental"]["npv"]
    assert paid == pytest.approx(charged["bilateral_cva"]["value"], rel=2e-3)
    monkeypatch.setattr(increment, "MOST_KEPT_BYTES", 1)
    assert checker(body, result)(add=[swap]) == first
