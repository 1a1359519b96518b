import json

import pytest
from playwright.sync_api import expect

from tests.harness import Cluster, job_request

MARKUP = '<a href="/x"><b>R&amp;D</b></a> %{y}'
KEY = "a-key-for-the-desk-page-0123456789"


@pytest.mark.parametrize("path", ["/", "/desk/main.js", "/desk/plotly.min.js"])
def test_files_come_under_a_strict_policy_and_are_revalidated(service, path):
    answer = service.get(path)
    policy = answer.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy and "unsafe" not in policy
    assert service.get(path, headers={"If-None-Match": answer.headers["ETag"]}).status_code == 304


@pytest.mark.parametrize("path", ["missing.js", "%2e%2e/settings.py", "%2fmain.js", "%00", "lib", ""])
def test_only_the_pages_own_files_are_served(service, path):
    assert service.get(f"/desk/{path}").status_code == 404


def test_the_page_is_not_in_the_spec(service):
    assert not [
        path for path in service.get("/openapi.json").json()["paths"] if path == "/" or "desk" in path
    ]


def test_users_text_stays_text(desk):
    text = json.dumps(job_request(measures=["allocation", "sensitivities"]))
    for name in ('"ACME"', '"set-0"'):
        text = text.replace(name, json.dumps(MARKUP))
    request = json.loads(text)
    request["netting_sets"][0]["trades"][0]["id"] = MARKUP
    desk.load(request)

    desk.go("Credit")
    expect(desk.card("Hazard rate")).to_contain_text(MARKUP)
    desk.run()
    for name in ("By counterparty", "Allocation", "Sensitivities"):
        expect(desk.card(name).get_by_text(MARKUP).first).to_be_visible()
    desk.card("Allocation").locator("desk-chart").hover()
    expect(desk.card("Allocation").locator(".hoverlayer")).to_contain_text(MARKUP)
    for tab in ("Jobs", "Portfolio"):
        desk.go(tab)
        expect(desk.page.get_by_role("main")).to_contain_text(MARKUP)


def test_a_key_is_asked_for_used_everywhere_and_forgotten(open_desk):
    with Cluster(api_keys=f"desk:{KEY}").start("redis", "api", "worker") as cluster:
        desk = open_desk(cluster.url)
        desk.load(job_request())
        desk.click("Run CVA")
        desk.field("API key").fill("wrong")
        desk.click("Sign in")
        expect(desk.page.get_by_text("refused that key")).to_be_visible()
        desk.field("API key").fill(KEY)
        desk.click("Sign in")
        expect(desk.card("By counterparty")).to_be_visible()
        desk.page.reload()
        assert b"ACME" in desk.download("Download CSV")

        desk.go("Portfolio")
        desk.field("swap, Notional").fill("1m")
        desk.click("Sign out")
        expect(desk.field("IRS-1041, Notional")).to_be_visible()
        desk.go("Jobs")
        expect(desk.field("API key")).to_be_visible()
