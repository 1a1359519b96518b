"""General legs and FRAs, on random terms, against QuantLib and sums by hand."""

from itertools import accumulate, pairwise

import pytest
import QuantLib as ql  # noqa: N813
from numpy.random import default_rng
from pytest import approx

from tests.books import leg
from tests.engine.products.oracle import (
    DAY_COUNTS,
    NOTIONAL,
    RATE_MODELS,
    SOFR_DAYS,
    TODAY,
    curve,
    day,
    market,
    priced,
    publish,
    schedule,
    value,
)
from tests.engine.products.terms import advance, ahead, life, npv, one_leg, pick, seasoned, stepped

TARGET, ACT_360 = ql.TARGET(), ql.Actual360()
EXACT = 1e-5  # on a notional of 10 million


def dates_of(terms, tenor, calendar=TARGET):
    return schedule(terms["start"], terms["end"], tenor, calendar, terms["roll"], terms["stub"])


def euribor(tenor):
    """The index and its market. Only the 6M one has a curve of its own."""
    index = ql.Euribor(ql.Period(tenor), curve("EURIBOR-6M" if tenor == "6M" else "EUR"))
    return index, market(forwards=["EURIBOR-6M"], fixings={f"EURIBOR-{tenor}": publish(index)})


def term_rate(index, start, end):
    if (fixing := index.fixingDate(start)) < day(TODAY):
        return index.fixing(fixing)
    return index.forwardingTermStructure().forwardRate(start, end, ACT_360, ql.Simple).rate()


def discount(when):
    return curve("EUR").discount(when) if when > day(TODAY) else 0


@pytest.mark.parametrize("seed", range(12))
def test_a_basis_swap_with_steps_gearing_and_amortisation(seed):
    random = default_rng(seed)
    terms, legs, fixings, expected = life(random), [], {}, 0
    for tenor, side, sign in (("3M", "receive", 1), ("6M", "pay", -1), ("12M", "pay", -1)):
        dates, counter, lag = dates_of(terms, tenor), pick(random, *list(DAY_COUNTS)[:5]), pick(random, 0, 3)
        step, fall = (dates[pick(random, 1, len(dates) - 2)] - pick(random, 0, 9) for _ in range(2))
        step, fall = (max(each, dates[1]) for each in (step, fall))
        first, then = random.uniform(-0.01, 0.02, 2)
        sizes, rates = stepped(dates, NOTIONAL, fall, 3e6), stepped(dates, first, step, then)
        rate = {"steps": {step.ISO(): then}, "day_count": counter}
        if tenor == "12M":
            rate = {"fixed": rate | {"rate": first}}
            theirs = ql.FixedRateLeg(dates, DAY_COUNTS[counter], sizes, rates, paymentLag=lag)
        else:
            (index, on), gearing = euribor(tenor), random.uniform(-2, 2)
            fixings |= on["fixings"]
            rate = {"floating": rate | {"index": f"EURIBOR-{tenor}", "spread": first, "gearing": gearing}}
            more = {"gearings": [gearing], "spreads": rates, "paymentLag": lag}
            theirs = ql.IborLeg(sizes, dates, index, DAY_COUNTS[counter], **more)
        legs.append(leg(side, "EUR", amortisation={fall.ISO(): 3e6}, payment_days=lag, **rate))
        expected += sign * value(theirs, "EUR")
    trade = {"type": "multi_leg_swap", "legs": legs, **terms}
    assert npv(trade, on | {"fixings": fixings}) == approx(expected, abs=EXACT)


@pytest.mark.parametrize("seed", range(12))
def test_a_collared_leg_is_the_leg_and_hull_whites_options(seed):
    """QuantLib lets a caplet expire when its period starts, so the rate fixes on that day."""
    random, rules = default_rng(seed), (TARGET, ql.ModifiedFollowing, False, ACT_360)
    index = ql.IborIndex("Term", ql.Period("3M"), 0, ql.EURCurrency(), *rules, curve("EUR"))
    terms, gearing = life(random), pick(random, 1, 0.6, -1.5)
    dates, on = dates_of(terms, "3M"), market(fixings={"EURIBOR-3M": publish(index)})
    spread, floor, cap = 0.015 * (1 - gearing), random.uniform(0, 0.015), random.uniform(0.015, 0.03)

    def option(bound, above):
        kind = ql.Cap if above == (gearing > 0) else ql.Floor
        held = kind(ql.IborLeg([NOTIONAL], dates, index), [(bound - spread) / gearing])
        held.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve("EUR"), *RATE_MODELS["EUR"])))
        return abs(gearing) * held.NPV()

    plain = ql.IborLeg([NOTIONAL], dates, index, gearings=[gearing], spreads=[spread])
    rate = {"index": "EURIBOR-3M", "fixing_days": 0, "gearing": gearing, "spread": spread}
    ours = npv(one_leg("EUR", floating=rate | {"floor": floor, "cap": cap}) | terms, on)
    assert ours == approx(value(plain, "EUR") + option(floor, False) - option(cap, True), abs=EXACT)


