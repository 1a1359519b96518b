"""The FX basis: its fit, its refusals, and the prices that bear it."""

from dataclasses import replace
from datetime import date
from math import exp, log, sqrt

import pytest
import QuantLib as ql  # noqa: N813
from pydantic import ValidationError
from scipy.stats import norm

from app.engine.errors import InputError
from app.engine.market.conventions import fx_delivery, fx_maturity
from app.loading.market import LoadedMarket
from app.schemas.market import Market
from app.services.basis_report import basis_report
from tests import books
from tests.in_process import LIMITS, calibrate, load, price

RATES = {"USD": 0.04, "EUR": 0.02, "GBP": 0.045, "JPY": 0.005}
EURUSD = {
    "spot": 1.1,
    "forward_points": {"6M": 0.0125, "1Y": 0.025},
    "basis_swaps": {"2Y": -0.0025, "5Y": -0.004},
}
USDJPY = {"spot": 150, "forward_points": {"1Y": -5.9}}
EURGBP = {
    "spot": 0.85,
    "basis_currency": "GBP",
    "forward_points": {"1Y": 0.022},
    "basis_swaps": {"3Y": 0.001},
}


def market(fields=None, **fx):
    curves = {currency: {"flat_rate": rate} for currency, rate in RATES.items()}
    return {"as_of": books.AS_OF, "discount_curves": curves, "fx": fx} | (fields or {})


def npvs(on, *trades, **fields):
    trades = [trade | {"id": str(i)} for i, trade in enumerate(trades)]
    return [each["npv"] for each in price({"market": on, "trades": trades, **fields})["prices"]]


def forward(maturity, strike, pair="EURUSD"):
    return books.forward(pair=pair, maturity=maturity, strike=strike, notional=1)


def outright(on, maturity, pair="EURUSD"):
    free, struck = npvs(on, forward(maturity, 0, pair), forward(maturity, 1, pair))
    return free / (free - struck)


def years(day):
    return (date.fromisoformat(day) - date.fromisoformat(books.AS_OF)).days / 365


def test_the_basis_is_log_linear_through_the_points_and_continues():
    on = market(EURUSD={"spot": 1.1, "forward_points": {"2028-03-19": 0.05, "1Y": 0.025}})
    one, two = log(1.125 / 1.1), log(1.15 / 1.1)  # on flat curves, the forward is log-linear too
    for day in ("2026-08-01", "2027-03-20", "2027-11-05", "2028-03-19", "2033-01-01"):
        growth = one * years(day) if years(day) < 1 else one + (two - one) * (years(day) - 1)
        assert outright(on, day) == pytest.approx(1.1 * exp(growth), rel=1e-12)
        assert outright(on, day, "USDEUR") == pytest.approx(exp(-growth) / 1.1, rel=1e-12)


def test_a_cross_bears_both_bases_and_dollars_none():
    on = market(EURUSD=EURUSD, USDJPY=USDJPY)
    assert outright(on, "1Y", "EURJPY") == pytest.approx(1.125 * 144.1, rel=1e-12)
    dollar, yen = npvs(on, forward("1Y", 0, "USDJPY"), forward("1Y", 0, "JPYUSD"))
    assert dollar == pytest.approx(150 * exp(-0.04))
    assert yen == pytest.approx(exp(-0.04) / 144.1)


def test_a_pair_without_dollars_rests_on_the_other_currencys_basis():
    on = market(EURGBP=EURGBP, EURUSD=EURUSD)
    assert outright(on, "1Y", "EURGBP") == pytest.approx(0.872, rel=1e-12)
    assert outright(on, "1Y", "GBPUSD") == pytest.approx(1.125 / 0.872, rel=1e-12)
    swap = {
        "type": "cross_currency_swap",
        "end": "3Y",
        "pay": {"currency": "GBP", "notional": 0.85, "floating": {"spread": 0.001}},
        "receive": {"currency": "EUR", "notional": 1, "floating": {}},
    }
    assert npvs(on, swap) == pytest.approx([0], abs=1e-13)


@pytest.mark.parametrize("spot_days", [0, 2])
def test_quantlib_finds_the_basis_swaps_worth_nothing(spot_days):
    on = market(EURUSD=EURUSD | {"spot_days": spot_days})
    today, start, count = ql.Date(20, 3, 2026), ql.Date(24, 3, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    euro, dollar = (ql.FlatForward(today, RATES[each], count) for each in ("EUR", "USD"))
    calendar = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))

    def flows(index, curve, tenor, spread):
        end, roll = start + ql.Period(tenor), ql.ModifiedFollowing
        schedule = ql.MakeSchedule(start, end, ql.Period("3M"), calendar=calendar, convention=roll)
        index = index(ql.YieldTermStructureHandle(curve))
        leg = ql.OvernightLeg([1], schedule, index, spreads=[spread], paymentCalendar=calendar, paymentLag=2)
        return [(start, -1), *((each.date(), each.amount()) for each in leg), (schedule.endDate(), 1)]

    for tenor, spread in EURUSD["basis_swaps"].items():
        euros = flows(ql.Estr, euro, tenor, spread)
        in_dollars = npvs(on, *(forward(day.ISO(), 0) for day, _ in euros))
        paid = sum(amount * value for (_, amount), value in zip(euros, in_dollars, strict=True))
        received = sum(amount * dollar.discount(day) for day, amount in flows(ql.Sofr, dollar, tenor, 0))
        assert paid == pytest.approx(1.1 * received, abs=1e-11)


