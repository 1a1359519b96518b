"""What proxies, caches, browsers and tracers expect of any HTTP service."""

import uuid

import pytest

from tests.harness import JOBS, client_for, ended, endless_request, job_request, long_request, market, submit

RESULTS = ["result", "result.csv", "result.xlsx"]
IGNORED = "X-Ignored-Parameters"


@pytest.fixture(scope="module")
def job(service):
    return f"{JOBS}/{ended(service, submit(service, job_request()))['id']}"


@pytest.fixture(scope="module")
def records(service, job):
    markets = [service.post("/v1/markets", json=market(rate)).headers["Location"] for rate in (0.02, 0.03)]
    return [*markets, *(f"{job}/{name}" for name in [*RESULTS, "request"])]


def test_a_submission_and_its_repeat_wait_for_the_end(service):
    request, key = long_request(), {"Idempotency-Key": uuid.uuid4().hex}
    id = submit(service, request, **key)
    repeat = service.post(f"{JOBS}?wait=60", json=request, headers=key)
    fresh = service.post(f"{JOBS}?wait=60", json=job_request())
    assert repeat.headers["Location"] == f"{JOBS}/{id}"
    assert [(each.status_code, each.json()["status"]) for each in (repeat, fresh)] == [(202, "succeeded")] * 2


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_waits(service, name):
    assert service.get(f"{JOBS}/{submit(service, long_request(1))}/{name}?wait=60").status_code == 200


def test_a_wait_that_runs_out_changes_no_status(service):
    answer = service.post(f"{JOBS}?wait=0.05", json=endless_request())
    job = answer.headers["Location"]
    statuses = [service.get(f"{job}/{name}?wait=0.05").status_code for name in RESULTS]
    service.delete(job)
    assert (answer.status_code, answer.json()["ended_at"], statuses) == (202, None, [409] * 3)
    assert "cancelled" in service.get(f"{job}/result?wait=60").json()["detail"]


def test_each_record_has_a_tag_of_its_own_and_honours_it(service, records):
    tags = [service.get(path).headers["ETag"] for path in records]
    assert len(set(tags)) == len(tags)
    for path, tag in zip(records, tags, strict=True):
        whole = service.get(path, headers={"If-None-Match": '"other"'})
        assert (whole.status_code, whole.headers["Vary"]) == (200, "Accept-Encoding")
        for held in (tag, tag.removeprefix("W/"), f'"other", {tag}', "*"):
            answer = service.get(path, headers={"If-None-Match": held})
            assert (answer.status_code, answer.content) == (304, b"")
            assert all(
                answer.headers[name] == whole.headers[name] for name in ("ETag", "Vary", "Cache-Control")
            )


def test_a_tag_tells_nothing_of_another_clients_record(desk, risk):
    path = desk.post("/v1/markets", json=market(0.0777)).headers["Location"]
    assert risk.get(path, headers={"If-None-Match": "*"}).status_code == 404


@pytest.mark.parametrize(
    ("accepted", "encoding"),
    [
        *((each, "gzip") for each in ("gzip", "br, GZip;q=0.5", "*")),
        *((each, None) for each in ("", "identity", "gzip;q=0", "*, gzip ; Q=0.000", "*;q=0")),
    ],
)
def test_a_large_answer_is_compressed_where_that_is_accepted(service, job, accepted, encoding):
    answer = service.get(f"{job}/result", headers={"Accept-Encoding": accepted})
    assert answer.headers.get("Content-Encoding") == encoding
    assert answer.json()["total"]["cva"]["value"] > 0


def test_events_workbooks_and_small_answers_are_not_compressed(service, job):
    for path in (f"{job}/events", f"{job}/result.xlsx", "/healthz"):
        assert "Content-Encoding" not in service.get(path).raise_for_status().headers


def test_head_answers_as_get_does(service, job, records):
    others = ["/", "/desk/main.js", "/docs", "/openapi.json", "/readyz", "/metrics", JOBS, f"{JOBS}/none"]
    for path in [*records, job, *others, "/v1/imports/trades/template"]:
        head, get = service.head(path), service.get(path)
        assert head.status_code == get.status_code, path
        assert all(head.headers.get(name) == get.headers.get(name) for name in ("Content-Type", "ETag"))
    assert service.head(job).headers["Content-Length"] == service.get(job).headers["Content-Length"]


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", JOBS, "GET, HEAD, POST"),
        ("POST", f"{JOBS}/any", "DELETE, GET, HEAD"),
        ("HEAD", f"{JOBS}/any/events", "GET"),
        ("HEAD", "/v1/prices", "POST"),
        ("OPTIONS", "/healthz", "GET, HEAD"),
        ("POST", "/static-offline-docs/favicon.png", "GET, HEAD"),
    ],
)
def test_a_405_lists_every_method(service, method, path, allowed):
    answer = service.request(method, path)
    assert (answer.status_code, answer.headers["Allow"]) == (405, allowed)


def test_unknown_parameters_are_named_on_any_answer(service, guarded, job):
    for path in (JOBS, f"{job}/events", f"{job}/result.csv", f"{JOBS}/none", "/nothing", "/", "/docs"):
        assert service.get(f"{path}?stauts=a&stauts=b&flag").headers[IGNORED] == "stauts, flag"
    with client_for(guarded.url) as stranger:
        assert stranger.get(f"{JOBS}?limit=1&id=2").headers[IGNORED] == "id"
    assert service.post(f"{JOBS}?wait=1&limit=1", json={}).headers[IGNORED] == "limit"


def test_known_parameters_are_not(service, job):
    for path in (f"{JOBS}?limit=1&status=failed&label=a", f"{job}?w%61it=1", f"{job}/result.csv?wait=1"):
        assert IGNORED not in service.get(path).headers
    assert IGNORED not in service.post("/v1/imports/quotes?spread_unit=bp", content=b"").headers


def test_any_name_is_safe_in_the_header(service):
    assert (
        service.get("/healthz?a%0D%0Ab=1&%E2%82%AC&x,y&%FF").headers[IGNORED]
        == "a%0D%0Ab, %E2%82%AC, x%2Cy, %FF"
    )
    assert len(service.get("/healthz?" + "x" * 9000).headers[IGNORED]) < 1100


@pytest.mark.parametrize(
    ("id", "kept"),
    [
        ('Root=1-a; b/c+d "e"', True),
        ("x" * 200, True),
        ("é" * 200, True),
        ("x" * 201, False),
        ("a\tb", False),
    ],
)
def test_a_printable_request_id_comes_back(service, id, kept):
    assert (
        service.get("/healthz", headers={"X-Request-ID": id.encode()}).headers["X-Request-ID"] == id
    ) is kept


def test_a_page_of_another_origin_may_trace_and_read_the_headers(desk):
    origin = {"Origin": "https://desk.example.com"}
    asks = {
        "Access-Control-Request-Method": "HEAD",
        "Access-Control-Request-Headers": "traceparent,if-none-match",
    }
    assert desk.options(JOBS, headers=origin | asks).status_code == 200
    exposed = desk.get(JOBS, headers=origin).headers["Access-Control-Expose-Headers"].split(", ")
    assert {"ETag", "Location", "X-Request-ID", IGNORED} <= set(exposed)
