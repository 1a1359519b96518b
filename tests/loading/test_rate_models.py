"""Hull-White fitted to swaption quotes, against the swaption trade, QuantLib and the market's formulas."""

from datetime import date
from itertools import pairwise
from math import erf, exp, pi, sqrt

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pydantic import ValidationError
from pytest import approx

from app.engine.errors import InputError
from app.loading.market import LoadedMarket
from app.schemas.base import dotted, problems
from app.schemas.market import Market
from tests.in_process import LIMITS, calibrate, load, price

AS_OF = date(2026, 3, 20)  # 3M, 6M and 1Y fall on weekends, and 72D on the last day of May, a Sunday
SCREEN = {
    "6M": {"1Y": 0.0081, "5Y": 0.0093, "10Y": 0.009},
    "2Y": {"1Y": 0.0106, "5Y": 0.0101, "10Y": 0.0094},
    "7Y": {"1Y": 0.0099, "5Y": 0.0092, "10Y": 0.0086},
}
EURIBOR = {"floating": {"index": "EURIBOR-6M"}}


def market(currency="USD", rate=0.04, **model):
    return {
        "as_of": str(AS_OF),
        "discount_curves": {currency: {"zero_rates": {"1Y": rate - 0.004, "20Y": rate}}},
        "forward_curves": {"EURIBOR-6M": {"flat_rate": rate + 0.002}},
        "rate_models": {currency: {"mean_reversion": 0.03} | model},
    }


def report(on):
    return next(iter(calibrate({"market": on})["rate_models"].values()))


def swaption(expiry, swap):
    return {"type": "swaption", "direction": "buy", "expiry": expiry, "settlement": "cash", "swap": swap}


def priced(on, *trades):
    return price({"market": on, "trades": [each | {"id": str(i)} for i, each in enumerate(trades)]})["prices"]


def at_the_money(on, expiry, tenor, **terms):
    """The trade's price over its annuity, its forward rate, and its time to expiry."""
    (currency,) = on["rate_models"]
    swap = {"currency": currency, "notional": 1, "direction": "pay_fixed", "end": tenor, **terms}
    used = priced(on, swaption(expiry, swap | {"fixed": {"rate": 0}}))[0]["conventions"]
    dated = swap | {"type": "swap", "start": used["swap.start"], "end": used["swap.end"]}
    free, paid = priced(on, dated | {"fixed": {"rate": 0}}, dated | {"fixed": {"rate": 1}})
    option = priced(on, swaption(expiry, swap | {"fixed": {"rate": free["par_rate"]}}))[0]
    time = (date.fromisoformat(used["expiry"]) - AS_OF).days / 365
    return option["npv"] / (free["npv"] - paid["npv"]), free["par_rate"], time


def refusal(on):
    with pytest.raises((InputError, ValidationError)) as caught:
        load(on)
    if isinstance(error := caught.value, InputError):
        return dotted(error.path[1:]), error.message
    return problems(error.errors())[0]


@pytest.mark.parametrize(
    ("currency", "terms", "reversion"),
    [("USD", {}, 0.03), ("EUR", EURIBOR, 0), ("GBP", {"floating": {"fixing_days": 5}}, -0.02)],
)
def test_each_strip_trade_is_worth_its_bachelier_value(currency, terms, reversion):
    strip = {"72D": {"2Y": 0.008}, "3M": {"10Y": 0.0085}, "1Y": {"18M": 0.01}, "2031-03-22": {"25Y": 0.009}}
    on = market(currency, normal_volatilities=strip, swap=terms, mean_reversion=reversion)
    for expiry, row in strip.items():
        ((tenor, quote),) = row.items()
        value, _, time = at_the_money(on, expiry, tenor, **terms)
        assert value == approx(quote * sqrt(time / 2 / pi), rel=1e-6)


def test_shifted_lognormal_quotes_are_worth_their_black_values_and_are_reported_as_such():
    quotes = {"1Y": {"5Y": 0.2}, "6Y": {"2Y": 0.3, "5Y": 0.24}}
    on = market("EUR", -0.004, lognormal_volatilities=quotes, shift=0.02, swap=EURIBOR)
    for expiry, row in report(on)["lognormal_volatilities"].items():
        assert row["5Y"]["model"] == approx(quotes[expiry]["5Y"], rel=1e-9)
        for tenor, fit in row.items():
            value, forward, time = at_the_money(on, expiry, tenor, **EURIBOR)
            assert value == approx((forward + 0.02) * erf(fit["model"] * sqrt(time / 8)), rel=1e-6)