@pytest.mark.parametrize("then", [None, "2027-02-11"])
@pytest.mark.parametrize(
    "rate",
    [
        {"index": "EURIBOR-6M", "frequency": "6M", "gearing": -0.5, "spread": 0.02, "first_rate": 0.03},
        {"index": "ESTR", "frequency": "3M", "type": "averaged", "steps": {"1Y": -0.003}},
        {"index": "ESTR", "frequency": "6M", "lookback_days": 5, "observation_shift": True},
        {"index": "ESTR", "frequency": "once", "lockout_days": 2},
    ],
)
def test_a_floored_leg_is_the_leg_and_a_floor(rate, then):
    on, terms = seasoned(), {"start": "2025-11-09", "end": "2029-01-20"}
    floored, plain, capped = (
        npv(one_leg("EUR", floating=rate | bound) | terms, on, then)
        for bound in ({"floor": 0.012}, {}, {"cap": 0.012, "floor": 0.012})
    )
    floor = {"type": "floor", "currency": "EUR", "notional": NOTIONAL, "direction": "buy", "strike": 0.012}
    assert floored - plain == approx(npv(floor | terms | {"floating": rate}, on, then), abs=EXACT)
    assert floored > plain + 1000
    fixed = {"rate": 0.012, "frequency": rate["frequency"], "day_count": "ACT/360"}
    lag = {"payment_days": int(rate["index"] == "ESTR")}
    assert capped == approx(npv(one_leg("EUR", fixed=fixed) | terms | lag, on, then), abs=EXACT)


@pytest.mark.parametrize("method", ["straight", "spread_exclusive", "flat", "fixed"])
@pytest.mark.parametrize("seed", range(6))
def test_sub_periods_compound(seed, method):
    random, (index, on) = default_rng(seed), euribor("3M")
    terms = life(random) | {"stub": pick(random, "short_front", "short_back")}
    frequency, spread, resets = pick(random, "6M", "12M", "once"), 0.013, list(dates_of(terms, "3M"))
    paid, expected = [resets[0], resets[-1]] if frequency == "once" else dates_of(terms, frequency), 0
    for start, end in pairwise(paid):
        own, interest = [each for each in resets if start <= each <= end], 0
        if method in ("straight", "spread_exclusive"):
            spreads = {"rateSpread" if method == "straight" else "couponSpread": spread}
            coupon = ql.MultipleResetsCoupon(end, 1, ql.Schedule(own), 2, index, **spreads)
            # QuantLib forecasts to the index's own maturity: here it is given the sub-periods' rates.
            with ql.SavedSettings():
                rates = {index.fixingDate(a): term_rate(index, a, b) for a, b in pairwise(own)}
                index.addFixings(list(rates), list(rates.values()), True)
                ql.Settings.instance().evaluationDate = resets[-1]
                coupon.setPricer(ql.CompoundingMultipleResetsPricer())
                interest = coupon.amount()
        else:
            for a, b in pairwise(own):
                rate, margin = (spread, 0) if method == "fixed" else (term_rate(index, a, b), spread)
                interest += (rate + margin + interest * rate) * (b - a) / 360
        expected += NOTIONAL * interest * discount(end)
    rate = {"frequency": frequency, "day_count": "ACT/360", "compounding": {"frequency": "3M"}}
    if method == "fixed":
        trade = one_leg("EUR", fixed=rate | {"rate": spread}, payment_days=0)
    else:
        rate["compounding"]["method"] = method
        trade = one_leg("EUR", floating=rate | {"index": "EURIBOR-3M", "spread": spread})
    assert npv(trade | terms, on) == approx(expected, abs=EXACT)


@pytest.mark.parametrize(("start", "end"), [("2025-07-15", "2027-07-15"), ("2026-07-15", "2027-07-15")])
def test_a_zero_coupon_swap(start, end):
    (index, on), thirty = euribor("6M"), DAY_COUNTS["30/360"]
    theirs = ql.ZeroCouponSwap(ql.Swap.Payer, NOTIONAL, day(start), day(end), 0.03, thirty, index, TARGET)
    theirs.setPricingEngine(ql.DiscountingSwapEngine(curve("EUR")))
    trade = {"type": "swap", "currency": "EUR", "notional": NOTIONAL, "direction": "pay_fixed"}
    trade |= {"start": start, "end": end, "floating": {"index": "EURIBOR-6M", "frequency": "once"}}
    fixed = {"rate": 0.03, "frequency": "once", "compounding": {"frequency": "12M"}}
    ours = priced(trade | {"fixed": fixed}, on)
    assert ours["npv"] == approx(theirs.NPV(), abs=EXACT)
    assert ours["par_rate"] == approx(theirs.fairFixedRate(thirty), abs=1e-12)


