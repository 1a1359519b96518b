"""Blotters as desks and their systems save them."""

# ruff: noqa: E501

from datetime import date

import pytest
from openpyxl.styles import Font

from app.sheets.trades import read_trades
from tests.sheets.files import faults, trades, whole_answer, workbook

HEADER = "Trade ID,Counterparty,Product,Pay/Receive,Ccy,Notional,Maturity Date,Fixed Rate"
ROW = "T1,ACME,IRS,Pay,USD,10mm,24-Mar-31,4%"
PLAIN = f"{HEADER}\n{ROW}\n"
SWAP = {"id": "T1", "type": "swap", "direction": "pay_fixed", "currency": "USD", "notional": 1e7}
SWAP |= {"end": "2031-03-24", "fixed": {"rate": 0.04}}
FORWARD = {"id": "F1", "type": "fx_forward", "direction": "buy", "pair": "EURUSD", "notional": 5e6}
FORWARD |= {"maturity": "2027-03-24", "strike": 1.12}


def cells(text):
    return [[cell or None for cell in line.split(",")] for line in text.splitlines()]


def with_column(heading, *values):
    rows = [f"{ROW.replace('T1', f'T{number}')},{value}" for number, value in enumerate(values, 1)]
    return "\n".join([f"{HEADER},{heading}", *rows])


def test_a_systems_export_with_a_banner_pages_and_a_footer():
    header = "TRADE_NO;CPTY_NAME;CPTY_ID;BOOK;TYPOLOGY;P/R;CCY;NOMINAL_AMT;TRADE_DT;MAT_DT;FIX_RATE;MTM (EUR);STATE"
    data = f"""Open positions report
Run date:;20.03.2026;User:;batch

{header}
T1;ACME;1001;RATES;Vanilla IRS;P;USD;10.000.000,00;20.03.2026;24.03.2031;4,00%;-1.204,50;VERIFIED
Page 1 of 2

{header}
T2;ACME;1001;RATES;Vanilla IRS;R;USD;7.000.000,00;20.03.2026;24.03.2031;4,10%;0;CANCELED
Total;;;;;;;17.000.000,00;;;;-1.204,50;
*** End of report ***
"""
    answer = trades(data)
    assert answer["trades"] == {"ACME": [SWAP]}
    assert "row 9 was left out: its 'STATE' is 'CANCELED'" in answer["warnings"]


def test_a_blotter_of_every_product_under_shared_columns():
    data = """Deal Ref,Client,Asset Class,Instrument,B/S,Underlying,Ccy,Notional,Qty,Start,Expiry,Maturity,Rate/Strike,Call/Put,Exercise,Settlement
T1,ACME,Rates,Swap,Pay Fixed,USD-SOFR-COMPOUND,USD,"10,000,000",-,-,-,24-Mar-31,4.00%,n/a,n/a,-
F1,ACME,FX,Outright,Buy,EUR/USD,EUR,"5,000,000",-,24-Mar-26,-,24-Mar-27,1.1200,n/a,n/a,Deliverable
O1,ACME,FX,Option,Sell,USDJPY,USD,"2,000,000",-,-,22-Mar-27,24-Mar-27,150.00,P,European,-
S1,ACME,Rates,Receiver Swaption,Long,EUR006M Index,EUR,"3,000,000",-,-,24-Mar-28,28-Mar-33,2.50%,-,European,Cash
C1,ACME,Credit,CDS,Sell Protection,GLOBEX,USD,"4,000,000",-,21-Mar-26,-,20-Jun-31,100bp,-,-,-
E1,ACME,Equity,Call,B,SPX,USD,-,500,-,19-Mar-27,-,5100,Call,E,Cash
W1,ACME,Commodity,Forward,S,WTI,USD,-,"100,000",-,-,24-Mar-27,72.50,-,-,-
K1,ACME,Rates,Cap/Floor,Bought,SOFR,USD,"1,000,000",-,-,-,24-Mar-29,3%,Floor,-,-
"""
    underlying = {"direction": "receive_fixed", "currency": "EUR", "notional": 3e6, "end": "2033-03-28"}
    underlying |= {"fixed": {"rate": 0.025}, "floating": {"index": "EUR006M Index"}}
    assert trades(data)["trades"]["ACME"] == [
        SWAP | {"floating": {"index": "USD-SOFR-COMPOUND"}},
        FORWARD,
        {"id": "O1", "type": "fx_option", "direction": "sell", "pair": "USDJPY", "notional": 2e6}
        | {"expiry": "2027-03-22", "strike": 150, "option": "put"},
        {"id": "S1", "type": "swaption", "direction": "buy", "expiry": "2028-03-24", "settlement": "cash"}
        | {"swap": underlying},
        {"id": "C1", "type": "cds", "direction": "sell", "reference": "GLOBEX", "currency": "USD"}
        | {"notional": 4e6, "maturity": "2031-06-20", "coupon": 0.01},
        {"id": "E1", "type": "equity_option", "direction": "buy", "asset": "EQ:SPX", "quantity": 500}
        | {"expiry": "2027-03-19", "strike": 5100, "option": "call"},
        {"id": "W1", "type": "commodity_forward", "direction": "sell", "asset": "COM:WTI", "quantity": 1e5}
        | {"maturity": "2027-03-24", "strike": 72.5},
        {"id": "K1", "type": "floor", "direction": "buy", "currency": "USD", "notional": 1e6}
        | {"end": "2029-03-24", "strike": 0.03, "floating": {"index": "SOFR"}},
    ]