def test_the_report_prices_the_quotes_off_the_strip_as_their_trades():
    on = market(normal_volatilities=SCREEN)
    for expiry, row in report(on)["normal_volatilities"].items():
        for tenor, fit in row.items():
            value, _, time = at_the_money(on, expiry, tenor)
            assert fit["model"] == approx(value / sqrt(time / 2 / pi), rel=1e-6)
            assert fit["error"] == fit["model"] - SCREEN[expiry][tenor]
            assert (abs(fit["error"]) < 1e-12) == (tenor == "5Y")


def quantlib_volatility(years, tenor, reversion, sigma):
    """Of a swaption on annual ACT/365F periods with no calendar, at a flat 4%, by Jamshidian's engine."""
    today, count = ql.Date(20, 3, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, count))
    days = [today + ql.Period(years + i, ql.Years) for i in range(tenor + 1)]
    annual, none = ql.Period("1Y"), ql.NullCalendar()
    index = ql.IborIndex("plain", annual, 0, ql.USDCurrency(), none, ql.Unadjusted, False, count, curve)
    schedule = ql.Schedule(days[0], days[-1], annual, none, *[ql.Unadjusted] * 2, 0, False)
    annuity = sum(count.yearFraction(a, b) * curve.discount(b) for a, b in pairwise(days))
    forward = (curve.discount(days[0]) - curve.discount(days[-1])) / annuity
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, schedule, forward, count, schedule, index, 0, count)
    option = ql.Swaption(swap, ql.EuropeanExercise(days[0]))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, sigma)))
    return option.NPV() / annuity / sqrt(count.yearFraction(today, days[0]) / 2 / pi)


def test_the_fit_finds_the_model_that_quantlib_made_a_matrix_with():
    reversion, sigmas, quotes = 0.07, {1: 0.008, 4: 0.013, 10: 0.009}, {}
    variance = before = 0
    for years, sigma in sigmas.items():
        time = (AS_OF.replace(2026 + years) - AS_OF).days / 365
        kept = exp(-2 * reversion * (time - before))
        variance, before = variance * kept + sigma**2 * (1 - kept), time
        constant = sqrt(variance / (1 - exp(-2 * reversion * time)))  # with the same v(T)
        quotes[f"{years}Y"] = {
            f"{n}Y": quantlib_volatility(years, n, reversion, constant) for n in (1, 5, 20)
        }
    leg = {"frequency": "12M", "day_count": "ACT/365F"}
    terms = {"calendar": "none", "start": "0D", "fixed": leg, "floating": leg}
    on = market(normal_volatilities=quotes, swap=terms, mean_reversion=None)
    fitted = report(on | {"discount_curves": {"USD": {"flat_rate": 0.04}}})
    assert fitted["mean_reversion"] == approx(reversion, abs=1e-5)
    assert list(fitted["volatilities"].values()) == approx(list(sigmas.values()), rel=5e-5)


def test_the_fitted_mean_reversion_has_the_least_squared_error():
    def squared_error(reversion):
        rows = report(market(normal_volatilities=SCREEN, mean_reversion=reversion))["normal_volatilities"]
        return sum(fit["error"] ** 2 for row in rows.values() for fit in row.values())

    best = report(market(normal_volatilities=SCREEN, mean_reversion=None))["mean_reversion"]
    assert squared_error(best) < min(squared_error(best - 2e-5), squared_error(best + 2e-5))


@pytest.mark.parametrize(("long", "bound"), [(0.016, -0.05), (0.002, 0.3)])
def test_a_mean_reversion_at_its_bound_is_warned_of(long, bound):
    loaded = load(market(normal_volatilities={"1Y": {"1Y": 0.01, "10Y": long}}, mean_reversion=None))
    assert loaded.engine.rates("USD").mean_reversion == bound
    assert loaded.warnings[0].startswith(
        f"rate_models.USD.mean_reversion: the fit stopped at its bound of {bound}"
    )


