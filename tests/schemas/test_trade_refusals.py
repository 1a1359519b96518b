"""A trade's field is refused where it has no meaning, and so is a fixing that is missing."""

import pytest
from pydantic import ValidationError

from app.engine.errors import InputError
from app.schemas.base import problems
from tests.books import (
    MARKET,
    TERM,
    bermudan,
    commodity_swap,
    forward,
    fra,
    leg,
    market,
    multi_leg,
    resetting,
    swap,
)
from tests.in_process import price

FIXED, EVERY_3M = {"rate": 0.04}, {"compounding": {"frequency": "3M"}}
YEARLY, DATES = TERM | {"frequency": "12M"}, ["2026-06-01", "2026-12-01", "2027-06-01"]
CAP = {
    "id": "cap",
    "type": "cap",
    "currency": "USD",
    "notional": 1,
    "direction": "buy",
    "strike": 0,
    "end": "3Y",
}
OPTION = {name: each for name, each in forward().items() if name != "maturity"}
OPTION |= {"type": "fx_option", "option": "put", "expiry": "1Y"}
NEAR = {"maturity": "2026-06-01", "strike": 1}
FX_SWAP = {"id": "fx", "type": "fx_swap", "pair": "EURUSD", "notional": 1, "direction": "buy", "near": NEAR}
RESETS = leg("pay", floating={}, fx_reset={}, exchange="both")
EUROS = leg("receive", "EUR", floating={}, exchange="both")


def floats(**fields):
    return swap(floating=fields)


def fixes(**fields):
    return swap(fixed=FIXED | fields)


def dated(**fields):
    return multi_leg("dated", leg("pay", **{"floating": {}, "dates": DATES} | fields))


def cancels(trade, *dates):
    return trade | {"cancellation": {"by": "investor", "dates": list(dates)}}


def refusal(trade, on=MARKET):
    with pytest.raises((ValidationError, InputError)) as caught:
        price({"market": on, "trades": [trade]})
    if isinstance(error := caught.value, InputError):
        return ".".join(map(str, error.path)), error.message
    return problems(error.errors())[0]


REFUSED = [
    (floats(**YEARLY, gearing=2), "floating.gearing", "gearing (2.0) has no meaning"),
    (floats(**YEARLY, **EVERY_3M, floor=0), "floating.floor", "floor (0.0) has no meaning"),
    (floats(**TERM, frequency="once", cap=0.1), "floating.cap", "compounds every 3M"),
    (floats(floor=0.03, cap=0.02), "floating.floor", "0.03, is above the cap, 0.02"),
    (floats(**TERM, lookback_days=2), "floating.lookback_days", "(2) has no meaning for a term rate"),
    (floats(**TERM, lockout_days=2), "floating.lockout_days", "(2) has no meaning for a term rate"),
    (floats(**TERM, fixing_days=2, observation_shift=True), "floating.observation_shift", "for a term rate"),
    (floats(**TERM, type="averaged"), "floating.type", "needs an overnight index, not 'TSFR3M'"),
    (floats(observation_shift=True), "floating.observation_shift", "without lookback_days"),
    (floats(index="SOFR", fixing_days=2, lookback_days=5), "floating.lookback_days", "one setting"),
    (floats(**EVERY_3M), "floating.compounding", "for an overnight rate"),
    (floats(**TERM, **EVERY_3M), "floating.compounding.frequency", "'3M' compounds nothing"),
    (floats(steps={"2040-01-01": 0}), "floating.steps.2040-01-01", "outside the trade's life"),
    (fixes(compounding={"frequency": "1Y"}), "fixed.compounding.frequency", "'1Y' compounds nothing"),
    (fixes(compounding={"frequency": "5M"}), "fixed.compounding.frequency", "'5M' does not go into"),
    (fixes(compounding={"frequency": "3M", "method": "flat"}), "fixed.compounding.method", "'flat'"),
    (fixes(steps={"2031-01-01": 0}), "fixed.steps", "2031-01-01 is after the start of the last period"),
    (fixes(frequency="once", day_count="ACT/ACT-ICMA"), "fixed.day_count", "regular periods"),
    (fixes(gearing=2), "fixed.gearing", "gearing"),
    (swap(imm=True, stub="short_back"), "imm", "'short_back'"),
    (swap(imm=True, end_of_month=True), "imm", "end_of_month"),
    (resetting(frequency="4W") | {"imm": True}, "receive.floating.frequency", "'4W' has no meaning with imm"),
    (CAP | {"floating": {"floor": 0.01}}, "floating.floor", "(0.01) has no meaning in a cap"),
    (CAP | {"floating": TERM | {"lockout_days": 1}}, "floating.lockout_days", "for a term rate"),
    (cancels(CAP, "1Y"), "cancellation", "cancellation"),
    (multi_leg("none"), "legs", "1"),
    (multi_leg("nine", *[EUROS] * 9), "legs", "8"),
    (multi_leg("endless", EUROS, end=None), "end", "'end' is required"),
    (multi_leg("bare", leg("pay")), "legs.0", "fixed"),
    (dated(end="2Y"), "legs.0.end", "(2Y) has no meaning with dates"),
    (dated(roll="following"), "legs.0.roll", "(following) has no meaning with dates"),
    (dated(floating={"frequency": "6M"}), "legs.0.floating.frequency", "(6M) has no meaning with dates"),
    (dated(dates=DATES[::-1]), "legs.0.dates.1", "2026-12-01 is not after"),
    (dated(payment_dates=DATES), "legs.0.payment_dates", "2 periods, but 3 payment dates"),
    (dated(payment_dates=DATES[:2]), "legs.0.payment_dates.0", "2026-06-01 is too early"),
    (dated(payment_dates=DATES[1:], payment_days=2), "legs.0.payment_days", "(2) has no meaning"),
    (swap(break_date="2040-01-01"), "break_date", "2040-01-01 is after the trade's last payment"),
    (swap(fees=[{"date": "1Y", "amount": 1, "currency": "CHF"}]), "fees.0.currency", "CHF"),
    (bermudan() | {"expiry": "1Y"}, "", "expiry and exercise_dates"),
    (bermudan(start=None), "swap.start", "required with exercise_dates"),
    (bermudan(dates=["2031-01-01"]), "exercise_dates.0", "2031-01-01 is after the start of the last period"),
    (bermudan(dates=["1Y", "12M"]), "exercise_dates.1", "'1Y' and '12M' both fall on"),
    (bermudan(break_date="2Y"), "swap.break_date", "break_date"),
    (bermudan(fees=[]), "swap.fees", "fees"),
    (bermudan(**cancels({}, "2Y")), "swap.cancellation", "cancellation"),
    (cancels(swap(), "2031-01-01"), "cancellation.dates.0", "2031-01-01 is after"),
    (cancels(multi_leg("two", EUROS, leg("pay", fixed=FIXED)), "1Y"), "cancellation", "EUR and USD"),
    (resetting() | {"exchange": "final"}, "receive.fx_reset", "not 'final'"),
    (multi_leg("alone", RESETS), "legs.0.fx_reset", "one leg of two"),
    (multi_leg("both", RESETS, EUROS | {"fx_reset": {}}), "legs.1.fx_reset", "one leg of two"),
    (multi_leg("fixed", RESETS | {"floating": None, "fixed": FIXED}, EUROS), "legs.0.fx_reset", "floating"),
    (multi_leg("falls", RESETS | {"amortisation": {"1Y": 1}}, EUROS), "legs.0.amortisation", "other leg"),
    (multi_leg("longer", RESETS, EUROS | {"end": "2028-03-24"}), "legs.0.fx_reset", "2028-03-24"),
    (multi_leg("sooner", RESETS, EUROS | {"start": "2027-03-24"}), "legs.0.fx_reset", "2027-03-24"),
    (forward(fixing_date="1Y"), "settlement_currency", "required"),
    (forward(settlement_currency="USD"), "fixing_date", "required"),
    (forward(fixing_date="1Y", settlement_currency="JPY"), "settlement_currency", "'JPY'"),
    (forward(fixing_date="2029-01-01", settlement_currency="USD"), "fixing_date", "2029-01-01 is after"),
    (OPTION | {"delivery": "2026-06-01"}, "delivery", "2026-06-01 is before the expiry"),
    (OPTION | {"expiry": "2020-03-19", "delivery": "2D"}, "", "the fixing of 2020-03-19 is missing"),
    (FX_SWAP | {"far": NEAR}, "far.maturity", "2026-06-01 is not after"),
    (fra(floating={"index": "ESTR"}), "floating.index", "'ESTR' is an overnight index"),
    (fra(floating={"spread": 0.01}), "floating.spread", "spread"),
    (fra(end="2026-06-01"), "end", "2026-06-01, is not after the start"),
    (commodity_swap(asset="EQ:DAX"), "asset", "'EQ:DAX'"),
    (commodity_swap(start="2026-06-06", end="2026-06-08"), "start", "2026-06-06 holds no business day"),
]


