"""Bermudan swaptions and cancellable swaps."""

import pytest
import QuantLib as ql  # noqa: N813
from numpy.random import default_rng
from pytest import approx

from tests.books import leg
from tests.engine.products.oracle import (
    DAY_COUNTS,
    NOTIONAL,
    RATE_MODELS,
    TODAY,
    curve,
    day,
    market,
    priced,
    schedule,
    years,
)
from tests.engine.products.terms import advance, ahead, life, npv, pick, seasoned, stepped

TARGET = ql.TARGET()
SIDES = {"pay_fixed": ql.Swap.Payer, "receive_fixed": ql.Swap.Receiver}
SWAP = {"currency": "EUR", "notional": NOTIONAL, "direction": "pay_fixed"}


def option(swap, dates, settlement="physical", direction="buy"):
    exercise = {"expiry" if isinstance(dates, str) else "exercise_dates": dates}
    return {"type": "swaption", "direction": direction, "settlement": settlement, "swap": swap, **exercise}


def models(mean_reversion, **volatility):
    return {"EUR": {"mean_reversion": mean_reversion, **volatility}}


@pytest.mark.parametrize("seed", range(8))
def test_against_gaussian_quadrature(seed):
    """Amortising, stepped and geared swaps, some begun, on a forward curve and with stepped volatility."""
    random, index = default_rng(seed), ql.Euribor6M(curve("EURIBOR-6M"))
    start = TARGET.adjust(day(ahead(random.integers(-500, 900))))
    span, side = (start.ISO(), (start + ql.Period(6, ql.Years)).ISO()), pick(random, *SIDES)
    fixed, floating = (schedule(*span, each, TARGET) for each in ("1Y", "6M"))
    dates = [advance(TARGET, each, -pick(random, 2, 5, 20)) for each in list(fixed)[:-1]]
    rate, gearing, step, fall = random.uniform(0.015, 0.035), pick(random, 1, 1.2), fixed[3], fixed[4]
    reversion, sizes = (0, -0.03, 0.02, 0.2)[seed % 4], random.uniform(0.003, 0.015, 3).tolist()

    count = len(floating) - 1
    theirs = ql.NonstandardSwap(
        *(SIDES[side], stepped(fixed, NOTIONAL, fall, 6e6), stepped(floating, NOTIONAL, fall, 6e6)),
        *(fixed, stepped(fixed, rate, step, rate + 0.004), DAY_COUNTS["30/360"]),
        *(floating, index, [gearing] * count, [0.001] * count, ql.Actual360()),
    )
    theirs = ql.NonstandardSwaption(theirs, ql.BermudanExercise(dates))
    quotes = [[ql.makeQuoteHandle(float(each)) for each in values] for values in (sizes, [reversion])]
    model = ql.Gsr(curve("EUR"), [day(ahead(400)), day(ahead(1100))], *quotes, 10)
    rest = 128, 7.0, True, False, ql.QuoteHandle(), curve("EUR")
    theirs.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(model, *rest))

    swap = SWAP | {"direction": side, "start": span[0], "end": span[1], "amortisation": {fall.ISO(): 6e6}}
    swap["fixed"] = {"rate": rate, "steps": {step.ISO(): rate + 0.004}}
    swap["floating"] = {"index": "EURIBOR-6M", "gearing": gearing, "spread": 0.001}
    volatilities = dict(zip(("400D", "1100D", "20Y"), sizes, strict=True))
    on = market(forwards=["EURIBOR-6M"], rate_models=models(reversion, volatilities=volatilities))
    ours = npv(option(swap, [each.ISO() for each in dates], pick(random, "cash", "physical")), on)
    assert ours == approx(theirs.NPV(), rel=1e-3)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("length", "model"), [(5, (0.1, 0.006)), (20, (0.01, 0.012))])
def test_against_finite_differences(length, model, side):
    span, index = ("2027-06-15", f"{2027 + length}-06-15"), ql.Euribor6M(curve("EUR"))
    fixed, floating = (schedule(*span, each, TARGET) for each in ("1Y", "6M"))
    dates, thirty = [advance(TARGET, each, -2) for each in list(fixed)[:-1]], DAY_COUNTS["30/360"]
    swap = ql.VanillaSwap(SIDES[side], NOTIONAL, fixed, 0.025, thirty, floating, index, 0, ql.Actual360())
    theirs = ql.Swaption(swap, ql.BermudanExercise(dates))
    theirs.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve("EUR"), *model), 400, 300))
    swap = SWAP | {"direction": side, "start": span[0], "end": span[1], "fixed": {"rate": 0.025}}
    trade = option(swap | {"floating": {"type": "term"}}, [each.ISO() for each in dates])
    ours = npv(trade, market(rate_models=models(model[0], volatility=model[1])))
    assert ours == approx(theirs.NPV(), rel=1e-3)


RATES = [
    {},
    {"index": "EURIBOR-6M", "gearing": 0.9},
    {"index": "EURIBOR-3M", "frequency": "12M", "spread": 0.002},
    {"index": "ESTR", "type": "averaged", "lookback_days": 5, "frequency": "3M"},
    {"index": "EURIBOR-3M", "floor": 0.015, "cap": 0.04},
]


@pytest.mark.parametrize("notice", [0, 30])
@pytest.mark.parametrize("seed", range(4))
def test_with_one_date_it_is_the_european(seed, notice):
    random, on = default_rng(seed), seasoned()
    swap = SWAP | life(random, 200, 2000) | {"fixed": {"rate": 0.022}, "floating": RATES[seed]}
    swap |= {"direction": pick(random, *SIDES), "roll": "following"}
    expiry = (day(swap["start"]) - notice).ISO()
    for then in (None, "2026-08-01"):
        european = npv(option(swap, expiry), on, then)
        assert npv(option(swap, ["2026-01-05", expiry]), on, then) == approx(european, rel=1e-4)