@pytest.mark.parametrize(
    ("strip", "weights"),
    [
        ({"tenor": "2Y"}, [(0.75, 0.25, 0)] * 3),
        ({"tenor": "30Y"}, [(0, 0, 1)] * 3),
        ({"coterminal": "7Y"}, [(0, 0.7, 0.3), (0, 1, 0), (1, 0, 0)]),
    ],
)
def test_the_strip_interpolates_errors_between_tenors_and_takes_the_nearest_outside(strip, weights):
    rows = report(market(normal_volatilities=SCREEN, strip=strip))["normal_volatilities"]
    errors = np.array([[fit["error"] for fit in row.values()] for row in rows.values()])
    assert (errors * weights).sum(axis=1) == approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        {"volatility": 0.01},
        {"volatilities": {"4Y": 0.012, "1Y": 0.007}},
        {"normal_volatilities": {"72D": {"5Y": 0.006}} | SCREEN, "mean_reversion": None},
    ],
)
def test_the_reported_model_gives_the_same_prices_as_input(model):
    on = market(**model)
    again = market(**{name: report(on)[name] for name in ("mean_reversion", "volatilities")})
    swap = {"currency": "USD", "notional": 1, "direction": "pay_fixed", "end": "3Y", "fixed": {"rate": 0.04}}
    trades = [swaption(day, swap) for day in ("2026-05-30", "2026-09-21", "2Y", "12Y")]
    assert [each["npv"] for each in priced(again, *trades)] == approx(
        [each["npv"] for each in priced(on, *trades)], rel=1e-10
    )


def test_the_report_lists_a_rolled_expiry_and_its_plain_date():
    sizes = report(market(normal_volatilities={"72D": {"5Y": 0.006}, "6M": {"5Y": 0.01}}))["volatilities"]
    assert list(sizes) == ["2026-05-29", "2026-05-31", "2026-09-20", "2026-09-21"]
    assert sizes["2026-05-29"] < sizes["2026-05-31"] == sizes["2026-09-20"] == sizes["2026-09-21"]


CHEAP = {"2Y": {"5Y": 0.012}, "3Y": {"5Y": 0.009}, "8Y": {"5Y": 0.01}}


def test_a_quote_that_is_a_little_too_low_gets_no_volatility_and_a_warning():
    answer = calibrate({"market": market(normal_volatilities=CHEAP)})
    fitted = answer["rate_models"]["USD"]
    missed, met = (fitted["normal_volatilities"][expiry]["5Y"] for expiry in ("3Y", "8Y"))
    assert fitted["volatilities"]["2029-03-20"] == 0
    assert missed["error"] > 1e-4
    assert met["error"] == approx(0, abs=1e-12)
    (warning,) = answer["warnings"]
    assert warning.startswith("rate_models.USD.normal_volatilities.3Y: ")
    assert f"{missed['model']:.6g}" in warning


def test_a_price_beyond_any_lognormal_volatility_is_reported_with_a_warning():
    on = market(rate=0.0045, lognormal_volatilities={"1M": {"6M": 0.9, "20Y": 3}}, strip={"tenor": "20Y"})
    answer = calibrate({"market": on})
    assert answer["rate_models"]["USD"]["lognormal_volatilities"]["1M"]["6M"]["model"] == 5
    assert "1M.6M: no lognormal volatility reaches" in answer["warnings"][0]


def test_an_index_without_its_curve_is_warned_of():
    on = market("EUR", normal_volatilities=SCREEN, swap={"floating": {"index": "EURIBOR-3M"}})
    assert "rate_models.EUR.swap: market.forward_curves has no EURIBOR-3M" in load(on).warnings[0]


class Cache(dict):
    def get(self, keys):
        return [dict.get(self, key) for key in keys]

    put = dict.update


