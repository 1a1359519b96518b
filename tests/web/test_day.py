"""A desk's day on the page, from its own sheets to the explain of its close."""

import re
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from tests.harness import JOBS, figures, job_request, swap, until
from tests.web.desk import money, number

MARKET = """\
Swaps (%) as of {date}
Tenor,SOFR
1Y,{short}
5Y,{long}
10Y,{long}

USD normal vols (bp)
Expiry,2Y,5Y
1Y,98,95
5Y,94,92
"""
QUOTES = """\
Name,Ccy,Rating,Recovery (%),1Y (bp),5Y (bp)
Nordwerk,USD,BBB,40,45,{spread}
Pacific Mills,USD,BB,35,140,260
Our Bank,USD,A,40,20,50
"""
TRADES = """\
Trade ID,Client,Type,Side,Ccy,Notional,Start,End,Fixed rate
{id}1,Nordwerk,IRS,Rec,USD,50000000,2026-04-24,2033-04-24,3.9%
{id}2,Pacific Mills,IRS,Pay,USD,30000000,2026-04-24,2031-04-24,3.7%
"""


def confirm(desk, action, **fields):
    """Answers the dialog that has this action, and waits for it to go."""
    button = desk.page.get_by_role("dialog").get_by_role("button", name=action, exact=True)
    for label, text in fields.items():
        desk.page.get_by_role("dialog").get_by_label(label).fill(text)
    button.click()
    expect(button).to_have_count(0)


def paste(desk, kind, cells):
    desk.click(f"Import {kind}")
    confirm(desk, "Import", pasted=cells)


def save(desk):
    confirm(desk, "Save")
    expect(desk.page.get_by_text(re.compile("^Saved "))).to_be_visible()


def mark(desk, service, label):
    desk.go("Book")
    desk.click("Mark")
    confirm(desk, "Mark", Label=label)
    expect(desk.card("History")).to_be_visible()
    return figures(service, desk.page.url.split("/")[-1])


def book(desk, id):
    desk.click("Book")
    confirm(desk, "OK", ID=id)


def statuses(desk):
    return {row[1]: row[-2].split("\n")[0] for row in desk.rows("Ranked sets")}


@pytest.fixture
def name(service):
    name = f"desk {uuid4().hex[:6]}"
    yield name
    service.delete(f"/v1/books/{name}", headers={"If-Match": "*"})


