import random
from contextlib import suppress
from datetime import date, datetime

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from app.sheets.errors import SheetError, TooLargeError
from tests.sheets.files import LIMITS, TEMPLATES, edited, faults, market, quotes, trades, workbook

HEADER = ["name", "tenor", "spread", "recovery", "currency"]
ROW = ["ACME", "5Y", 0.012, 0.4, "USD"]
PLAIN = workbook(HEADER, ROW)
CREDITS = {"ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"5Y": 0.012}}}


def one_quote(tenor="5Y", spread=0.012, header="spread", **settings):
    return workbook([*HEADER[:2], header, *HEADER[3:]], ["ACME", tenor, spread, 0.4, "USD"], **settings)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("spread", 0.012000000000000002),
        ("spread", "1,2 %"),
        ("spread", (0.012, "0.00%")),
        ("spread (%)", (0.012, "0.00%")),
        ("spread (bp)", 120),
        ("spread", (120, '0" bp"')),
        ("spread", (1.2, '0.0"%"')),
        ("spread (bp)", (120, "0_%")),
    ],
)
def test_a_number_means_what_its_cell_shows(header, cell):
    assert quotes(one_quote(spread=cell, header=header))["credits"] == CREDITS


@pytest.mark.parametrize(
    ("cell", "epoch"),
    [(date(2031, 6, 20), None), (48019, None), (date(2031, 6, 20), MAC_EPOCH), (46557, MAC_EPOCH)],
)
def test_excels_own_dates(cell, epoch):
    assert quotes(one_quote(cell, epoch=epoch))["credits"]["ACME"]["par_spreads"] == {"2031-06-20": 0.012}


def test_a_time_of_day_is_not_dropped():
    assert "has a time of day" in faults(quotes, one_quote(datetime(2031, 6, 19, 23)))["B2"]


def test_a_numeric_id_is_text():
    header = ["id", "type", "pair", "direction", "notional", "strike", "maturity"]
    [trade] = trades(workbook(header, [1000, "fx_forward", "EURUSD", "buy", 1e6, 1.105, "1Y"]))["trades"]
    assert (trade["id"], trade["strike"]) == ("1000", 1.105)


def test_a_formula_gives_its_saved_value_and_is_refused_without_one():
    data = workbook(["Title"], [], HEADER, ["ACME", "5Y", "=0.006*2", 0.4, "USD"])
    assert "a formula has no saved value" in faults(quotes, data)["C4"]
    assert quotes(edited(data, b"<v />", b"<v>0.012</v>"))["credits"] == CREDITS


def test_a_cell_merged_over_rows_counts_in_each():
    data = workbook(HEADER, ROW, [None, "7Y", 0.013])
    merged = edited(data, b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="A2:A3"/></mergeCells>')
    assert quotes(merged)["credits"]["ACME"]["par_spreads"] == {"5Y": 0.012, "7Y": 0.013}


@pytest.mark.parametrize(("old", "new", "cell"), [(b"0.012", b"1e999", "C2"), (b"ACME", b"_xD800_", "A2")])
def test_a_value_that_json_cannot_hold_is_refused(old, new, cell):
    assert list(faults(quotes, edited(PLAIN, old, new))) == [cell]


def test_a_wrong_stated_size_loses_no_row():
    assert quotes(edited(PLAIN, b'ref="A1:E2"', b'ref="A1:A1"'))["credits"] == CREDITS


def test_the_table_is_found_among_notes_but_a_hidden_table_is_not_passed_over():
    offset = [[], [None, *HEADER], [None, *ROW]]
    data = workbook(Notes=[["Closing quotes"]], Hidden=[HEADER, ["OLD", *ROW[1:]]], Quotes=offset)
    assert "the hidden sheet 'Hidden' holds a table" in faults(quotes, data)["sheet"]
    assert quotes(data, sheet="Quotes") == {"credits": CREDITS, "warnings": []}
    answer = quotes(data, ignore_sheet=["Hidden"])
    assert answer["credits"] == CREDITS
    assert answer["warnings"][0].startswith("sheet 'Notes' was left out")


def test_one_workbook_can_hold_quotes_and_trades():
    lines = [line.split(",") for line in (TEMPLATES / "trades.csv").read_text().splitlines()]
    data = workbook(Trades=lines, Quotes=[HEADER, ROW])
    assert quotes(data)["credits"] == CREDITS
    assert trades(data) == trades((TEMPLATES / "trades.csv").read_bytes())


def test_two_tables_need_the_option():
    data = workbook(Monday=[HEADER, ["OLD", *ROW[1:]]], Tuesday=[HEADER, ROW])
    assert "set sheet='Monday' or sheet='Tuesday'" in faults(quotes, data)["sheet"]
    assert "did you mean 'Tuesday'?" in faults(quotes, data, sheet="Tusday")["sheet"]
    assert quotes(data, sheet="Tuesday")["credits"] == CREDITS


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (edited(PLAIN, b"<sheetData>", b"<sheetData>" + b" " * LIMITS.bytes), "the workbook unpacks to"),
        (edited(PLAIN, b'<row r="2"', b'<row r="999999999999"'), "too many empty cells"),
        (
            edited(PLAIN, b"</sheetData>", b'<row><c r="XFD9"/></row>' * 99 + b"</sheetData>"),
            "too many empty",
        ),
        ("name,tenor,spread\n" + "A,5Y,1bp\n" * (LIMITS.rows + 1), "over the limit of 1000 rows"),
        ("name,tenor,spread\n" + "A,5Y,1bp\n" * 10 * LIMITS.rows, "over the limit of 1000 rows"),
        ("name,tenor,spread\n" + ("1," * 10_000 + "\n") * 10, "over the limit of 1000 rows of 50 cells"),
    ],
    ids=["unpacked", "far row", "far column", "one row too many", "many rows", "many cells"],
)
def test_size_limits(data, cause):
    with pytest.raises(TooLargeError, match=cause):
        quotes(data)


def test_xml_entities_are_not_expanded():
    data = edited(PLAIN, b"<worksheet", b'<!DOCTYPE worksheet [<!ENTITY a "b">]><worksheet')
    assert "not a readable XLSX workbook" in faults(quotes, data)[""]


@pytest.mark.parametrize(
    ("reader", "template", "count"),
    [(quotes, "quotes.csv", 500), (trades, "trades.csv", 500), (market, "market.csv", 80)],
)
def test_a_damaged_file_is_read_or_refused_but_never_a_crash(reader, template, count):
    chance = random.Random(1)
    refused = 0
    for sound in [(TEMPLATES / template).read_bytes()] * count + [PLAIN] * (count // 10):
        data = bytearray(sound)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choices(b'",;\n.-%()09eYm :|\0\xe9', k=2)
        refused += 1
        with suppress(SheetError):
            reader(bytes(data))
            refused -= 1
    assert 0.6 * count < refused < 1.1 * count
