"""Trades with dates for their tenors, and the fixings that they need as they age."""

import json
import re
from datetime import date
from pathlib import Path

import pytest
from pytest import approx

from app.engine.errors import InputError
from app.loading.dating import KEYED, TRADE, WHENS, dated
from app.loading.fixings import naming_all_fixings
from app.loading.trades import book_trades
from tests.books import ALL, MARKET, cds, commodity_swap, forward, leg, market, multi_leg, swap
from tests.in_process import LIMITS, load

FIXED = {"fixed": {"rate": 0.03, "steps": {"1Y": 0.04}}}
TRADES = [
    *ALL,
    swap("month ends", end_of_month=True, start="0D", end="2Y"),
    swap("weeks", end="1W"),
    swap("imm", imm=True, end="2Y"),
    multi_leg(
        "own dates",
        leg("pay", dates=["1M", "7M", "2Y"], payment_dates=["7M", "2Y"], fixed={"rate": 0.03}),
        leg("pay", end="3Y", calendar="TARGET", **FIXED),
        leg("receive", start="3M", floating={}),
        leg("receive", floating={}, end_of_month=True),
    ),
]
FIXINGS = {"EURIBOR-6M": dict.fromkeys(("2026-02-05", "2026-08-06"), 0.021)}
FIXINGS["TSFR1M"] = FIXINGS["TSFR3M"] = dict.fromkeys(("2026-05-29", "2026-07-02"), 0.04)


def _value(trade, market):
    product = trade.product(market)
    return product.npv(market), product.bare.conventions()


@pytest.mark.parametrize("as_of", ["2026-03-20", "2026-04-30", "2026-05-31", "2026-07-03", "2026-08-27"])
def test_a_dated_trade_is_the_same_today_and_stays_so(as_of):
    now, later = (load(market(as_of=day, fixings=FIXINGS)).engine for day in (as_of, "2026-12-28"))
    for fields in TRADES:
        trade = TRADE.validate_python(fields)
        stored = TRADE.validate_json(dated(trade, now).model_dump_json(exclude_unset=True))
        (npv, conventions), expected = _value(stored, now), _value(trade, now)
        assert (npv, conventions) == (approx(expected[0], abs=1e-6), expected[1]), trade.id
        text = re.sub(r'"frequency":"\w+"', "", stored.model_dump_json(exclude_unset=True))
        assert not re.search(r'"\d+[DWMY]"', text), text
        assert dated(stored, now) == stored
        if trade.type != "bond":  # with no start, its schedule only reaches back past today
            assert _terms(stored.bare(later)) == _terms(stored.bare(now)), trade.id


def _terms(product):
    return repr(product)


def test_the_examples_keep_their_prices():
    for path in (Path(__file__).parents[2] / "examples").glob("*.json"):
        body = json.loads(path.read_text())
        now = load(body["market"]).engine
        for fields in (trade for each in body.get("netting_sets", ()) for trade in each["trades"]):
            trade = TRADE.validate_python(fields)
            assert _value(dated(trade, now), now)[0] == approx(_value(trade, now)[0], abs=1e-6), trade.id


def test_an_upfront_is_paid_three_business_days_on_less_the_accrued_coupon():
    trade = dated(TRADE.validate_python(cds(upfront=2e5)), load(MARKET).engine)
    assert trade.upfront is None
    assert [(fee.date, fee.amount) for fee in trade.fees] == [("2026-03-25", approx(1e7 * 0.03 / 360 - 2e5))]


def test_every_field_that_takes_a_tenor_is_known():
    def takes_one(node):
        parts = [node.get("items"), *node.get("anyOf", ())]
        return "[0-9]{4}-" in node.get("pattern", "") or any(takes_one(each) for each in parts if each)

    schemas = TRADE.json_schema()["$defs"].values()
    fields = [field for each in schemas for field in each.get("properties", {}).items()]
    assert {name for name, node in fields if takes_one(node)} == WHENS
    assert {name for name, node in fields if node.get("type") == "object"} == KEYED


def test_the_fixings_that_a_refusal_names_are_enough():
    extra = [
        commodity_swap("oil swap", start="1D"),
        forward("fixed", fixing_date="2M", settlement_currency="USD"),
    ]
    now, spec = load(MARKET).engine, market(as_of="2026-10-05")
    trades = [dated(TRADE.validate_python(each), now) for each in [*ALL, *extra]]

    def book():
        later = load(spec).engine
        with naming_all_fixings(trades, later):
            book_trades(trades, later, "USD", LIMITS)

    with pytest.raises(InputError, match="These are all") as caught:
        book()
    for place in caught.value.message.split("missing: ")[1].split("; "):
        path, days = place.split(": ")
        node = spec
        for name in path.split(".")[1:]:
            node = node.setdefault(name, {})
        assert max(map(date.fromisoformat, days.split(", "))) < date(2026, 10, 5)
        node |= dict.fromkeys(days.split(", "), 0.03 if path.startswith("market.fixings") else 1.1)
    book()
