import math
from copy import deepcopy
from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pydantic import ValidationError
from pytest import approx

from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.products import par_curve
from app.engine.products.par_rates import ParRates
from app.loading.curve_links import CurveLinks
from app.loading.curve_quotes import curve_quotes
from app.loading.market import LoadedMarket
from app.schemas.base import problems
from app.schemas.market import Market
from app.services.curve_report import curve_reports
from tests import books
from tests.engine.products import oracle
from tests.engine.products.oracle import day, priced
from tests.in_process import LIMITS, calibrate, load, run_job, xva
from tests.loading.test_market import Cache

TODAY = "2026-04-14"
BASIS, THIRTY = ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.BondBasis)


def future(start, end, price, **more):
    return {"start": start, "end": end, "price": price} | more


ESTR = {"swap_rates": {"6M": 0.019, "2Y": 0.0205, "5Y": 0.022, "30Y": 0.027}}
SIX = {
    "deposits": {"6M": 0.0214},
    "fras": [{"start": "6M", "end": "12M", "rate": 0.0216}, {"start": "3M", "end": "9M", "rate": 0.0209}],
    "swap_rates": {"2Y": 0.0228, "5Y": 0.0247, "30Y": 0.0291},
}
THREE = {
    "deposits": {"3M": 0.0203},
    "futures": [
        future("2026-06-17", "2026-09-17", 98.02),
        future("2026-12-16", "2027-03-16", 97.9, convexity=4e-5),
    ],
    "swap_spreads": {"3Y": -0.0012, "12Y": -0.0002},
    "over": "EUR006M Index",
}
ESTR_OVER_SIX = {
    "swap_rates": {"6M": 0.019},
    "swap_spreads": {"3Y": -0.002, "20Y": -0.001},
    "over": "EURIBOR-6M",
}
SOFR = {
    "futures": [
        future("2026-03-18", "2026-06-17", 95.75),
        future("2026-06-17", "2026-09-16", 95.9, convexity=1e-5),
    ],
    "swap_rates": {"2Y": 0.038, "10Y": 0.039},
}
SOFR_FIXINGS = {
    each.ISO(): 0.043 + 1e-4 * (each.dayOfMonth() % 3)
    for each in oracle.SOFR_DAYS.businessDayList(day("2026-03-18"), day(TODAY) - 1)
}


def euro(discount=ESTR, six=SIX, three=THREE):
    forward_curves = {"EURIBOR-3M": three, "EURIBOR-6M": six}
    return deepcopy({"as_of": TODAY, "discount_curves": {"EUR": discount}, "forward_curves": forward_curves})


def dollar(curve=SOFR, **more):
    return deepcopy({"as_of": TODAY, "discount_curves": {"USD": curve}} | more)


def bootstrapped(helpers):
    curve = ql.PiecewiseLogLinearDiscount(day(TODAY), helpers, BASIS, ql.IterativeBootstrap(1e-14))
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def assert_same(ours, theirs):
    times = np.linspace(0, 35, 421)
    assert ours(times) == approx([theirs.discount(time) for time in times], abs=1e-11)


def swap_helper(end, rate, index, discount):
    terms = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, THIRTY, index, ql.QuoteHandle(), ql.Period("0D"))
    return ql.SwapRateHelper(rate, ql.Period(end), *terms, discount)


