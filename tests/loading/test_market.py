import copy
import math

import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx

from app.engine.errors import InputError
from app.loading.market import LoadedMarket
from app.schemas.market import Market
from tests.engine.products import oracle
from tests.engine.products.oracle import TODAY, market, priced
from tests.in_process import LIMITS, load

OVERNIGHT = {"1W": 0.043, "3M": 0.0425, "18M": 0.039, "2Y": 0.038, "10Y": 0.04, "50Y": 0.036}
NEGATIVE = {"1Y": -0.006, "5Y": -0.002, "30Y": 0.004}
FACTORS = ["IR:USD", "IR:EUR", "FX:EURUSD"]


def correlated(first, second, third):
    pairs = zip([FACTORS[:2], FACTORS[::2], FACTORS[1:]], (first, second, third), strict=True)
    return [{"factors": factors, "value": value} for factors, value in pairs]


def loaded_on(loadings):
    return {"ACME": {"currency": "USD", "recovery": 0.4, "hazard_rate": 0.02, "loadings": loadings}}


def assert_reprices(on, currency, quotes, **terms):
    for end, rate in quotes.items():
        swap = {"type": "swap", "currency": currency, "notional": 1, "direction": "pay_fixed", "end": end}
        assert priced(swap | {"fixed": {"rate": rate}} | terms, on)["par_rate"] == approx(rate, abs=1e-10)


@pytest.mark.parametrize("quotes", [OVERNIGHT, NEGATIVE])
@pytest.mark.parametrize(
    "currency", ["USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK"]
)
def test_a_discount_curve_reprices_its_swaps(currency, quotes):
    assert_reprices(
        {"as_of": str(TODAY), "discount_curves": {currency: {"swap_rates": quotes}}}, currency, quotes
    )


@pytest.mark.parametrize("index", ["EURIBOR-3M", "EURIBOR-6M", "ESTR"])
def test_a_forward_curve_reprices_its_swaps(index):
    curves = {
        "discount_curves": {"EUR": {"swap_rates": NEGATIVE}},
        "forward_curves": {index: {"swap_rates": OVERNIGHT}},
    }
    assert_reprices({"as_of": str(TODAY), **curves}, "EUR", OVERNIGHT, floating={"index": index})


def test_a_curve_on_conventions_of_its_own():
    terms = {"start": "0D", "calendar": "none", "floating": {"frequency": "3M", "day_count": "ACT/365F"}}
    terms["fixed"] = {"frequency": "6M", "day_count": "30/360"}
    on = {"as_of": str(TODAY), "discount_curves": {"PLN": {"swap_rates": OVERNIGHT, "swap": terms}}}
    for end, rate in OVERNIGHT.items():
        assert_reprices(on, "PLN", {end: rate}, **terms | {"fixed": terms["fixed"] | {"rate": rate}})


def test_the_sofr_curve_is_quantlibs():
    ours = load({"as_of": str(TODAY), "discount_curves": {"USD": {"swap_rates": OVERNIGHT}}}).engine.curve(
        "USD"
    )
    with oracle.evaluated_on(TODAY):
        helpers = [
            ql.OISRateHelper(2, ql.Period(end), rate, ql.Sofr(), paymentLag=2)
            for end, rate in OVERNIGHT.items()
        ]
        theirs = ql.PiecewiseLogLinearDiscount(oracle.day(TODAY), helpers, ql.Actual365Fixed())
        times = [0.01, 0.7, 4, 25, 49]
        assert ours(times) == approx([theirs.discount(float(time)) for time in times], abs=1e-10)


def test_discount_factors_above_1_and_a_first_row_for_today():
    factors = {"730D": 1.03, str(TODAY): 1, "365D": 1.01}
    curve = load(
        {"as_of": str(TODAY), "discount_curves": {"CHF": {"discount_factors": factors}}}
    ).engine.curve("CHF")
    assert curve([0.5, 1, 2, 3]) == approx([math.sqrt(1.01), 1.01, 1.03, 1.03**2 / 1.01])


def test_a_correlation_of_1_is_valid():
    assert load(market(correlations=correlated(1, 0.3, 0.3))).warnings == []


def test_correlations_just_short_of_valid_are_repaired_only_on_request():
    on = market(correlations=correlated(-0.5001, -0.5001, -0.5001))
    with pytest.raises(InputError, match=r"smallest eigenvalue is -0\.0002; set market\.repair_correlations"):
        load(on)
    repaired = load(on | {"repair_correlations": True})
    assert list(repaired.engine.correlations.values()) == approx([-0.5] * 3)
    assert "from -0.5001 to -0.5" in repaired.warnings[0]


def test_loadings_are_weighed_with_their_factors_correlation():
    credits = loaded_on({"IR:USD": 0.8, "IR:EUR": 0.8})
    assert load(market(credits=credits, correlations=correlated(-0.5, 0, 0))).warnings == []
    with pytest.raises(InputError, match=r"ACME's loadings explain 128\.00%"):
        load(market(credits=credits))


