import json

import pytest

from tests.harness import (
    JOBS,
    ended,
    endless_request,
    figures,
    job_request,
    long_request,
    market,
    metric,
    status_of,
    submit,
    swap,
    until,
)


@pytest.fixture
def endless(service):
    id = submit(service, endless_request())
    yield id
    service.delete(f"{JOBS}/{id}")


def test_a_job_goes_from_submission_to_result(service):
    answer = service.post(JOBS, json=job_request(sets=3))
    assert answer.status_code == 202
    accepted = answer.json()
    assert answer.headers["Location"] == f"{JOBS}/{accepted['id']}"
    assert (accepted["status"], accepted["progress"], accepted["error"]) == ("queued", 0, None)
    assert (accepted["netting_sets"], accepted["trades"], accepted["counterparties"]) == (3, 3, ["ACME"])

    job, result = ended(service, accepted["id"]), figures(service, accepted["id"])
    assert job["progress"] == 1
    assert job["estimate"]["cva"] == result["total"]["cva"]
    assert [each["id"] for each in result["netting_sets"]] == ["set-0", "set-1", "set-2"]
    assert result["total"]["cva"]["value"] == pytest.approx(
        sum(s["cva"]["value"] for s in result["netting_sets"])
    )


def test_a_target_error_is_met_by_adding_paths(service):
    simulation = {"target_error": 0.02, "estimator": "unconditional", "grid": "1Y"}
    cva = figures(service, submit(service, job_request(simulation=simulation)))["total"]["cva"]
    assert 0 < cva["std_error"] <= 0.02 * cva["value"]


def test_one_worker_process_and_two_give_the_same_bits(service, desk):
    request = long_request()
    assert figures(service, submit(service, request)) == figures(desk, submit(desk, request))


def test_the_order_of_a_markets_maps_changes_no_bit(desk, risk):
    def reversed_maps(node):
        return {key: reversed_maps(node[key]) for key in reversed(node)} if isinstance(node, dict) else node

    request = job_request(market=market(0.0321))
    assert figures(desk, submit(desk, request)) == figures(risk, submit(risk, reversed_maps(request)))


def test_a_request_reads_back_with_its_market_and_gives_the_same_result(service):
    stored = service.post("/v1/markets", json=market(0.03)).json()["id"]
    id = submit(service, job_request(sets=2, market=stored))
    request = service.get(f"{JOBS}/{id}/request").json()
    assert request == job_request(sets=2, market=market(0.03))
    assert figures(service, submit(service, request)) == figures(service, id)


def test_a_retry_with_the_same_key_gives_the_same_job(service):
    key = {"Idempotency-Key": "retry: 1"}
    assert submit(service, job_request(), **key) == submit(service, job_request(), **key)
    answer = service.post(JOBS, json=job_request(seed=2), headers=key)
    assert (answer.status_code, answer.json()["errors"][0]["path"]) == (422, "Idempotency-Key")


def test_pages_list_each_job_once_and_the_newest_first(service):
    ids = [submit(service, job_request(seed=seed)) for seed in range(5)]
    listed, query = [], {"limit": 2}
    while query.get("cursor", True):
        page = service.get(JOBS, params=query).json()
        listed += [job["id"] for job in page["jobs"]]
        query["cursor"] = page["next_cursor"]
    assert listed[:5] == ids[::-1]
    assert len(listed) == len(set(listed))


def test_an_unfinished_job_has_no_result_and_can_be_cancelled(service, endless):
    assert status_of(service, endless, wait=0.05)["status"] in ("queued", "running")
    assert service.get(f"{JOBS}/{endless}/result").status_code == 409
    check = {"job_id": endless, "netting_set": "set-0", "add": [swap("new")]}
    assert service.post("/v1/pre-deal", json=check).status_code == 409
    assert service.delete(f"{JOBS}/{endless}").json()["status"] == "cancelled"
    assert "cancelled" in service.get(f"{JOBS}/{endless}/result").json()["detail"]
    until(lambda: metric(service, "cva_queue_steps") == 0)


def test_cancelling_a_finished_job_keeps_its_result(service):
    id = submit(service, job_request())
    result = figures(service, id)
    assert service.delete(f"{JOBS}/{id}").json()["status"] == "succeeded"
    assert figures(service, id) == result


def test_a_small_job_overtakes_a_huge_one(service, endless):
    until(lambda: status_of(service, endless)["progress"] > 0)
    figures(service, submit(service, job_request()))
    assert status_of(service, endless)["status"] == "running"


def test_a_small_job_passes_a_long_chunk_and_cancelling_stops_it(desk):
    """On a single worker process, which one chunk of many caps would hold for a long time."""
    cap = {
        "type": "cap",
        "currency": "USD",
        "notional": 1e6,
        "direction": "buy",
        "strike": 0.04,
        "end": "40Y",
    }
    trades = [cap | {"id": str(i), "floating": {"frequency": "1M"}} for i in range(50)]
    slow = job_request(netting_sets=[{"id": "caps", "counterparty": "ACME", "trades": trades}])
    calm = figures(desk, submit(desk, job_request()))
    held = submit(desk, slow | {"simulation": {"paths": 65_536, "grid": "1M"}})
    try:
        until(lambda: status_of(desk, held)["status"] == "running")
        assert figures(desk, submit(desk, job_request())) == calm
        assert status_of(desk, held)["progress"] == 0
    finally:
        desk.delete(f"{JOBS}/{held}")
    assert len(figures(desk, submit(desk, job_request(sets=20)))["netting_sets"]) == 20
    until(lambda: metric(desk, "cva_queue_steps") == 0)
    assert status_of(desk, held)["progress"] == 0


def test_events_carry_the_running_estimate_until_the_job_ends(service, endless):
    jobs = []
    with service.stream("GET", f"{JOBS}/{endless}/events") as stream:
        assert stream.headers["Content-Type"].startswith("text/event-stream")
        for line in stream.iter_lines():
            if line.startswith("data:"):
                jobs.append(json.loads(line.removeprefix("data:")))
                if jobs[-1]["estimate"]:
                    service.delete(f"{JOBS}/{endless}")
    assert jobs[-2]["estimate"]["cva"]["value"] > 0
    assert jobs[-1]["status"] == "cancelled"


@pytest.mark.parametrize("route", ["", "/result", "/request", "/events"])
def test_an_unknown_job_is_a_404(service, route):
    answer = service.get(f"{JOBS}/nothing{route}")
    assert (answer.status_code, answer.headers["Content-Type"]) == (404, "application/problem+json")
    assert "'nothing'" in answer.json()["detail"]


@pytest.mark.parametrize(("name", "value"), [("wait", "soon"), ("wait", "nan"), ("wait", "-1")])
def test_a_bad_parameter_is_named(service, name, value):
    answer = service.get(f"{JOBS}/any", params={name: value})
    assert (answer.status_code, answer.json()["errors"][0]["path"]) == (422, name)


def test_what_cannot_be_priced_is_refused_at_submission(service):
    newest = service.get(JOBS, params={"limit": 1}).json()["next_cursor"]
    answer = service.post(JOBS, json=job_request(investor="BNAK"))
    assert (answer.status_code, answer.json()["errors"][0]["path"]) == (422, "investor")
    assert service.get(JOBS, params={"limit": 1}).json()["next_cursor"] == newest
