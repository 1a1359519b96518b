import json
import re

import pytest
from playwright.sync_api import expect

from tests.harness import Cluster, figures, job_request, swap

MARKUP = '<a href="/x"><b>R&amp;D</b></a> %{y} a.b;=1+1'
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


@pytest.mark.parametrize("text", [MARKUP, "__proto__", "constructor"])
def test_users_text_stays_text(desk, service, text):
    request = job_request(measures=["allocation", "sensitivities"])
    request["netting_sets"][0]["trades"] = [swap("set-0"), swap("toString", end="2Y")]
    request["market"]["credits"]["ACME"]["rating"] = "ACME"
    request["market"]["credits"]["$message"] = request["market"]["credits"]["BANK"]
    request["market"]["transition_matrix"] = {"ratings": ["ACME", "D"], "probabilities": [[0.98, 0.02]]}
    request = json.loads(re.sub('"ACME"|"set-0"', lambda _: json.dumps(text), json.dumps(request)))
    desk.load(request)
    desk.page.reload()
    assert desk.draft() == request

    desk.go("Credit")
    expect(desk.card("Hazard rate").locator(".legendtext").first).to_have_text(text)
    desk.field(f"{text}, Recovery (%)").fill("400")
    expect(desk.page.locator("#problems")).to_contain_text(f"Credits › {text} › Recovery")
    desk.field(f"{text}, Recovery (%)").fill("40")
    [result] = figures(service, desk.run())["netting_sets"]
    for name in ("By counterparty", "Allocation", "Sensitivities"):
        expect(desk.card(name).get_by_text(text).first).to_be_visible()
    allocation = desk.card("Allocation")
    expect(allocation.locator(".xtick text")).to_have_text([text, "toString"])
    expect(allocation.locator(".point")).to_have_count(4)
    assert desk.series("Allocation")["CVA"]["y"] == [row["cva"] for row in result["allocation"]]
    allocation.locator(".point").first.hover(force=True)
    expect(allocation.locator(".hoverlayer")).to_contain_text(text)
    for tab, tile in (("Pre-deal", "Charge"), ("Pricer", "Par spread")):
        desk.go(tab)
        expect(desk.tile(tile)).to_be_visible()
    for tab in ("Jobs", "Portfolio"):
        desk.go(tab)
        expect(desk.page.get_by_role("main")).to_contain_text(text)


def test_a_product_that_does_not_exist_is_refused_at_its_trade(desk):
    request = job_request()
    request["netting_sets"][0]["trades"][0]["type"] = "constructor"
    desk.load(request)
    desk.submit()
    expect(desk.page.get_by_role("table").locator(".fault")).to_contain_text("constructor")


def test_a_key_is_asked_for_used_everywhere_and_forgotten(open_desk):
    with Cluster(api_keys=f"desk:{KEY}").start("redis", "api", "worker") as cluster:
        desk = open_desk(cluster.url)
        desk.field("API key").fill("wrong")
        desk.click("Sign in")
        expect(desk.page.get_by_text("refused that key")).to_be_visible()
        desk.field("API key").fill(KEY)
        desk.click("Sign in")
        desk.load(job_request())
        desk.run()
        desk.page.reload()
        assert b"ACME" in desk.download("Download CSV")

        desk.go("Portfolio")
        desk.field("swap, Notional").fill("1m")
        desk.click("Sign out")
        desk.click("Cancel")
        expect(desk.field("IRS-1041, Notional")).to_be_visible()
        desk.go("Jobs")
        expect(desk.field("API key")).to_be_visible()
