"""Markets as desks save them. Each sheet is read right, or refused at its cell."""

from datetime import datetime

import pytest

from app.sheets.market.reader import read_market
from tests.sheets.files import faults, market, quotes, trades, whole_answer, workbook


def flat(value, path=""):
    if not isinstance(value, dict):
        return {path: value}
    return {k: v for name, each in value.items() for k, v in flat(each, f"{path}.{name}".lstrip(".")).items()}


def figures(data, **options):
    return flat(
        {name: part for name, part in market(data, **options).items() if name not in ("readings", "warnings")}
    )


USD, EUR = "discount_curves.USD", "discount_curves.EUR"
E6, E3 = "forward_curves.EURIBOR-6M", "forward_curves.EURIBOR-3M"
NORMAL, BLACK = "rate_models.USD.normal_volatilities", "rate_models.USD.lognormal_volatilities"
SPOT = "FX spot\npair,rate\nEURUSD,1.1\n\n"
Z6 = {"start": "2026-12-16", "end": "2027-03-17"}
READ = {
    "long": (
        "Instrument,Curve,Tenor,Bid,Ask,Unit,Source\n"
        "Depo,USD OIS,O/N,3.9,4,%,X\nSwap,EUR 6M Euribor,60M,250,252,bp,X",
        {f"{USD}.deposits.ON": 0.0395, f"{E6}.swap_rates.5Y": 0.0251},
    ),
    "curves across": (
        "Swap rates (%) as of 20-Mar-2026\nTenor,SOFR,€STR,EURIBOR 6M,SOFR chg\n"
        "1Y,3.85,2,n/a,1\n5Y,3.8,,2.5,2",
        {"as_of": "2026-03-20", f"{USD}.swap_rates.1Y": 0.0385, f"{USD}.swap_rates.5Y": 0.038}
        | {f"{EUR}.swap_rates.1Y": 0.02, f"{E6}.swap_rates.5Y": 0.025},
    ),
    "tenors across": (
        "OIS (%)\nCcy,1Y,2Y\nUSD,3.85,3.7",
        {f"{USD}.swap_rates.1Y": 0.0385, f"{USD}.swap_rates.2Y": 0.037},
    ),
    "blocks keep their own titles": (
        "EURIBOR 6M swaps (%)\nTenor,Rate\n5Y,2.5\n\nEUR swaps\nTenor,Rate\n5Y,0.023",
        {f"{E6}.swap_rates.5Y": 0.025, f"{EUR}.swap_rates.5Y": 0.023},
    ),
    "side by side": (
        "SOFR swaps,,,ESTR swaps\nTenor,Rate,,Tenor,Rate\n5Y,3.8%,,2Y,2.1/2.2%",
        {f"{USD}.swap_rates.5Y": 0.038, f"{EUR}.swap_rates.2Y": 0.0215},
    ),
    "sections": (
        "EURIBOR 3M\nTerm,Quote\nCash\n3M,2%\nFRAs\n3x6,2.1%\nFutures\nDec-26,97.9\nSwaps\n2Y,2.2%\n3Y,",
        {f"{E3}.deposits.3M": 0.02, f"{E3}.swap_rates.2Y": 0.022, f"{E3}.futures": [Z6 | {"price": 97.9}]}
        | {f"{E3}.fras": [{"start": "3M", "end": "6M", "rate": 0.021}]},
    ),
    "two header rows": (
        "Swaps in %\n,SOFR,,ESTR\nTenor,Bid,Ask,Bid,Ask\n5Y,3.7,3.9,2.2,2.4",
        {f"{USD}.swap_rates.5Y": 0.038, f"{EUR}.swap_rates.5Y": 0.023},
    ),
    "codes": (
        "As of,2026-03-20\nContract,Price,Convexity (bp)\nSFRZ6,96.5,0.4\nERH7,97.9,",
        {"as_of": "2026-03-20", f"{USD}.futures": [Z6 | {"price": 96.5, "convexity": 0.00004}]}
        | {f"{E3}.futures": [{"start": "2027-03-17", "end": "2027-06-16", "price": 97.9}]},
    ),
    "discount factors": (
        "USD discount curve\nDate,DF\n2027-03-22,0.96",
        {f"{USD}.discount_factors.2027-03-22": 0.96},
    ),
    "basis over": (
        "Basis (bp)\nTenor,EURIBOR 3M over EURIBOR 6M\n5Y,-8",
        {f"{E3}.swap_spreads.5Y": -0.0008, f"{E3}.over": "EURIBOR-6M"},
    ),
    "basis as on a screen": (
        "Tenor,EURIBOR 6M swap (%),EURIBOR 3s6s basis (bp)\n5Y,2.5,8",
        {f"{E6}.swap_rates.5Y": 0.025, f"{E3}.swap_spreads.5Y": -0.0008, f"{E3}.over": "EURIBOR-6M"},
    ),
    "pips": (
        "FX forward points\nTenor,EUR/USD,USDJPY\nSpot,1.1,150\nTN,0.5,-1\n1Y,215,-450",
        {"fx.EURUSD.spot": 1.1, "fx.EURUSD.forward_points.1Y": 0.0215}
        | {"fx.USDJPY.spot": 150, "fx.USDJPY.forward_points.1Y": -4.5},
    ),
    "an FX screen": (
        "Pair,Tenor,Spot,Outright,Xccy basis (bp),ATM (%),25D RR,25D BF\nEURUSD,1Y,1.1,1.1215,-12,8,0.3,0.2",
        {"fx.EURUSD.spot": 1.1, "fx.EURUSD.forward_points.1Y": 0.0215}
        | {"fx.EURUSD.basis_swaps.1Y": -0.0012, "fx.EURUSD.implied_volatilities.1Y": 0.08},
    ),
    "a serial date": ("As of,46101\nPair,Spot\nEURUSD,1.1", {"as_of": "2026-03-20", "fx.EURUSD.spot": 1.1}),
    "a dated row": (
        "type,name,quote,comment\nas of,,2026/03/20,x\nspot,EURUSD,1.1,x",
        {"as_of": "2026-03-20", "fx.EURUSD.spot": 1.1},
    ),
    "no header": ("FX spot\nEURUSD,1.1\nGBPUSD,1.3", {"fx.EURUSD.spot": 1.1, "fx.GBPUSD.spot": 1.3}),
    "matrix": (
        "USD swaption vols (bp)\nExpiry \\ Tenor,2Y,5Y\n6M,98,95\n1Y,,94",
        {f"{NORMAL}.6M.2Y": 0.0098, f"{NORMAL}.6M.5Y": 0.0095, f"{NORMAL}.1Y.5Y": 0.0094},
    ),
    "matrix on its side": (
        "USD normal vols\nSwap tenor,6M,1Y\n2Y,98,\n5Y,95,94",
        {f"{NORMAL}.6M.2Y": 0.0098, f"{NORMAL}.6M.5Y": 0.0095, f"{NORMAL}.1Y.5Y": 0.0094},
    ),
    "expiries above": (
        "USD normal vols\nMean reversion,3%\n,Expiry\nTenor,1Y,2Y\n5Y,95,",
        {"rate_models.USD.mean_reversion": 0.03, f"{NORMAL}.1Y.5Y": 0.0095},
    ),
    "shifted": (
        "USD Black vols (%)\nShift,2%\n,2Y,5Y\n1Y,22,21",
        {f"{BLACK}.1Y.2Y": 0.22, f"{BLACK}.1Y.5Y": 0.21, "rate_models.USD.shift": 0.02},
    ),
    "swaption list": (
        "Swaption,Ccy,Normal vol,ATM+50\n1Yx5Y,USD,95,99\n1Y10Y,USD,90,93",
        {f"{NORMAL}.1Y.5Y": 0.0095, f"{NORMAL}.1Y.10Y": 0.009},
    ),
    "assets": (
        "Equities\nName,Ccy,Spot,Div yield,1Y vol\nS&P 500,USD,5000.5,1.5%,20%",
        {
            f"assets.EQ:S&P 500.{name}": value
            for name, value in [
                ("currency", "USD"),
                ("spot", 5000.5),
                ("yield", 0.015),
                ("implied_volatilities.1Y", 0.2),
            ]
        },
    ),
    "European fixings": (
        "EURIBOR fixings in %\nDate;3M;6M\n05.02.2026;2,03;2,15",
        {"fixings.EURIBOR-3M.2026-02-05": 0.0203, "fixings.EURIBOR-6M.2026-02-05": 0.0215},
    ),
    "fixings in a list": (
        "Index,Fixing date,Fixing\nSOFR,13/02/2026,3.9%",
        {"fixings.SOFR.2026-02-13": 0.039},
    ),
    "correlations": (
        "Correlations\n,IR:USD,EURUSD\nIR:USD,1,-0.2\nEURUSD,-0.2,1",
        {"correlations": [{"factors": ["FX:EURUSD", "IR:USD"], "value": -0.2}]},
    ),
}
REFUSED = [
    ("SOFR swaps\nTenor,Rate\n5Y,3.8", "rate_unit", "3.8 has no unit"),
    ("SARON fixings\nDate,Rate\n2026-02-05,-0.04", "rate_unit", "has no unit"),
    ("Swaps\nTenor,Rate\n5Y,3.8%", "B3", "nothing gives its currency"),
    ("SOFR\nTenor,Rate\n5Y,3.8%", "B3", "nothing says what it is"),
    ("SOFR deposits and swaps\nTenor,Rate\n5Y,3.8%", "B3", "deposit or swap"),
    ("Swaps\nTenor,EUR 6M\n5Y,2.5%", "B3", "name the index"),
    ("EUR swaps vs 6M\nTenor,Rate\n5Y,2.5%", "B3", "name the index"),
    ("EUR forward curve swaps\nTenor,Rate\n5Y,2.5%", "B3", "needs its index"),
    ("SOFR swaps\nTenor,Rate,Fudge\n5Y,3.8%,1", "C2", "'Fudge' is not known"),
    ("SOFR swaps\nTenor,Rate\n5Y,3.8%\n60M,3.9%", "B4", "0.039 where B3 gives 0.038"),
    ("SOFR swaps\nTenor,Rate\n2Y,3.8%\n5Y,wide", "B4", "not a number"),
    ("SOFR swaps\nTenor,Bid\n5Y,3.8%", "B3", "alone is no mid"),
    ("SOFR swaps\nStart,Tenor,Rate\n1Y,5Y,3.8%", "C3", "start of its own"),
    ("SOFR swaps\nCurve,Tenor,Rate\nESTR,2Y,2%\n,5Y,2.3%", "A4", "empty"),
    ("SOFR swaps\nDate,Tenor,Rate\n2026-03-19,2Y,3%\n2026-03-20,5Y,3%", "", "of one day"),
    ("SOFR swaps\nTenor,19-Mar-26,20-Mar-26\n1Y,3.9%,3.8%", "", "of one day"),
    ("SOFR swaps\nTenor,Rate\n1Y,3.9%\nTHB\n2Y,2%", "", "stands alone"),
    ("type,name,quote\nspot,EURUSD,1.1\nspot,GBPUSD,tbc\nspot,USDJPY,150", "C3", "not a number"),
    ("SOFR swaps\nExpiry,Tenor,Rate\n5Y,5Y,3.8%", "C3", "two tenors"),
    ("SOFR swap spreads (bp)\nTenor,Mid\n2Y,-20", "B3", "the index that it is over"),
    ("PLN WIBOR swaps\nTenor,Rate\n2Y,5%", "B3", "not a known index"),
    ("EURIBOR 6M FRAs\nTenor,Rate\n3x6,2.1%", "B3", "3 months"),
    ("SOFR futures\nExpiry,Price\nDec-26,96.5", "B3", "not certain"),
    ("SOFR one-month futures\nContract,Price\nDec-26,96.5", "B3", "not certain"),
    ("USD normal vols +100bp\nExpiry,2Y,5Y\n1Y,95,96", "B3", "no field for"),
    ("Pair,Spot,Tenor,Delta,Vol\nEURUSD,1.1,1Y,25,7%", "D2", "not a date"),
    ("USD inflation swaps\nTenor,Rate\n5Y,2.5%", "B3", "no field for"),
    ("USD zero rates (annual)\nTenor,Rate\n5Y,2.5%", "B3", "continuously compounded"),
    ("SOFR futures\nContract,Price\nJan-27,96.5", "B3", "not certain"),
    ("Basis (bp)\nTenor,EURIBOR 3M vs EURIBOR 6M\n5Y,-8", "B3", "sign or its curve"),
    ("type,name,tenor,quote (%)\nbasis,EURIBOR-3M over EURIBOR-6M,5Y,-8", "D2", "too large"),
    ("USD swaption vols (%)\nExpiry,5Y\n1Y,0.95", "B3", "normal or lognormal"),
    ("USD normal vols\nExpiry,5Y\n1Y,0.95", "B3", "has no unit"),
    ("USD normal vols (bp/day)\nExpiry,5Y\n1Y,6", "B3", "no field for"),
    ("USD shifted Black vols\nExpiry,5Y\n1Y,22%", "B3", "no shift is given"),
    ("USD normal vols\nTenor,1Y,2Y\n5Y,95,94", "B3", "down or across"),
    ("USD normal vols\n,3M,1Y\n5Y,95,94", "B3", "down or across"),
    ("USD cap vols (bp)\nExpiry,5Y\n1Y,95", "B3", "no field for"),
    (SPOT + "EURUSD\nTenor,Points\n1Y,0.3", "B7", "has no unit"),
    (SPOT + "EURUSD\nTenor,Forward\n1W,4.1", "B7", "far from the spot"),
    ("Pair,Tenor,Spot,Pips\nUSDKRW,1Y,1400,-2500", "D2", "size of a pip"),
    ("Pair,Tenor,Pips\nEURUSD,1Y,215", "C2", "has no spot"),
    ("Pair,Spot\nEURUSD,1.1000/02", "B2", "last digits"),
    ("Pair,Spot\nUSDMXN,18.20/25", "B2", "last digits"),
    (SPOT + "EURUSD basis (bp)\nTenor,Quote\n5Y,-12/10", "B7", "their signs"),
    ("WTI futures\nContract,Price,Ccy\nDec-26,70,USD", "B3", "a future on 'WTI'"),
    ("Futures\nContract,Price,Cvx Adj (bp)\nERM26,97.9,-0.2", "C3", "minus sign"),
    ("USD swaption daily bp vol\nExpiry,5Y\n1Y,6", "B3", "no field for"),
    ("USD normal vols (bp, daily)\nExpiry,5Y\n1Y,6", "B3", "no field for"),
    ("EUR swaps vs 6s (%)\nTenor,Mid\n2Y,2.3", "B3", "name the index"),
    ("SOFR 30-day average fixings (%)\nDate,Rate\n2026-03-19,3.9", "B3", "no field for"),
    ("SOFR swaps (%)\nTenor,Bid,Ask\n10Y,0,4.02", "B3", "too far from the ask"),
    ("Pair,Tenor,Spot,Pips\nUSDJPY,1Y,150,-452/-48", "D2", "too far from the ask"),
    ("GBP asset swaps (bp)\nTenor,Mid\n5Y,21", "B3", "no field for"),
    ("Equities\nName,Spot\nSPX,5000", "B3", "currency"),
    ("Correlations\n,USD,EUR\nUSD,1,0.5\nEUR,0.4,1", "B4", "keep one"),
]