def test_with_spot_days_the_points_count_from_the_spot_date():
    on = market(EURUSD={"spot": 1.1, "spot_days": 2, "forward_points": {"2M": 0.005, "2026-08-01": 0.01}})
    assert outright(on, "2026-03-23") == pytest.approx(1.1 * exp(-0.02 / 365), rel=1e-13)
    # Two months on is a Sunday, and then Memorial Day. A date stays, though it is a Saturday.
    for day, expected in {"2026-03-24": 1.1, "2026-05-26": 1.105, "2026-08-01": 1.11}.items():
        assert outright(on, day) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("day", ["2026-02-25", "2026-03-20", "2026-04-28", "2026-06-02", "2026-10-28"])
def test_tenors_land_where_quantlibs_do(day):
    spot = fx_delivery("EURGBP", date.fromisoformat(day), 2)
    calendar = ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.Settlement))
    for tenor in ("1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y"):
        roll = ql.Following if tenor.endswith("W") else ql.ModifiedFollowing
        expected = calendar.advance(ql.Date.from_date(spot), ql.Period(tenor), roll, True)
        assert fx_maturity("EURGBP", spot, tenor) == expected.to_date()


def test_an_option_is_blacks_on_the_quoted_forward():
    on = market(EURUSD=EURUSD | {"volatility": 0.1}, USDJPY=USDJPY | {"volatility": 0.1})
    call = {"type": "fx_option", "pair": "EURJPY", "direction": "buy", "option": "call", "expiry": "1Y"}
    level, deviation = 1.125 * 144.1, 0.1 * sqrt(2)
    d = log(level / 160) / deviation + deviation / 2
    yen_discount = 150 * exp(-0.04) / 144.1
    expected = yen_discount * (level * norm.cdf(d) - 160 * norm.cdf(d - deviation))
    assert npvs(on, call | {"notional": 1, "strike": 160}) == pytest.approx([expected], rel=1e-11)


def test_only_trades_of_two_currencies_move():
    dax = {"type": "equity_forward", "asset": "EQ:DAX", "direction": "buy", "quantity": 1, "strike": 90}
    trades = [*books.EVERY_PRODUCT, dax | {"id": "dax", "maturity": "2Y"}]
    plain = npvs(books.MARKET, *trades)
    based = npvs(books.market(fx__EURUSD=EURUSD | {"volatility": 0.12}), *trades)
    moved = [trade["id"] for trade, *both in zip(trades, plain, based, strict=True) if both[0] != both[1]]
    assert moved == ["forward", "fx option", "cross option", "cross currency"]


def test_a_flow_keeps_its_basis_in_a_scenario():
    on, trade = market(EURUSD=EURUSD), forward("4Y", 1.1)
    later = npvs(on, trade, scenario={"date": "2029-01-10"})
    assert later == pytest.approx([npvs(on, trade)[0] * exp(0.04 * years("2029-01-10"))], rel=1e-12)


def test_the_report_reprices_each_quote():
    terms = {"start": "0D", "floating": {"EUR": {"index": "EURIBOR-1M", "frequency": "3M"}}}
    fx = {"EURUSD": EURUSD | {"spot_days": 2, "basis_swap": terms}, "USDJPY": USDJPY, "EURGBP": EURGBP}
    report = calibrate({"market": market({"forward_curves": {"EURIBOR-6M": {"flat_rate": 0.03}}}, **fx)})
    for pair, rate in fx.items():
        for field in ("forward_points", "basis_swaps"):
            models = {key: fit["model"] for key, fit in report["fx"][pair][field].items()}
            assert models == pytest.approx(rate.get(field, {}), abs=1e-11)
    assert [each for each in report["warnings"] if "EURUSD's basis_swaps" in each and "EURIBOR-1M" in each]


def test_the_report_would_show_a_bad_fit():
    loaded = load(market(EURUSD=EURUSD | swaps(payment_days=0), USDJPY=USDJPY))
    loaded.engine = replace(loaded.engine, basis={})
    report = basis_report(loaded)
    assert report["USDJPY"]["forward_points"]["1Y"].model == pytest.approx(150 * (exp(-0.035) - 1))
    assert report["EURUSD"]["basis_swaps"]["5Y"].error == pytest.approx(0.004)


