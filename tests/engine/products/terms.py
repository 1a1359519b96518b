"""Random terms, and a market with past fixings, for the tests of general legs."""

from datetime import timedelta

import QuantLib as ql  # noqa: N813

from tests.engine.products.oracle import NOTIONAL, STUBS, TODAY, market, priced

PAST = [TODAY - timedelta(back) for back in range(1, 400)]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def ahead(days):
    return str(TODAY + timedelta(int(days)))


def life(random, earliest=-380, latest=300):
    """Odd dates, which may be holidays, and so a stub."""
    start = random.integers(earliest, latest)
    dates = {"start": ahead(start), "end": ahead(start + random.integers(800, 2200))}
    return dates | {"roll": pick(random, "following", "modified_following"), "stub": pick(random, *STUBS)}


def one_leg(currency, **fields):
    leg = {"direction": "receive", "currency": currency, "notional": NOTIONAL}
    return {"type": "multi_leg_swap", "legs": [leg | fields]}


def stepped(dates, first, when, then):
    """A value for each period of a QuantLib schedule."""
    return [then if start >= when else first for start in list(dates)[:-1]]


def history(level):
    return {str(each): level * (1 + each.toordinal() % 13 / 100) for each in PAST}


def seasoned(basis=False, **more):
    """Every index and price has a fixing on every past day."""
    rates = {name: history(0.02) for name in ("SOFR", "ESTR", "EURIBOR-3M", "EURIBOR-6M", "USD", "EUR")}
    on = market(forwards=["EURIBOR-6M", "SOFR"], fixings=rates, **more)
    on["fx"]["EURUSD"]["fixings"], on["fx"]["GBPUSD"]["fixings"] = history(1.02), history(1.25)
    on["assets"]["COM:WTI"]["fixings"] = history(61)
    if basis:
        on["fx"]["EURUSD"]["forward_points"] = {"1Y": 0.05, "4Y": 0.12}
    return on


def npv(trade, on=None, then=None):
    return priced(trade, on, **({"scenario": {"date": str(then)}} if then else {}))["npv"]


def business_days(calendar, start, end):
    """The end is left out."""
    return [each for n in range(end - start) if calendar.isBusinessDay(each := start + n)]


def advance(calendar, when, days):
    return calendar.advance(when, days, ql.Days)
