"""Quotes as screens, brokers and vendors lay them out."""

# ruff: noqa: E501

import pytest

from tests.sheets.files import faults, quotes, workbook

TERMS = {"currency": "USD", "recovery": 0.4}
ACME = TERMS | {"par_spreads": {"1Y": 0.008, "5Y": 0.012}}
WIDE = "Name,Ccy,Recovery,1Y,5Y\nACME,USD,40%,{},{}\n"
SAME = {
    "a broker's run": "Indicative CDS run, all levels in bps\nCredit,Curr,RR,1Y,5Y,5Y Chg\nACME,USD,40,78/82,117 / 123,+2",
    "bid and offer under each tenor": ",,,1Y,,5Y,\nName,Ccy,Rec,Bid,Offer,Bid,Offer\nACME,USD,0.4,78bp,82bp,117bp,123bp",
    "tenors under each side": "Name,Ccy,Recovery,Bid (bp),,Ask (bp),\n,,,1Y,5Y,1Y,5Y\nACME,USD,0.4,78,117,82,123",
    "yesterday beside today": ",,,Today (bp),,Previous close (bp),\nName,Ccy,Recovery,1Y,5Y,1Y,5Y\nACME,USD,0.4,80,120,70,99",
    "a terminal's securities": "Security,PX_BID (bp),PX_ASK (bp),PX_LAST (bp),CHG_NET_1D,CDS_RECOVERY_RATE\n"
    "ACME CDS USD SR 1Y D14 Corp,78,82,81,1,0.4\nACME CDS USD SR 5Y D14 Corp,117,123,119,1,0.4\n"
    "ACME CDS USD SR 7Y D14 Corp,#N/A N/A,#N/A N/A,#N/A N/A,#N/A N/A,#N/A N/A",
    "terms in the title": "Reference entity: ACME\nCurrency:,USD\nRecovery: 40%\nTenor,Maturity,Mid (bp),Source\n"
    "1Y,20-Jun-27,80,CMP\n5Y,20-Jun-31,120,CMP",
    "two columns": "Name: ACME; Ccy: USD; Recovery: 40%\nTenor,Spread (bp)\n1Y,80\n5Y,120",
    "a unit in the footer": WIDE.format(80, 120) + "Average,,40%,80,120\n\nNote: spreads in basis points, recovery in %",
    "a vendor's file": "Date,Timezone,Ticker,ShortName,Tier,Ccy,DocClause,Contributor,Spread1y,Spread5y,Spread30y,"
    "Recovery,DataRating,CompositeDepth5y,Rating5y,Region\n20-Mar-26,N,ACME,Acme,SNRFOR,USD,XR14,Composite,"
    "0.80%,1.20%,,40%,A,9,BB,N.Amer",
    "sectors, and tenors in years": "Name,Tenor (yrs),Last Price (bp),Recovery,Ccy\nHigh Yield\nACME,1,80,40%,USD\n"
    "ACME,5,120,40%,USD\nSource: composite, 20 March 2026, 17:00",
    "loss given default": "Obligor,Currency,LGD,CDS 1Y (bp),CDS 5Y (bp),5Y PD\nACME,USD,60%,80,120,9.5%",
    "a name without quotes": WIDE.format("80bp", "120bp") + "BANK,USD,40%,n/a,-",
    "a width and no mid": "Name,Tenor,Bid,Ask,Spread (bp),Recovery,Ccy\nACME,1Y,78,82,4,40%,USD\nACME,5Y,117,123,6,,",
}  # fmt: skip


@pytest.mark.parametrize("layout", SAME)
def test_every_layout_gives_the_mids(layout):
    region = {"region": "N.Amer"} if layout == "a vendor's file" else {}
    assert quotes(SAME[layout])["credits"] == {"ACME": ACME | region}


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("Cumulative PD (%)", (1.2, 9), {"default_probabilities": {"1Y": 0.012, "5Y": 0.09}}),
        ("Survival probabilities", (0.988, 0.91), {"default_probabilities": {"1Y": 0.012, "5Y": 0.09}}),
        (
            "Points upfront; Coupon: 500bp",
            ("1%", "7%"),
            {"upfronts": {"1Y": 0.01, "5Y": 0.07}, "coupon": 0.05},
        ),
    ],
)
def test_a_title_says_what_the_quotes_are(title, cells, expected):
    assert quotes(f'"{title}"\n' + WIDE.format(*cells))["credits"] == {"ACME": TERMS | expected}


