import json

import pytest

from app.api.access import RateLimit
from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    endless_request,
    figures,
    job_request,
    market,
    submit,
    swap,
    until,
)


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer d3sk", "Bearer desk", "Basic d3sk-key"])
def test_every_v1_route_needs_a_key(guarded, authorization):
    with client_for(guarded.url) as client:
        paths = client.get("/openapi.json").json()["paths"]
        routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/v1")]
        assert len(routes) > 12
        for method, path in routes:
            answer = client.request(
                method, path, headers={"Authorization": authorization} if authorization else {}
            )
            assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer"), path


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics", "/docs"])
def test_the_other_routes_need_none(guarded, path):
    with client_for(guarded.url) as client:
        assert client.get(path).status_code == 200


def test_another_clients_records_do_not_exist(desk, risk):
    stored = desk.post("/v1/markets", json=market(0.07)).json()["id"]
    calibration = desk.post("/v1/calibrations", json={"market": stored}).json()["id"]
    job = submit(desk, job_request(market=stored))
    figures(desk, job)
    requests = [
        ("GET", f"/v1/markets/{stored}", None),
        ("GET", f"/v1/calibrations/{calibration}", None),
        *(
            ("GET", f"{JOBS}/{job}{route}", None)
            for route in ("", "/result", "/request", "/events", "/result.csv", "/result.xlsx")
        ),
        ("DELETE", f"{JOBS}/{job}", None),
        ("POST", "/v1/calibrations", {"market": stored}),
        ("POST", "/v1/prices", {"market": stored, "trades": [swap()]}),
        ("POST", JOBS, job_request(market=stored)),
        ("POST", "/v1/pre-deal", {"job_id": job, "netting_set": "set-0", "add": [swap("new")]}),
    ]
    for method, path, body in requests:
        assert desk.request(method, path, json=body).is_success, path
        assert risk.request(method, path, json=body).status_code == 404, path
    assert job not in risk.get(JOBS).text


def test_clients_share_neither_idempotency_keys_nor_cached_curves(desk, risk):
    key = {"Idempotency-Key": "shared"}
    jobs = {client: submit(client, job_request(), **key) for client in (desk, risk)}
    assert len(set(jobs.values())) == 2
    request = {"market": market()}
    request["market"]["credits"]["BANK"]["par_spreads"]["5Y"] = 0.0071
    for client, job in jobs.items():
        assert client.post("/v1/calibrations", json=request).json()["cached"] is False
        figures(client, job)


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("cva.example.com", 400), ("127.0.0.1.example.com", 400)],
)
def test_without_keys_only_loopback_names_are_served(service, desk, host, status):
    assert service.get(JOBS, headers={"Host": host}).status_code == status
    assert desk.get(JOBS, headers={"Host": host}).status_code == 200


def test_only_listed_origins_may_call_from_a_browser(guarded, service):
    def allowed(client, origin):
        asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        return client.options(JOBS, headers={"Origin": origin, **asks}).headers.get(
            "Access-Control-Allow-Origin"
        )

    listed = "https://desk.example.com"
    with client_for(guarded.url) as client:
        assert allowed(client, listed) == listed
        assert allowed(client, "https://other.example.com") is None
        assert client.get(JOBS, headers={"Origin": listed}).headers["Access-Control-Allow-Origin"] == listed
    assert allowed(service, listed) is None


def test_a_client_cannot_queue_more_than_its_share(desk, risk):
    until(lambda: all(job["ended_at"] for job in risk.get(JOBS).json()["jobs"]))
    jobs = [submit(risk, endless_request()) for _ in range(3)]
    answer = risk.post(JOBS, json=job_request())
    other = submit(desk, job_request())
    for job in jobs:
        risk.delete(f"{JOBS}/{job}")
    assert (answer.status_code, answer.headers["Retry-After"]) == (429, "1")
    assert "CVA_MAX_QUEUED_JOBS" in answer.json()["detail"]
    figures(desk, other)


def test_a_client_cannot_call_faster_than_its_rate():
    with Cluster(api_keys="desk:a,risk:b", max_requests_per_minute=1) as cluster:
        until(cluster.start("redis", "api").redis.ping)
        with client_for(cluster.url, "a") as desk, client_for(cluster.url, "b") as risk:
            first, second = desk.get(JOBS), desk.get(JOBS)
            assert (first.status_code, second.status_code, risk.get(JOBS).status_code) == (200, 429, 200)
            assert 1 <= int(second.headers["Retry-After"]) <= 60
            assert "CVA_MAX_REQUESTS_PER_MINUTE" in second.json()["detail"]
            assert "no worker" in desk.get("/readyz").json()["detail"]


def test_the_rate_refills_steadily_up_to_a_minutes_worth():
    rate = RateLimit(per_minute=2)
    delays = [rate.delay("desk", now) for now in (0, 0, 0, 20, 31, 1000, 1000, 1000)]
    assert delays == pytest.approx([0, 0, 30, 10, 0, 0, 0, 30])


def test_logs_are_json_with_ids_and_without_keys_or_trades(guarded, desk):
    job = submit(desk, job_request(), **{"X-Request-ID": "ticket-7"})
    figures(desk, job)
    refused = desk.post("/v1/prices", json={"market": market(), "trades": [swap() | {"currency": "ACME"}]})
    until(lambda: refused.headers["X-Request-ID"] in guarded.log("api"))
    api, worker = (
        [json.loads(line) for line in guarded.log(part).splitlines()] for part in ("api", "worker")
    )
    [line] = [line for line in api if line.get("request_id") == "ticket-7"]
    assert (line["job_id"], line["client"], line["operation"], line["status"]) == (
        job,
        "desk",
        "submit_job",
        202,
    )
    assert job in [line.get("job_id") for line in worker]
    for secret in (*guarded.keys.values(), "ACME", str(swap()["notional"])):
        assert secret not in json.dumps(api + worker)
