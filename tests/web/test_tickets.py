import pytest
from playwright.sync_api import expect

from tests.harness import job_request, until
from tests.web.desk import money, number


def test_curves_follow_the_quotes(desk):
    desk.go("Credit")
    before = desk.series("Survival probabilities")["Halvern Air"]["y"]
    desk.field("Halvern Air, 5Y").fill("275")
    expect(desk.card("Calibrated curve")).to_contain_text("275.00 bp")
    rows = desk.rows("Calibrated curve")
    assert [number(row[1]) for row in rows] == [145, 205, 275, 290, 310]
    after = until(lambda: (y := desk.series("Survival probabilities")["Halvern Air"]["y"]) != before and y)
    assert after[:3] == before[:3] and after[3] < before[3]
    assert after[1:] == pytest.approx([number(row[3]) / 100 for row in rows], abs=1e-5)
    hazards = desk.series("Hazard rates")["Halvern Air"]["y"]
    assert hazards[1:] == pytest.approx([number(row[2]) / 100 for row in rows], abs=1e-5)


def test_the_pricer_gives_back_a_quote_and_prices_a_bond(desk):
    desk.go("Pricer")
    expect(desk.tile("Par spread")).to_have_text("260.00 bp")
    desk.field("Reference").select_option("Quillon Life")
    expect(desk.tile("Par spread")).to_have_text("74.00 bp")

    request, answer = desk.answer_to("/v1/prices", lambda: desk.field("Product").select_option("Bond"))
    assert request["trades"][0]["coupon"] == 0.05
    expect(desk.field("Coupon (%)")).to_have_value("5.00")
    expect(desk.tile("Clean price")).to_have_text(f"{answer['prices'][0]['clean_price']:.4f}")
    desk.field("Maturity").fill("soon")
    desk.expect_fault("Maturity", "soon")
    expect(desk.tile("Clean price")).to_have_count(0)


def test_the_charge_follows_the_ticket(desk, service):
    def expect_charge(trade, notional_in_dollars):
        request = {"job_id": id, "netting_set": "brenvik-isda", "add": [trade | {"id": "new trade"}]}
        answer = service.post("/v1/pre-deal", json=request).json()
        charge = answer["incremental"]["bilateral_cva"]["value"]
        expect(desk.tile("Charge")).to_have_text(money(charge))
        assert desk.figure("Upfront") == pytest.approx(1e4 * charge / notional_in_dollars, abs=0.005)
        return answer

    id = desk.run()
    desk.go("Pre-deal")
    desk.field("Netting set").select_option("Brenvik Steel · brenvik-isda")
    desk.field("Notional").fill("50m")
    desk.field("End").fill("7Y")
    swap = {
        "type": "swap",
        "currency": "USD",
        "direction": "receive_fixed",
        "end": "7Y",
        "fixed": {"rate": 0.04},
    }
    answer = expect_charge(swap | {"notional": 50e6}, 50e6)
    assert desk.figure("Running") == pytest.approx(1e4 * answer["running_spread"], abs=0.005)

    desk.field("Product").select_option("FX forward")
    desk.field("Strike").fill("1.1")
    forward = {"type": "fx_forward", "pair": "EURUSD", "direction": "buy", "strike": 1.1, "maturity": "1Y"}
    expect_charge(forward | {"notional": 10e6}, 10e6 * 1.15)


def test_a_bad_ticket_shows_its_fault_and_no_stale_charge(desk):
    desk.load(job_request())
    desk.run()
    desk.go("Pre-deal")
    expect(desk.tile("Charge")).to_be_visible()
    desk.field("End").fill("2020-01-01")
    desk.expect_fault("End", "2020-01-01")
    expect(desk.tile("Charge")).to_have_count(0)
