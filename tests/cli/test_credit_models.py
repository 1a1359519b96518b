"""`--credit-model`, and the credit options that sheets bring."""

import json
import re
import signal
from pathlib import Path

import pytest

from tests.cli.test_commands import Terminal
from tests.harness import JOBS, endless_request, figures, job_request, submit, until

MODELS = "first_passage", "intensity"
BOTH = "--credit-model", "both"


@pytest.fixture
def cva(service, tmp_path):
    return Terminal(str(service.base_url), tmp_path)


@pytest.fixture
def new_jobs(service):
    """The statuses of the jobs that the test makes, none of which outlives it."""

    def statuses():
        return {job["id"]: job["status"] for job in service.get(JOBS).json()["jobs"]}

    earlier = statuses()
    yield lambda: [status for id, status in statuses().items() if id not in earlier]
    for id in statuses().keys() - earlier:
        service.delete(f"{JOBS}/{id}")


def wrong_way(job):
    job["market"]["credits"]["ACME"] |= {"spread_vol": 0.4, "loadings": {"IR:USD": -0.5}}
    return job


def triggered(job, **rule):
    example = json.loads(Path("examples/collateral-and-trigger.json").read_text())
    job["market"]["transition_matrix"] = example["market"]["transition_matrix"]
    job["market"]["credits"]["ACME"]["rating"] = "A"
    job["netting_sets"][0]["rating_trigger"] = {"counterparty_minimum": "BBB"} | rule
    return job


def test_both_models_are_shown_side_by_side_with_their_gap(cva, service):
    job = wrong_way(job_request(sets=2, model={"first_to_default": False}))
    totals = {
        model: figures(service, submit(service, job | {"model": job["model"] | {"credit": model}}))["total"]
        for model in MODELS
    }
    file = cva.file("job.json", job)
    assert {model: each["total"] for model, each in cva.json("run", file, *BOTH).items()} == totals
    assert cva.json("run", file, "--credit-model", "intensity")["total"] == totals["intensity"]
    one, other = (totals[model]["cva"]["value"] for model in MODELS)
    shown = " +".join(rf"{each:,.0f} ± [\d,.]+" for each in (one, other, other - one))
    assert re.search(rf"Total +CVA +{shown} +{100 * (other / one - 1):.1f}\n", cva.text("run", file, *BOTH))


def test_each_models_result_is_saved_with_its_own_rows(cva):
    job = cva.file("job.json", wrong_way(job_request(measures=["sensitivities"])))
    cva.text("run", job, *BOTH, "--output", "cva.csv")
    saved = [(cva.folder / f"cva.{model}.csv").read_text() for model in MODELS]
    assert [("weighted" in each, "VOL:CREDIT:ACME" in each) for each in saved] == [
        (False, False),
        (True, True),
    ]


def test_a_refusal_names_its_model_and_leaves_no_job_running(cva, new_jobs):
    job = job_request(simulation={"estimator": "weighted"})
    assert "under first_passage: simulation.estimator" in cva.error("run", cva.file("job.json", job), *BOTH)
    error = cva.error("run", cva.file("job.json", triggered(endless_request(), rule="memoryless")), *BOTH)
    assert re.search("under intensity: .*'memoryless'", error)
    assert new_jobs() == ["cancelled"]


@pytest.mark.parametrize("rule", [{}, {"rule": "chain"}])
def test_a_trigger_that_changes_its_rule_with_the_model_is_pointed_out(cva, rule):
    code, _, err = cva.run("run", cva.file("job.json", triggered(job_request(), **rule)), *BOTH)
    assert (code, "trigger of 'set-0' has no rule" in err) == (0, not rule)


def test_ctrl_c_cancels_both_jobs(cva, new_jobs):
    process = cva.start("run", cva.file("job.json", endless_request()), *BOTH)
    try:
        assert "first_passage: " in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
        process.wait()
    assert (out, process.returncode, err.count("is cancelled")) == ("", 130, 2)
    until(lambda: new_jobs() == ["cancelled"] * 2)


def test_calibrate_and_price_take_the_model_from_the_flag_or_the_job(cva):
    job = cva.file(
        "job.json", wrong_way(job_request(model={"credit": "intensity", "joint_default": "split"}))
    )
    assert re.search(r"ACME, hazard volatility \d\d\.\d\d%", cva.text("calibrate", job))
    assert "ACME, distance to default" in cva.text("calibrate", job, "--credit-model", "first_passage")
    assert "'both' is not one of" in cva.error("price", job, *BOTH)
    request = {"market": job_request()["market"], "trades": job_request()["netting_sets"][0]["trades"]}
    request["scenario"] = {"date": "1Y", "distances": {"ACME": 1}}
    assert "hazard_multiples" in cva.error(
        "price", cva.file("in.json", request), "--credit-model", "intensity"
    )


def test_a_sheet_swaps_quotes_and_proxies_and_keeps_the_rest(cva, service):
    job = job_request()
    job["market"]["fx"] = {"EURUSD": {"spot": 1.1, "volatility": 0.1}}
    job["market"]["discount_curves"]["EUR"] = {"flat_rate": 0.02}
    job["market"]["assets"] = {"EQ:ACME": {"currency": "USD", "spot": 50, "volatility": 0.3}}
    kept = {"currency": "USD", "recovery": 0.4, "sector": "Energy", "spread_mean_reversion": 0.2}
    job["market"]["credits"] = {
        "ACME": kept | {"hazard_rate": 0.02, "default_jumps": {"EQ:ACME": -0.8}},
        "BANK": kept | {"proxy": {"peers": ["ACME"]}},
    }
    rows = "ACME,USD,40%,,BANK,2,-10%\nBANK,USD,40%,60"
    sheet = cva.file("quotes.csv", f"Name,Ccy,Recovery,5Y (bp),Proxy,Multiple,EURUSD Jump\n{rows}")
    arguments = cva.file("job.json", job), "--quotes", sheet
    id = cva.text("run", *arguments).split()[-1]
    credits = service.get(f"{JOBS}/{id}/request").json()["market"]["credits"]
    assert credits["ACME"]["default_jumps"] == {"EQ:ACME": -0.8, "FX:EURUSD": -0.1}
    assert all(each.items() >= kept.items() for each in credits.values())
    shown = cva.text("calibrate", *arguments)
    assert re.search(r"120\.00 (.*\n)+ACME: the proxy, rms error 0.0000.*\n.*\n.*\nBANK +1.0000", shown)