@pytest.mark.parametrize("name", READ)
def test_a_layout_is_read(name):
    text, expected = READ[name]
    assert figures(text) == expected


@pytest.mark.parametrize(("text", "path", "message"), REFUSED)
def test_what_is_not_certain_is_refused(text, path, message):
    assert message in faults(market, text)[path]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("an FX screen", "'25D RR' is a smile's"),
        ("curves across", "'SOFR chg' was left out"),
        ("sections", "row 11 was left out"),
        ("pips", "no field for TN"),
        ("pips", "read in pips"),
        ("shifted", "expiries down"),
        ("blocks keep their own titles", "read as its discount curve"),
        ("basis as on a screen", "EURIBOR-6M's par rate less EURIBOR-3M's"),
    ],
)
def test_a_rule_or_an_omission_is_told(name, warning):
    assert warning in " ".join(market(READ[name][0])["warnings"])


def test_options_settle_a_sheet():
    options = {"column": ["Satz=swap", "Eigen=ignore"], "rate_unit": "percent", "decimal": "comma"}
    assert figures("ESTR\nTenor;Satz;Eigen\n5Y;2,345;1", **options) == {f"{EUR}.swap_rates.5Y": 0.02345}


def test_a_workbook_has_a_tab_for_each_curve():
    tabs = {
        "USD OIS": [["As of", datetime(2026, 3, 20)], [], ["Tenor", "Rate"], ["5Y", (0.038, "0.00%")]],
        "EURIBOR 3M futures": [["Contract", "Last"], [(datetime(2026, 12, 1), "mmm-yy"), 97.9]],
        "Trades": [["id", "type", "notional"], ["a", "swap", 5]],
        "Notes": [["Ask the desk"]],
    }
    data = workbook(**tabs)
    assert figures(data) == {
        "as_of": "2026-03-20",
        f"{USD}.swap_rates.5Y": 0.038,
        f"{E3}.futures": [Z6 | {"price": 97.9}],
    }
    answer = whole_answer(read_market, data)
    reading = {
        "sheet": "USD OIS",
        "cells": "B4",
        "field": f"{USD}.swap_rates",
        "unit": "percent",
        "quotes": 1,
    }
    assert reading in answer["readings"]
    assert all(f"sheet {name!r} was left out" in " ".join(answer["warnings"]) for name in ("Trades", "Notes"))
    assert "hidden" in faults(market, workbook(**tabs, Hidden=tabs["USD OIS"]))["sheet"]


