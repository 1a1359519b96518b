import json
import resource
import sys

import pytest

from tests.harness import JOBS, Cluster, client_for, figures, job_request, market, submit, swap

JSON = {"Content-Type": "application/json"}
MARKET = json.dumps(market())


@pytest.mark.parametrize(
    ("body", "path", "words"),
    [
        ("", "", "not valid JSON"),
        (MARKET[:-1], "", "line 1 column"),
        (MARKET.replace("0.02", "1" * 5000), "", "not valid JSON"),
        (b'{"as_of": "\xff"}', "", "UTF-8"),
        ('{"as_of": "\\ud800"}', "", "UTF-8"),
        (MARKET.replace('"1Y"', '"5Y"'), "credits.BANK.par_spreads.5Y", "'5Y' is repeated"),
        ('{"a": {"b": 1, "b": 2}, "a": 3}', "a", "'a' is repeated"),
        (MARKET.replace("0.02", "NaN"), "credits.ACME.hazard_rate", "nan"),
        (MARKET.replace("0.02", "-Infinity"), "credits.ACME.hazard_rate", "inf"),
        (MARKET.replace("0.02", "1e999"), "credits.ACME.hazard_rate", "inf"),
        (MARKET.replace("0.02", '"0,02"'), "credits.ACME.hazard_rate", "0,02"),
        ("[" * 33 + "]" * 33, "", "CVA_MAX_NESTING"),
        ("[" * 100_000, "", "CVA_MAX_NESTING"),
        ("[" * 32 + "]" * 32, "", "[[["),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_body_is_refused_with_its_cause(service, body, path, words):
    answer = service.post("/v1/markets", content=body, headers=JSON)
    assert (answer.status_code, answer.headers["Content-Type"]) == (422, "application/problem+json")
    error = answer.json()["errors"][0]
    assert error["path"] == path
    assert words.lower() in error["message"].lower()


def test_a_byte_order_mark_and_a_charset_are_accepted(service):
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    assert service.post("/v1/markets", content=MARKET.encode("utf-8-sig"), headers=headers).status_code == 201


def test_a_body_must_be_sent_as_json(service):
    answer = service.post("/v1/markets", content=MARKET, headers={"Content-Type": "text/plain"})
    assert answer.status_code == 415
    assert "application/json" in answer.json()["detail"]


@pytest.mark.parametrize("announced", [True, False])
def test_a_body_over_the_limit_is_refused_whether_or_not_it_gives_its_length(desk, announced):
    pieces = [b" " * 2**20, MARKET.encode()]
    answer = desk.post("/v1/markets", content=b"".join(pieces) if announced else iter(pieces), headers=JSON)
    assert answer.status_code == 413
    assert "1 MB (CVA_MAX_BODY_MB)" in answer.json()["detail"]


def test_the_limit_on_trades_can_be_set(desk):
    answer = desk.post(JOBS, json=job_request(sets=51))
    assert answer.status_code == 422
    assert "limit of 50 (CVA_MAX_TRADES)" in answer.json()["detail"]


def test_the_first_of_very_many_errors_are_named(service):
    answer = service.post("/v1/markets", json=market() | {"correlations": [{}] * 150_000})
    errors = answer.json()["errors"]
    assert (answer.status_code, len(errors), errors[0]["path"]) == (422, 100, "correlations.0.factors")


def one_set(trades):
    return job_request(netting_sets=[{"id": "set", "counterparty": "ACME", "trades": trades}])


@pytest.mark.skipif(sys.platform != "linux", reason="caps another process's memory")
def test_requests_over_the_limits_are_refused_under_a_memory_cap():
    oversized = {
        "CVA_MAX_BODY_MB": lambda: " " * (65 * 2**20),
        "CVA_MAX_JSON_VALUES": lambda: "[" + "{}," * 20_000_000 + "{}]",
        "CVA_MAX_TRADES": lambda: json.dumps(one_set([swap(str(n)) for n in range(100_001)])),
        "CVA_MAX_PATHS": lambda: json.dumps(job_request(paths=10**9)),
        "CVA_MAX_YEARS": lambda: json.dumps(one_set([swap(end="2140-03-24")])),
        "CVA_MAX_GRID_DATES": lambda: json.dumps(one_set([swap(end="90Y")]) | {"simulation": {"grid": "1W"}}),
    }
    with Cluster() as cluster, client_for(cluster.url) as client:
        cluster.start("redis", "api", "worker").await_ready()
        figures(client, submit(client, job_request()))
        api = cluster.processes["api"]
        cap = api.memory_info().vms + 400 * 2**20
        api.rlimit(resource.RLIMIT_AS, (cap, cap))
        for limit, body in oversized.items():
            answer = client.post(JOBS, content=body(), headers=JSON)
            assert answer.status_code in (413, 422), limit
            assert limit in answer.json()["detail"]
        figures(client, submit(client, job_request(sets=2)))