def test_paid_and_received_legs_under_merged_headings_saved_as_csv():
    data = """,,,Pay leg,,,,,Receive leg,,,,
Ref,Type,End,Ccy,Notional,Rate,Freq,Basis,Ccy,Notional,Rate,Freq,Basis
T1,IRS,24-Mar-31,USD,10mm,SOFR + 15bp,Q,A/360,USD,10mm,4%,SA,30/360
X1,XCCY,24-Mar-31,USD,11mm,4%,A,Act/360,EUR,10mm,ESTR,Q,Act/360
"""
    swap, cross = trades(data)["trades"]
    quarterly = {"frequency": "3M", "day_count": "ACT/360"}
    assert swap == SWAP | {
        "direction": "receive_fixed",
        "fixed": {"rate": 0.04, "frequency": "6M", "day_count": "30/360"},
        "floating": {"index": "SOFR", "spread": 0.0015} | quarterly,
    }
    assert cross["pay"]["fixed"] == {"rate": 0.04, "frequency": "1Y", "day_count": "ACT/360"}
    assert cross["receive"] == {"currency": "EUR", "notional": 1e7, "floating": {"index": "ESTR"} | quarterly}


def test_fx_forwards_as_bought_and_sold_amounts():
    data = """FX Forwards
Ticket,Customer,Trade Date,Value Date,Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,All-in Rate
F1,ACME,03/20/2026,03/24/2027,EUR,"5,000,000.00",USD,"5,600,000.00",1.12
F2,ACME,03/20/2026,04/06/2027,JPY,"1,500,000,000",USD,"10,000,000.00",150
"""
    yen = {"id": "F2", "direction": "sell", "pair": "USDJPY", "notional": 1e7, "strike": 150}
    assert trades(data)["trades"]["ACME"] == [FORWARD, FORWARD | yen | {"maturity": "2027-04-06"}]
    assert "give a rate of 1.12" in faults(trades, data.replace("1.12", "1.21"))["I3"]


def test_sections_a_pair_in_two_columns_and_a_date_format_in_the_heading():
    data = """Deal #,Cpty,Prod Type,Side,Ccy1,Ccy2,Amount1,Amount2,Fwd Rate,Value Date (dd/mm/yyyy)
Foreign exchange
F1,ACME,FX Forward,Buy,EUR,USD,5m,5.6m,1.12,04/03/2027
Confidential - internal use only, do not copy, forward, or print
"""
    assert trades(data)["trades"] == {"ACME": [FORWARD | {"maturity": "2027-03-04"}]}
    assert "the other way round" in faults(trades, data.replace("EUR,USD", "USD,EUR"))["E3"]
    assert "the notional and the rate give" in faults(trades, data.replace("5.6m", "6m"))["H3"]


def test_a_pair_under_ccy_and_a_footer_of_several_cells():
    data = f"{PLAIN}F1,ACME,FX Forward,Buy,EUR/USD,5mm,24-Mar-27,1.12\nPrinted:,20-Mar-26,By:,Kim,Page:,1"
    assert trades(data)["trades"] == {"ACME": [SWAP, FORWARD]}