@pytest.mark.parametrize("rate", [{}, {"index": "EURIBOR-3M", "fixing_days": 0}])
@pytest.mark.parametrize(("side", "kind"), [("pay_fixed", ql.Option.Put), ("receive_fixed", ql.Option.Call)])
def test_an_option_on_a_zero_coupon_swap_is_one_on_a_zero_bond(side, kind, rate):
    start, end = "2029-06-15", "2039-06-15"
    swap = SWAP | {"direction": side, "start": start, "end": end, "payment_days": 0}
    swap["fixed"] = {"rate": 0.03, "frequency": "once", "day_count": "30/360"}
    model = ql.HullWhite(curve("EUR"), *RATE_MODELS["EUR"])
    expected = 1.3 * NOTIONAL * model.discountBondOption(kind, 1 / 1.3, years(start), years(end))
    assert npv(option(swap | {"floating": rate | {"frequency": "once"}}, start)) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("index", ["ESTR", "EURIBOR-6M"])
def test_bounds_count_in_what_is_entered(index):
    def cancellable(**rate):
        geared = {"index": index, "frequency": "6M", "gearing": 1.1}
        legs = [leg("pay", "EUR", **rate), leg("receive", "EUR", floating=geared)]
        trade = {"type": "multi_leg_swap", "start": "1Y", "end": "8Y", "legs": legs, "payment_days": 0}
        return npv(trade | {"cancellation": {"by": "investor", "dates": ["2Y", "3Y", "66M"]}})

    terms = {"frequency": "6M", "day_count": "ACT/360"}
    pinned = cancellable(floating=terms | {"index": index, "floor": 0.022, "cap": 0.022})
    assert pinned == approx(cancellable(fixed=terms | {"rate": 0.022}), rel=1e-5)


@pytest.mark.parametrize("by", ["investor", "counterparty"])
@pytest.mark.parametrize("seed", range(len(RATES)))
def test_a_cancellable_swap_is_the_swap_and_an_option_on_its_reverse(seed, by):
    random, on, dates = default_rng(seed), seasoned(), ["2026-02-02", "7M", "2027-05-01", "2Y"]
    terms = life(random, latest=0) | {"end": "2031-08-09"}
    swap = SWAP | terms | {"fixed": {"rate": 0.02}, "floating": RATES[seed]}
    right = {"cancellation": {"by": by, "dates": dates}}
    reverse = swap | {"direction": "receive_fixed"}
    held = option(reverse, dates) if by == "investor" else option(swap, dates, direction="sell")
    legs = [leg("pay", "EUR", fixed=swap["fixed"]), leg("receive", "EUR", floating=RATES[seed])]
    for then in (None, "2027-05-01", "2029-01-01"):
        expected = npv(swap | {"type": "swap"}, on, then) + npv(held, on, then)
        for trade in (swap | {"type": "swap"}, {"type": "multi_leg_swap", "legs": legs, **terms}):
            assert npv(trade | right, on, then) == approx(expected, abs=1e-5)
    assert "par_rate" not in priced(swap | {"type": "swap"} | right, on)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("rate", RATES)
def test_with_no_volatility_it_is_the_best_of_its_swaps(rate, side):
    on, dates = seasoned(rate_models=models(0, volatility=0)), [f"{year}-04-30" for year in range(2027, 2033)]
    swap = SWAP | {"direction": side, "start": dates[0], "end": "2033-04-30", "floating": rate}
    swap["fixed"] = {"rate": 0.026}
    best = max(0, *(npv(swap | {"type": "swap", "start": each}, on) for each in dates))
    assert npv(option(swap, dates), on) == approx(best, abs=0.01)


@pytest.mark.parametrize("when", ["06-15", "04-30"])  # the second rolls back from the day of exercise
@pytest.mark.parametrize("exchange", ["final", "both"])
def test_a_callable_loan_is_repaid_when_it_is_cancelled(exchange, when):
    """At 20% the borrower surely repays on the first date."""
    loan = leg("pay", "EUR", fixed={"rate": 0.2}, exchange=exchange, amortisation={f"2029-{when}": 5e6})
    trade = {"type": "multi_leg_swap", "start": f"2026-{when}", "end": f"2031-{when}", "legs": [loan]}
    short = trade | {"end": f"2028-{when}", "legs": [loan | {"amortisation": {}}]}
    right = {"cancellation": {"by": "investor", "dates": [f"2028-{when}", f"2030-{when}"]}}
    assert npv(trade | right) == approx(npv(short), rel=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"dates": ["6M", "18M", "30M", "42M"]},
        {"start": "6M", "end": "42M", "roll": "unadjusted"},
        {"dates": ["6M", "18M", "30M", "42M"], "payment_dates": ["6M", "18M", "30M"]},
    ],
)
def test_a_tenor_cancels_the_period_that_starts_on_that_tenor_in_every_leg(terms):
    assert not TARGET.isBusinessDay(day(TODAY) + ql.Period("18M"))
    nothing = leg("pay", "EUR", fixed={"rate": 0}, start="6M", end="42M")
    legs = [nothing, leg("pay", "EUR", fixed={"rate": 0.05}, payment_days=None, **terms)]
    trade = {"type": "multi_leg_swap", "legs": legs, "payment_days": 0}
    paid = day(TODAY) + ql.Period("6M") if "payment_dates" in terms else day("2027-09-20")
    ours = npv(trade | {"cancellation": {"by": "investor", "dates": ["18M"]}})
    assert ours == approx(-0.05 * NOTIONAL * 365 / 360 * curve("EUR").discount(paid), rel=1e-6)
