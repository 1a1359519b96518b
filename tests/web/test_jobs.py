import io
import json
import math

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.harness import JOBS, Cluster, endless_request, figures, job_request, status_of, submit, until
from tests.web.desk import number


def test_one_click_shows_the_services_figures(desk, service):
    desk.open_example()
    result = figures(service, desk.run())
    assert result["warnings"] == []
    for label, key in (("CVA", "cva"), ("DVA", "dva"), ("Bilateral CVA", "bilateral_cva")):
        assert desk.figure(label) == round(result["total"][key]["value"]) != 0
    shown = {row[0]: number(row[-3]) for row in desk.rows("By counterparty")[:-1]}
    assert shown == {each["counterparty"]: round(each["cva"]["value"]) for each in result["netting_sets"]}

    desk.click("Brenvik Steel")
    expect(desk.page.get_by_role("heading", name="Brenvik Steel")).to_be_visible()
    chosen = result["netting_sets"][1]
    profile, exposure = chosen["profile"], desk.series("Exposure")
    for name, key in (("EPE", "discounted_epe"), ("ENE", "discounted_ene"), ("PFE", "pfe")):
        assert (exposure[name]["x"], exposure[name]["y"]) == (profile["dates"], profile[key])
    bars = desk.series("CVA by date")["CVA"]
    area = sum(height * width for height, width in zip(bars["y"], bars["width"], strict=True))
    assert area / (365 * 86_400_000) == pytest.approx(chosen["cva"]["value"])
    bars = desk.series("Allocation")["CVA"]
    assert dict(zip(bars["x"], bars["y"], strict=True)) == {
        row["id"]: row["cva"] for row in chosen["allocation"]
    }


def test_a_counterparty_with_two_sets_has_a_subtotal(desk, service):
    desk.load(job_request(sets=2, funding={"borrowing_spread": 0.01, "lending_spread": 0.005}))
    result = figures(service, desk.run())
    value, error = map(number, desk.rows("By counterparty")[2][-4].split("±"))
    cvas = [each["cva"] for each in result["netting_sets"]]
    assert value == round(sum(cva["value"] for cva in cvas))
    assert error == pytest.approx(math.hypot(*(cva["std_error"] for cva in cvas)), abs=0.5)
    assert desk.figure("FVA") == pytest.approx(result["total"]["fva"]["net"]["value"], abs=0.5)


def test_sensitivities_are_drawn_by_kind_with_each_names_pillars_in_their_own_order(desk, service):
    request = job_request(measures=["sensitivities"])
    market = request["market"]
    market["credits"]["ACME"] |= {"hazard_rate": None, "par_spreads": {"5Y": 0.01}}
    market["discount_curves"]["EUR"] = {"flat_rate": 0.02}
    market["rate_models"]["EUR"] = {"mean_reversion": 0.03, "volatilities": {"1Y": 0.008, "2Y": 0.007}}
    market["fx"] = {"EURUSD": {"spot": 1.1, "volatility": 0.08, "basis_swaps": {"2Y": -0.001}}}
    forward = {"type": "fx_forward", "pair": "EURUSD", "direction": "buy", "strike": 1.1, "maturity": "2Y"}
    request["netting_sets"][0]["trades"] = [forward | {"id": "forward", "notional": 1e7}]
    desk.load(request)
    rows = figures(service, desk.run())["netting_sets"][0]["sensitivities"]
    desk.series("Sensitivities")
    labels = desk.card("Sensitivities").locator(".xtick text").all_text_contents()
    assert [label.strip("\u200b") for label in labels] == ["5Y", "1Y", "5Y"]
    assert "±" in desk.card("Sensitivities").locator("tbody tr").first.locator("td").last.text_content()
    for prefix, kind in (
        ("IR:", "Interest rates, per bp"),
        ("BASIS:", "FX basis, per bp (of the spot, for points)"),
        ("VOL:IR:", "Rate volatilities, per bp (lognormal: per point)"),
        ("VOL:FX:", "FX and asset volatilities, per point"),
    ):
        desk.field("Kind of factor").select_option(kind)
        values = [row["cva"]["value"] for row in rows if row["factor"].startswith(prefix)]
        until(lambda values=values: desk.series("Sensitivities")["CVA"]["y"] == values)


def test_a_long_job_is_watched_and_cancelled(desk, service):
    desk.load(endless_request())
    id = desk.submit()[1]["id"]
    try:
        band = desk.series("Convergence")
        assert band["Low"]["y"][-1] < band["CVA"]["y"][-1] < band["High"]["y"][-1]
        assert desk.figure("CVA so far") > 0
        desk.click("Cancel job")
        expect(desk.page.get_by_text("The job was cancelled")).to_be_visible()
        assert status_of(service, id)["status"] == "cancelled"
    finally:
        service.delete(f"{JOBS}/{id}")


def test_an_earlier_job_is_found_linked_downloaded_and_reopened(desk, open_desk, service):
    request = job_request(seed=77)
    id = submit(service, request)
    cva = figures(service, id)["total"]["cva"]["value"]
    desk.go("Jobs")
    desk.field("Filter").fill(id)
    desk.page.get_by_role("table", name="Jobs").get_by_role("link").click()
    expect(desk.card("By counterparty")).to_be_visible()

    colleague = open_desk(desk.page.url)
    expect(colleague.tile("CVA")).to_have_text(f"{cva:,.0f}")
    assert json.loads(colleague.download("Download JSON"))["total"]["cva"]["value"] == cva
    assert colleague.download("Download CSV") == service.get(f"{JOBS}/{id}/result.csv").content
    assert "Summary" in load_workbook(io.BytesIO(colleague.download("Download XLSX"))).sheetnames
    colleague.click("Edit these inputs")
    expect(colleague.field("swap, Notional")).to_have_value("12,345,678")
    assert colleague.draft() == request


def test_a_link_to_no_job_says_so(open_desk, service):
    desk = open_desk(service.base_url.join(f"/#/results/{'0' * 32}"))
    expect(desk.page.get_by_role("main").get_by_role("alert")).to_contain_text("0" * 32)


def test_a_job_is_followed_through_a_restart_of_the_api(open_desk):
    with Cluster().start("redis", "api") as cluster:
        desk = open_desk(cluster.url)
        desk.load(job_request())
        desk.submit()
        expect(desk.page.get_by_text("Queued")).to_be_visible()
        until(lambda: desk.page.evaluate("Boolean(window.Plotly)"))
        cluster.kill("api")
        cluster.start("api", "worker")
        expect(desk.card("By counterparty")).to_be_visible()


def test_a_job_takes_a_label_and_is_found_by_it(desk, service):
    label = "<i>month end</i>"
    desk.load(job_request())
    desk.field("Label").fill(label)
    id = desk.run()
    assert status_of(service, id)["label"] == label
    expect(desk.page.get_by_role("main")).to_contain_text(label)
    desk.go("Settings")
    desk.field("Label").fill("the next one")
    desk.go("Jobs")
    desk.field("Filter").fill("month end")
    [row] = desk.rows("Jobs")
    assert (row[0], row[1], row[-1]) == (id[:8], label, "Current")
