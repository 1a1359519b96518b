"""A market of quotes is typed, pasted and imported in a desk's units, and its fits are drawn."""

import copy
import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.harness import job_request
from tests.web.desk import EXAMPLE, number

MARKUP = "<b>R&amp;D</b> 3M/a.b"
QUOTES = {
    "discount_curves": {
        "USD": {"swap_rates": {"10Y": 0.04, "1Y": 0.037}, "swap": {"payment_days": 0}},
        "EUR": {"flat_rate": 0.02, "deposits": None},
    },
    "forward_curves": {MARKUP: {"flat_rate": 0.04}},
    "rate_models": {
        "USD": {"mean_reversion": 0.03, "normal_volatilities": {"1Y": {"5Y": 0.01}}},
        "EUR": {"mean_reversion": 0.03, "lognormal_volatilities": {"2Y": {"5Y": 0.2}}, "shift": 0.02},
    },
    "fx": {"EURUSD": {"spot": 1.1, "volatility": 0.08}},
}


@pytest.fixture
def market(desk):
    """What the page holds, for a test to keep in step."""
    request = job_request()
    request["market"] |= copy.deepcopy(QUOTES)
    desk.load(request)
    return request["market"]


def answer(desk, button, text):
    desk.click(button)
    desk.page.get_by_role("dialog").get_by_role("textbox").fill(text)
    desk.click("OK")


def fit_of(desk, service, market):
    """The service's own fit of `market`, once the page shows its fit as current."""
    expect(desk.page.locator(".fit")).to_have_attribute("data-state", "current")
    return service.post("/v1/calibrations", json={"market": market}).raise_for_status().json()


def test_the_page_opens_on_the_market_of_the_three_currency_example():
    job = json.loads((Path(__file__).parents[2] / "examples/three-currencies.json").read_text())
    assert EXAMPLE["market"] | {"credits": None} == job["market"] | {"credits": None}


def test_curves_and_fx_take_mixed_quotes_and_draw_their_fits(desk, service, market):
    desk.go("Market")
    expect(desk.card("Zero rates").locator(".legendtext")).to_have_text(["USD", "EUR", MARKUP])
    desk.go(f"Market/{MARKUP} forward curve")
    desk.go("Market/USD discount curve")
    answer(desk, "Add to Deposits", "1w\t3.65\non\t360bp\n")
    answer(desk, "Add to FRAs", "1M 4M 3.7")
    answer(desk, "Add to Futures", "2026-09-16 2026-12-16 96.3 0.2")
    assert [row[0] for row in desk.rows("Deposits")] == ["ON", "1W"]
    market["discount_curves"]["USD"] |= {
        "deposits": {"1W": 0.0365, "ON": 0.036},
        "fras": [{"start": "1M", "end": "4M", "rate": 0.037}],
        "futures": [{"start": "2026-09-16", "end": "2026-12-16", "price": 96.3, "convexity": 0.00002}],
    }
    nodes = fit_of(desk, service, market)["discount_curves"]["USD"]["curve"]
    for name, key in (("Zero rate", "zero_rate"), ("Forward rate", "forward_rate")):
        assert desk.series("Curve")[name]["y"][1:] == [node[key] for node in nodes]
    assert desk.series("Fit errors")["Swap rates (bp)"]["x"] == ["1Y", "10Y"]

    desk.field("Futures 1, Price").fill("3.7")
    assert desk.page.locator(".fit").get_attribute("data-state") == "void"
    desk.go("Market/EURUSD exchange rate")
    desk.click("Run CVA")
    desk.expect_fault("Futures 1, Price", "3.7")
    desk.field("Futures 1, Price").fill("96.3")

    desk.go("Market/EURUSD exchange rate")
    desk.field("Given as").select_option("Implied volatilities")
    answer(desk, "Add to Implied volatilities", "1Y 8\n5Y 9.5")
    answer(desk, "Add to Forward points", "1Y 195.5")
    answer(desk, "Add to Basis swaps", "5Y -12")
    desk.page.get_by_text("Basis swaps' conventions").click()
    desk.field("EUR frequency").fill("6M")
    market["fx"]["EURUSD"] = {
        "spot": 1.1,
        "implied_volatilities": {"1Y": 0.08, "5Y": 0.095},
        "forward_points": {"1Y": 0.01955},
        "basis_swaps": {"5Y": -0.0012},
        "basis_swap": {"floating": {"EUR": {"frequency": "6M"}}},
    }
    steps = fit_of(desk, service, market)["fx"]["EURUSD"]["volatilities"].values()
    drawn = desk.series("Calibrated volatility")
    assert drawn["Instantaneous"]["y"][1:] == pytest.approx([100 * step for step in steps])
    assert drawn["Quotes"]["y"] == [8, 9.5]
    assert desk.draft()["market"] == market