def test_headings_wrapped_over_two_rows_with_units():
    data = """Trade,Client,Product,Pay/,Notional,Effective,Tenor,Fixed,Floating,Index
ID,,,Receive,(USD m),Date,,Rate (%),Index,Tenor
T1,ACME,OIS,Payer,10,24-Mar-26,5Y,4,SOFR,1D
"""
    assert trades(data)["trades"]["ACME"] == [SWAP | {"start": "2026-03-24", "floating": {"index": "SOFR"}}]


def test_a_sheet_for_each_product_beside_quotes_and_a_summary():
    data = workbook(
        Summary=[["Product", "Count", "Notional"], ["Swaps", 1, 1e7]],
        Swaps=cells(PLAIN.replace("Product,", "").replace("IRS,", "")),
        FX=cells("Ref,Cpty,Type,Side,Pair,Amount,Value Date,Rate\nF1,ACME,FX Fwd,B,EURUSD,5m,24-Mar-27,1.12"),
        CDS=cells("Name,Tenor,Maturity,Spread,Coupon,Recovery,Ccy\nACME,5Y,20-Jun-31,120bp,1%,40%,USD"),
    )
    answer = whole_answer(read_trades, data)
    assert (answer["trades"], answer["named_sets"]) == ({"ACME": [SWAP, FORWARD]}, [])
    assert {"sheet": "FX", "heading": "Rate", "field": "rate", "status": "read"} in answer["columns"]
    assert trades(data, ignore_sheet=["FX"])["trades"] == {"ACME": [SWAP]}


def test_tables_one_under_another_each_under_its_client():
    own = PLAIN.replace("Counterparty,", "").replace("ACME,", "")
    data = f"Client: ACME\n{own}Subtotal,,,,10mm\n\nClient: GLOBEX\n{own}"
    assert trades(data)["trades"] == {"ACME": [SWAP], "GLOBEX": [SWAP]}
    assert "each needs a column counterparty" in faults(trades, data.replace("Client: ", ""))[""]


def test_a_foreign_blotter_is_read_once_its_columns_are_mapped():
    data = (
        "Geschäft;Kunde;Art;Richtung;Währung;Betrag;Ende;Zins (%)\nT1;ACME;IRS;Pay;USD;10 Mio;24.03.2031;4,0"
    )
    assert len(faults(trades, data)) == 8
    names = "id", "counterparty", "type", "direction", "currency", "notional", "end", "fixed.rate"
    mappings = [f"{a}={b}" for a, b in zip(data.partition("\n")[0].split(";"), names, strict=True)]
    assert trades(data, column=mappings) == {
        "trades": {"ACME": [SWAP]},
        "counterparties": {"ACME": "ACME"},
        "warnings": [],
    }