@pytest.mark.parametrize(("trade", "path", "words"), REFUSED, ids=[path for _, path, _ in REFUSED])
def test_a_refusal_names_the_field_and_the_value(trade, path, words):
    where, message = refusal(trade)
    assert where == f"trades.0.{path}".rstrip(".")
    assert words in message


BEGUN = {"start": "2026-03-16", "end": "2029-03-16"}
RESET = multi_leg(
    "reset",
    RESETS | {"notional": None, "floating": {"first_rate": 0}},
    EUROS | {"floating": None, "fixed": FIXED},
)


@pytest.mark.parametrize(
    ("trade", "when", "place"),
    [
        (floats(type="averaged") | BEGUN, "03-16", "fixings.USD"),
        (floats(lookback_days=5, observation_shift=True), "03-17", "fixings.USD"),
        (floats(**YEARLY) | BEGUN, "03-12", "fixings.TSFR3M"),
        (fra(start="2026-03-23"), "03-19", "fixings.EURIBOR-6M"),
        (RESET | BEGUN, "03-12", "fx.EURUSD.fixings"),
        (forward(pair="USDJPY", fixing_date="2026-03-19", settlement_currency="USD"), "03-19", "fx.EUR"),
        (commodity_swap(**BEGUN), "03-16", "assets.COM:OIL.fixings"),
    ],
)
def test_a_missing_fixing_is_named(trade, when, place):
    assert f"the fixing of 2026-{when} is missing from market.{place}" in refusal(trade)[1]


@pytest.mark.parametrize("trade", [floats(floor=0), bermudan(), cancels(swap(), "1Y")])
def test_an_option_needs_a_rate_model(trade):
    assert "'USD' is not in market.rate_models" in refusal(trade, market(rate_models={}))[1]


@pytest.mark.parametrize(
    "terms",
    [
        {"floating": {"gearing": 2}},
        {"floating": {"lookback_days": 2}},
        {"floating": {"type": "averaged"}},
        {"fixed": {"frequency": "once"}},
        {"fixed": {"steps": {"1Y": 0.01}}},
    ],
)
def test_a_quoted_swap_takes_no_features_of_a_trade(terms):
    on = market(discount_curves__USD={"swap_rates": {"2Y": 0.04}, "swap": terms})
    ((kind, fields),) = terms.items()
    assert refusal(swap(), on)[0] == f"market.discount_curves.USD.swap.{kind}.{next(iter(fields))}"