def test_the_euro_curves_are_quantlibs():
    ours = load(euro()).engine
    with oracle.evaluated_on(TODAY):
        estr = bootstrapped(
            [
                ql.OISRateHelper(2, ql.Period(end), rate, ql.Estr(), paymentLag=1)
                for end, rate in ESTR["swap_rates"].items()
            ]
        )
        index = ql.Euribor6M()
        helpers = [
            ql.DepositRateHelper(0.0214, index),
            ql.FraRateHelper(0.0209, 3, index),
            ql.FraRateHelper(0.0216, 6, index),
        ]
        six = bootstrapped(helpers + [swap_helper(*each, index, estr) for each in SIX["swap_rates"].items()])

        index = ql.Euribor3M()
        helpers = [ql.DepositRateHelper(0.0203, index)]
        for each in THREE["futures"]:
            helpers.append(
                ql.FuturesRateHelper(each["price"], day(each["start"]), index, each.get("convexity", 0))
            )
        for end, spread in THREE["swap_spreads"].items():
            over = ql.MakeVanillaSwap(
                ql.Period(end), ql.Euribor6M(six), 0, ql.Period("0D"), discountingTermStructure=estr
            )
            helpers.append(swap_helper(end, over.fairRate() + spread, index, estr))

        assert_same(ours.curve("EUR"), estr)
        assert_same(ours.forward_curves["EURIBOR-6M"], six)
        assert_same(ours.forward_curves["EURIBOR-3M"], bootstrapped(helpers))


@pytest.mark.parametrize("key", ["USD", "SOFRRATE Index"])
def test_a_sofr_curve_with_a_future_under_way_is_quantlibs(key):
    ours = load(dollar(fixings={key: SOFR_FIXINGS})).engine.curve("USD")
    with oracle.evaluated_on(TODAY):
        index = ql.Sofr()
        for when, rate in SOFR_FIXINGS.items():
            index.addFixing(day(when), rate)
        helpers = [
            ql.OISRateHelper(2, ql.Period(end), rate, index, paymentLag=2)
            for end, rate in SOFR["swap_rates"].items()
        ]
        for each in SOFR["futures"]:
            price, convexity = (ql.makeQuoteHandle(each.get(name, 0.0)) for name in ("price", "convexity"))
            helpers.append(
                ql.OvernightIndexFutureRateHelper(
                    price, day(each["start"]), day(each["end"]), index, convexity
                )
            )
        assert_same(ours, bootstrapped(helpers))


def test_a_future_on_its_last_day_gives_that_days_rate():
    fixings = {"USD": SOFR_FIXINGS | {TODAY: 0.09}}
    curve = load(
        dollar({"futures": [future("2026-04-13", "2026-04-15", 95.7)]}, fixings=fixings)
    ).engine.curve("USD")
    assert (1 + SOFR_FIXINGS["2026-04-13"] / 360) / curve(1 / 365) == approx(1 + 0.043 * 2 / 360, abs=1e-14)


def test_a_deposit_is_one_period_however_long():
    curve = load(dollar({"deposits": {"ON": 0.04, "TN": 0.041, "30M": 0.05}})).engine.curve("USD")
    days = (date(2028, 10, 16) - date(2026, 4, 16)).days
    growth = np.cumprod([1 + 0.04 / 360, 1 + 0.041 / 360, 1 + 0.05 * days / 360])
    assert 1 / curve(np.array([1, 2, 2 + days]) / 365) == approx(growth, abs=1e-13)


def par_rate(on, end, index, **terms):
    swap = books.swap(currency="EUR", end=end, floating={"index": index}) | terms
    return priced(swap, on)["par_rate"]


def test_a_discount_curve_over_an_index_that_it_discounts():
    on = euro(ESTR_OVER_SIX)
    same_leg = {"fixed": {"rate": 0, "day_count": "ACT/360"}, "payment_days": 1}
    for end, spread in ESTR_OVER_SIX["swap_spreads"].items():
        assert par_rate(on, end, "ESTR") - par_rate(on, end, "EURIBOR-6M", **same_leg) == approx(
            spread, abs=1e-12
        )
    for end, rate in SIX["swap_rates"].items():
        assert par_rate(on, end, "EURIBOR-6M") == approx(rate, abs=1e-12)


