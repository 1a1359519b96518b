import json

import numpy as np
import pytest

from app.limits import Limits
from tests import books
from tests.books import job
from tests.in_process import price, run_job

QUICK = {"paths": 2048}


def result(*arguments, **fields):
    return run_job(job(*arguments, **fields))["netting_sets"][0]


def test_a_job_of_every_product_has_their_prices_and_sums_that_add_up():
    found = result(books.ALL, simulation={"paths": 1000}, measures=["allocation"])
    dollars = {"USD": 1, "EUR": 1.1, "JPY": 1.1 / 160}
    prices = price({"market": books.MARKET, "trades": books.ALL})["prices"]
    assert found["npv"] == pytest.approx(
        sum(each["npv"] * dollars[each["currency"]] for each in prices), rel=1e-9
    )
    assert found["paths"] == 1000
    assert found["risky_npv"] == pytest.approx(found["npv"] - found["cva"]["value"] + found["dva"]["value"])
    for figure in ("cva", "dva"):
        assert sum(found["profile"][figure]) == pytest.approx(found[figure]["value"], rel=1e-12)
        assert sum(each[figure] for each in found["allocation"]) == pytest.approx(
            found[figure]["value"], rel=1e-12
        )


@pytest.mark.parametrize(
    "trades", [[], [books.swap(start="2020-01-06", end="2025-01-06"), books.forward(maturity=books.AS_OF)]]
)
def test_matured_trades_and_empty_sets_are_zero_with_a_warning(trades):
    answer = run_job(
        job(trades, books.market(transition_matrix=None), measures=["allocation", "sensitivities"])
    )
    assert answer["total"]["npv"] == answer["total"]["cva"]["value"] == answer["total"]["dva"]["value"] == 0
    assert len(answer["warnings"]) == len(trades) + 1
    assert all("matured" in warning for warning in answer["warnings"][:-1])


def test_a_sets_figures_do_not_depend_on_the_other_sets_or_on_the_order_of_the_market():
    mine = {"id": "mine", "counterparty": "ACME", "trades": [books.forward(), books.cds()]}
    other = {"id": "other", "counterparty": "REF", "trades": [books.swap()]}
    request = job([], simulation={"target_error": 0.01})
    alone = run_job(request | {"netting_sets": [mine]})
    reordered = json.loads(json.dumps(books.MARKET, sort_keys=True))
    both = run_job(request | {"market": reordered, "netting_sets": [other, mine]})
    assert both["netting_sets"][1] == alone["netting_sets"][0]
    errors = [each["cva"]["std_error"] for each in both["netting_sets"]]
    assert both["total"]["cva"]["std_error"] == pytest.approx(np.hypot(*errors))


def test_current_exposure_is_net_of_the_collateral_held():
    market = books.market(discount_curves__EUR={"flat_rate": 0}, fx__EURUSD__spot=1.0)
    found = result([books.forward(strike=0)], market, {"csa": {"balance": 7e6}}, QUICK)
    assert (found["npv"], found["current_exposure"]) == pytest.approx((1e7, 3e6))


def test_a_unilateral_job_has_no_dva():
    found = result([books.swap()], investor=None)
    assert found["dva"] == {"value": 0, "std_error": 0}
    assert found["bilateral_cva"] == found["cva"]


def test_a_target_error_is_met_or_warned_of(monkeypatch):
    simulation = {"target_error": 0.004, "estimator": "default_time", "grid": "1Y"}
    found = result([books.swap()], simulation=simulation)
    assert 0.002 < found["cva"]["std_error"] / found["cva"]["value"] <= 0.004
    assert found["paths"] > 4096
    monkeypatch.setattr("tests.in_process.LIMITS", Limits(max_paths=10_000))
    capped = result([books.swap()], simulation=simulation | {"target_error": 1e-5})
    assert capped["paths"] == 8192
    assert "was not reached" in capped["warnings"][-1]


def test_a_coarse_grid_is_warned_of_only_with_loadings():
    loaded = books.market(credits__ACME__loadings={"FX:EURUSD": -0.5})
    for market, grid, warned in ((loaded, "1M", True), (loaded, None, False), (books.MARKET, "1M", False)):
        warnings = result([books.forward()], market, {}, {"grid": grid, "paths": 64})["warnings"]
        assert any("too coarse" in warning for warning in warnings) == warned


def test_a_figure_that_rests_on_few_paths_or_none_is_warned_of():
    thin = result([books.swap()], simulation={"estimator": "unconditional", "paths": 200})
    assert "rests on few paths" in thin["warnings"][-1]
    none = result([books.forward(strike=100)], simulation={"target_error": 0.01}, investor=None)
    assert none["paths"] == 65_536
    assert "no path had a loss" in none["warnings"][-1]
