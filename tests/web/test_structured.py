import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.harness import until
from tests.web.desk import BOOK, money

PRODUCTS = [
    "Multi-leg swap",
    "FX swap",
    "FRA",
    "Commodity swap",
    "Non-deliverable forward",
    "FX option",
    "Swaption",
    "Bermudan swaption",
    "Cancellable swap",
    "Cross-currency swap",
    "Resetting cross-currency swap",
]


def book_of(trades):
    return BOOK | {"netting_sets": [{"id": "set", "counterparty": "Halvern Air", "trades": trades}]}


def test_each_product_opens_on_terms_that_price(desk):
    desk.go("Pricer")
    expect(desk.tile("NPV")).to_be_visible()
    for name in PRODUCTS:
        _, answer = desk.answer_to("/v1/prices", lambda name=name: desk.field("Product").select_option(name))
        assert "prices" in answer, (name, answer)
        expect(desk.tile("NPV")).to_have_text(money(answer["prices"][0]["npv"]))


def test_a_pre_deal_ticket_takes_legs_lists_and_steps_in_a_desks_units(desk):
    desk.load(book_of(BOOK["netting_sets"][0]["trades"][:1]))
    desk.run()
    desk.go("Pre-deal")
    desk.field("Product").select_option("Multi-leg swap")
    sent = []
    desk.page.route(
        "**/v1/pre-deal", lambda route: (sent.append(route.request.post_data_json), route.continue_())
    )
    desk.click("Add leg")
    desk.click("Remove Leg 2")
    for fold in desk.page.get_by_text("Structure", exact=True).all():
        fold.click()
    desk.field("Fees").fill("1M -250k; 1Y 1,000 EUR")
    desk.field("Fixed steps (%)").fill("2Y 4.2; 3Y 450bp")
    desk.field("Floating steps (bp)").fill("2Y 15")
    desk.field("Floating floor (%)").fill("3")
    desk.field("Floating cap (%)").fill("2")
    desk.expect_fault("Floating floor (%)", "above the cap")
    desk.field("Floating cap (%)").fill("")
    desk.field("Floating gearing").fill("1.5")
    expect(desk.tile("Upfront")).to_be_visible()

    until(lambda: desk.page.evaluate("true") and "gearing" in json.dumps(sent[-1]))
    [trade] = sent[-1]["add"]
    assert trade["fees"] == [
        {"date": "1M", "amount": -250e3},
        {"date": "1Y", "amount": 1e3, "currency": "EUR"},
    ]
    assert trade["legs"][0]["fixed"] == {"rate": 0.04, "steps": {"2Y": 0.042, "3Y": 0.045}}
    assert trade["legs"][1]["floating"] == {"steps": {"2Y": 0.0015}, "floor": 0.03, "gearing": 1.5}
    desk.field("Fixed steps (%)").fill("2Y 4.2 3Y")
    desk.expect_fault("Fixed steps (%)", "semicolon")


def test_the_manuals_trades_survive_being_retyped(desk):
    manual = (Path(__file__).parents[2] / "docs" / "structured-trades.md").read_text()
    book = book_of([t for block in re.findall(r"```json(.*?)```", manual, re.S) for t in json.loads(block)])
    desk.load(book)
    desk.go("Portfolio")
    expect(desk.field("step-up, Fixed steps (%)")).to_have_value("3Y 4.20")
    expect(desk.field("loan leg 1, Payment dates")).to_have_value("2026-11-30, 2027-08-02")
    desk.page.locator("td input").evaluate_all(
        "cells => cells.forEach(cell => cell.value && cell.dispatchEvent(new Event('input')))"
    )
    assert desk.draft() == book


def test_legs_are_built_in_the_portfolio_and_a_refusal_finds_its_cell(desk):
    desk.load(book_of([{"id": "m", "type": "multi_leg_swap", "end": "2Y"}]))
    desk.go("Portfolio")
    desk.click("Add leg to m")
    desk.field("m leg 1, Currency").select_option("USD")
    desk.field("m leg 1, Notional").fill("5m")
    desk.click("Add leg to m")
    desk.field("m leg 2, Coupon").select_option("Fixed")
    desk.field("m leg 2, Fixed rate (%)").fill("4")
    # The leg still floats when its last floating term goes.
    desk.field("m leg 1, Floating spread (bp)").fill("10")
    desk.field("m leg 1, Floating spread (bp)").fill("")
    desk.card("Legs").get_by_label("All fields").check()
    desk.field("m leg 2, Fixed steps (%)").fill("soon 5")
    desk.submit()
    desk.expect_fault("m leg 2, Fixed steps (%)", "soon")
    desk.field("m leg 2, Fixed steps (%)").fill("")
    request, job = desk.submit()
    leg = {"currency": "USD", "notional": 5e6}
    assert request["netting_sets"][0]["trades"][0]["legs"] == [
        leg | {"direction": "receive", "floating": {}},
        leg | {"direction": "pay", "fixed": {"rate": 0.04}},
    ]
    assert "id" in job, job


def test_a_pair_and_an_asset_take_fixings(desk):
    for page, price in (("EURUSD exchange rate", 1.14), ("COM:WTI asset", 68.5)):
        desk.go(f"Market/{page}")
        desk.click("Add to Fixings")
        desk.field("Cells").fill(f"2026-03-19 {price}")
        desk.click("OK")
        expect(desk.field("Fixings 2026-03-19, Price")).to_have_value(str(price))
    market = desk.draft()["market"]
    assert market["fx"]["EURUSD"]["fixings"] == {"2026-03-19": 1.14}
    assert market["assets"]["COM:WTI"]["fixings"] == {"2026-03-19": 68.5}