@pytest.mark.parametrize("over", ["ESTR", "eur-ester", "EUR"])
def test_a_forward_curve_over_the_overnight_index(over):
    on = euro(three={"swap_spreads": {"7Y": 0.0015}, "over": over})
    overnight = par_rate(on, "7Y", "ESTR", fixed={"rate": 0, "day_count": "30/360"}, payment_days=0)
    assert par_rate(on, "7Y", "EURIBOR-3M") - overnight == approx(0.0015, abs=1e-12)


LOOKBACK = {
    "swap_rates": {"1M": 0.019, "2Y": 0.02},
    "swap": {"floating": {"type": "compounded", "fixing_days": 5, "spread": 0.001}},
}
COMPOUNDING = THREE | {"swap": {"floating": {"frequency": "12M", "spread": 0.002}}}


def test_quotes_that_look_back_or_compound_reprice_as_trades():
    on = euro(LOOKBACK, three={"swap_rates": {"4Y": 0.023}, "swap": COMPOUNDING["swap"]})
    on["fixings"] = {"EUR": {f"2026-04-{n:02}": 0.03 for n in range(1, 15)}}
    for end, rate in LOOKBACK["swap_rates"].items():
        assert par_rate(on, end, None, **LOOKBACK["swap"]) == approx(rate, abs=1e-12)
    floating = COMPOUNDING["swap"]["floating"] | {"index": "EURIBOR-3M"}
    assert par_rate(on, "4Y", None, floating=floating) == approx(0.023, abs=1e-12)


@pytest.mark.parametrize("on", [euro(ESTR_OVER_SIX, three=COMPOUNDING), euro(LOOKBACK)])
def test_the_slopes_are_finite_differences(on):
    loaded = load(on)
    links, market = CurveLinks(loaded.spec), loaded.engine
    rates = ParRates([quote for name in links.curves for quote in curve_quotes(links, name)], market)
    curves = {None: market.curve("EUR"), **market.forward_curves}
    for (key, curve), slopes in zip(curves.items(), rates.with_slopes(curves, list(curves))[1], strict=True):
        for step, slope in zip(1e-6 * np.eye(len(curve.logs))[1:], slopes.T, strict=True):
            up, down = (
                rates(curves | {key: Curve(curve.times, curve.logs + each)}) for each in (step, -step)
            )
            assert slope == approx((up - down) / 2e-6, abs=1e-7)


def test_one_quote_at_a_time_finds_newtons_curves(monkeypatch):
    fast = load(euro(ESTR_OVER_SIX)).engine
    monkeypatch.setattr(par_curve, "_MOST_STEPS", 0)
    slow = load(euro(ESTR_OVER_SIX)).engine
    assert slow.curve("EUR").logs == approx(fast.curve("EUR").logs, abs=1e-9)


def three(**changes):
    return euro(three=THREE | changes)


