"""What the wire format refuses, and how it says so."""

import copy
import json

import pytest
from pydantic import ValidationError

from app.schemas.base import problems
from app.schemas.market import EXAMPLE as MARKET
from app.schemas.prices import PriceRequest
from app.schemas.trades import EXAMPLE as SWAP

REQUEST = {"market": MARKET, "trades": [SWAP, SWAP | {"id": "other"}]}
ACME = "market.credits.ACME"


def refusals(path, value):
    request = place = copy.deepcopy(REQUEST)
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in parents:
        place = place[step]
    place[last] = value
    with pytest.raises(ValidationError) as error:
        PriceRequest.model_validate(request)
    return problems(error.value.errors())


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("market.asof", "2026-03-20", "did you mean 'as_of'"),
        (f"{ACME}.par_spread", {}, "did you mean 'par_spreads'"),
        ("trades.1.notionl", 1, "did you mean 'notional'"),
        ("trades.1.type", "swop", "did you mean 'swap'"),
        ("trades.1.calendar", "TARGET+Uk", "did you mean 'UK'"),
        ("trades.1.id", "swap-1", "'swap-1' is used twice"),
        (f"{ACME}.par_spreads.5Y", 120, "120 is above 10: use decimals, so that 0.012 is 120 bp"),
        (f"{ACME}.par_spreads.5Y", -0.01, "-0.01 is below 0"),
        (f"{ACME}.par_spreads.5y", 0.01, "'5y' is neither a date"),
        (f"{ACME}.recovery", 1, "1 is not below 1: use decimals"),
        (f"{ACME}.coupon", 0.01, "no meaning with par_spreads"),
        (f"{ACME}.spread_vol", 0, "leave it out"),
        ("market.discount_curves.USD.flat_rate", 4, "4 is above 1: use decimals"),
        ("market.discount_curves.USD.flat_rate", -4, "-4 is below -1: use decimals"),
        ("market.discount_curves.usd", {"flat_rate": 0}, "'usd' is not a currency code"),
        ("market.rate_models.USD.volatility", 0.8, "normal volatility"),
        ("market.as_of", "2026-02-30", "'2026-02-30' is not a date"),
        ("market.as_of", 20260320, "20260320 is not a date"),
        ("market.as_of", "1949-12-31", "outside the dates supported"),
        ("trades.0.notional", -5, "got -5"),
        ("trades.0.direction", "pay", 'got "pay"'),
        ("trades.0.fixed.frequency", "2Y", "'2Y' is not a frequency"),
    ],
)
def test_a_refusal_names_the_field_and_the_value(path, value, words):
    where, message = refusals(path, value)[0]
    assert where == path
    assert words in message


@pytest.mark.parametrize(
    "text",
    ["NaN", "Infinity", "-Infinity", "1e999", "1" + "0" * 400, '"1,5"', '"0.5"', "true"],
    ids=lambda text: text[:9],
)
@pytest.mark.parametrize(
    "path",
    ["trades.0.notional", f"{ACME}.par_spreads.5Y", f"{ACME}.recovery", "market.credits.BANK.hazard_rate"],
)
def test_only_finite_numbers_are_numbers(path, text):
    assert [where for where, _ in refusals(path, json.loads(text))] == [path]


def test_a_credit_takes_one_kind_of_quote():
    ((where, message),) = refusals(f"{ACME}.hazard_rate", 0.02)
    assert where == ACME
    assert "got par_spreads and hazard_rate" in message
