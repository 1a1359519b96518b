import io

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from tests.harness import figures, job_request, swap

TERMS = "type,currency,notional,direction,end,fixed.rate"
SWAP = "swap,USD,5m,pay_fixed,5Y,4%"


def paste(desk, kind, *lines):
    desk.go({"quotes": "Credit", "trades": "Portfolio"}[kind])
    desk.click(f"Import {kind}")
    desk.page.get_by_label("Or cells pasted").fill("\n".join(lines))
    return desk.page.get_by_role("dialog")


def paste_swaps(desk, headings, *rows):
    return paste(desk, "trades", f"{headings},{TERMS}", *(f"{row},{SWAP}" for row in rows))


def book(desk):
    """Each netting set's counterparty and trade ids."""
    sets = desk.draft()["netting_sets"]
    return {
        each["id"]: [each.get("counterparty"), *(trade["id"] for trade in each["trades"])] for each in sets
    }


def expect_no_import(dialog):
    expect(dialog.get_by_role("button", name="Import", exact=True)).to_be_disabled()


def choose_file(desk, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    desk.page.get_by_label("A CSV or XLSX file").set_input_files(file)


def test_pasted_quotes_ask_for_their_unit_and_then_load(desk):
    desk.go("Credit")
    desk.click("Import quotes")
    cells = (
        "name\ttenor\tspread\trecovery\tcurrency\nHalvern Air\t5Y\t120\t40%\tUSD\nNew Co\t5Y\t95\t25%\tEUR\n"
    )
    desk.page.get_by_label("Or cells pasted").fill(cells)
    desk.expect_fault("Spreads are in", "needs this")
    desk.field("Spreads are in").select_option("Basis points")
    desk.click("Import")

    expect(desk.field("New Co, 5Y")).to_have_value("95")
    credits = desk.draft()["market"]["credits"]
    assert credits["New Co"] == {"currency": "EUR", "recovery": 0.25, "par_spreads": {"5Y": 0.0095}}
    assert (credits["Halvern Air"]["par_spreads"], credits["Halvern Air"]["spread_vol"]) == (
        {"5Y": 0.012},
        0.5,
    )
    assert len(credits) == 6


def test_a_workbook_of_trades_joins_the_open_set(desk):
    workbook, content = Workbook(), io.BytesIO()
    workbook.active.append(["id", "type", "pair", "direction", "notional", "strike", "maturity"])
    workbook.active.append(["FXF-2210", "fx_forward", "EURUSD", "buy", 1_000_000, 1.2, "1Y"])
    workbook.active.append(["FXF-9", "fx_forward", "EURUSD", "sell", 2_000_000, 1.1, "2Y"])
    workbook.save(content)
    desk.click("Import trades")
    choose_file(desk, "trades.xlsx", content.getvalue())
    expect(desk.page.get_by_role("dialog")).to_contain_text("Replaces FXF-2210.")
    desk.click("Import")

    expect(desk.field("FXF-9, Notional")).to_have_value("2,000,000")
    expect(desk.field("FXF-2210, Notional")).to_have_value("1,000,000")
    expect(desk.page.get_by_text("14 trades in 4 netting sets")).to_be_visible()


def test_a_workbooks_sheet_is_left_out_by_name(desk):
    workbook, content = Workbook(), io.BytesIO()
    for name in ("Book", "Old"):
        sheet = workbook.create_sheet(name)
        sheet.append(f"id,counterparty,{TERMS}".split(","))
        sheet.append(f"{name}-1,ACME,{SWAP}".split(","))
    workbook.save(content)
    desk.load(job_request())
    desk.go("Portfolio")
    desk.click("Import trades")
    choose_file(desk, "trades.xlsx", content.getvalue())
    expect(desk.page.get_by_role("dialog")).to_contain_text("'Old' may not belong")
    desk.field("Sheets to leave out").fill("Old")
    desk.click("Import")
    assert book(desk) == {"set-0": ["ACME", "swap", "Book-1"]}


def test_a_bad_sheet_names_its_cell_and_changes_nothing(desk):
    before = desk.draft()
    desk.go("Credit")
    desk.click("Import quotes")
    choose_file(desk, "quotes.csv", b"name,tenor,spread,recovery,currency\nNew Co,5Y,wide,40%,USD\n")
    expect(desk.page.get_by_role("dialog").get_by_role("alert").first).to_contain_text("row 2")
    expect_no_import(desk.page)
    desk.page.keyboard.press("Escape")
    assert desk.draft() == before


def test_the_templates_load_and_run(desk):
    for tab, kind in (("Credit", "quotes"), ("Portfolio", "trades")):
        desk.go(tab)
        desk.click(f"Import {kind}")
        choose_file(desk, f"{kind}.csv", desk.download("Download a template"))
        if kind == "trades":
            desk.field("Remove all other trades first").check()
        desk.click("Import")
        expect(desk.page.get_by_text("Loaded")).to_be_visible()
    desk.run()
    assert "Halvern Air" not in [row[0] for row in desk.rows("By counterparty")]


def test_a_trade_joins_its_clients_only_set_and_nets_there(desk, service):
    def bilateral_cva():
        return figures(service, desk.run())["total"]["bilateral_cva"]["value"]

    request = desk.draft() | {"measures": [], "simulation": {"paths": 8192, "seed": 1}}
    desk.load(request)
    before = bilateral_cva()
    paste(
        desk,
        "trades",
        "Trade ID,Counterparty,Product,Pay/Receive,Ccy,Notional,Maturity Date,Fixed Rate",
        "NEW-1,Halvern Air,IRS,Pay,USD,10mm,24-Mar-31,3.95%",
    )
    desk.click("Import")
    assert bilateral_cva() - before == pytest.approx(-14_259, rel=0.02)
    sets = book(desk)
    assert (len(sets), sets["halvern-isda"][-1]) == (4, "NEW-1")


def test_a_client_with_several_sets_is_asked_about(desk):
    desk.load(job_request(sets=2))
    dialog = paste_swaps(desk, "counterparty,id", "acme,a", "BANK,b", "__proto__,c")
    desk.click("Import")
    expect(dialog).to_contain_text("Choose the netting set for acme.")
    expect(dialog).to_contain_text("__proto__ has no quotes yet.")
    desk.field("Netting set for acme").select_option("ACME · set-1")
    desk.click("Import")
    assert book(desk) == {
        "set-0": ["ACME", "swap"],
        "set-1": ["ACME", "swap", "a"],
        "BANK": ["BANK", "b"],
        "__proto__": ["__proto__", "c"],
    }


def test_a_named_set_is_respected_and_never_changes_hands(desk):
    desk.load(job_request(sets=2))
    dialog = paste_swaps(
        desk, "netting set,counterparty,id", "set-0,BANK,a", "set-1,ACME,b", "ACME,ACME,swap"
    )
    expect(dialog).to_contain_text("Also keeps swap in set-0, swap in set-1. Does not net with set-0, set-1.")
    desk.click("Import")
    expect(dialog).to_contain_text("Choose the netting set for BANK · set-0.")
    desk.field("Netting set for BANK · set-0").select_option("A new set, set-0-2")
    desk.click("Import")
    assert book(desk) == {
        "set-0": ["ACME", "swap"],
        "set-1": ["ACME", "swap", "b"],
        "set-0-2": ["BANK", "a"],
        "ACME": ["ACME", "swap"],
    }


def test_a_new_name_for_a_set_opens_no_second_one_unasked(desk):
    desk.load(job_request())
    dialog = paste_swaps(desk, "netting set,counterparty,id", "ISDA 2002,ACME,a")
    desk.click("Import")
    expect(dialog).to_contain_text("Choose the netting set for ACME · ISDA 2002.")


def test_a_sheet_that_names_nobody_goes_where_it_is_sent_and_may_keep_both_trades(desk):
    desk.load(job_request(sets=2))
    paste_swaps(desk, "id", "swap")
    desk.field("Netting set for No set or counterparty").select_option("ACME · set-1")
    desk.field("Keep both trades where an id is taken").check()
    desk.click("Import")
    assert book(desk) == {"set-0": ["ACME", "swap"], "set-1": ["ACME", "swap", "swap-2"]}
    desk.click("Undo")
    assert desk.draft() == job_request(sets=2)


def test_two_of_a_sheets_trades_cannot_share_an_id_in_one_set(desk):
    desk.load(job_request())
    dialog = paste_swaps(desk, "counterparty,id", "ACME,a", "Acme Holdings,a")
    desk.field("Netting set for Acme Holdings").select_option("ACME · set-0")
    desk.click("Import")
    expect(dialog).to_contain_text("Two of the sheet's trades for set-0 have the id a.")


def test_a_book_that_replaces_the_pages_keeps_its_clients_agreements(desk):
    paste_swaps(desk, "counterparty,id", "TESSMOOR POWER,swap")
    desk.field("Remove all other trades first").check()
    desk.click("Import")
    assert book(desk) == {"tessmoor-isda": ["Tessmoor Power", "swap"]}
    assert desk.draft()["netting_sets"][0]["csa"]["minimum_transfer"] == 250_000


def test_quotes_for_a_known_name_say_what_they_change_and_keep_the_rest(desk):
    request = job_request()
    kept = {"rating": "BBB", "spread_vol": 0.3, "loadings": {"IR:USD": 0.2}}
    request["market"]["credits"]["BANK"] |= kept
    desk.load(request)
    dialog = paste(desk, "quotes", "name,3Y,recovery,currency", "Bank,70bp,25%,USD", "__proto__,90bp,40%,USD")
    expect(dialog).to_contain_text(
        "Replaces par spreads at 1Y, 5Y with par spreads at 3Y. Recovery goes from 40.00% to 25.00%. "
        "Keeps its rating, spread vol, loadings."
    )
    desk.click("Import")
    credits = desk.draft()["market"]["credits"]
    assert list(credits) == ["ACME", "BANK", "__proto__"]
    assert credits["BANK"] == kept | {"currency": "USD", "recovery": 0.25, "par_spreads": {"3Y": 0.007}}


def test_a_ticker_is_matched_to_one_of_the_pages_names(desk):
    desk.load(job_request())
    dialog = paste(desk, "quotes", "name,3Y,recovery,currency", "ACM,70bp,40%,USD", "BNK,90bp,40%,USD")
    desk.field("Name for ACM").select_option("ACM is ACME")
    desk.field("Name for BNK").select_option("BNK is ACME")
    desk.click("Import")
    expect(dialog).to_contain_text("ACM and BNK cannot both be ACME.")
    desk.field("Name for BNK").select_option("BNK is new")
    desk.click("Import")
    credits = desk.draft()["market"]["credits"]
    assert list(credits) == ["ACME", "BANK", "BNK"]
    assert credits["ACME"] == {"currency": "USD", "recovery": 0.4, "par_spreads": {"3Y": 0.007}}


def test_columns_are_shown_mapped_and_ignored_before_anything_is_imported(desk):
    desk.load(job_request())
    headings = "id,__proto__,<b>Zq=1</b>,start,Comment"
    dialog = paste_swaps(desk, headings, "a,BANK,7,2027-01-04,hello")
    expect(desk.field("Column notional")).to_have_value("notional")
    expect(desk.field("Column __proto__")).to_have_attribute("aria-invalid", "true")
    expect_no_import(dialog)
    desk.field("Column __proto__").select_option("counterparty")
    desk.field("Column <b>Zq=1</b>").select_option("Ignore")
    desk.field("Column start").select_option("Ignore")
    expect(dialog.locator("ul.warning")).to_contain_text("Comment")
    desk.click("Import")
    trade = swap("a") | {"notional": 5e6}
    del trade["start"]
    assert desk.draft()["netting_sets"][1] == {"id": "BANK", "counterparty": "BANK", "trades": [trade]}


def test_only_the_reading_of_the_cells_on_show_can_be_imported(desk):
    desk.load(job_request())
    dialog = paste_swaps(desk, "id,start", "old,1Y")
    desk.field("Column start").select_option("Ignore")
    expect(dialog.locator("[aria-busy=true]")).to_have_count(0)
    held = desk.hold("**/v1/imports/trades?*")
    desk.page.get_by_label("Or cells pasted").fill(f"id,{TERMS}\nnew,{SWAP}")
    with_the_lost_column = held()
    expect_no_import(dialog)
    with_the_lost_column.continue_()
    held().continue_()
    desk.click("Import")
    assert book(desk) == {"set-0": ["ACME", "swap", "new"]}
