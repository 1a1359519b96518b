"""Resetting notionals, FX swaps, non-deliverable forwards, later delivery and commodity swaps."""

import math
from itertools import pairwise

import pytest
import QuantLib as ql  # noqa: N813
from numpy.random import default_rng
from pytest import approx
from scipy.integrate import quad

from tests.engine.products.oracle import NOTIONAL, RATE_MODELS, TODAY, curve, day, priced, schedule, years
from tests.engine.products.terms import advance, ahead, business_days, life, npv, pick, seasoned

TARGET, NOW = ql.TARGET(), day(TODAY)
EXACT = 1e-5


def forward(maturity, strike, direction="buy", pair="EURUSD", notional=NOTIONAL, **fields):
    terms = {"pair": pair, "direction": direction, "notional": notional, "strike": strike}
    return {"type": "fx_forward", "maturity": maturity, **terms, **fields}


def euros(when, on):
    """Today's value in dollars of a euro on that day, with any basis."""
    if "forward_points" in on["fx"]["EURUSD"]:
        return npv(forward(when.ISO(), 0, notional=1), on)
    return 1.1 * curve("EUR").discount(when)


@pytest.mark.parametrize("seed", range(12))
def test_a_resetting_leg(seed):
    random, on = default_rng(seed), seasoned(basis=seed % 3 == 0)
    terms = life(random, latest=100) | {"calendar": "TARGET", "payment_days": 0, "stub": "short_back"}
    dates, yearly = (
        list(schedule(terms["start"], terms["end"], f, TARGET, terms["roll"], "short_back"))
        for f in ("3M", "1Y")
    )
    lag, given, dollars = pick(random, 0, 2, 5), pick(random, None, 1.2e7), curve("USD").discount
    then, expected = NOW + pick(random, 0, 0, 150, 500), 0
    on["fixings"]["TSFR3M"] = on["fixings"]["USD"]
    for i, (start, end) in enumerate(pairwise(dates)):
        if end <= then:
            continue
        fixing = advance(TARGET, start, -lag).ISO()
        fx = on["fx"]["EURUSD"]["fixings"].get(fixing) or (
            euros(start, on) / dollars(start) if start > NOW else 1.1
        )
        size = given if given and i == 0 else fx * (4e6 if start >= yearly[2] else NOTIONAL)
        if start < NOW:
            rate = on["fixings"]["USD"][start.ISO()]
        else:
            rate = (dollars(start) / dollars(end) - 1) * 360 / (end - start)
        expected += size * (1 + (rate + 0.003) * (end - start) / 360) * dollars(end)
        expected -= size * dollars(start) if start > then else 0
    # The other leg's notional falls only when its own next period starts.
    pay = {"currency": "EUR", "notional": NOTIONAL, "fixed": {"rate": 0.02}}
    pay["amortisation"] = {(yearly[2] - pick(random, 0, 200)).ISO(): 4e6}
    receive = {"currency": "USD", "notional": given, "fx_reset": {"fixing_days": lag}}
    receive["floating"] = {"type": "term", "fixing_days": 0, "spread": 0.003}
    trade = {"type": "cross_currency_swap", "pay": pay, "receive": receive, **terms}
    legs = [
        receive | {"direction": "receive", "exchange": "both"},
        pay | {"direction": "pay", "exchange": "both"},
    ]
    ours = npv(trade, on, then.ISO())
    assert npv({"type": "multi_leg_swap", "legs": legs, **terms}, on, then.ISO()) == approx(ours, abs=EXACT)
    nothing = {"currency": "USD", "notional": 1e-9, "fixed": {"rate": 0}}
    other = npv(trade | {"receive": nothing}, on, then.ISO())
    assert (ours - other) * dollars(then) == approx(expected, abs=EXACT)


@pytest.mark.parametrize("exchange", ["none", "final", "both"])
def test_a_cross_currency_swap_is_its_legs(exchange):
    terms, on = life(default_rng(len(exchange))), seasoned(basis=True)
    pay = {"currency": "USD", "notional": 1.1e7, "floating": {"floor": 0.04}, "amortisation": {"1Y": 2e6}}
    receive = {"currency": "EUR", "notional": 1e7, "fixed": {"rate": 0.02, "steps": {"1Y": 0.03}}}
    legs = [
        each | {"direction": side, "exchange": exchange}
        for side, each in (("receive", receive), ("pay", pay))
    ]
    trade = {"type": "cross_currency_swap", "pay": pay, "receive": receive, "exchange": exchange}
    for then in (None, "14M"):
        theirs = npv({"type": "multi_leg_swap", "legs": legs, **terms}, on, then)
        assert npv(trade | terms, on, then) == approx(theirs, abs=EXACT)


@pytest.mark.parametrize("then", [None, "40D", "2Y"])
@pytest.mark.parametrize(("near", "pair"), [(-5, "EURUSD"), (0, "GBPEUR"), (40, "USDEUR")])
def test_an_fx_swap_is_two_forwards(near, pair, then):
    on, far = seasoned(basis=True), {"maturity": "15M", "strike": 1.2, "notional": 8e6}
    trade = {"type": "fx_swap", "pair": pair, "notional": NOTIONAL, "direction": "sell", "far": far}
    trade["near"] = {"maturity": ahead(near), "strike": 1.05}
    both = forward(ahead(near), 1.05, "sell", pair), forward("15M", 1.2, "buy", pair, 8e6)
    assert npv(trade, on, then) == approx(sum(npv(each, on, then) for each in both), abs=EXACT)


