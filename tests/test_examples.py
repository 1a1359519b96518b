"""Every file in examples/ runs, and shows what it is there to show."""

import json
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests import in_process
from tests.harness import figures, submit

EXAMPLES = Path(__file__).parents[1] / "examples"


def post(service, route, **arguments):
    answer = service.post(f"/v1/{route}", **arguments)
    assert answer.status_code == 200, answer.text
    return answer.json()


def load(service, name):
    """A job with no trades is one for the sheet templates to fill."""
    job = json.loads((EXAMPLES / f"{name}.json").read_text())
    if "netting_sets" not in job:
        quotes, book = (
            post(service, f"imports/{kind}", content=service.get(f"/v1/imports/{kind}/template").content)
            for kind in ("quotes", "trades")
        )
        job["market"]["credits"] = quotes["credits"]
        job["netting_sets"] = [
            {"id": id, "counterparty": book["counterparties"][id], "trades": trades}
            for id, trades in book["trades"].items()
        ]
    return job


@pytest.fixture(scope="module")
def run(service):
    @cache
    def job_and_result(name):
        job = load(service, name)
        return job, figures(service, submit(service, job))

    return job_and_result


def is_clearly_below(lower, higher):
    return lower["value"] + 5 * np.hypot(lower["std_error"], higher["std_error"]) < higher["value"]


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.json")))
def test_an_example_runs_without_warnings_on_the_value_of_its_trades(service, run, name):
    job, result = run(name)
    assert result["warnings"] == []
    today = in_process.load(job["market"]).engine.fx  # a quoted spot may be for a later delivery
    spots = {"USD": 1} | {pair[:3]: fx.spot for pair, fx in today.items()}
    for asked, answered in zip(job["netting_sets"], result["netting_sets"], strict=True):
        prices = post(service, "prices", json={"market": job["market"], "trades": asked["trades"]})["prices"]
        npv = sum(price["npv"] * spots[price["currency"]] for price in prices)
        assert answered["npv"] == pytest.approx(npv, rel=1e-6, abs=1)
        assert 0 < answered["cva"]["std_error"] < 0.03 * answered["cva"]["value"]


def test_the_swaps_cva_is_its_exposure_weighed_by_the_chance_of_a_first_default(service, run):
    job, result = run("swap")
    profile = result["netting_sets"][0]["profile"]
    credits = post(service, "calibrations", json={"market": job["market"], "at": profile["dates"]})["credits"]
    acme, bank = (
        [row["survival_probability"] for row in credits[name]["curve"]] for name in ("ACME", "BANK")
    )
    loss = 0.6 * -np.diff([1, *acme]) * bank @ profile["discounted_epe"]
    # The profile has the steps' ends only.
    assert result["total"]["cva"]["value"] == pytest.approx(loss, rel=0.03)


def test_the_portfolio_holds_many_products_and_meets_its_target_error(run):
    job, result = run("portfolio")
    types = Counter(trade["type"] for each in job["netting_sets"] for trade in each["trades"])
    assert len(types) == 13
    assert types.total() == 200
    for each in result["netting_sets"]:
        assert each["cva"]["std_error"] <= 0.01 * each["cva"]["value"]


def test_the_oil_producer_is_right_way_and_would_be_wrong_way_with_its_loading_reversed(service, run):
    def cva(loading):
        job = load(service, "oil-producer")
        job["market"]["credits"]["DUNMARROW-OIL"]["loadings"] = {"COM:WTI": loading}
        return figures(service, submit(service, job))["total"]["cva"]

    result, independent = run("oil-producer")[1], cva(0)
    assert result["total"]["npv"] == pytest.approx(0, abs=1)  # struck at the forwards
    assert is_clearly_below(result["total"]["cva"], independent)
    assert is_clearly_below(independent, cva(-0.4))


def test_collateral_and_a_trigger_each_cut_the_same_swaps_cva(run):
    sets = {each["id"]: each for each in run("collateral-and-trigger")[1]["netting_sets"]}
    assert is_clearly_below(sets["full-collateral"]["cva"], sets["threshold"]["cva"])
    assert is_clearly_below(sets["threshold"]["cva"], sets["unsecured"]["cva"])
    assert is_clearly_below(sets["trigger"]["cva"], sets["unsecured"]["cva"])
    assert sets["threshold"]["peak_pfe"] < sets["unsecured"]["peak_pfe"] / 2
