"""A figure belongs to the inputs beside it, or says that it does not."""

import pytest
from playwright.sync_api import expect

from tests.harness import JOBS, figures, job_request, submit
from tests.web.desk import money

TICKET = {
    "id": "new trade",
    "type": "swap",
    "currency": "USD",
    "direction": "receive_fixed",
    "end": "5Y",
    "fixed": {"rate": 0.04},
}


def charge(service, id, notional=10e6):
    request = {"job_id": id, "netting_set": "set-0", "add": [TICKET | {"notional": notional}]}
    return money(service.post("/v1/pre-deal", json=request).json()["incremental"]["bilateral_cva"]["value"])


def flag(desk, text="Out of date"):
    return desk.page.get_by_role("main").get_by_role("status").filter(has_text=text)


def shown(desk, label):
    return desk.tile(label).filter(visible=True)


@pytest.fixture
def job(desk):
    desk.load(job_request())
    return desk.run()


def test_a_charge_goes_with_its_inputs_and_a_late_answer_is_dropped(desk, service, job):
    desk.go("Pre-deal")
    expect(shown(desk, "Charge")).to_have_text(charge(service, job))
    held = desk.hold("**/v1/pre-deal")
    desk.field("Notional").fill("20m")
    assert shown(desk, "Charge").count() == 0
    earlier = held()
    desk.field("Notional").fill("30m")
    held().continue_()
    expect(shown(desk, "Charge")).to_have_text(charge(service, job, 30e6))
    earlier.continue_()
    assert charge(service, job, 20e6) != charge(service, job, 30e6) == shown(desk, "Charge").inner_text()


@pytest.mark.parametrize("failure", [{"status": 502, "body": "Bad gateway"}, {"body": '{"before": {"np'}])
def test_a_failed_request_leaves_no_charge_and_can_be_tried_again(desk, service, job, failure):
    desk.go("Pre-deal")
    expect(shown(desk, "Charge")).to_be_visible()
    desk.page.route("**/v1/pre-deal", lambda route: route.fulfill(**failure), times=1)
    desk.field("Notional").fill("20m")
    expect(flag(desk)).to_be_visible()
    assert shown(desk, "Charge").count() == 0
    desk.click("Try again")
    expect(shown(desk, "Charge")).to_have_text(charge(service, job, 20e6))


def test_a_charge_is_out_of_date_until_the_edited_book_is_run(desk, service, job):
    desk.go("Credit")
    desk.field("ACME, Flat").fill("4")
    desk.go("Pre-deal")
    expect(flag(desk)).to_contain_text("you changed the credit data.")
    _, newer = desk.answer_to(JOBS, lambda: desk.click("Run again"))
    expect(desk.card("By counterparty")).to_be_visible()
    desk.go("Pre-deal")
    expect(shown(desk, "Charge")).to_have_text(charge(service, newer["id"]))
    assert charge(service, newer["id"]) != charge(service, job)
    expect(flag(desk)).to_have_count(0)

    desk.go("Jobs")
    standings = {row[0]: row[-1] for row in desk.rows("Jobs")}
    assert (standings[job[:8]], standings[newer["id"][:8]]) == ("Out of date", "Current")


def test_a_result_is_out_of_date_for_as_long_as_an_input_differs(desk, job):
    for tab, label, text, part in (
        ("Portfolio", "swap, Notional", "half typed", "portfolio"),
        ("Market/USD discount curve", "Flat rate (%)", "4.5", "market"),
        ("Settings", "Seed", "2", "settings"),
        ("Settings", "PFE quantile (%)", "99", "settings"),
    ):
        desk.go(tab)
        before = desk.field(label).input_value()
        desk.field(label).fill(text)
        desk.go("Results")
        expect(flag(desk)).to_contain_text(f"you changed the {part}.")
        desk.go(tab)
        desk.field(label).fill(before)
        desk.go("Results")
        expect(desk.card("By counterparty")).to_be_visible()
        expect(flag(desk)).to_have_count(0)

    desk.load(job_request(sets=2, seed=3))
    desk.go("Results")
    desk.page.reload()
    expect(flag(desk)).to_contain_text("you changed the portfolio and settings.")


def test_an_edit_made_while_a_job_is_sent_is_not_taken_for_its_input(desk):
    desk.load(job_request())
    held = desk.hold(f"**{JOBS}")
    desk.click("Run CVA")
    sent = held()
    desk.field("Seed").fill("2")
    sent.continue_()
    expect(flag(desk)).to_contain_text("you changed the settings.")


def test_a_job_from_elsewhere_says_that_it_is_not_for_the_tables(open_desk, service):
    id = submit(service, job_request(seed=5))
    cva = money(figures(service, id)["total"]["cva"]["value"])
    desk = open_desk(service.base_url.join(f"/#/results/{id}"))
    expect(flag(desk, "the job's own inputs")).to_be_visible()
    desk.click("Edit these inputs")
    expect(desk.field("swap, Notional")).to_be_visible()
    desk.go("Results")
    expect(desk.tile("CVA")).to_have_text(cva)
    expect(flag(desk, "inputs")).to_have_count(0)


def test_curves_are_withheld_while_their_quotes_are_changed_or_unreadable(desk):
    def spread(text):
        return desk.card("Calibrated curve").get_by_text(text).filter(visible=True)

    desk.go("Credit")
    expect(spread("260.00 bp")).to_be_visible()
    desk.field("Halvern Air, 5Y").fill("27x")
    assert spread("260.00 bp").count() == 0
    expect(flag(desk)).to_contain_text("27x")
    desk.field("Name shown").select_option("Our Bank")
    assert spread("55.00 bp").count() == 0
    desk.field("Halvern Air, 5Y").fill("270")
    expect(spread("55.00 bp")).to_be_visible()
    expect(flag(desk)).to_have_count(0)


def test_the_pricer_follows_an_undone_market(desk):
    request = job_request()
    request["market"]["credits"]["Halvern Air"] = request["market"]["credits"]["BANK"]
    desk.go("Pricer")
    expect(shown(desk, "Par spread")).to_have_text("260.00 bp")
    desk.load(request)
    desk.go("Pricer")
    expect(shown(desk, "Par spread")).to_have_text("60.00 bp")
    desk.click("Undo")
    expect(shown(desk, "Par spread")).to_have_text("260.00 bp")