def test_a_fit_is_cached_with_its_warnings_by_all_that_it_rests_on_and_no_more():
    cache, on = Cache(), market("EUR", normal_volatilities=CHEAP, swap=EURIBOR)

    def loaded(**changes):
        return LoadedMarket(Market.model_validate(on | changes), cache, LIMITS)

    first, again = loaded(), loaded(discount_curves=on["discount_curves"] | {"USD": {"flat_rate": 0.1}})
    assert (first.cached, again.cached) == (False, True)
    assert again.warnings == first.warnings != []
    assert again.engine.rate_models == first.engine.rate_models
    for change in (
        {"as_of": "2026-03-23"},
        {"discount_curves": {"EUR": {"flat_rate": 0.01}}},
        {"forward_curves": {"EURIBOR-6M": {"flat_rate": 0.01}}},
        {"rate_models": {"EUR": on["rate_models"]["EUR"] | {"mean_reversion": 0.04}}},
    ):
        assert loaded(**change).engine.rate_models != first.engine.rate_models


def normal(quotes, **fields):
    return {"normal_volatilities": quotes, **fields}


ONE = {"1Y": {"5Y": 0.01}}
HUGE = {f"{months}M": {f"{years}Y": 0.01 for years in range(61, 101)} for months in range(1, 61)}


@pytest.mark.parametrize(
    ("model", "path", "words"),
    [
        ({}, "", "got none"),
        (normal(ONE, volatility=0.01), "", "got volatility and normal_volatilities"),
        ({"volatility": 0.01, "mean_reversion": None}, "mean_reversion", "is required"),
        (normal(CHEAP, mean_reversion=None), "mean_reversion", "two tenors"),
        (normal(ONE, shift=0), "shift", "no meaning"),
        ({"volatility": 0.01, "strip": {"tenor": "5Y"}}, "strip", "no meaning"),
        ({"volatilities": {"1Y": 0.01}, "swap": {}}, "swap", "no meaning"),
        (normal(ONE, strip={}), "strip", "exactly one"),
        ({"volatilities": {"1Y": 0.01, "12M": 0.01}}, "volatilities.12M", "'1Y' and '12M'"),
        (normal({"92D": ONE["1Y"], "93D": ONE["1Y"]}), "normal_volatilities.93D", "'92D' and '93D'"),
        (normal({"2Y": {"12M": 0.01, "1Y": 0.01}}), "normal_volatilities.2Y.1Y", "'12M' and '1Y'"),
        (normal({"0D": ONE["1Y"]}), "normal_volatilities.0D", "not after as_of"),
        (normal({"2Y": {"5Y": 0.01, "2027-01-04": 0.01}}), "normal_volatilities.2Y.2027-01-04", "not after"),
        (normal({"2Y": {"5Y": 0.01, "99999Y": 0.01}}), "normal_volatilities.2Y.99999Y", "last date"),
        (normal({"2Y": {"5Y": 0.01, "7Y": 0}}), "normal_volatilities.2Y.7Y", "cannot be 0"),
        (normal({"2Y": {"5Y": 95}}), "normal_volatilities.2Y.5Y", "120 bp"),
        (normal(CHEAP | {"3Y": {"5Y": 0.006}}), "normal_volatilities.3Y", "least attainable is 0.0095"),
        (normal(ONE, mean_reversion=5), "normal_volatilities.1Y", "the most is 0.2"),
        (normal({"30Y": {"30Y": 0.03}}, mean_reversion=0), "normal_volatilities.30Y", "too widely"),
        (normal(ONE, swap={"currency": "EUR"}), "swap.currency", "cannot be in EUR"),
        (normal(ONE, swap=EURIBOR), "swap.floating.index", "not a USD index"),
        (normal(ONE, swap={"start": "2027-03-24"}), "swap.start", "a tenor from the expiry"),
        (normal(HUGE, swap={"fixed": {"frequency": "1M"}}), "normal_volatilities", "quote fewer"),
        ({"lognormal_volatilities": {"1M": {"6M": 0.3, "5Y": 0.3}}, "rate": 0.003}, "shift", "1M into 6M"),
    ],
)
def test_refusals_name_the_field(model, path, words):
    place, message = refusal(market(**model))
    assert place == f"rate_models.USD.{path}".rstrip(".")
    assert words in message


def test_swaption_quotes_need_a_discount_curve():
    place, message = refusal(market(**normal(ONE)) | {"discount_curves": {}})
    assert (place, message) == (
        "rate_models.USD.normal_volatilities",
        "'USD' is not in market.discount_curves",
    )
