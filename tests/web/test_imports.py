import io

from openpyxl import Workbook
from playwright.sync_api import expect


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
    desk.click("Import")
    desk.expect_fault("Spreads are in", "import again")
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
    book, content = Workbook(), io.BytesIO()
    book.active.append(["id", "type", "pair", "direction", "notional", "strike", "maturity"])
    book.active.append(["FXF-2210", "fx_forward", "EURUSD", "buy", 1_000_000, 1.2, "1Y"])
    book.active.append(["FXF-9", "fx_forward", "EURUSD", "sell", 2_000_000, 1.1, "2Y"])
    book.save(content)
    desk.click("Import trades")
    choose_file(desk, "trades.xlsx", content.getvalue())
    desk.click("Import")

    expect(desk.field("FXF-9, Notional")).to_have_value("2,000,000")
    expect(desk.field("FXF-2210, Notional")).to_have_value("1,000,000")
    expect(desk.page.get_by_text("14 trades in 4 netting sets")).to_be_visible()


def test_a_bad_sheet_names_its_cell_and_changes_nothing(desk):
    before = desk.draft()
    desk.go("Credit")
    desk.click("Import quotes")
    choose_file(desk, "quotes.csv", b"name,tenor,spread,recovery,currency\nNew Co,5Y,wide,40%,USD\n")
    desk.click("Import")
    expect(desk.page.get_by_role("dialog").get_by_role("alert")).to_contain_text("row 2")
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