@pytest.mark.parametrize(
    ("title", "heading", "cell"),
    [
        ("All amounts in millions", "Notional", 10),
        ("Swap book (USD '000)", "Notional", 10_000),
        ("Rates in %; notionals in $m", "Notional", 10),
        ("Beträge in TUSD", "Notional", 10_000),
        ("MM desk", "Notional", 1e7),
        ("MTM in USD thousands", "Notional", 1e7),
        ("Limit: USD 50 million, from the risk team", "Notional", 1e7),
        ("Notionals in thousands", "Notional (m)", 10),
        ("", "Notional ($000s)", 10_000),
        ("", "Notional USDm", 10),
        ("", "Notional in millions", 10),
        ("", "Notional", "USD 10 million"),
        ("", "Notional", (1e7, '#,##0.0,,"m"')),
        ("", "Notional", (1e7, "#,##0,")),
        ("", "Notional", (10_000, '#,##0" k"')),
        ("", "Notional", (1e7, '[>=1000000]0.0,,\\M;0,"K"')),
        ("", "Notional", (1e7, "[$GBP] #,##0")),
        ("Notionals in millions", "Notional", (1e7, "0.0,,")),
    ],
)
def test_a_notionals_unit_may_be_anywhere(title, heading, cell):
    header, row = cells(PLAIN)
    header[5], row[5], row[6] = heading, cell, date(2031, 3, 24)
    assert trades(workbook([title], header, row))["trades"] == {"ACME": [SWAP]}


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Trader", ["Kim"]),
        ("Sales Person", ["Kim"]),
        ("Counterparty Rating", ["BBB"]),
        ("Notional (EUR)", ["9m"]),
        ("Clean PV", ["12"]),
        ("Upfront Fee", ["0.00"]),
        ("Cleared", ["N"]),
        ("Anything", [""]),
        ("Legal Entity", ["Bank plc"]),
    ],
)
def test_a_column_that_changes_no_figure_is_left_out_with_a_warning(heading, values):
    answer = trades(with_column(heading, *values))
    assert answer["trades"] == {"ACME": [SWAP]}
    assert [heading in warning for warning in answer["warnings"]] == [True]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Anything", ["7"]),
        ("Upfront Fee", ["0", "25000"]),
        ("MTM Reset", ["Y"]),
        ("Cleared", ["LCH"]),
        ("CSA", ["Yes"]),
        ("Cancelled By", ["", "Kim"]),
        ("Termination Reason", ["", "Unwind"]),
        ("Clearing Venue", ["LCH"]),
        ("Latest Version", ["Y", "N"]),
        ("Fixed Paid By", ["Client"]),
        ("Low Barrier", ["1%"]),
        ("Client Side", ["Pay"]),
        ("Status", ["Live", "Pending"]),
        ("Comment", ["", "Cancelled on 3 March"]),
        ("Legal Entity", ["Bank plc", "Bank AG"]),
        ("Client", ["Fund A", "Fund B"]),
        ("Current Notional", ["8mm"]),
        ("Sub Type", ["Inflation"]),
    ],
)
def test_a_column_that_may_change_one_refuses_the_file_until_it_is_ignored(heading, values):
    data = with_column(heading, *values)
    assert all(repr(heading) in message for message in faults(trades, data).values())
    assert len(trades(data, column=[f"{heading}=ignore"])["trades"]["ACME"]) == len(values)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (f"{PLAIN}GLOBEX\n{ROW.replace('T1', 'T2')}", "'GLOBEX' stands alone"),
        (f"{PLAIN}Terminated trades\n{PLAIN.replace('T1', 'T2')}", "'Terminated trades' speaks of trades"),
        (f"{PLAIN}* T1 was cancelled yesterday", "T1 was cancelled"),
        (f"{PLAIN}T2,Total,IRS,,USD,5mm,,4%", "row 3"),
        (f"{PLAIN},,,,,5mm", "row 3"),
        (f"Notionals in EUR millions\n{PLAIN}", "may be in EUR"),
        (f"Amounts in lakhs\n{PLAIN}", "lakhs"),
        (f"Notionals in thousands\n{PLAIN.replace('10mm', '10000000')}", "may not hold here"),
        (f"{PLAIN}(in thousands)\n{ROW.replace('T1', 'T2')}", "may hold for some rows only"),
        (f"Directions are from the client's perspective\n{PLAIN}", "may reverse every trade"),
        (with_column("Start", "24-Mar-26").replace("Maturity Date", "Tenor").replace("24-Mar-31", "900Y"), "is past"),
        (PLAIN.replace("IRS", "CMS Swap"), "'CMS Swap' is not one of"),
        (with_column("Trade Date", "24-Mar-21").replace("Maturity Date", "Tenor").replace("24-Mar-31", "10Y"), "Tenor"),
        (PLAIN.replace("USD", "JPY").replace("4%", "0.085"), "rate_unit"),
        (workbook(Live=cells(PLAIN), Matured=cells(PLAIN.replace("T1", "T2"))), "'Matured'"),
        (workbook(Book=cells(PLAIN), More=cells(PLAIN)), "sheet 'More', row 2"),
        (workbook(Book=cells(PLAIN), More=cells(f"a,b,c,d,e,f,g,h\n{ROW}")), "'More' holds a table"),
        (workbook(Book=cells(PLAIN), Notes=[["Notionals are in thousands"]]), "'Notes' says"),
        (workbook(*cells(PLAIN), change=lambda s: setattr(s["A2"], "font", Font(strike=True))), "struck"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)  # fmt: skip
def test_a_doubt_refuses_the_file_by_name(data, words):
    assert words in " ".join(faults(trades, data).values())


def test_a_hidden_row_is_read_and_reported():
    data = workbook(*cells(PLAIN), change=lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True))
    answer = trades(data)
    assert (answer["trades"], answer["warnings"]) == ({"ACME": [SWAP]}, ["hidden rows were read: 2"])


def test_agreements_make_netting_sets_but_never_join_two_clients():
    data = with_column("Master Agreement", "ISDA", "ISDA", "DRV").replace("T2,ACME", "T2,GLOBEX")
    assert whole_answer(read_trades, data)["named_sets"] == ["ACME ISDA", "GLOBEX ISDA", "ACME DRV"]
    assert list(trades(data.replace("DRV", "ISDA"))["trades"]) == ["ACME", "GLOBEX"]