@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize(
    ("lookback", "shift", "lockout"),
    [(0, False, 0), (5, False, 0), (2, True, 0), (0, False, 3), (3, False, 2)],
)
@pytest.mark.parametrize("seed", range(3))
def test_overnight_coupons(seed, lookback, shift, lockout, averaged):
    random, index = default_rng([seed, lookback, lockout]), ql.Sofr(curve("SOFR"))
    terms, on = life(random, latest=40), market(forwards=["SOFR"], fixings={"SOFR": publish(index)})
    frequency, gearing, expected = pick(random, "1M", "3M", "12M"), random.uniform(-2, 2), 0
    dates = dates_of(terms, frequency, SOFR_DAYS)
    for start, end in pairwise(dates):
        if (paid := advance(SOFR_DAYS, end, 2)) <= day(TODAY):
            continue
        days = list(
            SOFR_DAYS.businessDayList(*(advance(SOFR_DAYS, d, -lookback * shift) for d in (start, end)))
        )
        rates = [index.fixing(advance(SOFR_DAYS, each, -lookback * (not shift))) for each in days[:-1]]
        free, interest = max(len(rates) - lockout, 1), 0
        for i, (a, b) in enumerate(pairwise(days)):
            interest += rates[min(i, free - 1)] * (b - a) / 360 * (1 if averaged else 1 + interest)
        rate = gearing * interest * 360 / (days[-1] - days[0]) + 0.004
        expected += NOTIONAL * rate * (end - start) / 360 * curve("USD").discount(paid)
    rate = {"index": "SOFR", "frequency": frequency, "gearing": gearing, "spread": 0.004}
    rate |= {"lookback_days": lookback, "observation_shift": shift, "lockout_days": lockout}
    ours = npv(one_leg("USD", floating=rate | {"type": "averaged" if averaged else "compounded"}) | terms, on)
    assert ours == approx(expected, abs=EXACT)
    if averaged and (lookback or lockout):  # QuantLib has no such coupon
        return
    method = ql.RateAveraging.Simple if averaged else ql.RateAveraging.Compound
    more = {"lookbackDays": lookback, "lockoutDays": lockout, "applyObservationShift": shift}
    more |= {"gearings": [gearing], "spreads": [0.004], "averagingMethod": method, "paymentLag": 2}
    assert ours == approx(value(ql.OvernightLeg([NOTIONAL], dates, index, **more), "USD"), abs=EXACT)


@pytest.mark.parametrize("frequency", ["1M", "3M", "6M", "4W"])
@pytest.mark.parametrize("seed", range(4))
def test_imm_and_four_week_schedules(seed, frequency):
    random = default_rng(seed)
    terms = life(random) | {"calendar": "JP"}
    if frequency == "4W":
        dates = dates_of(terms, frequency, ql.Japan())
    else:
        start, end = (ql.Date.nthWeekday(3, ql.Wednesday, 3, year) for year in (2025 + seed % 3, 2031))
        terms |= {"start": start.ISO(), "end": end.ISO(), "stub": "short_front", "imm": True}
        rules = ql.Following, ql.Following, ql.DateGeneration.ThirdWednesday, False
        dates = ql.Schedule(start, end, ql.Period(frequency), ql.Japan(), *rules)
    fixed = {"rate": 0.05, "frequency": frequency, "day_count": "ACT/360"}
    ours = npv(one_leg("EUR", fixed=fixed, payment_days=0) | terms)
    assert ours == approx(value(ql.FixedRateLeg(dates, ACT_360, [NOTIONAL], [0.05]), "EUR"), abs=EXACT)