@pytest.mark.parametrize(
    ("on", "path", "words"),
    [
        (
            euro(six={"swap_spreads": {"5Y": 0.001}, "over": "EURIBOR-3M"}),
            "EURIBOR-6M.over",
            "'EURIBOR-3M' over 'EURIBOR-6M' over 'EURIBOR-3M'",
        ),
        (euro(ESTR_OVER_SIX | {"over": "ESTR"}), "EUR.over", "cycle"),
        (three(over="EURIBOR-1M"), "EURIBOR-3M.over", "'EURIBOR-1M' is not in market.forward_curves"),
        (three(over="EURIBOX-6M"), "EURIBOR-3M.over", "did you mean 'EURIBOR-6M'"),
        (three(over="EURIBOR"), "EURIBOR-3M.over", "needs its tenor"),
        (three(over="SOFR"), "EURIBOR-3M.over", "'SOFR' is not a EUR index"),
        (three(over=None), "EURIBOR-3M.over", "required"),
        (three(swap_spreads=None), "EURIBOR-3M.over", "no meaning"),
        (three(flat_rate=0.02), "EURIBOR-3M", "got flat_rate and deposits"),
        (three(swap_rates={"36M": 0.02}), "swap_spreads.3Y", "3Y swap spread ends .* as the 36M swap"),
        (three(deposits={"2026-09-17": 0.02}), "futures.0", "2026-09-17 future ends .* 2026-09-17 deposit"),
        (three(futures=[future("3M", "6M", 0.0207)]), "futures.0.price", "0.0207 is not a future's price"),
        (three(futures=[future("6M", "3M", 98)]), "futures.0.end", "not after the start"),
        (three(futures=[future("2025-12-17", "2026-03-18", 98)]), "futures.0.end", "expired"),
        (three(futures=[future("2026-03-18", "2026-06-17", 98)]), "futures.0", "fixed on 2026-03-16"),
        (three(futures=[future("2026-04-17", "2026-07-17", 50)]), "futures.0", "no forward rate .* of 50"),
        (three(swap_spreads={"3Y": 0, "4Y": -0.9}), "swap_spreads.4Y", "no forward rate .* of -0.9"),
        (euro(ESTR_OVER_SIX | {"swap_spreads": {"3Y": 0, "4Y": 0.9}}), "EUR.swap_spreads.4Y", "of 0.9"),
        (
            euro(six={"swap_rates": {"ON": 0.02}}) | {"as_of": "2026-03-30"},
            "swap_rates.ON",
            "accrues nothing",
        ),
        (dollar(), "USD.futures.0", "fixing of 2026-03-18 is missing"),
        (euro() | {"discount_curves": {}}, "EURIBOR-3M.deposits", "'EUR' is not in market.discount_curves"),
    ],
)
def test_refusals(on, path, words):
    with pytest.raises((InputError, ValidationError), match=words) as caught:
        load(on)
    error = caught.value
    found = (
        ".".join(map(str, error.path)) if isinstance(error, InputError) else problems(error.errors())[0][0]
    )
    assert found.endswith(f".{path}")


@pytest.mark.parametrize(
    ("discount", "quote", "refitted"),
    [
        (ESTR, "forward_curves EURIBOR-3M deposits 3M", 1),
        (ESTR, "forward_curves EURIBOR-6M swap_rates 5Y", 2),
        (ESTR, "discount_curves EUR swap_rates 6M", 3),
        (ESTR_OVER_SIX, "forward_curves EURIBOR-6M swap_rates 5Y", 3),
        (ESTR, "fixings SOFR 2026-04-01", 1),
    ],
)
def test_only_what_rests_on_a_quote_is_fitted_again(discount, quote, refitted):
    def logs(loaded):
        curves = {**loaded.engine.discount_curves, **loaded.engine.forward_curves}
        return [curve.logs.tolist() for curve in curves.values()]

    on, cache = euro(discount) | {"fixings": {"SOFR": SOFR_FIXINGS}}, Cache()
    on["discount_curves"]["USD"] = SOFR
    other = moved(on, quote.split(), 1e-4)
    first, second = (LoadedMarket(Market.model_validate(each), cache, LIMITS) for each in (on, other))
    assert len(cache) - 4 == refitted == sum(a != b for a, b in zip(logs(first), logs(second), strict=True))
    assert logs(second) == logs(load(other))


def moved(market, path, size):
    node = market = deepcopy(market)
    for parent in path[:-1]:
        node = node[parent]
    node[path[-1]] += size
    return market