def test_a_ragged_matrix_is_pasted_reshaped_and_fitted(desk, service, market):
    desk.go("Market/EUR rate model")
    expect(desk.field("2Y into 5Y")).to_have_value("20.00")
    assert desk.series("Calibrated volatility")["Quotes, right axis"]["y"] == [20]
    desk.go("Market/USD rate model")
    answer(desk, "Paste", "\t2Y\t5Y\t7Y\r\n1Y\t104\t100\t97\r\n3Y\t\t96.5\r\n4Y\t\t\t90\r\n")
    desk.click("Remove tenor 7Y")
    answer(desk, "Add expiry", "5y")
    answer(desk, "Add tenor", "10Y")
    desk.page.evaluate("navigator.clipboard.writeText('93\\t0.86%')")
    desk.field("5Y into 5Y").press("ControlOrMeta+v")
    desk.field("Mean reversion (%)").fill("")
    desk.field("Strip coterminal").fill("10Y")
    desk.field("3Y into 5Y").fill("9650")
    desk.expect_fault("3Y into 5Y", "0.965")
    expect(desk.tile("Mean reversion").filter(visible=True)).to_have_count(0)
    desk.field("3Y into 5Y").fill("96.5")

    matrix = {"1Y": {"2Y": 0.0104, "5Y": 0.01}, "3Y": {"5Y": 0.00965}, "5Y": {"5Y": 0.0093, "10Y": 0.0086}}
    market["rate_models"]["USD"] = {"normal_volatilities": matrix, "strip": {"coterminal": "10Y"}}
    fit = fit_of(desk, service, market)["rate_models"]["USD"]
    assert desk.figure("Mean reversion") == pytest.approx(100 * fit["mean_reversion"], abs=5e-4)
    shown = [[number(cell) for cell in row[1:] if cell] for row in desk.rows("Fit errors")]
    errors = [[1e4 * cell["error"] for cell in row.values()] for row in fit["normal_volatilities"].values()]
    assert shown == [pytest.approx(row, abs=0.05) for row in errors]
    assert desk.draft()["market"] == market


def test_a_sheet_says_what_it_replaces_and_keeps_the_rest(desk, service, market):
    desk.go("Market")
    desk.click("Import market")
    template = desk.download("Download a template")
    desk.page.get_by_label("Or cells pasted").fill(template.decode())
    effects = dict(desk.rows("What changes"))
    assert "Replaces swap rates (2)" in effects["USD discount curve"]
    assert "Keeps mean reversion 0.03" in effects["USD rate model"]
    expect(desk.card("How the quotes are read")).to_contain_text("fx › EURUSD › forward_points")
    desk.click("Import")

    sheet = service.post("/v1/imports/market", content=template).json()
    merged = desk.draft()["market"]
    kept = {"swap": {"payment_days": 0}}
    assert merged["discount_curves"]["USD"] == sheet["discount_curves"]["USD"] | kept
    assert merged["rate_models"]["EUR"] == sheet["rate_models"]["EUR"]
    assert merged["forward_curves"] == market["forward_curves"] | sheet["forward_curves"]
    for part in ("fx", "assets", "fixings", "correlations"):
        assert merged[part] == sheet[part]
    desk.click("Undo")
    assert desk.draft()["market"] == market
