"""Legs, fees, breaks, early exercise and price fixings, by their paths and in a desk's words."""

# ruff: noqa: E501

import csv
import io
from datetime import date

import pytest
from pydantic import TypeAdapter

from app.schemas.trades import Trades
from tests.books import STRUCTURED
from tests.sheets.files import faults, market, trades, workbook

SWAP = "Product=IRS, Side=Pay, Ccy=USD, Notional=10m, Maturity=5Y, Fixed Rate=4%"
FORWARD = "Product=FX Forward, Side=Buy, Pair=USDKRW, Notional=5m, Value Date=24-Mar-27, Rate=1400"
OPTION = "Product=FX Call, Side=Buy, Pair=EURUSD, Notional=5m, Expiry=22-Mar-27, Strike=1.1"
SWAPTION = f"{SWAP}, Product=Payer Swaption, Side=Buy, Settlement=Physical, Start=1Y"
CROSS = "Product=XCCY, End=5Y, Pay Ccy=EUR, Pay Notional=10m, Pay Index=ESTR, Rec Ccy=USD, Rec Notional=11m, Rec Index=SOFR"
BASIS = "Product=Basis Swap, Ccy=EUR, Notional=10m, End=7Y, Pay Index=EURIBOR-6M, Rec Index=EURIBOR-3M + 9bp"
OIL = "Product=Commodity Swap, Side=Pay Fixed, Underlying=WTI, Fixed Price=70, Start=1-Jul-26, End=30-Jun-27"
PREMIUM = "Premium=50k, Premium Date=24-Mar-26, Premium Ccy=EUR"
FEE = "Upfront Fee=25000, Fee Date=24-Mar-26"


