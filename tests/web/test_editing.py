import json
import re

import pytest
from playwright.sync_api import expect

from tests.harness import job_request, swap
from tests.web.desk import BOOK


def test_every_view_fits_a_laptop_and_changes_nothing(desk):
    for tab in ("Credit", "Market", "Settings", "Results", "Pre-deal", "Pricer", "Jobs", "Portfolio"):
        desk.go(tab)
        expect(desk.page.get_by_role("heading", level=1)).to_be_visible()
        assert desk.page.get_by_role("main").evaluate("view => view.scrollWidth <= view.clientWidth")
    assert desk.draft() == BOOK


def test_cells_are_read_in_a_desks_units_and_survive_a_reload(desk):
    desk.field("IRS-1041, Notional").fill("12.5m")
    desk.field("IRS-1057, Notional").fill("1,234,567.5")
    desk.field("IRS-1041, Fixed rate (%)").fill("4.1")
    desk.field("IRS-1057, Fixed rate (%)").fill("-35bp")
    desk.field("IRS-1041, Direction").select_option("Pay fixed")
    desk.go("Credit")
    desk.field("Halvern Air, 5Y").fill("2.7%")
    desk.field("Halvern Air, 7Y").fill("")
    desk.page.reload()

    expect(desk.field("Halvern Air, 5Y")).to_have_value("270")
    draft = desk.draft()
    first, second, *_ = draft["netting_sets"][0]["trades"]
    assert (first["notional"], first["fixed"]["rate"], first["direction"]) == (12.5e6, 0.041, "pay_fixed")
    assert (second["notional"], second["fixed"]["rate"]) == (1234567.5, -0.0035)
    quotes = draft["market"]["credits"]["Halvern Air"]["par_spreads"]
    assert quotes == {"1Y": 0.0145, "3Y": 0.0205, "5Y": 0.027, "10Y": 0.031}


def test_a_book_too_large_to_store_is_not_left_without_a_question(open_desk, service):
    desk = open_desk(service.base_url.join("/#/portfolio"))
    desk.field("IRS-1041, ID").click()
    desk.page.evaluate("""() => {
        for (let size = 2 ** 23; size >= 1; size /= 2) {
            try { sessionStorage.setItem(size, "x".repeat(size)) } catch {}
        }
    }""")
    desk.field("IRS-1041, Notional").fill("1,000,000")
    with desk.page.expect_event("dialog") as question:
        desk.page.close(run_before_unload=True)
    assert question.value.type == "beforeunload"
    question.value.dismiss()
    expect(desk.field("IRS-1041, Notional")).to_have_value("1,000,000")


def test_text_that_is_not_surely_a_number_is_kept_and_never_sent(desk):
    sent = []
    desk.page.on("request", lambda request: request.method == "POST" and sent.append(request.url))
    cells = {
        "IRS-1041, Fixed rate (%)": "4,1",
        "IRS-1057, Fixed rate (%)": "4m",
        "IRS-1041, Notional": "1,500m",
        "IRS-1057, Notional": "1e999",
        "IRS-1102, Notional": "NaN",
    }
    for label, text in cells.items():
        desk.field(label).fill(text)
    desk.go("Market")
    desk.click("Run CVA")
    for label, text in cells.items():
        desk.expect_fault(label, text)
        expect(desk.field(label)).to_have_value(text)
    assert sent == []


@pytest.mark.parametrize(
    ("tab", "label", "text", "message"),
    [
        ("Portfolio", "IRS-1102, End", "2031-02-30", "2031-02-30"),
        ("Portfolio", "IRS-1102, Fixed rate (%)", "", "required"),
        ("Credit", "Tessmoor Power, 5Y", "1", "negative hazard"),
        ("Market/EURUSD exchange rate", "Spot", "-1", "-1"),
        ("Market", "correlation 2, Correlation", "7", "7"),
        ("Settings", "Paths", "3", "16"),
    ],
)
def test_a_refusal_leads_to_its_cell(desk, tab, label, text, message):
    desk.go(tab)
    good = desk.field(label).input_value()
    desk.field(label).fill(text)
    desk.go("Jobs")
    desk.click("Run CVA")
    desk.expect_fault(label, message)
    expect(desk.field(label)).to_be_focused()

    desk.field(label).fill(good)
    expect(desk.page.locator("#problems")).to_be_empty()


def test_a_refusal_deep_in_a_large_book_opens_its_set_and_page(desk):
    request = job_request(sets=2)
    request["netting_sets"][1]["trades"] = [swap(f"t{index}") for index in range(1000)]
    request["netting_sets"][1]["trades"][777]["floating"] = {"frequency": "5X"}
    desk.load(request)
    desk.click("Run CVA")
    desk.expect_fault("t777, Floating frequency", "5X")
    expect(desk.page.get_by_text("751–800 of 1,000")).to_be_visible()
    expect(desk.page.locator("#problems")).to_contain_text("set-1 › t777")


def test_a_set_with_a_csa_and_a_trade_is_built_from_nothing(desk):
    desk.click("Add")
    desk.page.get_by_role("dialog").get_by_label("ID").fill("new-set")
    desk.click("OK")
    expect(desk.field("ID")).to_have_value("new-set")
    desk.field("Counterparty").select_option("Brenvik Steel")
    desk.field("CSA").check()
    desk.field("Investor threshold").fill("never")
    desk.click("Add trade")
    desk.page.get_by_label("Product").select_option("Floor")
    desk.page.get_by_role("dialog").get_by_role("button", name="Add").click()
    expect(desk.field("trade, ID")).to_be_focused()
    for text in ("f1", "EUR", "Buy", "5m", "3Y", "2.5"):
        desk.page.keyboard.type(text)
        desk.page.keyboard.press("Tab")

    request, job = desk.submit()
    floor = {"currency": "EUR", "direction": "buy", "notional": 5e6, "end": "3Y", "strike": 0.025}
    assert request["netting_sets"][-1] == {
        "id": "new-set",
        "counterparty": "Brenvik Steel",
        "csa": {"investor_threshold": None},
        "trades": [{"id": "f1", "type": "floor"} | floor],
    }
    assert job["trades"] == 14


