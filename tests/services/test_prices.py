import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from app.engine.errors import InputError
from app.schemas.market import Market
from tests.engine.products.extremes import Extremes
from tests.engine.products.oracle import TODAY, market, priced
from tests.in_process import calibrate, price

SWAP = {
    "type": "swap",
    "currency": "USD",
    "notional": 1e7,
    "direction": "pay_fixed",
    "end": "5Y",
    "fixed": {"rate": 0.04},
}
CDS = {
    "type": "cds",
    "reference": "ACME",
    "currency": "USD",
    "direction": "buy",
    "notional": 1e7,
    "coupon": 0.01,
    "maturity": "5Y",
}
BOND = {
    "type": "bond",
    "issuer": "ACME",
    "currency": "USD",
    "notional": 1e6,
    "coupon": 0.05,
    "maturity": "5Y",
}
FORWARD = {
    "type": "fx_forward",
    "pair": "EURGBP",
    "direction": "buy",
    "notional": 1e6,
    "strike": 0.9,
    "maturity": "1Y",
}
OPTION = {
    "type": "equity_option",
    "asset": "EQ:SPX",
    "direction": "buy",
    "quantity": 1,
    "option": "put",
    "strike": 5000,
    "expiry": "1Y",
}
SWAPTION = {"type": "swaption", "direction": "buy", "expiry": "1Y", "settlement": "cash", "swap": SWAP}
WEEKEND = {"start": "2028-03-18", "end": "2028-03-19"}


def listed(*trades):
    return [{"id": f"t{i}", **trade} for i, trade in enumerate(trades)]


BOOK = listed(SWAP, CDS, BOND, FORWARD, OPTION, SWAPTION)


def backwards(value):
    return {key: backwards(value[key]) for key in reversed(value)} if isinstance(value, dict) else value


def test_the_order_of_maps_does_not_matter():
    on = market(forwards=["SOFR", "EURIBOR-6M"])
    on["fx"] |= {"EURCHF": {"spot": 0.9}, "GBPCHF": {"spot": 1.1}}  # a second way from EUR to GBP
    assert price({"market": on, "trades": BOOK}) == price({"market": backwards(on), "trades": BOOK})
    assert Market.model_validate(on).content_id == Market.model_validate(backwards(on)).content_id


def test_requests_on_different_days_at_the_same_moment():
    requests = [{"market": market(TODAY + timedelta(37 * i)), "trades": BOOK} for i in range(24)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(price, requests)) == [price(request) for request in requests]


def test_a_cds_has_the_same_figures_alone_and_in_a_book():
    on = market()
    for i in range(1, 4):
        on["credits"][f"N{i}"] = {"currency": "USD", "recovery": i / 5, "par_spreads": {"5Y": i / 100}}
    variants = [{}, {"maturity": "2Y"}, {"calendar": "JP"}, {"currency": "EUR"}, {"convention": "simple"}]
    trades = listed(*(CDS | {"reference": name} | each for name in on["credits"] for each in variants))
    assert price({"market": on, "trades": trades})["prices"] == [priced(trade, on) for trade in trades]


def test_matured_trades_are_zero_with_a_warning():
    today = {"maturity": str(TODAY)}
    old = [SWAP | {"start": "2020-01-06", "end": "2025-01-06"}, OPTION | {"expiry": "0D"}]
    answer = price({"market": market(), "trades": listed(*old, CDS | today, BOND | today, FORWARD | today)})
    assert [each["npv"] for each in answer["prices"]] == [0] * 5
    assert answer["warnings"] == [f"trade 't{i}': it has matured, and is worth 0" for i in range(5)]


def test_an_upfront_that_looks_like_a_share_gets_a_warning():
    (warning,) = price({"market": market(), "trades": listed(CDS | {"upfront": 0.02})})["warnings"]
    assert "0.02 is read as USD" in warning


