import pytest

from tests.sheets.files import faults, quotes

HEADER = "name,tenor,spread,recovery,currency\n"
CLEAN = f"{HEADER}ACME,1Y,0.008,0.4,USD\nACME,5Y,0.012,0.4,USD\nSociété,5Y,0.12345,0.25,EUR\n"
CREDITS = {
    "ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"1Y": 0.008, "5Y": 0.012}},
    "Société": {"currency": "EUR", "recovery": 0.25, "par_spreads": {"5Y": 0.12345}},
}
IN_BP = CLEAN.replace("0.008", "80").replace("0.012", "120").replace("0.12345", "1234.5")
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel's delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding": CLEAN.replace(",", " , ").replace("ACME", '"ACME"'),
    "empty rows": "\n" + CLEAN.replace("\n", ",\n,,,,,\n  \n"),
    "a title": "CDS quotes; close, 20 March\nCurrency: all\n\n" + CLEAN,
    "a code fence": f"```csv\n{CLEAN}```\n",
    "other headers": CLEAN.replace(HEADER, "Ticker,TERM,Par Spread,Recovery Rate ,CCY\n"),
    "another order": "\n".join(",".join(reversed(line.split(","))) for line in CLEAN.splitlines()),
    "units in cells": CLEAN.replace("0.12345", "1234.5bp").replace("0.012", "1.2%").replace("0.4", "40 %"),
    "a unit in the header": IN_BP.replace("spread", "Spread (bp)"),
    "full-width brackets": IN_BP.replace("spread", "Spread（bp）"),
    "a unit after the header": IN_BP.replace("spread", "spread_bps"),
    "a row of units": IN_BP.replace(HEADER, f"{HEADER},,[bp],-,\n"),
    "thousands": IN_BP.replace("spread", "Spread (bp)").replace("1234.5", '"1,234.5"'),
    "tenors": CLEAN.replace("1Y", "12m").replace("5Y", "5 YR", 1).replace("5Y", "60M"),
    "lower-case currencies": CLEAN.replace("USD", "usd"),
    "a name's terms given once": CLEAN.replace("0.012,0.4,USD", "0.012,,"),
    "wide": "name,1Y,5 yr,recovery,currency\nACME,80bp,120bp,0.4,USD\nSociété,,1234.5bp,0.25,EUR",
    "wide, units": "Name;Ccy;Recovery %;Spread1y (bp);5Y %\nACME;USD;40;80;1,2\nSociété;EUR;25;;12,345%",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_files_result(form):
    assert quotes(SAME[form]) == {"credits": CREDITS, "warnings": []}


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (CLEAN + "Total,,0.14345,1.05,\n", "row 5 was left out: it holds totals"),
        (CLEAN.replace("\n", ",x\n").replace(",x", ",Trader", 1), "column 'Trader' was left out"),
        (CLEAN.replace("0.4", "40").replace("0.25", "25"), "column 'recovery' was read in percent"),
        ("Desk,Credit,Run,20-Mar-26\n" + CLEAN, "row 1 was left out: it is above the header"),
    ],
)
def test_what_is_left_out_or_rescaled_is_reported(data, warning):
    answer = quotes(data)
    assert answer["credits"] == CREDITS
    [given] = answer["warnings"]
    assert given.startswith(warning)


@pytest.mark.parametrize(
    ("bare", "unit", "spread"), [(120, "bp", 0.012), (1.2, "percent", 0.012), (0.45, "decimal", 0.45)]
)
def test_a_bare_spread_needs_its_unit(bare, unit, spread):
    data = f"{HEADER}ACME,5Y,{bare},0.4,USD\nBANK,5Y,{bare},0.4,USD"
    [(path, message)] = faults(quotes, data).items()
    assert path == "spread_unit"
    assert message.startswith(f"row 2, column 'spread': {bare} has no unit; set spread_unit=bp")
    assert quotes(data, spread_unit=unit)["credits"]["BANK"]["par_spreads"] == {"5Y": spread}


def test_a_cells_own_unit_beats_the_headers_and_the_option():
    data = CLEAN.replace("0.008", "0.8%").replace("0.012", "120").replace("0.12345", "1234.5")
    assert quotes(data, spread_unit="bp")["credits"] == CREDITS
    assert quotes(data.replace("spread", "spread (bp)"), spread_unit="percent")["credits"] == CREDITS


