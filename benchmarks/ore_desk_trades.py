"""The desk's trades, as ORE writes them."""

from datetime import date
from typing import NamedTuple

import ORE

from benchmarks.desk_book import years_after
from benchmarks.workloads import Json


class Standard(NamedTuple):
    index: str
    calendar: str
    day_count: str
    spot_days: int
    payment_days: int


STANDARDS = {
    "USD": Standard("USD-SOFR", "US-SOFR", "A360", 2, 2),
    "EUR": Standard("EUR-ESTER", "TARGET", "A360", 2, 1),
    "GBP": Standard("GBP-SONIA", "UK", "A365F", 0, 0),
}


def leg(terms: Json, pays: bool, tenor: str, fixed: bool, other_currency: str | None = None) -> Json:
    """With `other_currency`, it is a leg of a cross-currency swap."""
    index, calendar, day_count, _, lag = STANDARDS[terms["currency"]]
    notionals = {"Notional": terms["notional"]}
    if other_currency:
        calendar, lag = f"{calendar},{STANDARDS[other_currency].calendar}", 2
        notionals["Exchanges"] = {"NotionalInitialExchange": "true", "NotionalFinalExchange": "true"}
    rules = {"StartDate": terms["start"], "EndDate": terms["end"], "Tenor": tenor, "Calendar": calendar}
    rules |= {"Convention": "MF", "TermConvention": "MF", "Rule": "Backward"}
    if fixed:
        data = {"LegType": "Fixed", "FixedLegData": {"Rates": {"Rate": terms["fixed"]["rate"]}}}
    else:
        data = {
            "LegType": "Floating",
            "FloatingLegData": {"Index": index, "IsInArrears": "true", "FixingDays": 0},
        }
    data |= {"Payer": str(pays).lower(), "Currency": terms["currency"], "DayCounter": day_count}
    data |= {"PaymentConvention": "F", "PaymentLag": lag, "PaymentCalendar": calendar}
    return data | {"Notionals": notionals, "ScheduleData": {"Rules": rules}}


def swap(trade: Json) -> Json:
    pays = trade["direction"] == "pay_fixed"
    return {"LegData": [leg(trade, pays, "1Y", fixed=True), leg(trade, not pays, "1Y", fixed=False)]}


def cross_currency_swap(trade: Json) -> Json:
    pay, receive = trade | trade["pay"], trade | trade["receive"]
    paid = leg(pay, True, "1Y", fixed=True, other_currency=receive["currency"])
    return {"LegData": [paid, leg(receive, False, "3M", fixed=False, other_currency=pay["currency"])]}


def position(trade: Json) -> Json:
    return {"LongShort": "Long" if trade["direction"] == "buy" else "Short"}


def cap(trade: Json) -> Json:
    return position(trade) | {
        "LegData": leg(trade, False, "3M", fixed=False),
        "Caps": {"Cap": trade["strike"]},
    }


def option(trade: Json, kind: str, settlement: str) -> Json:
    terms = {"OptionType": kind, "Style": "European", "Settlement": settlement, "PayOffAtExpiry": "false"}
    return {"OptionData": position(trade) | terms | {"ExerciseDates": {"ExerciseDate": trade["expiry"]}}}


def swaption(trade: Json) -> Json:
    standard = STANDARDS[trade["swap"]["currency"]]
    spot = ORE.parseCalendar(standard.calendar).advance(
        ORE.parseDate(trade["expiry"]), standard.spot_days, ORE.Days
    )
    start = date.fromisoformat(spot.ISO())
    dates = {"start": start, "end": years_after(start, int(trade["swap"]["end"][:-1]))}
    return option(trade, "Call", "Physical") | swap(trade["swap"] | dates)


def exchange(trade: Json, buys: bool) -> Json:
    base, quote = ("Bought", "Sold") if buys else ("Sold", "Bought")
    return {
        f"{base}Currency": trade["pair"][:3],
        f"{base}Amount": trade["notional"],
        f"{quote}Currency": trade["pair"][3:],
        f"{quote}Amount": round(trade["notional"] * trade["strike"], 2),
    }


def fx_forward(trade: Json) -> Json:
    return {"ValueDate": trade["maturity"]} | exchange(trade, trade["direction"] == "buy")


def fx_option(trade: Json) -> Json:
    return option(trade, trade["option"].title(), "Cash") | exchange(trade, buys=True)


PRODUCTS = {
    "swap": ("Swap", swap),
    "cross_currency_swap": ("Swap", cross_currency_swap),
    "cap": ("CapFloor", cap),
    "swaption": ("Swaption", swaption),
    "fx_forward": ("FxForward", fx_forward),
    "fx_option": ("FxOption", fx_option),
}


def portfolio(netting_set: Json) -> Json:
    envelope = {"CounterParty": netting_set["counterparty"], "NettingSetId": "SET"}

    def written(trade: Json) -> Json:
        kind, data = PRODUCTS[trade["type"]]
        return {"TradeType": kind, "Envelope": envelope, f"{kind}Data": data(trade)}

    return {f'Trade id="{trade["id"]}"': written(trade) for trade in netting_set["trades"]}