def test_a_currency_with_no_standard_takes_its_conventions_from_the_trade():
    on = {"as_of": str(TODAY), "discount_curves": {"PLN": {"flat_rate": 0}}}
    leg = {"frequency": "1Y", "day_count": "30/360"}
    terms = {
        "currency": "PLN",
        "start": "0D",
        "calendar": "none",
        "fixed": leg | {"rate": 0.04},
        "floating": leg,
    }
    assert priced(SWAP | terms, on)["npv"] == pytest.approx(-1e7 * 0.04 * 5)


@pytest.mark.parametrize(
    ("trade", "change", "path", "words"),
    [
        (FORWARD, {"fx": {"EURUSD": {"spot": 1.1}}}, (), "the rate EURGBP cannot be built"),
        (FORWARD | {"pair": "EUREUR"}, {}, ("pair",), "one currency twice"),
        (FORWARD | {"maturity": "99999Y"}, {}, ("maturity",), "'99999Y'"),
        (FORWARD | {"maturity": "101Y"}, {}, (), "CVA_MAX_YEARS"),
        (SWAP | {"currency": "JPY"}, {}, (), "'JPY' is not in market.discount_curves"),
        (SWAP | {"currency": "PLN"}, {}, ("calendar",), "no market standard"),
        (SWAP | {"start": "5Y"}, {}, ("end",), "not after the start"),
        (SWAP | WEEKEND, {}, ("end",), "no business day"),
        (SWAP | {"floating": {"index": "EURIBOR-6M"}}, {}, ("floating", "index"), "not a USD index"),
        (SWAP | {"amortisation": {"6Y": 1}}, {}, ("amortisation", "6Y"), "outside the trade's life"),
        (SWAP | {"amortisation": {"54M": 1}}, {}, ("amortisation",), "after the start of the last period"),
        (SWAPTION | {"swap": SWAP | WEEKEND}, {}, ("swap", "end"), "no business day"),
        (SWAPTION | {"swap": SWAP | {"start": "6M"}}, {}, ("swap", "start"), "before the expiry"),
        (SWAPTION, {"rate_models": {}}, (), "not in market.rate_models"),
        (CDS | {"reference": "acme"}, {}, ("reference",), "did you mean 'ACME'"),
        (CDS | {"currency": "JPY"}, {}, (), "'JPY' is not in market.discount_curves"),
        (BOND | {"issuer": "NOBODY"}, {}, ("issuer",), "'NOBODY' is not in market.credits"),
        (OPTION | {"asset": "COM:WTI"}, {}, ("asset",), "wrong kind"),
    ],
)
def test_one_bad_trade_refuses_the_request_and_is_named(trade, change, path, words):
    with pytest.raises(InputError, match=f"trade 't1': .*{words}") as refusal:
        price({"market": market() | change, "trades": listed(SWAP, trade)})
    assert refusal.value.path == ("trades", 1, *path)


def is_sent(path, request):
    """Whether the path leads to something in the request."""
    for step in path:
        if isinstance(request, dict) and step not in request:
            return False
        request = request[step]
    return True


RATE_KINDS = ["swap", "cap", "swaption", "cross_currency_swap"]
OTHER_KINDS = ["calibration", "fx_forward", "fx_option", "equity_option", "cds", "bond"]


@pytest.mark.parametrize("kind", RATE_KINDS + OTHER_KINDS)
def test_extreme_input_gets_a_finite_answer_or_a_refusal_that_points_at_it(kind):
    answered = 0
    for seed in (*range(130), 243, 1033):  # the last two underflow a coupon and an annuity
        request = Extremes(seed).calibration() if kind == "calibration" else Extremes(seed).prices(kind)
        try:
            json.dumps((price if "trades" in request else calibrate)(request), allow_nan=False)
            answered += 1
        except InputError as refusal:
            assert len(refusal.path) >= 2, (seed, refusal)
            assert is_sent(refusal.path, request), (seed, refusal.path)
    assert answered >= 15