def test_other_kinds_of_quote():
    data = (
        "name,maturity,upfront,quoted spread,coupon (bp),recovery,currency,spread vol,rating\n"
        "ACME,20-Jun-2031,-1.5%,,100,0.4,USD,40%,BBB\nBANK,5Y,,60bp,500,0.4,USD,,"
    )
    terms = {"currency": "USD", "recovery": 0.4}
    assert quotes(data)["credits"] == {
        "ACME": terms
        | {"upfronts": {"2031-06-20": -0.015}, "coupon": 0.01, "spread_vol": 0.4, "rating": "BBB"},
        "BANK": terms | {"quoted_spreads": {"5Y": 0.006}, "coupon": 0.05},
    }


@pytest.mark.parametrize(
    ("old", "new", "path", "message"),
    [
        (HEADER, f"BANK,5Y,0.006,0.4,USD\n{HEADER}", "", "row 1 looks like data, but is above the header"),
        ("0.012", "wide", "C3", "row 3, column 'spread': 'wide' is not a number"),
        ("0.012", "", "C3", "row 3, column 'spread': the cell is empty"),
        ("0.012", "-5bp", "C3", "row 3, column 'spread': -0.0005 is below 0"),
        ("0.012,0.4", "0.012,0.35", "D3", "0.35 differs from 0.4 in row 2 (D2)"),
        ("0.012", "0,012", "F3", "row 3: 'USD' is beyond the last column"),
        ("0.25", "25", "D4", "25 is not below 1"),
        ("0.25", "", "D4", "'recovery' is required"),
        ("ACME,5Y", "ACME,12M", "C3", "1Y is already given in row 2"),
        ("ACME,5Y", "ACME,5", "B3", "'5' is not a date such as 2026-03-20, or a tenor"),
        ("ACME,5Y", "Acme.,5Y", "A3", "'Acme.' is spelt 'ACME' in an earlier row"),
        ("ACME,5Y", ",5Y", "A3", "the cell is empty"),
        ("ACME,5Y", "#REF!,5Y", "A3", "'#REF!' is a spreadsheet error"),
        ("ACME,5Y", "\x1b[31mACME,5Y", "A3", "control character"),
        ("ACME,5Y", '"ACME,5Y', "", "line 3: a quotation mark is not matched"),
        ("EUR", "euro", "E4", "'EURO' is not a currency code"),
        ("recovery", "recovrey", "D1", "column 'recovrey' is not known; did you mean 'recovery'?"),
        ("recovery", "Spread", "D1", "columns 'spread (C)' and 'Spread (D)' both give spread"),
        ("tenor", "trader", "", "row 1: the header has no column 'tenor'"),
        (HEADER, "", "", "no row near the top is a header such as: name, tenor"),
        (CLEAN, HEADER, "", "there are no rows under the header"),
        (CLEAN, " \n", "", "the file is empty"),
        (CLEAN, "%PDF-1.7", "", "the file is a PDF"),
    ],
)
def test_a_fault_is_named_by_its_row_and_column(old, new, path, message):
    found = faults(quotes, CLEAN.replace(old, new))
    assert list(found) == [path]
    assert message in found[path]


def test_all_faults_come_at_once_under_the_users_own_rows_and_headers():
    data = 'Title\n\nName,Tenor,"Spread\n(bp)",Recovery,Ccy\nA,5Y,x,0.4,USD\n\nB,soon,60,0.4,USD'
    assert [message.partition(":")[0] for message in faults(quotes, data).values()] == [
        "row 4, column 'Spread (bp)'",
        "row 6, column 'Tenor'",
    ]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Газпром", "cp1251"), ("中国银行", "gbk"), ("トヨタ", "cp932")]
)
def test_another_code_page_must_be_named(name, encoding):
    data = CLEAN.replace("Société", name).encode(encoding)
    assert faults(quotes, data)["encoding"].startswith("line 4 is not UTF-8 or Windows-1252")
    assert list(quotes(data, encoding=encoding)["credits"]) == ["ACME", name]


def test_a_stray_byte_does_not_turn_utf8_into_windows_1252():
    assert "line 5" in faults(quotes, CLEAN.encode() + b"Nestl\xe9,5Y,0.01,0.4,EUR")["encoding"]


@pytest.mark.parametrize("encoding", ["klingon", "zip", "punycode", "\0"])
def test_an_unknown_encoding_is_refused(encoding):
    assert "is not a known encoding" in faults(quotes, CLEAN, encoding=encoding)["encoding"]