def test_the_rest_of_the_market_is_editable(desk):
    def answer(button, **fields):
        desk.click(button)
        for label, text in fields.items():
            desk.page.get_by_role("dialog").get_by_label(label).fill(text)
        desk.click("OK")

    desk.go("Market")
    answer("Add loading", Name="Brenvik Steel", Factor="FX:EURUSD")
    desk.field("Brenvik Steel FX:EURUSD, Loading").fill("0.3")
    answer("Add fixing", Index="SOFR", Date="2026-03-19")
    desk.field("SOFR 2026-03-19, Rate (%)").fill("3.65")
    answer("Add matrix", Ratings="A, D")
    desk.field("A, A").fill("0.99")
    desk.field("A, D").fill("0.01")
    desk.go("Market/USD discount curve")
    desk.field("Given as").select_option("Flat rate")
    desk.field("Flat rate (%)").fill("2.2")
    desk.go("Market/EURUSD exchange rate")
    answer("Rename", Pair="GBPUSD")
    desk.field("Spot days").fill("2")

    market = desk.draft()["market"]
    assert market["discount_curves"]["USD"] == {"flat_rate": 0.022}
    assert market["credits"]["Brenvik Steel"]["loadings"] == {"FX:EURUSD": 0.3}
    assert market["fixings"] == {"SOFR": {"2026-03-19": 0.0365}}
    assert market["transition_matrix"] == {"ratings": ["A", "D"], "probabilities": [[0.99, 0.01]]}
    assert market["fx"] == {"GBPUSD": BOOK["market"]["fx"]["EURUSD"] | {"spot_days": 2}}


def test_a_bond_takes_month_ends_and_shows_its_street_yield(desk):
    desk.go("Pricer")
    desk.field("Product").select_option("Bond")
    desk.field("Maturity").fill("2026-06-30")
    desk.page.get_by_text("More fields").click()
    expect(desk.tile("Clean price")).to_be_visible()
    request, answer = desk.answer_to("/v1/prices", lambda: desk.field("End of month").select_option("Yes"))
    assert request["trades"][0]["end_of_month"] is True
    expect(desk.card("Details")).to_contain_text(f"Street yield{answer['prices'][0]['street_yield']:.4%}")


def test_an_optional_group_goes_with_its_last_field(desk):
    desk.go("Settings")
    desk.field("Funding lending spread (bp)").fill("50")
    desk.field("Funding lending spread (bp)").fill("")
    assert desk.draft() == BOOK


def test_a_renamed_credit_is_renamed_wherever_it_is_used(desk):
    desk.go("Credit")
    desk.click("Halvern Air")
    desk.page.get_by_role("dialog").get_by_label("Name").fill("__proto__")
    desk.click("OK")
    assert desk.draft() == json.loads(json.dumps(BOOK).replace("Halvern Air", "__proto__"))


def test_json_that_cannot_be_kept_as_written_is_refused(desk):
    text = json.dumps(job_request())
    desk.go("Settings")
    desk.click("Open or edit JSON")
    for good, bad, message in (
        ('"1Y"', '"5Y"', "“5Y” is repeated"),
        ('"seed": 1', '"seed": 1e999', "“seed” is too large"),
        ('"trades": [', '"trades": [null, ', "netting_sets.0.trades.0 must be an object"),
        ('"as_of"', '"correlations": {}, "as_of"', "market.correlations must be an array"),
    ):
        desk.page.get_by_label("The request").fill(text.replace(good, bad))
        desk.click("Apply")
        expect(desk.page.get_by_role("dialog").get_by_role("alert")).to_contain_text(message)
    desk.click("Cancel")
    assert desk.draft() == BOOK


def test_a_removal_can_be_undone(desk):
    desk.click("Remove IRS-1057")
    expect(desk.field("IRS-1057, Notional")).to_have_count(0)
    desk.click("Undo")
    assert desk.draft() == BOOK


def test_a_block_of_cells_is_pasted_whole_or_not_at_all(desk):
    def paste(label, text):
        desk.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        desk.field(label).press("ControlOrMeta+v")

    desk.go("Credit")
    paste("Halvern Air, 7Y", "300\t320\r\n190\t210\r\n")
    paste("Our Bank, 10Y", "81\n82")
    expect(desk.page.get_by_text("Nothing was pasted")).to_be_visible()
    credits = desk.draft()["market"]["credits"].values()
    long_ends = [(credit["par_spreads"]["7Y"], credit["par_spreads"]["10Y"]) for credit in credits]
    assert long_ends[:2] + long_ends[-1:] == [(0.03, 0.032), (0.019, 0.021), (0.0068, 0.008)]


def test_the_keyboard_alone_edits_and_runs(desk):
    keyboard = desk.page.keyboard
    first = desk.field("IRS-1041, Notional")
    first.wait_for()
    for _ in range(40):
        keyboard.press("Tab")
        if first.evaluate("cell => cell === document.activeElement"):
            break
    keyboard.press("ArrowDown")
    keyboard.type("41m\n31m")
    request, _ = desk.answer_to("/v1/cva/jobs", lambda: keyboard.press("Control+Enter"))
    assert [trade["notional"] for trade in request["netting_sets"][0]["trades"][:3]] == [75e6, 41e6, 31e6]
    expect(desk.page).to_have_url(re.compile("#/results/."))