@pytest.mark.parametrize(
    "remark",
    ["cancelled - booked in error", "Novated to Globex", "Duplicate do not use", "Partially unwound", "Amortising 10% p.a.", "Callable from 2028"],
)  # fmt: skip
def test_a_remark_that_ends_or_changes_its_trade_refuses_the_file(remark):
    data = with_column("Description", remark)
    assert remark in faults(trades, data)["I2"]
    assert trades(data, column=["Description=ignore"])["trades"] == {"ACME": [SWAP]}


@pytest.mark.parametrize(
    "remark", ["Replaces a cancelled trade", "Hedges a callable bond", "Deadline Friday"]
)
def test_a_remark_about_something_else_is_left_out(remark):
    assert trades(with_column("Comment", remark))["trades"] == {"ACME": [SWAP]}


def test_a_small_bare_percentage_is_not_taken_for_a_decimal():
    margin, rate = with_column("Spread", "0.05"), PLAIN.replace("USD", "EUR").replace("4%", "-0.12")
    assert (list(faults(trades, margin)), list(faults(trades, rate))) == (["spread_unit"], ["rate_unit"])
    assert trades(margin, spread_unit="percent")["trades"]["ACME"][0]["floating"] == {"spread": 0.0005}
    assert trades(rate, rate_unit="percent")["trades"]["ACME"][0]["fixed"] == {"rate": -0.0012}


def test_a_rate_beside_forward_points_must_be_known_to_include_them():
    data = (
        "Deal,Product,Pair,B/S,Amount,Value Date,Rate,Fwd Points\nF1,Outright,EURUSD,B,5m,24-Mar-27,1.12,200"
    )
    assert "may lack 'Fwd Points'" in faults(trades, data)["G2"]
    assert trades(data, column=["Fwd Points=ignore"])["trades"] == [FORWARD]
    assert trades(data.replace("Rate", "All-in Rate"))["trades"] == [FORWARD]
    assert trades(data.replace("Points", "Points,Spot") + ",1.1")["trades"] == [FORWARD]


def test_an_upfront_in_points_is_not_taken_for_an_amount():
    data = "Deal,Product,Ref Entity,Doc Clause,B/S,Notional,Ccy,Coupon,Maturity,Upfront\nC1,CDS,ACME,XR14,B,10m,USD,1%,20-Jun-31,1.5"
    assert "may be in points" in faults(trades, data)["J2"]
    assert trades(data.replace("1.5", "150000"))["trades"][0]["upfront"] == 150000


def test_a_maturity_tenor_beside_a_start_says_where_it_counts_from():
    [warning] = trades(with_column("Start", "24-Mar-24").replace("24-Mar-31", "5Y"))["warnings"]
    assert "counts from the market's date" in warning


def test_a_systems_export_of_a_swap_that_resets_more_often_than_it_pays():
    data = """Deal,TRN_FMLY,TRN_GRP,Action,Pay/Rec,Cur,Nominal,Trade Settle Date,Maturity,Fixed Rate,Rate Index,Rate Index Tenor,Float Pay Freq,Rate Index Spread,Current Fixing
T1,IRD,IRS,NEW,Pay,USD,10m,24-Mar-26,24-Mar-31,4%,TERM-SOFR-3M,3M,6M,5bp,3.7%"""
    floating = {"index": "TERM-SOFR-3M", "frequency": "6M", "spread": 0.0005}
    assert trades(data)["trades"] == [SWAP | {"start": "2026-03-24", "floating": floating}]
    assert "'Action'" in faults(trades, data.replace("NEW", "CANCEL"))["D2"]


def test_a_currencys_sign_must_agree_with_its_column():
    assert "may be in GBP" in faults(trades, PLAIN.replace("10mm", "£10mm"))["F2"]
    in_euros = PLAIN.replace("10mm", "10mm €").replace("USD", "EUR")
    assert trades(in_euros)["trades"] == {"ACME": [SWAP | {"currency": "EUR"}]}


def test_a_notional_that_looks_scaled_is_pointed_out():
    [warning] = trades(PLAIN.replace("10mm", "10"))["warnings"]
    assert "under 1,000" in warning


def test_a_client_in_the_title_alone_is_pointed_out():
    [warning] = trades("Client: ACME\n" + PLAIN.replace("Counterparty,", "").replace("ACME,", ""))["warnings"]
    assert "'Client: ACME' was left out" in warning