def test_one_workbook_gives_a_market_its_credit_quotes_and_its_trades():
    sheets = {
        "Curves": [
            ["type", "name", "tenor", "end", "quote", "currency"],
            ["swap", "SOFR", "5Y", None, "4%", "USD"],
        ],
        "Vols": [["USD normal vols (bp)"], ["Expiry", "2Y", "5Y"], ["1Y", 98, 95]],
        "CDS": [["Name", "Ccy", "Recovery", "1Y (bp)", "5Y (bp)"], ["ACME", "USD", "40%", 80, 120]],
        "Book": [
            ["id", "type", "direction", "currency", "notional", "end", "rate"],
            ["T1", "swap", "pay", "USD", 1e7, "5Y", "4%"],
        ],
    }
    book = workbook(**sheets)
    assert figures(book) == {
        f"{USD}.swap_rates.5Y": 0.04,
        f"{NORMAL}.1Y.2Y": 0.0098,
        f"{NORMAL}.1Y.5Y": 0.0095,
    }
    for reader, part, own in ((quotes, "credits", "CDS"), (trades, "trades", "Book")):
        answer = reader(book)
        assert answer[part] == reader(book, sheet=own)[part]
        assert "sheet 'Vols' was left out: it holds a market's quotes" in answer["warnings"]
    # These could pass for par swap rates, but must not be left out.
    more = [["Ticker", "Ccy", "1Y (bp)", "5Y (bp)"], ["BETA", "USD", 90, 130]]
    assert "'recovery' is required" in str(faults(quotes, workbook(**sheets, Par=more)))


def test_a_value_date_is_not_the_market_s_and_a_rate_of_zero_is_warned_of():
    answer = market("SOFR swaps (%) value 24-Mar-2026\nTenor,Mid\n5Y,3.8\n10Y,0")
    assert "as_of" not in answer
    assert "not taken for the market's" in str(answer["warnings"])
    assert "has a rate of 0" in str(answer["warnings"])