def test_the_response_says_what_was_cleaned_or_may_go_unused():
    matrix = {"ratings": ["A", "D", "NR"], "probabilities": [[94.99, 1, 4]]}
    triangle = {pair: {"spot": 1} for pair in ("EURUSD", "GBPUSD", "EURGBP")}
    said = " ".join(load(market(transition_matrix=matrix, fx=triangle)).warnings)
    for words in ("percent", "renormalised", "not-rated", "absorbing row", "GBPUSD is also a cross"):
        assert words in said


def usd(curve):
    return {"discount_curves": {"USD": curve}, "assets": {}}


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        ({"credits": loaded_on({"FX:USDEUR": 0.1})}, "credits.ACME.loadings.FX:USDEUR", "not in the market"),
        ({"credits": loaded_on({"EQ:SPY": 0.1})}, "credits.ACME.loadings.EQ:SPY", "did you mean 'EQ:SPX'"),
        (
            {"correlations": [{"factors": ["IR:USD", "IR:JPY"], "value": 0}]},
            "correlations.0.factors.1",
            "IR:JPY",
        ),
        ({"correlations": correlated(0, 0, 0) * 2}, "correlations.3.factors", "given once"),
        ({"fx": {"EURUSD": {"spot": 1}, "USDEUR": {"spot": 1}}}, "fx.EURUSD", "one rate"),
        (
            usd({"zero_rates": {"1Y": 0.01, "12M": 0.01}}),
            "discount_curves.USD.zero_rates.12M",
            "'1Y' and '12M'",
        ),
        (usd({"discount_factors": {"1Y": 97}}), "discount_curves.USD.discount_factors.1Y", "97.0 implies"),
        (
            usd({"swap_rates": {"10Y": 0.01, "11Y": 0.9}}),
            "discount_curves.USD.swap_rates.11Y",
            "quote of 0.9",
        ),
        (usd({"swap_rates": {"0D": 0.01}}), "discount_curves.USD.swap_rates.0D", "not after the start"),
        (
            usd({"swap_rates": {"1D": 0.01, "2D": 0.01}}),
            "discount_curves.USD.swap_rates.2D",
            "same business day",
        ),
        (
            {"discount_curves": {"PLN": {"swap_rates": NEGATIVE}}},
            "discount_curves.PLN.swap.calendar",
            "in PLN",
        ),
        (
            {"forward_curves": {"HOUSE": {"swap_rates": NEGATIVE}}},
            "forward_curves.HOUSE.swap.currency",
            "HOUSE",
        ),
        (
            {"credits": {"X": {"currency": "JPY", "recovery": 0, "par_spreads": {"1Y": 0.01}}}},
            "credits.X.currency",
            "'JPY' is not in market.discount_curves",
        ),
    ],
)
def test_refusals(change, path, words):
    with pytest.raises(InputError, match=words) as refusal:
        load(market() | change)
    assert ".".join(map(str, refusal.value.path)) == f"market.{path}"


class Cache(dict):
    def get(self, keys):
        return [dict.get(self, key) for key in keys]

    put = dict.update


QUOTED = {
    "as_of": str(TODAY),
    "discount_curves": {"USD": {"swap_rates": {"2Y": 0.03, "5Y": 0.04}}},
    "forward_curves": {"USD-3M": {"swap_rates": {"5Y": 0.042}}},
    "fixings": {"USD-3M": {str(TODAY): 0.04}},
    "credits": {"ACME": {"currency": "USD", "recovery": 0.4, "upfronts": {"5Y": 0.02}, "coupon": 0.01}},
}


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("as_of", "2026-03-19"),
        ("discount_curves.USD.swap_rates.2Y", 0.031),
        ("discount_curves.USD.swap", {"payment_days": 0}),
        (f"fixings.USD-3M.{TODAY}", 0.05),
        ("credits.ACME.recovery", 0.3),
        ("credits.ACME.coupon", 0.05),
        ("credits.ACME.upfronts.5Y", 0.03),
    ],
)
def test_the_cache_gives_the_same_bits_and_never_a_stale_curve(path, value):
    def nodes(loaded):
        curves = (
            loaded.engine.curve("USD"),
            loaded.engine.forward_curves["USD-3M"],
            loaded.engine.credit("ACME").survival,
        )
        return [(curve.times.tolist(), curve.logs.tolist()) for curve in curves]

    cache, changed = Cache(), copy.deepcopy(QUOTED)
    *parents, last = path.split(".")
    place = changed
    for key in parents:
        place = place[key]
    place[last] = value
    first, again, other = (
        LoadedMarket(Market.model_validate(each), cache, LIMITS) for each in (QUOTED, QUOTED, changed)
    )
    assert (first.cached, again.cached, other.cached) == (False, True, False)
    assert nodes(again) == nodes(first) != nodes(other) == nodes(load(changed))
