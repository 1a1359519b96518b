import numpy as np
import pytest

from app.engine.errors import InputError
from app.engine.xva import increment
from tests import books
from tests.books import agree, job
from tests.in_process import job_and_pre_deal, xva

LOADED = books.market(
    credits__ACME__loadings={"FX:EURUSD": -0.4, "CREDIT:ALL": 0.4}, credits__REF__loadings={"CREDIT:ALL": 0.5}
)
TERMS = {
    "csa": {"counterparty_threshold": 5e5},
    "rating_trigger": {"counterparty_minimum": "BBB", "review": "1Y"},
}
SIMULATION = {"paths": 1000, "grid": "6M"}
SET = [books.swap("held", end="6Y"), books.forward("euros")]
# It needs every factor and name, and is the longest.
WIDE_SET = [*SET, *(trade | {"id": f"old {trade['id']}"} for trade in books.EVERY_PRODUCT)]


def full_run(trades, *arguments):
    return xva(job(trades, *arguments))


def assert_same(valuation, result):
    assert valuation["npv"] == pytest.approx(result["npv"])
    for figure in ("cva", "dva", "bilateral_cva"):
        assert valuation[figure] == pytest.approx(result[figure], rel=1e-4)


@pytest.mark.parametrize("setting", [(books.MARKET, {}), (books.MARKET, {"netting": False}), (LOADED, TERMS)])
def test_adding_any_product_gives_the_full_run_on_the_jobs_own_paths(setting):
    simulation = SIMULATION | {"paths": 128}
    result, check = job_and_pre_deal(job(WIDE_SET, *setting, simulation))
    for trade in books.EVERY_PRODUCT + books.STRUCTURED[len(setting[1]) :: 3]:
        answer = check(add=[trade])
        assert_same(answer["before"], result)
        assert_same(answer["after"], full_run([*WIDE_SET, trade], *setting, simulation))


def test_the_increment_has_a_far_smaller_error_than_two_runs():
    _, check = job_and_pre_deal(job(SET, LOADED, {}, SIMULATION))
    answer = check(add=[books.swap(notional=2e5)])
    before, after, change = (answer[each]["cva"] for each in ("before", "after", "incremental"))
    assert change["value"] == pytest.approx(after["value"] - before["value"])
    assert change["std_error"] < 0.05 * np.hypot(before["std_error"], after["std_error"])


def test_removing_and_replacing():
    extra = books.swap("extra", end="2Y")
    _, check = job_and_pre_deal(job([*SET, extra], LOADED, TERMS, SIMULATION))
    assert_same(check(remove=["extra"])["after"], full_run(SET, LOADED, TERMS, SIMULATION))
    assert check(remove=["extra"], add=[extra])["incremental"]["cva"]["value"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "trade", [books.swap(end="12Y"), books.forward(pair="USDJPY", strike=140), books.cds()]
)
@pytest.mark.parametrize("held", [SET, []])
def test_a_longer_trade_or_a_new_factor_gets_new_paths(trade, held):
    result, check = job_and_pre_deal(job(held, LOADED, {}, {"paths": 4096, "grid": "6M"}))
    answer = check(add=[trade])
    assert "share new ones" in answer["warnings"][-1]
    assert agree(answer["before"]["cva"], result["cva"])
    assert agree(
        answer["after"]["cva"],
        full_run([*held, trade], LOADED, {}, {"paths": 8192, "grid": "6M", "seed": 2})["cva"],
    )


@pytest.mark.parametrize("direction", ["pay_fixed", "receive_fixed"])
def test_the_running_spread_pays_for_the_increment(direction):
    _, check = job_and_pre_deal(job(SET))
    swap = books.swap(direction=direction, currency="EUR", fixed={"rate": 0.02})
    first = check(add=[swap])
    charged = check(add=[swap | {"fixed": {"rate": 0.02 + first["running_spread"]}}])["incremental"]
    assert charged["npv"] - first["incremental"]["npv"] == pytest.approx(
        charged["bilateral_cva"]["value"], rel=2e-3
    )
    assert check(add=[books.forward()])["running_spread"] is None


@pytest.mark.parametrize(
    "simulation", [{"target_error": 0.005}, {"paths": 70_000, "estimator": "unconditional"}]
)
def test_any_finished_job_serves_even_if_its_paths_do_not_fit_in_memory(simulation, monkeypatch):
    monkeypatch.setattr(increment, "MOST_KEPT_BYTES", 1)
    result, check = job_and_pre_deal(job(SET, LOADED, {}, simulation | {"grid": "1Y"}))
    assert result["paths"] > 4096
    assert_same(check(add=[books.swap()])["before"], result)


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        ({"remove": ["helt"]}, ("remove", 0), "did you mean 'held'"),
        ({"remove": ["held", "held"]}, ("remove", 1), "twice"),
        ({"add": [books.swap("held")]}, ("add", 0, "id"), "already in"),
        ({"add": [books.cds(reference="NOBODY")]}, ("add", 0, "reference"), "NOBODY"),
    ],
)
def test_refusals(change, path, words):
    _, check = job_and_pre_deal(job(SET, simulation=SIMULATION | {"paths": 64}))
    with pytest.raises(InputError, match=words) as refusal:
        check(**change)
    assert refusal.value.path == path
