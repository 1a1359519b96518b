"""A desk's own blotter and a vendor's quotes give the CVA of the same book in clean JSON."""

# ruff: noqa: E501

import json
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.harness import figures, submit

BLOTTER = """\
Open trades - Rates and FX
Notionals in millions

Deal No;Book;Client;Instrument;Status;Side;Ccy;Nominal;Eff Date;Mat Date;Rate/Strike;Float Index;Margin (bp);Ccy Pair;Trader
70011;EUR1;Nordwerk AG;IRS;Verified;Rec;EUR;50;09.02.2026;09.02.2033;2,65%;EUR-EURIBOR-6M;;;kl
70012;EUR1;Nordwerk AG;IRS;Verified;Pay;EUR;48;24.03.2026;24.03.2033;2,60%;EUR006M;2,5;;kl
70013;EUR1;Nordwerk AG;IRS;Cancelled;Pay;EUR;80;24.03.2026;24.03.2036;2,80%;EUR006M;;;kl
70020;USD1;Pacific Mills;OIS;Verified;Pay;USD;30;24.03.2026;24.03.2031;3,85%;USD-SOFR-COMPOUND;;;mb
70021;USD1;Pacific Mills;OIS;Verified;Rec;USD;30;05.05.2026;05.05.2030;3,95%;SOFRRATE Index;;;mb
70030;FX1;Pacific Mills;FX Outright;Verified;Buy;;12,5;;22.03.2027;1,1185;;;EUR/USD;mb
70031;FX1;Pacific Mills;FX Outright;Verified;Sell;;12,5;;22.06.2027;1,1240;;;EUR/USD;mb
Total;;;;;;;263;;;;;;;
"""
QUOTES = """\
Single-name CDS composites (bp)
Entity Name,Tier,Ccy,Doc Clause,1Y Bid,1Y Ask,5Y Bid,5Y Ask,10Y Bid,10Y Ask,1D Chg,Recovery (%)
Nordwerk AG,SNRFOR,EUR,MM14,42,48,116,124,150,160,-1.5,40
Pacific Mills,SNRFOR,USD,XR14,130,150,255,265,n/a,n/a,3,35
Source: end-of-day composite
"""
MARKET = {
    "as_of": "2026-03-20",
    "discount_curves": {"USD": {"flat_rate": 0.038}, "EUR": {"flat_rate": 0.021}},
    "forward_curves": {"EURIBOR-6M": {"flat_rate": 0.025}, "SOFR": {"flat_rate": 0.039}},
    "fixings": {"EURIBOR-6M": {"2026-02-05": 0.0215}},
    "rate_models": {each: {"mean_reversion": 0.03, "volatility": 0.009} for each in ("USD", "EUR")},
    "fx": {"EURUSD": {"spot": 1.1, "volatility": 0.09}},
}
JOB = {"market": MARKET, "currency": "USD", "netting_sets": []}


def swap(currency, notional, side, start, end, rate, **floating):
    terms = {"type": "swap", "currency": currency, "notional": notional, "direction": f"{side}_fixed"}
    return terms | {"start": start, "end": end, "fixed": {"rate": rate}, "floating": floating}


def forward(direction, maturity, strike):
    terms = {"type": "fx_forward", "pair": "EURUSD", "notional": 12.5e6}
    return terms | {"direction": direction, "maturity": maturity, "strike": strike}


CREDITS = {
    "Nordwerk AG": {"currency": "EUR", "recovery": 0.4, "par_spreads": {"1Y": 0.0045, "5Y": 0.012, "10Y": 0.0155}},
    "Pacific Mills": {"currency": "USD", "recovery": 0.35, "par_spreads": {"1Y": 0.014, "5Y": 0.026}},
}  # fmt: skip
BOOK = {
    "Nordwerk AG": [
        swap("EUR", 50e6, "receive", "2026-02-09", "2033-02-09", 0.0265, index="EURIBOR-6M"),
        swap("EUR", 48e6, "pay", "2026-03-24", "2033-03-24", 0.026, index="EURIBOR-6M", spread=0.00025),
    ],
    "Pacific Mills": [
        swap("USD", 30e6, "pay", "2026-03-24", "2031-03-24", 0.0385, index="SOFR"),
        swap("USD", 30e6, "receive", "2026-05-05", "2030-05-05", 0.0395, index="SOFR"),
        forward("buy", "2027-03-22", 1.1185),
        forward("sell", "2027-06-22", 1.124),
    ],
}


def cvas(result):
    return {each["id"]: each["cva"]["value"] for each in result["netting_sets"]}


def test_the_command_line_and_the_page_give_the_clean_books_cva(desk, service, tmp_path):
    sets = [
        {"id": name, "counterparty": name, "trades": [each | {"id": str(n)} for n, each in enumerate(trades)]}
        for name, trades in BOOK.items()
    ]
    clean = JOB | {"market": MARKET | {"credits": CREDITS}, "netting_sets": sets}
    weekly = figures(service, submit(service, clean | {"simulation": {"grid": "1W", "paths": 4096}}))
    expected = pytest.approx(cvas(weekly), rel=0.005)

    for name, text in {"job.json": json.dumps(JOB), "trades.csv": BLOTTER, "quotes.csv": QUOTES}.items():
        (tmp_path / name).write_text(text)
    command = [Path(sys.executable).with_name("cva"), "run", "job.json", "--url", str(service.base_url)]
    command += ["--trades", "trades.csv", "--quotes", "quotes.csv", "--json"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert cvas(json.loads(run.stdout)) == expected

    desk.load(JOB)
    for tab, kind in (("Credit", "quotes"), ("Portfolio", "trades")):
        desk.go(tab)
        desk.click(f"Import {kind}")
        desk.page.get_by_label("A CSV or XLSX file").set_input_files(tmp_path / f"{kind}.csv")
        desk.click("Import")
        expect(desk.page.get_by_role("dialog")).to_have_count(0)
    assert cvas(figures(service, desk.run())) == expected