def test_sheets_of_different_names_are_read_together():
    header, row = (line.split(",") for line in WIDE.format("80bp", "120bp").splitlines())
    data = workbook(Corporates=[header, row], Banks=[header, ["BANK", *row[1:]]])
    assert quotes(data)["credits"] == {"ACME": ACME, "BANK": ACME}
    twice = workbook(Senior=[header, row], Junior=[header, row])
    assert "'ACME' is in an earlier table too; set sheet='Senior' or" in faults(quotes, twice)["sheet"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("Hazard rates\n" + WIDE.format("1%", "2%"), "'Hazard rates' leaves open"),
        ("Weekly spread changes (bp)\n" + WIDE.format(3, 8), "Weekly spread changes"),
        (",,,Model,\n" + WIDE.format("1%", "2%"), "'Model 1Y' is not known"),
        (WIDE.format("82/78bp", "120bp"), "is above the ask"),
        (WIDE.format("1%", "2%") + "Note: the figures are hazard rates", "hazard rates"),
        (WIDE.format("80bp", "120bp,1bp").replace("5Y", "5Y,1W"), "'1W' may hold a change"),
        (WIDE.format("80bp", "120bp") + "Subordinated\nBANK,USD,20%,1%,2%", "'Subordinated' stands alone"),
        (WIDE.format("#REF!", "120bp"), "'#REF!' is not a number"),
        ("Name,Tenor,Bid (bp),Recovery,Ccy\nACME,5Y,117,40%,USD", "a bid or an ask alone"),
        ("Name,Tenor,Bid (bp),Ask (bp),Spread (bp),Recovery,Ccy\nA,5Y,117,123,50,40%,USD", "not between"),
        (
            "Name,Tenor,Tier,Spread,Recovery,Ccy\nA,1Y,SNRFOR,80bp,40%,USD\nA,5Y,SUBLT2,2%,,",
            "SNRFOR and SUBLT2",
        ),
        ("Name,Tenor,Quote Type,Quote,Recovery,Ccy\nA,5Y,Upfront,2%,40%,USD", "'Quote Type'"),
        ("Name,Tenor,Spread,Upfront,Coupon,Recovery,Ccy\nA,1Y,1%,,1%,40%,USD\nA,5Y,,2%,,,", "exactly one of"),
    ],
)
def test_a_doubt_refuses_the_file_by_name(data, words):
    assert words in " ".join(faults(quotes, data).values())


def test_a_mapping_overrules_a_doubtful_title():
    data = "Spreads for the hazard model\n" + WIDE.format("80bp", "120bp")
    assert quotes(data, column=["1Y=spread.1Y", "5Y=5Y"])["credits"] == {"ACME": ACME}


def test_quotes_of_different_days_are_pointed_out():
    data = (
        "Date,Name,Ccy,Recovery,Tenor,Spread\n{},ACME,USD,40%,1Y,80bp\n2026-03-20 17:00,ACME,USD,40%,5Y,120bp"
    )
    assert "2026-01-05 and 2026-03-20" in quotes(data.format("2026-01-05 17:00"))["warnings"][-1]
    assert "stale" not in str(quotes(data.format("2026-03-20 16:30"))["warnings"])


def test_a_comment_that_calls_a_spread_an_upfront_refuses_the_file():
    data = "Name,Ccy,Recovery,5Y (bp),Comment\nACME,USD,40%,32,points upfront"
    assert "points upfront" in faults(quotes, data)["E2"]


def test_an_ask_that_gives_only_its_last_digits_is_refused():
    text = "name,tenor,upfront (%),coupon (bp),recovery,currency\nACME,5Y,3.25/75,500,40%,USD"
    assert "last digits" in faults(quotes, text)["C2"]