def test_the_report():
    on = euro()
    on["discount_curves"] |= {
        "USD": {"flat_rate": 0.04},
        "GBP": {"zero_rates": {"2Y": 0.05, "1Y": 0.04}},
        "JPY": {"discount_factors": {"0D": 1, "1Y": 0.99}},
    }
    report = calibrate({"market": on})
    discount, forward = report["discount_curves"], report["forward_curves"]

    def fit(quote):
        return approx({"quote": quote, "model": quote, "error": 0}, abs=1e-10)

    assert forward["EURIBOR-3M"]["futures"] == [fit(98.02), fit(97.9)]
    assert forward["EURIBOR-3M"]["swap_spreads"] == {"3Y": fit(-0.0012), "12Y": fit(-0.0002)}
    assert forward["EURIBOR-6M"]["fras"] == [fit(0.0216), fit(0.0209)]
    assert [row["date"] for row in forward["EURIBOR-3M"]["curve"]][:3] == [
        "2026-07-16",
        "2026-09-17",
        "2027-03-16",
    ]
    assert discount["JPY"]["discount_factors"] == {"0D": fit(1), "1Y": fit(0.99)}
    assert discount["GBP"]["zero_rates"] == {"2Y": fit(0.05), "1Y": fit(0.04)}
    assert discount["GBP"]["curve"][1] == approx(
        {
            "date": "2028-04-14",
            "discount_factor": math.exp(-0.05 * 731 / 365),
            "zero_rate": 0.05,
            "forward_rate": (0.05 * 731 - 0.04 * 365) / 366,
        }
    )
    assert [row["forward_rate"] for row in discount["USD"]["curve"]] == approx([0.04] * 6)


def test_the_report_reprices_on_the_curve_that_trades_get():
    loaded = load(euro())
    loaded.engine.forward_curves["EURIBOR-3M"] = Curve.flat(0.03)
    fit = curve_reports(loaded)["forward_curves"]["EURIBOR-3M"].futures[0]
    assert fit.error == approx(100 - 100 * math.expm1(0.03 * 92 / 365) * 360 / 92 - 98.02)


def test_sensitivities_are_those_of_runs_on_bumped_quotes():
    # The 3M deposit ends after the first future only because its tenor counts from spot.
    futures = [future("2026-12-16", "2027-03-16", 97.9), future("2026-04-16", "2026-07-15", 97.97)]
    on = three(
        futures=futures, fras=[{"start": "12M", "end": "15M", "rate": 0.021}], swap_spreads={"3Y": -0.0012}
    )
    on["credits"] = {name: books.flat_credit(0.02, currency="EUR") for name in ("ACME", "BANK")}
    on["rate_models"] = {"EUR": {"mean_reversion": 0.03, "volatility": 0.008}}
    swap = books.swap(currency="EUR", end="3Y", fixed={"rate": 0.022}, floating={"index": "EURIBOR-3M"})

    def job(market, **more):
        return books.job([swap], market, None, {"paths": 256, "grid": "6M"}, currency="EUR", **more)

    rows = run_job(job(on, measures=["sensitivities"]))["netting_sets"][0]["sensitivities"]
    rows = {(row["factor"].removeprefix("IR:"), row["pillar"]): row for row in rows}
    assert [key[1] for key in rows if key[0] == "EURIBOR-3M"] == [
        "2026-07-15",
        "3M",
        "2027-03-16",
        "15M",
        "3Y",
    ]
    assert [key[1] for key in rows if key[0] == "EURIBOR-6M"] == ["6M", "9M", "12M", "2Y", "5Y", "30Y"]
    for pillar, path, size in [
        ("2027-03-16", ("EURIBOR-3M", "futures", 0, "price"), -0.01),
        ("3Y", ("EURIBOR-3M", "swap_spreads", "3Y"), 1e-4),
        ("15M", ("EURIBOR-3M", "fras", 0, "rate"), 1e-4),
        ("5Y", ("EURIBOR-6M", "swap_rates", "5Y"), 1e-4),
    ]:
        up, down = (xva(job(moved(on, ("forward_curves", *path), step)))["cva"] for step in (size, -size))
        change = (up["value"] - down["value"]) / 2
        assert change != 0
        assert rows[path[0], pillar]["bump"] == 1e-4
        assert rows[path[0], pillar]["cva"]["value"] == approx(change, rel=5e-3)


def test_a_discount_curve_brings_the_index_that_it_is_quoted_over():
    links = CurveLinks(Market.model_validate(euro(ESTR_OVER_SIX)))
    assert links.indexes_behind(["EUR"], []) == {"EURIBOR-6M"}