def test_a_day_from_sheets_to_the_explain_of_the_close(desk, open_desk, service, name):
    sets = f"/v1/books/{name}/netting-sets"
    desk.page.goto(f"{desk.page.url}#/book/new")
    desk.click("Empty the tables")
    paste(desk, "market", MARKET.format(date="2026-03-20", short=3.7, long=3.8))
    paste(desk, "quotes", QUOTES.format(spread=120))
    paste(desk, "trades", TRADES.format(id="A"))
    desk.field("Investor").select_option("Our Bank")
    desk.field("Funding borrowing spread (bp)").fill("80")
    desk.field("Funding lending spread (bp)").fill("50")
    desk.click("Save as book")
    confirm(desk, "OK", name=name)
    assert statuses(desk) == {"Nordwerk": "Not marked", "Pacific Mills": "Not marked"}
    first = mark(desk, service, "close")

    # Another trader books between the quote and its booking.
    desk.go("Book")
    desk.click("Quote on Nordwerk")
    expect(desk.page.get_by_text("Version 1 of Nordwerk")).to_be_visible()
    expect(desk.tile("Trade's value")).to_have_text("0")
    expect(desk.card("Effect on the netting set")).to_contain_text(re.compile("FVA.*Peak PFE"))
    service.put(f"{sets}/Nordwerk/trades/theirs", json=swap("theirs")).raise_for_status()
    book(desk, "B1")
    expect(desk.page.get_by_role("dialog")).to_contain_text("nothing was booked")
    confirm(desk, "Quote again")
    expect(desk.page.get_by_text("Version 2 of Nordwerk")).to_be_visible()
    after = number(desk.rows("Effect")[1][2])
    book(desk, "B1")
    expect(desk.page.get_by_text("Version 3 of Nordwerk")).to_be_visible()
    assert number(desk.rows("Effect")[0][2]) == pytest.approx(after, rel=0.01)

    desk.click("New client")
    desk.field("Client").fill("Newco")
    desk.field("New set's ID").fill("newco-isda")
    desk.field("Rating").select_option("BB")
    expect(desk.page.get_by_text("A new netting set")).to_be_visible()
    book(desk, "B2")
    expect(desk.page.get_by_text("Version 1 of newco-isda")).to_be_visible()
    assert service.get(f"{sets}/newco-isda").json()["credit"]["proxy"] == {"by": ["rating"]}

    desk.go("Book")
    assert statuses(desk) == {"Nordwerk": "Stale", "Pacific Mills": "Current", "newco-isda": "Not marked"}
    for kind, cells in {
        "trades": TRADES.format(id="C"),
        "market": MARKET.format(date="2026-03-23", short=3.65, long=3.7),
        "quotes": QUOTES.format(spread=150),
    }.items():
        paste(desk, kind, cells)
        save(desk)
    booked = [each["id"] for each in service.get(f"{sets}/Nordwerk").json()["trades"]]
    assert booked == ["A1", "theirs", "B1", "C1"]
    second = mark(desk, service, "close")

    totals = [each["total"]["cva"]["value"] for each in (first, second)]
    history = desk.series("History")["CVA"]
    assert (history["x"], history["y"]) == (["2026-03-20", "2026-03-23"], totals)
    desk.click("Explain")
    bars = desk.series("Explain")["CVA"]
    moves = dict(zip(bars["x"], bars["y"], strict=True))
    assert moves["Move"] == pytest.approx(totals[1] - totals[0])
    assert moves["Credit"] > 0 and moves["Trades"] > 0 and moves["FX"] == 0
    desk.click("Run stress")
    label, stressed, change, *_ = desk.rows("Stress")[0]
    assert (label, number(stressed)) == ("Credit crisis", pytest.approx(totals[1] + number(change), abs=1))
    assert number(change) > 0

    desk.field("Moves of").select_option("Newco · newco-isda")
    (newco,) = (each["cva"]["value"] for each in second["netting_sets"] if each["id"] == "newco-isda")
    expect(desk.card("Explain")).to_contain_text(f"from 0 to {money(newco)}")
    until(lambda: desk.series("History")["CVA"]["y"] == [newco])
    desk.field("Shift 1, Factor").fill("CREDIT:Nobody")
    desk.click("Run stress")
    desk.expect_fault("Shift 1, Factor", "matches no quote")

    expect(open_desk(service.base_url).card("Netting sets")).to_contain_text("Largest CVA first")


def test_the_tables_do_not_overwrite_a_booking_and_a_failed_set_shows(desk, service, name):
    request = job_request(sets=2)
    first, second = (each["id"] for each in request["netting_sets"])
    desk.load(request)
    desk.go("Portfolio")
    desk.click("Save as book")
    confirm(desk, "OK", name=name)
    expect(desk.field("Open book")).to_have_value(name)

    path = f"/v1/books/{name}"
    service.put(f"{path}/netting-sets/{first}/trades/theirs", json=swap("theirs")).raise_for_status()
    desk.go("Portfolio")
    desk.field("CSA").check()
    desk.click(f"Save to {name}")
    confirm(desk, "Save")
    expect(desk.page.get_by_role("alert")).to_contain_text("changed in the book after you read it")
    assert len(service.get(f"{path}/netting-sets/{first}").json()["trades"]) == 2

    # A week on, the swaps lack their fixings.
    service.delete(f"{path}/netting-sets/{second}/trades/swap").raise_for_status()
    service.put(f"{path}/market", json=request["market"] | {"as_of": "2026-03-27"}).raise_for_status()
    mark(desk, service, "")
    assert [row[1] for row in desk.rows("Failed sets")] == [first]
    assert set(desk.series("History")) == {"Partial CVA"}
    desk.go("Book")
    assert statuses(desk) == {first: "Failed", second: "Current"}


def test_the_ready_crisis_moves_no_basis_spread(desk):
    """The example quotes EURIBOR-3M over another curve, whose shift it would take twice."""
    desk.open_example()
    desk.run()
    request, job = desk.answer_to(JOBS, lambda: desk.click("Run stress"))
    assert "id" in job, job
    pillars = {
        each["pillar"] for each in request["stresses"][0]["shifts"] if each["factor"] == "IR:EURIBOR-3M"
    }
    assert pillars and pillars.isdisjoint(request["market"]["forward_curves"]["EURIBOR-3M"]["swap_spreads"])