@pytest.mark.parametrize("settled", [0, 3])
@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR", "GBPEUR"])
def test_a_non_deliverable_forward(pair, settled):
    on, currency = seasoned(basis=True), pair[settled : settled + 3]
    plain = forward("200D", 1.05, "sell", pair)
    for fixing, then in (("0D", None), ("190D", None), ("200D", None), ("190D", "195D"), ("190D", "200D")):
        ours = npv(plain | {"fixing_date": fixing, "settlement_currency": currency}, on, then)
        assert ours == approx(npv(plain, on, then), abs=EXACT)

    in_dollars = {"USD": 1} | {name[:3]: rate["fixings"][ahead(-3)] for name, rate in on["fx"].items()}
    fixing = in_dollars[pair[:3]] / in_dollars[pair[3:]]
    first, second = (npv(forward("200D", strike, "buy", pair, 1), on) for strike in (0, 1))
    worth = first / fixing if settled == 0 else first - second
    ours = priced(plain | {"fixing_date": ahead(-3), "settlement_currency": currency}, on)
    assert ours["npv"] == approx(-NOTIONAL * (fixing - 1.05) * worth, abs=EXACT)
    assert ours["currency"] == pair[3:]


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
@pytest.mark.parametrize("delivery", [402, 2000])
def test_later_delivery_is_black_on_that_days_forward(delivery, kind, sign):
    on, paid, strike = seasoned(basis=True), NOW + delivery, 1.2

    def variance(time):
        bonds = (s * (1 - math.exp(-a * (delivery / 365 - time))) / a for a, s in RATE_MODELS.values())
        return 0.1**2 + sum(each**2 for each in bonds)

    discount, deviation = curve("USD").discount(paid), math.sqrt(quad(variance, 0, 400 / 365)[0])
    expected = ql.blackFormula(sign, strike, euros(paid, on) / discount, deviation, discount)
    trade = {"type": "fx_option", "pair": "EURUSD", "notional": NOTIONAL, "direction": "sell"}
    trade |= {"option": kind, "strike": strike, "expiry": "400D", "delivery": paid.ISO()}
    assert npv(trade, on) == approx(-NOTIONAL * expected, rel=1e-9)
    entered = sign * npv(forward(paid.ISO(), strike), on, "401D")
    assert npv(trade, on, "401D") == approx(-max(entered, 0), abs=EXACT)
    assert npv(trade, on, paid.ISO()) == 0


@pytest.mark.parametrize(("expired", "fixing"), [(0, None), (0, 1.3), (0, 0.9), (1, 1.3), (1, 0.9)])
def test_an_option_that_awaits_delivery_was_exercised_on_its_fixing(expired, fixing):
    on, expiry = seasoned(), (NOW - expired).ISO()
    on["fx"]["EURUSD"]["fixings"] = {expiry: fixing} if fixing else {}
    trade = {"type": "fx_option", "pair": "EURUSD", "notional": NOTIONAL, "direction": "buy", "strike": 1.2}
    entered = npv(forward("3D", 1.2), on)
    call, put = (npv(trade | {"option": k, "expiry": expiry, "delivery": "3D"}, on) for k in ("call", "put"))
    assert (call, put) == approx((entered, 0) if fixing == 1.3 else (0, -entered), abs=EXACT)


@pytest.mark.parametrize("seed", range(10))
def test_a_commodity_swap(seed):
    random, on, calendar = default_rng(seed), seasoned(), ql.UnitedKingdom()
    terms = {"start": ahead(random.integers(-300, 60)), "end": ahead(random.integers(300, 1500))}
    frequency, lag = pick(random, "1M", "3M", "4W", "once"), pick(random, 0, 5)
    dates = schedule(*terms.values(), "9Y" if frequency == "once" else frequency, calendar, "unadjusted")
    on["assets"]["COM:WTI"] |= {"forwards": None, "yield": 0.07}
    fixings, then = on["assets"]["COM:WTI"]["fixings"], NOW + pick(random, 0, 45, 290)
    fixings[str(TODAY)] = -37

    def price(when):
        if when <= NOW:
            return fixings[when.ISO()]
        return 70 * math.exp(-0.07 * years(when.ISO())) / curve("USD").discount(when)

    expected = 0
    for start, end in pairwise(dates):
        if (paid := advance(calendar, end, lag)) > then:
            prices = [price(each) for each in business_days(calendar, start, end)]
            expected -= 1e4 * (sum(prices) / len(prices) - 66) * curve("USD").discount(paid)
    trade = {"type": "commodity_swap", "asset": "COM:WTI", "direction": "sell", "quantity": 1e4, "strike": 66}
    trade |= terms | {"frequency": frequency, "calendar": "UK", "payment_days": lag}
    assert npv(trade, on, then.ISO()) * curve("USD").discount(then) == approx(expected, abs=EXACT)