@pytest.mark.parametrize("exchange", ["none", "final", "both"])
@pytest.mark.parametrize("first", [-250, -30, 1, 45])
def test_dates_given_outright_with_a_first_rate_and_an_exchange(first, exchange):
    random, (index, on) = default_rng(abs(first)), euribor("6M")
    dates = [
        TARGET.adjust(day(TODAY) + first + 180 * n + int(random.integers(9)) * (n > 0)) for n in range(6)
    ]
    paid, sizes = [each + int(random.integers(20)) for each in dates[1:]], [1e7] * 3 + [4e6] * 2
    rates = [0.07] + [term_rate(index, *each) for each in pairwise(dates[1:])]
    periods = zip(sizes, rates, pairwise(dates), paid, strict=True)
    expected = sum(size * rate * (b - a) / 360 * discount(when) for size, rate, (a, b), when in periods)
    expected += (6e6 * discount(dates[3]) + 4e6 * discount(dates[5])) * (exchange != "none")
    expected -= 1e7 * discount(dates[0]) * (exchange == "both")
    terms = {"dates": [each.ISO() for each in dates], "payment_dates": [each.ISO() for each in paid]}
    terms |= {"floating": {"index": "EURIBOR-6M", "first_rate": 0.07}, "amortisation": {dates[3].ISO(): 4e6}}
    assert npv(one_leg("EUR", exchange=exchange, **terms), on) == approx(expected, abs=EXACT)


def test_dates_tell_a_stub_from_a_period_that_compounds():
    def on_dates(index, *months):
        dates = [f"{each}M" for each in accumulate(months, initial=1)]
        return priced(one_leg("EUR", floating={"index": index}, dates=dates), seasoned())

    every = "legs.0.floating.compounding.frequency"
    assert on_dates("EURIBOR-3M", 3, 3, 12)["conventions"][every] == "3M"
    assert every not in on_dates("EURIBOR-3M", 5, 3, 3)["conventions"]
    assert on_dates("EURIBOR", 1, 6, 6, 1)["npv"] == on_dates("EURIBOR-6M", 1, 6, 6, 1)["npv"]


@pytest.mark.parametrize("start", [1, 2, 9, 200, 1234])
@pytest.mark.parametrize(("direction", "side"), [("pay_fixed", 0), ("receive_fixed", 1)])
def test_a_fra(start, direction, side):
    (index, on), start = euribor("6M"), TARGET.adjust(day(ahead(start)))
    theirs = ql.ForwardRateAgreement(index, start, side, 0.011, NOTIONAL, curve("EUR"))
    trade = {"type": "fra", "currency": "EUR", "notional": NOTIONAL, "direction": direction, "rate": 0.011}
    trade |= {"start": start.ISO(), "end": index.maturityDate(start).ISO()}
    trade["floating"] = {"index": "EURIBOR-6M"}
    ours = priced(trade, on)
    assert ours["npv"] == approx(theirs.NPV(), abs=EXACT)
    assert ours["par_rate"] == approx(theirs.forwardRate().rate(), abs=1e-12)
    fixed = npv(trade, on, (start - 1).ISO())
    assert fixed * curve("EUR").discount(start - 1) == approx(ours["npv"], abs=EXACT)
    assert npv(trade, on, start.ISO()) == 0


FLAT = {"frequency": "once", "spread": 0.01, "compounding": {"frequency": "3M", "method": "flat"}}
RATES = [
    {},
    {"index": "EURIBOR-6M", "gearing": 1.4, "floor": 0.01, "first_rate": 0.02},
    {"index": "EURIBOR-3M"} | FLAT,
    {"index": "ESTR", "frequency": "once", "lookback_days": 4, "observation_shift": True},
    {"index": "ESTR", "type": "averaged", "lockout_days": 3, "frequency": "4W"},
]


@pytest.mark.parametrize("then", [None, "2026-12-05"])
@pytest.mark.parametrize("seed", range(len(RATES)))
def test_a_swap_is_its_legs_and_is_worth_nothing_at_par(seed, then):
    random, on = default_rng(seed), seasoned()
    terms, fixed = life(random), pick(random, {}, {"frequency": "once", "compounding": {"frequency": "6M"}})
    swap = {"type": "swap", "currency": "EUR", "notional": NOTIONAL, "direction": "pay_fixed", **terms}
    swap |= {"fixed": fixed | {"rate": -0.002}, "floating": RATES[seed]}
    ours = priced(swap, on, scenario={"date": then or "0D"})
    legs = [leg("pay", "EUR", fixed=swap["fixed"]), leg("receive", "EUR", floating=RATES[seed])]
    assert ours["npv"] == approx(npv({"type": "multi_leg_swap", "legs": legs, **terms}, on, then), abs=EXACT)
    assert npv(swap | {"fixed": fixed | {"rate": ours["par_rate"]}}, on, then) == approx(0, abs=EXACT)


@pytest.mark.parametrize("rate", [RATES[2], RATES[3], RATES[4] | {"frequency": "once"}])
def test_in_a_scenario_a_period_fixes_at_its_forwards(rate):
    trade, on = one_leg("EUR", floating=rate, start="2025-10-11", end="2028-05-07"), seasoned()
    for then in ("2026-03-19", "2027-01-10", "2028-05-05"):
        assert npv(trade, on, then) * discount(day(then)) == approx(npv(trade, on), abs=EXACT)
