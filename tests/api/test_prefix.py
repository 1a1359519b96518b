"""A proxy that strips the prefix sends the bare path, and one that does not sends it whole."""

import re

import pytest
from fastapi.testclient import TestClient
from pydantic import ValidationError

from app.api.application import create_app
from app.cli.client import connect
from app.settings import Settings
from tests.harness import JOBS, Cluster, client_for, job_request, market, metric

PREFIX = "/risk/cva"


@pytest.fixture(scope="module")
def cluster():
    with Cluster(root_path=f"{PREFIX}/", api_keys="desk:key") as cluster:
        yield cluster.start("redis", "api", "worker").await_ready()


@pytest.fixture(params=["", PREFIX], ids=["stripped", "passed on"])
def base(request, cluster):
    return cluster.url + request.param


def test_locations_hold_the_prefix_once(base):
    with client_for(base, "key") as client:
        for path, body in (("/v1/markets", market()), (JOBS, job_request())):
            answer = client.post(path, json=body)
            assert answer.headers["Location"] == f"{PREFIX}{path}/{answer.json()['id']}"
            assert client.get(answer.headers["Location"].removeprefix(PREFIX)).is_success


def test_keys_and_metrics_know_the_routes(base):
    listed = 'cva_request_seconds_count{operation="list_jobs",status="200"}'
    with client_for(base) as stranger, client_for(base, "key") as client:
        assert stranger.get(JOBS).status_code == 401
        assert stranger.get("/readyz").is_success
        before = metric(stranger, listed)
        client.get(JOBS)
        assert metric(stranger, listed) == before + 1


def test_the_page_and_the_docs_find_their_files(base):
    with client_for(base) as client:
        assert client.get("/openapi.json").json()["servers"] == [{"url": PREFIX}]
        in_docs = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", client.get("/docs").text)
        on_page = re.findall(r'(?:src|href)="([^"#]+)', client.get("/").text)
        assert len(in_docs) >= 3 <= len(on_page)
        assert all(link.startswith(f"{PREFIX}/") for link in in_docs)
        assert not any(link.startswith("/") for link in on_page)
        assert all(client.get(link.removeprefix(PREFIX)).is_success for link in in_docs + on_page)


def test_the_bare_prefix_leads_to_the_page(cluster):
    with client_for(cluster.url) as client:
        assert client.get(f"{PREFIX}?a=1").headers["Location"] == f"{PREFIX}/?a=1"


@pytest.mark.parametrize("end", ["", "/"])
def test_the_command_line_takes_a_url_with_the_prefix(cluster, monkeypatch, end):
    monkeypatch.setenv("CVA_API_KEY", "key")
    with connect(cluster.url + PREFIX + end) as service:
        *_, job = service.follow(service.submit(job_request()))
    assert job["status"] == "succeeded"


@pytest.mark.parametrize("prefix", ["/desk", "/v1", "/v1/cva", "/v"])
def test_a_prefix_may_start_as_a_route_does(prefix):
    settings = Settings(redis_url="unix:///never-opened", root_path=prefix, api_keys="desk:key")
    client = TestClient(create_app(settings))
    for start in ("", prefix):
        assert client.get(f"{start}/desk/main.js").is_success
        assert client.get(start + JOBS).status_code == 401


@pytest.mark.parametrize("text", ["cva", "//cva", "/a b", "/a/../b", "https://example.com/cva", "/a?b"])
def test_a_prefix_that_is_no_path_is_refused(text):
    with pytest.raises(ValidationError, match="is not a path such as"):
        Settings(root_path=text)
