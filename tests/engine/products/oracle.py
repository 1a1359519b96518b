"""One market, as a request and as QuantLib objects."""

import math
from contextlib import contextmanager
from datetime import date, timedelta

import QuantLib as ql  # noqa: N813

from tests.in_process import price

TODAY = date(2026, 3, 18)
NOTIONAL = 10_000_000
ZERO_RATES = {
    "USD": {91: 0.043, 730: 0.038, 1825: 0.039, 14600: 0.044},
    "EUR": {182: -0.004, 1095: 0.015, 14600: 0.028},
    "GBP": {365: 0.045, 14600: 0.041},
    "EURIBOR-6M": {365: 0.004, 2555: 0.026, 14600: 0.031},
    "SOFR": {200: 0.045, 14600: 0.046},
}
DEFAULT_PROBABILITIES = {400: 0.015, 1500: 0.09, 14600: 0.7}
RECOVERY = 0.35
RATE_MODELS = {"USD": (0.03, 0.011), "EUR": (0.08, 0.007)}

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT-ICMA": ql.ActualActual(ql.ActualActual.ISMA),
}
ROLLS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
STUBS = ["short_front", "long_front", "short_back", "long_back"]
SOFR_DAYS = ql.UnitedStates(ql.UnitedStates.SOFR)


def day(when):
    return ql.DateParser.parseISO(str(when))


def years(when, today=TODAY):
    return (day(when) - day(today)) / 365


@contextmanager
def evaluated_on(today):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day(today)
        try:
            yield
        finally:
            ql.IndexManager.instance().clearHistories()


def market(today=TODAY, forwards=(), **more):
    def dated(nodes):
        return {str(today + timedelta(days)): value for days, value in nodes.items()}

    credit = {"currency": "USD", "recovery": RECOVERY, "default_probabilities": dated(DEFAULT_PROBABILITIES)}
    return {
        "as_of": str(today),
        "discount_curves": {name: {"zero_rates": dated(ZERO_RATES[name])} for name in ("USD", "EUR", "GBP")},
        "forward_curves": {name: {"zero_rates": dated(ZERO_RATES[name])} for name in forwards},
        "credits": {"ACME": credit},
        "rate_models": {name: {"mean_reversion": a, "volatility": s} for name, (a, s) in RATE_MODELS.items()},
        "fx": {"EURUSD": {"spot": 1.1, "volatility": 0.1}, "GBPUSD": {"spot": 1.3, "volatility": 0.12}},
        "assets": {
            "EQ:SPX": {"currency": "USD", "spot": 5000, "volatility": 0.2, "yield": 0.015},
            "COM:WTI": {"currency": "USD", "spot": 70, "volatility": 0.35, "forwards": {"1Y": 66, "3Y": 64}},
        },
        **more,
    }


def priced(trade, on=None, **more):
    return price({"market": on or market(), "trades": [{"id": "t", **trade}], **more})["prices"][0]


def curve(name, today=TODAY):
    nodes = {0: 0, **ZERO_RATES[name]}
    factors = [math.exp(-rate * days / 365) for days, rate in nodes.items()]
    dates = [day(today) + days for days in nodes]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))


def survival(today=TODAY):
    dates, logs, hazards = [0, *DEFAULT_PROBABILITIES], [0], []
    for i, chance in enumerate(DEFAULT_PROBABILITIES.values()):
        logs.append(math.log(1 - chance))
        hazards.append((logs[i] - logs[i + 1]) * 365 / (dates[i + 1] - dates[i]))
    nodes = [day(today) + days for days in dates], [hazards[0], *hazards]
    return ql.DefaultProbabilityTermStructureHandle(ql.HazardRateCurve(*nodes, ql.Actual365Fixed()))


def schedule(start, end, tenor, calendar, roll="modified_following", stub="short_front", end_of_month=False):
    """QuantLib has no long stub: it is given the date that joins the short one to its neighbour."""
    rule = ql.DateGeneration.Backward if stub.endswith("front") else ql.DateGeneration.Forward

    def made(calendar, roll, *joints):
        return ql.Schedule(
            day(start), day(end), ql.Period(tenor), calendar, roll, roll, rule, end_of_month, *joints
        )

    plain, joints = made(ql.NullCalendar(), ql.Unadjusted), []
    if stub == "long_front" and len(plain) > 2 and not plain.isRegular(1):
        joints = [plain[2]]
    if stub == "long_back" and len(plain) > 2 and not plain.isRegular(len(plain) - 1):
        joints = [ql.Date(), plain[len(plain) - 3]]
    return made(calendar, ROLLS[roll], *joints)


def publish(index, today=TODAY, including_today=False):
    """Gives the index a year and more of fixings, and returns them as a request takes them."""
    days = [day(today) - back for back in range(0 if including_today else 1, 400)]
    rates = {each: 0.02 + each.serialNumber() % 17 / 1000 for each in days if index.isValidFixingDate(each)}
    index.addFixings(list(rates), list(rates.values()))
    return {each.ISO(): rate for each, rate in rates.items()}


def value(leg, currency, today=TODAY):
    return ql.CashFlows.npv(leg, curve(currency, today), False, day(today))
