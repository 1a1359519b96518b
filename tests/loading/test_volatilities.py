"""FX and asset volatilities fitted to implied ones, against Black's formula and plain quadrature."""

from datetime import date
from math import erf, exp, sqrt

import pytest
from pytest import approx
from scipy.integrate import quad

from app.loading.market import LoadedMarket
from app.schemas.market import Market
from tests.in_process import LIMITS, calibrate, load
from tests.loading.test_rate_models import AS_OF, SCREEN, Cache, priced, refusal

FACTORS = [["IR:USD", "IR:EUR"], ["IR:USD", "FX:EURUSD"], ["IR:EUR", "FX:EURUSD"], ["IR:USD", "EQ:SPX"]]
QUOTES = {"2026-06-20": 0.12, "2028-01-01": 0.1, "2032-03-20": 0.11, "2046-03-20": 0.15}


def market(correlations=(0.5, -0.25, 0.3, 0.3), **volatility):
    volatility = volatility or {"implied_volatilities": QUOTES}
    return {
        "as_of": str(AS_OF),
        "discount_curves": {"USD": {"flat_rate": 0.04}, "EUR": {"flat_rate": 0.02}},
        "rate_models": {
            "USD": {"normal_volatilities": SCREEN},
            "EUR": {"mean_reversion": 0.1, "volatilities": {"3Y": 0.006, "10Y": 0.009}},
        },
        "fx": {"EURUSD": {"spot": 1.1, **volatility}},
        "assets": {"EQ:SPX": {"currency": "USD", "spot": 1.1, "yield": 0.02, **volatility}},
        "correlations": [{"factors": a, "value": b} for a, b in zip(FACTORS, correlations, strict=True)],
    }


def years(day):
    return (date.fromisoformat(day) - AS_OF).days / 365


def options(expiry):
    terms = {
        "option": "call",
        "direction": "buy",
        "expiry": expiry,
        "strike": 1.1 * exp(0.02 * years(expiry)),
    }
    return [
        terms | {"type": "fx_option", "pair": "EURUSD", "notional": 1},
        terms | {"type": "equity_option", "asset": "EQ:SPX", "quantity": 1},
    ]


@pytest.mark.parametrize(
    "on",
    [
        market(),
        market((0.9, -0.6, 0.6, 0)) | {"repair_correlations": True},
        market() | {"rate_models": {}},
    ],
)
def test_quoted_options_are_worth_their_black_values(on):
    prices = priced(on, *(each for expiry in QUOTES for each in options(expiry)))
    black = [1.1 * exp(-0.02 * years(day)) * erf(size * sqrt(years(day) / 8)) for day, size in QUOTES.items()]
    assert [each["npv"] for each in prices] == approx([each for each in black for _ in range(2)], rel=1e-9)


def test_the_fitted_volatility_integrates_to_the_quotes():
    engine = load(market()).engine
    own, usd, eur = engine.fx["EURUSD"].volatility, engine.rates("USD"), engine.rates("EUR")

    def variance(s, expiry):
        x, (d, f) = own(s), (each.volatility(s) * each.duration(expiry - s) for each in (usd, eur))
        return x**2 + d**2 + f**2 + 2 * (-0.25 * x * d - 0.3 * x * f - 0.5 * d * f)

    for day, quote in QUOTES.items():
        knots, expiry = [*own.knots, *usd.volatility.knots, *eur.volatility.knots], years(day)
        assert quad(variance, 0, expiry, (expiry,), points=knots)[0] == approx(quote**2 * expiry, rel=1e-10)


@pytest.mark.parametrize(
    "given", [{"volatility": 0.1}, {"volatilities": {"1Y": 0.2, "3Y": 0}}, {"implied_volatilities": QUOTES}]
)
def test_the_reported_volatilities_give_the_same_prices_as_input(given):
    on = market(**given)
    answer, again = calibrate({"market": on}), market(volatility=0)
    for section, name in ("fx", "EURUSD"), ("assets", "EQ:SPX"):
        fitted = answer[section][name]
        again[section][name] |= {"volatility": None, "volatilities": fitted["volatilities"]}
        models = {day: fit["model"] for day, fit in fitted["implied_volatilities"].items()}
        assert models == approx(given.get("implied_volatilities", {}), rel=1e-12)
    assert priced(again, *options("2035-01-02")) == priced(on, *options("2035-01-02"))


def test_a_quote_a_little_out_of_reach_takes_the_volatility_that_comes_nearest():
    on = market((0, -0.4, 0.4, 0), implied_volatilities={"1Y": 0.08, "20Y": 0.096}) | {"assets": {}}
    on["correlations"].pop()
    answer = calibrate({"market": on})
    (warning,) = answer["warnings"]
    assert warning.startswith("fx.EURUSD.implied_volatilities.20Y: no volatility meets")
    sizes = answer["fx"]["EURUSD"]["volatilities"]
    assert sizes["2046-03-20"] > 0.01

    def value(change):
        moved = sizes | {"2046-03-20": sizes["2046-03-20"] + change}
        return priced(on | {"fx": {"EURUSD": {"spot": 1.1, "volatilities": moved}}}, options("2046-03-20")[0])

    assert value(0)[0]["npv"] < min(value(change)[0]["npv"] for change in (-1e-4, 1e-4))


def test_a_fit_is_cached_by_its_quotes_rates_and_correlations():
    cache = Cache()

    def fitted(on):
        loaded = LoadedMarket(Market.model_validate(on), cache, LIMITS)
        return loaded.cached, loaded.engine.fx["EURUSD"].volatility

    _, first = fitted(market())
    assert fitted(market() | {"fx": {"EURUSD": {"spot": 2, "implied_volatilities": QUOTES}}}) == (True, first)
    assert fitted(market((0.4, -0.25, 0.3, 0.3)))[1] != first
    assert fitted(market() | {"rate_models": {"USD": {"normal_volatilities": SCREEN}}})[1] != first


@pytest.mark.parametrize(
    ("given", "path", "words"),
    [
        ({"volatility": 0, "implied_volatilities": QUOTES}, "", "got volatility and implied_volatilities"),
        ({"volatilities": {"0D": 0.1}}, ".volatilities.0D", "not after as_of"),
        ({"implied_volatilities": {"1Y": 0.1, "12M": 0.1}}, ".implied_volatilities.12M", "'1Y' and '12M'"),
        ({"implied_volatilities": {"1Y": 0}}, ".implied_volatilities.1Y", "cannot be 0"),
        ({"implied_volatilities": {"2Y": 0.4, "3Y": 0.2}}, ".implied_volatilities.3Y", "attainable is 0.32"),
        ({"implied_volatilities": {"1Y": 0.1, "366D": 0.9}}, ".implied_volatilities.366D", "the most is 5"),
    ],
)
def test_refusals_name_the_field(given, path, words):
    place, message = refusal(market(**given))
    assert place == f"fx.EURUSD{path}"
    assert words in message