class Cache(dict):
    def get(self, keys):
        return [dict.get(self, key) for key in keys]

    put = dict.update


def test_a_cached_basis_follows_all_that_it_rests_on():
    terms = {"floating": {"GBP": {"index": "OWN", "type": "term"}}}

    def on(own=0.05, fixing=0.05, pounds=0.045, euro=EURUSD):
        fields = {"forward_curves": {"OWN": {"flat_rate": own}}, "fixings": {"OWN": {books.AS_OF: fixing}}}
        made = market(fields, EURUSD=euro, EURGBP=EURGBP | {"basis_swap": terms | {"start": "0D"}})
        made["discount_curves"]["GBP"] = {"flat_rate": pounds}
        return made

    cache = Cache()
    first = LoadedMarket(Market.model_validate(on()), cache, LIMITS).engine.basis["GBP"].logs.tolist()
    assert LoadedMarket(Market.model_validate(on(euro=EURUSD | {"volatility": 0.1})), cache, LIMITS).cached
    for other in (on(own=0.06), on(fixing=0.06), on(pounds=0.05), on(euro=EURUSD | {"spot": 1.11})):
        logs = LoadedMarket(Market.model_validate(other), cache, LIMITS).engine.basis["GBP"].logs.tolist()
        assert logs == load(other).engine.basis["GBP"].logs.tolist() != first


def swaps(**terms):
    return {"basis_swap": terms}


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"forward_points": {"1Y": 250}}, "forward_points 1Y", "250.* ±50% .*not pips"),
        ({"forward_points": {"1Y": -1.1}}, "forward_points 1Y", "forward 0, .*not pips"),
        ({"basis_swaps": {"2Y": -0.9}}, "basis_swaps 2Y", "±50% a year after forward_points.1Y"),
        ({"forward_points": {"1Y": 0, "12M": 0}}, "forward_points 12M", "1Y and forward_points.12M"),
        ({"forward_points": {"2028-03-24": 0.05}}, "basis_swaps 2Y", "2028-03-24 and basis_swaps.2Y"),
        ({"forward_points": {"2028-03-28": 0.05}}, "basis_swaps 2Y", "2028-03-28 and basis_swaps.2Y"),
        ({"forward_points": {"0D": 0}}, "forward_points 0D", "not after the spot date"),
        ({"spot_days": 2, "forward_points": {"2026-03-23": 0}}, "forward_points 2026-03-23", "spot date"),
        ({"basis_swaps": {"999Y": 0}}, "basis_swaps 999Y", "last date"),
        ({"basis_currency": "JPY"}, "basis_currency", "'JPY' is not one of EURUSD's"),
        (swaps(floating={"JPY": {}}), "basis_swap floating JPY", "'JPY' is not one of EURUSD's"),
        (swaps(floating={"EUR": {"spread": 0.01}}), "basis_swap floating EUR spread", "0.01 has no meaning"),
        (swaps(floating={"EUR": {"index": "SOFR"}}), "basis_swap floating EUR index", "not a EUR index"),
        (swaps(start="2026-03-02"), "basis_swaps 2Y", "fixing of 2026-03-02 is missing"),
        (
            swaps(start="2026-03-30", floating={"EUR": {"day_count": "30/360"}})
            | {"basis_swaps": {"2026-03-31": 0}},
            "basis_swaps 2026-03-31",
            "accrues nothing",
        ),
    ],
)
def test_bad_quotes_are_refused(changes, path, words):
    with pytest.raises(InputError, match=words) as refused:
        load(market(EURUSD=EURUSD | changes))
    assert refused.value.path == ("market", "fx", "EURUSD", *path.split())


@pytest.mark.parametrize(
    ("fx", "words"),
    [
        (
            {"EURUSD": EURUSD, "EURGBP": EURGBP | {"basis_currency": None}},
            "EURGBP and EURUSD both adjust EUR",
        ),
        (
            {"EURUSD": EURUSD, "EURGBP": EURGBP, "GBPUSD": USDJPY | {"basis_currency": "USD"}},
            "EURGBP, EURUSD, GBPUSD rest on each other",
        ),
        ({"USDCHF": USDJPY}, "'CHF' is not in market.discount_curves"),
        ({"EURUSD": {"spot": 1.1, "basis_currency": "EUR"}}, "'EUR' has no meaning"),
        ({"USDJPY": USDJPY | swaps()}, "no meaning without basis_swaps"),
    ],
)
def test_pairs_that_define_no_basis_are_refused(fx, words):
    with pytest.raises((InputError, ValidationError), match=words):
        load(market(**fx))