def sheet(*rows):
    writer = csv.DictWriter(file := io.StringIO(), list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def blotter(*rows):
    """Each row is `Heading=cell, ...`."""
    cells = [dict(each.split("=") for each in row.split(", ")) for row in rows]
    return sheet(*({"Trade ID": f"T{number}"} | row for number, row in enumerate(cells)))


def paths(node, *path):
    """As {dotted path: value}. A schedule and a list of dates are one value each."""
    if isinstance(node, list) and isinstance(node[0], dict):
        node = dict(enumerate(node))
    if not isinstance(node, dict) or path[-1:] in (("steps",), ("amortisation",)):
        return {".".join(map(str, path)): node}
    return {name: value for key, child in node.items() for name, value in paths(child, *path, key).items()}


def as_cell(value):
    if isinstance(value, dict):
        value = [f"{when}: {each}" for when, each in value.items()]
    return " | ".join(value) if isinstance(value, list) else value


def test_every_structured_trade_is_read_under_its_paths():
    def written(book):
        text = TypeAdapter(Trades).dump_json(TypeAdapter(Trades).validate_python(book)).decode()
        return text.replace('"12M"', '"1Y"')

    def cells(trade):
        said = {name: as_cell(value) for name, value in paths(trade).items()}
        if trade["type"] == "cross_currency_swap":  # an empty object has no path
            said |= {"pay.floating.spread": 0, "receive.fx_reset": "Y"}
        for number, leg in enumerate(trade.get("legs", [])):
            said |= {f"legs.{number}.floating.spread": 0} if leg.get("floating") == {} else {}
            said |= {f"legs.{number}.fx_reset.fixing_days": 2} if "fx_reset" in leg else {}
        return said

    read = trades(sheet(*map(cells, STRUCTURED)), spread_unit="decimal")["trades"]
    assert written(read) == written(STRUCTURED)


READ = [
    (f"{FORWARD}, Product=NDF, Fixing Date=22-Mar-27, Settlement Ccy=usd, Comment=NDF hedge",
     {"type": "fx_forward", "fixing_date": "2027-03-22", "settlement_currency": "USD"}, "Comment"),
    (f"{OPTION}, Delivery=24-Mar-27", {"expiry": "2027-03-22", "delivery": "2027-03-24"}, ""),
    (f"{OPTION}, Delivery Date=24-Sep-27", {"delivery": "2027-09-24"}, ""),
    (f"{OPTION}, Delivery Date=24-Mar-27", {"delivery": None}, "map it to delivery"),
    (f"{SWAP}, {FEE}, Fee Paid By=Client", {"fees.0.amount": 25000}, ""),
    (f"{OPTION}, Premium Received=USD 9k, Premium Date=1M, Side=Sell", {"fees.0.amount": 9000}, ""),
    (f"{SWAP}, Product=Collared IRS, Floor=0%, Cap=5%, Notional Exchange=N", {"floating.floor": 0}, ""),
    (f"{CROSS}, Notional Exchange=N", {"exchange": "none"}, ""),
    (f"{SWAPTION}, Exercise Date=1Y|2Y", {"exercise_dates": ["1Y", "2Y"]}, "counts from"),
    (f"{SWAP}, Index=SOFR\xa0+\xa08bp", {"floating.index": "SOFR", "floating.spread": 0.0008}, ""),
    (f"{CROSS}, MTM=Y", {"receive.fx_reset.fixing_days": 2}, "its USD leg"),
    (f"{CROSS}, MTM=1", {"receive.fx_reset.fixing_days": None}, "changes no figure"),
    (f"{CROSS}, Product=Non-MTM XCCY", {"receive.fx_reset.fixing_days": None}, ""),
    (f"{SWAP}, Description=USD 5Y callable", {"cancellation.by": None}, "says 'callable'"),
    (f"{SWAP}, Comment=Floored, Floor=0%, Lookback=2BD", {"floating.floor": 0, "floating.fixing_days": 2}, "Comment"),
    (f"{FORWARD}, Obs Shift=N, IMM=N", {"type": "fx_forward"}, ""),
    (f"{OPTION}, Value Date=24-Mar-27", {"delivery": None}, "gives the date"),
    (FORWARD.replace("Value", "Delivery"), {"maturity": "2027-03-24"}, ""),
    (f"{OPTION}, {PREMIUM}",
     {"fees.0.amount": -5e4, "fees.0.date": "2026-03-24", "fees.0.currency": "EUR"}, "paid on a bought"),
    (f"{OPTION}, {PREMIUM}, Side=Sell", {"fees.0.amount": 5e4}, "received on a sold"),
    (f"{OPTION}, Premium=50k", {"fees.0.amount": None}, "taken to have been paid"),
    (f"{SWAP}, {FEE}, Fee Pay/Receive=Pay", {"fees.0.amount": -25000}, ""),
    (f"{SWAP}, Fee Received=EUR 25k, Fee Date=1M", {"fees.0.amount": 25000, "fees.0.currency": "EUR"}, ""),
    (f"{SWAP}, {FEE}, Upfront Fee=(25000)", {"fees.0.amount": -25000}, "paid where negative"),
    (f"{SWAP}, fees.3.amount=7, fees.3.date=1M", {"fees.0.amount": 7}, ""),
    (f"{SWAP}, Mandatory Break=24-Mar-29", {"break_date": "2029-03-24"}, ""),
    (f"{SWAP}, Break Date=3Y", {"break_date": "3Y"}, "sure to happen"),
    (f"{SWAPTION}, Style=Bermudan, Expiry=1Y, Exercise Dates=1Y; 2y", {"exercise_dates": ["1Y", "2Y"]}, "counts from"),
    (f"{SWAP}, Product=Callable Swap, Callable By=Client, Call Dates=03/04/2028,13/04/2029",
     {"cancellation.by": "counterparty", "cancellation.dates": ["2028-04-03", "2029-04-13"]}, ""),
    (f"{CROSS}, Product=MTM XCCY", {"receive.fx_reset.fixing_days": 2}, "its USD leg"),
    (f"{CROSS}, Product=MTM XCCY, MTM Leg=EUR",
     {"pay.fx_reset.fixing_days": 2, "receive.fx_reset.fixing_days": None}, ""),
    (f"{CROSS}, MTM Reset=N, Pay Floor=0%", {"receive.fx_reset.fixing_days": None, "pay.floating.floor": 0}, "MTM"),
    (BASIS, {"legs.0.direction": "receive", "legs.0.floating.spread": 0.0009, "legs.0.notional": 1e7,
             "legs.1.floating.index": "EURIBOR-6M", "legs.1.currency": "EUR"}, ""),
    ("Product=Multi-leg swap, End=2Y, Ccy=USD, Notional=1m, Leg 1 Pay/Rec=P, Leg 1 Rate=4%, Leg 1 Freq=Q, "
     "Leg 2 Side=Rec, Leg 2 Index=SOFR, Leg 2 Notional=2m",
     {"legs.0.direction": "pay", "legs.0.fixed.frequency": "3M", "legs.1.notional": 2e6}, ""),
    (f"{SWAP}, Floor Rate=0, Cap Rate=6%, Leverage=1.5x",
     {"floating.floor": 0, "floating.cap": 0.06, "floating.gearing": 1.5, "fixed.rate": 0.04}, "floor at 0%"),
    ("Product=Cap, Side=Buy, Ccy=USD, Notional=1m, End=5Y, Cap Rate=5%", {"strike": 0.05, "floating.cap": None}, ""),
    (f"{SWAP}, Lookback=5, Obs Shift=Y, Lockout=2, Compounding=Averaged",
     {"floating.fixing_days": 5, "floating.observation_shift": True, "floating.lockout_days": 2,
      "floating.type": "averaged"}, ""),
    (f"{SWAP}, Index=TSFR3M, Float Freq=SA, Compounding=Flat",
     {"floating.compounding.method": "flat", "floating.compounding.frequency": "3M"}, ""),
    (f"{SWAP}, Fixed Freq=28D, Rate Schedule=2Y: 4.5%, Spread Steps (bp)=3Y: 20",
     {"fixed.frequency": "4W", "fixed.steps": {"2Y": 0.045}, "floating.steps": {"3Y": 0.002}}, ""),
    (f"{SWAP}, Product=Zero Coupon Swap",
     {"fixed.frequency": "once", "fixed.compounding.frequency": "1Y", "floating.frequency": "once"}, "zero coupon"),
    (f"{SWAP}, Product=FRA, Side=Buy, Start=24-Sep-26, Maturity=24-Mar-27, Fixing Date=22-Sep-26, Index=TSFR6M",
     {"direction": "pay_fixed", "rate": 0.04, "end": "2027-03-24"}, "Fixing Date"),
    ("Product=FX Swap, Side=Sell/Buy, Pair=EUR/USD, Near Date=24-Mar-26, Near Rate=1.1, Near Amount=5m, "
     "Far Date=24-Mar-27, Far Rate=1.12, Far Amount=5.1m",
     {"direction": "sell", "notional": 5e6, "near.strike": 1.1, "far.maturity": "2027-03-24",
      "far.notional": 5.1e6}, ""),
    (f"{OIL}, Volume=10k", {"direction": "buy", "strike": 70, "quantity": 1e4, "end": "2027-07-01"}, "each period"),
]  # fmt: skip


@pytest.mark.parametrize(("row", "values", "warning"), READ, ids=[row[-45:] for row, _, _ in READ])
def test_a_desks_words(row, values, warning):
    answer = trades(blotter(row))
    read = paths(answer["trades"][0])
    assert {path: read.get(path) for path in values} == values
    assert warning in " ".join(answer["warnings"]) and bool(warning) == bool(answer["warnings"])


def test_plain_trades_beside_structured_ones_stay_plain():
    plain = "Callable=N, Break Date=None, Gearing=1, Floor=None, Fee=0, Fee Date=1M, Settlement Ccy=USD"
    others = f"{SWAP}, Callable=Bank, Call Dates=2Y, Break Date=3Y, Gearing=2, Floor=1%, Fee=-5k, Fee Date=1M"
    first, second = trades(blotter(f"{SWAP}, {plain}", others))["trades"]
    assert [first] == trades(blotter(SWAP))["trades"]
    assert second["cancellation"] == {"by": "investor", "dates": ["2Y"]}


REFUSED = [
    (f"{FORWARD}, Product=NDF", "Product", "needs the columns Fixing Date"),
    (f"{FORWARD}, Settlement=Cash", "Settlement", "non-deliverable"),
    (f"{FORWARD}, Comment=NDF", "Comment", "no column gives"),
    (f"{SWAP}, Settlement Ccy=EUR", "Settlement Ccy", "no such field"),
    (f"{SWAPTION}, Expiry=1Y, Product=Bermudan Payer", "Product", "Exercise Dates"),
    (f"{OPTION}, Style=Bermudan", "Style", "no such term"),
    (f"{OPTION}, Style=American", "Style", "only European"),
    (f"{SWAP}, Product=Cancellable IRS", "Product", "Call Dates"),
    (f"{SWAP}, Next Call Date=24-Mar-28", "Next Call Date", "Call Dates"),
    (f"{SWAP}, Call Dates=2Y", "cancellation.by", "required"),
    (f"{SWAP}, Mandatory Break=Y", "Mandatory Break", "needs its day"),
    (f"{SWAP}, Break Date=3Y, Break Type=Optional", "Break Type", "sure to happen"),
    (f"{SWAP}, Mutual Break=3Y", "Mutual Break", "break_date"),
    (f"{CROSS}, Rec Ccy=GBP, MTM Reset=Y", "MTM Reset", "name the leg"),
    (f"{BASIS}, Pay Ccy=EUR, Rec Ccy=USD", "Pay Ccy", "exchange"),
    (f"{SWAP}, {FEE}", "Upfront Fee", "paid or received"),
    (f"{SWAP}, Fee=-25000", "Fee", "Fee Date"),
    (f"{OPTION}, {PREMIUM}, Premium=0.0125", "Premium", "may be a price"),
    (f"{OPTION}, {PREMIUM}, Premium=-50k, Side=Sell", "Premium", "may reverse"),
    (f"{OPTION}, {PREMIUM}, Premium Ccy=", "Premium", "Premium Ccy"),
    (f"{SWAP}, fees.0.date=, fees.1.amount=7, fees.1.date=", "fees.1.date", "required"),
    (f"{SWAP}, Fee=#N/A, Fee Date=1M", "Fee Date", "no cell gives the fee's amount"),
    (f"{SWAP}, Comment=Floored at 0%", "Comment", "no column gives"),
    (f"{SWAP}, Callable=N, Call Dates=2Y, Callable By=Us", "Callable", "say otherwise"),
    (f"{CROSS}, Product=MTM XCCY, MTM Reset=N", "MTM Reset", "say otherwise"),
    (f"{SWAPTION}, Style=European, Exercise Dates=1Y|2Y", "Style", "say otherwise"),
    (f"{SWAPTION}, Expiry=1Y, Next Exercise Date=2Y", "Next Exercise Date", "Exercise Dates"),
    (f"{CROSS}, Floor=0%", "Floor", "either leg"),
    (f"{BASIS}, Floating Floor=0", "Floating Floor", "either leg"),
    (f"{SWAP}, Product=Floored Swap", "Product", "a column Floor"),
    (f"{FORWARD}, Settlement=Cash Settled (USD)", "Settlement", "non-deliverable"),
    (f"{OPTION}, Delivery=24-Mar-27, Settlement=Cash", "Settlement", "is delivered"),
    (f"{SWAP}, Fee Amount=-1.5, Fee Date=1M", "Fee Amount", "may be a price"),
    (f"{SWAP}, Fee Paid=5k, Fee Date=1M, Fee Payer=Client", "Fee Payer", "must be investor"),
    (f"{SWAP}, Cap=0", "Cap", "no cap"),
    (f"{SWAP}, Rate Steps=2Y: 0.5", "Rate Steps", "no unit"),
    (f"{SWAP}, Index=SOFR, Compounding=Flat", "Compounding", "term index"),
    (f"{OIL}, Total Quantity=120k", "Total Quantity", "one period's"),
]


@pytest.mark.parametrize(("row", "heading", "words"), REFUSED, ids=[row[-45:] for row, _, _ in REFUSED])
def test_a_doubt_is_refused_at_its_column(row, heading, words):
    [message] = faults(trades, blotter(row)).values()
    assert f"row 2, column {heading!r}" in message and words in message


def test_a_premium_without_its_date_is_refused_where_others_have_one():
    data = blotter(f"{OPTION}, {PREMIUM}", f"{OPTION}, {PREMIUM}, Premium Date=")
    assert "'50k': a premium needs its day" in faults(trades, data)["H3"]


def test_a_title_that_may_speak_of_resets_needs_a_column():
    assert "MTM Reset" in faults(trades, f"XCCY MTM\n{blotter(CROSS)}")["B3"]
    [swap] = trades(f"XCCY MTM\n{blotter(f'{CROSS}, MTM Reset=N')}")["trades"]
    assert "fx_reset" not in swap["receive"]


def test_a_workbooks_dates_and_its_sheets_name():
    header, row = (line.split(",") for line in blotter(FORWARD).splitlines())
    assert "Fixing Date" in faults(trades, workbook(NDFs=[header, row]))["B2"]
    header, row = (line.split(",") for line in blotter(SWAP).splitlines())
    data = workbook(
        [*header, "Call Dates", "Callable By", "Gearing"], [*row, date(2028, 3, 24), "Us", (1.5, "0%")]
    )
    [swap] = trades(data)["trades"]
    assert (swap["cancellation"]["dates"], swap["floating"]) == (["2028-03-24"], {"gearing": 1.5})


SPOTS = "type,name,date,quote,currency\nspot,EURUSD,,1.1,\nspot,COM:WTI,,70,USD\n"


@pytest.mark.parametrize(
    "fixings",
    [
        "fixing,EURUSD,2026-03-18,1.085,\nfixing,COM:WTI,2026-03-18,69.5,\nfixing,SOFR,2026-03-18,3.6%,",
        "\nFixings\nDate,EUR/USD,COM:WTI,SOFR\n18-Mar-26,1.085,69.5,3.6%",
    ],
)
def test_fixings_of_pairs_and_assets(fixings):
    answer = market(SPOTS + fixings)
    assert answer["fx"]["EURUSD"]["fixings"] == {"2026-03-18": 1.085}
    assert answer["assets"]["COM:WTI"]["fixings"] == {"2026-03-18": 69.5}
    assert answer["fixings"] == {"SOFR": {"2026-03-18": 0.036}}
