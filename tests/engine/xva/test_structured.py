"""The exposure of structured trades, by parities on the same paths."""

import numpy as np
import pytest

from tests import books
from tests.books import agree, job
from tests.in_process import run_job, xva

CSA = {"csa": {"counterparty_threshold": 1e4, "margin_period_days": 30}}
WRONG_WAY = books.market(credits__ACME__loadings={"IR:USD": 0.4}, credits__BANK__loadings={"FX:EURUSD": 0.3})
SETTINGS = [
    (books.MARKET, {}, "auto"),
    (books.STEPPED, CSA, "auto"),
    (WRONG_WAY, CSA, "default_time"),
    (WRONG_WAY, {"rating_trigger": {"counterparty_minimum": "BBB"}}, "conditional"),
]
each_setting = pytest.mark.parametrize("setting", SETTINGS)


def losses(trades, setting, paths=512):
    market, terms, estimator = setting
    found = xva(job(trades, market, terms, {"estimator": estimator, "paths": paths, "grid": "7M"}))
    return np.array([found[name]["value"] for name in ("cva", "dva")])


@each_setting
def test_trades_and_their_opposites_have_no_exposure(setting):
    gross = losses(books.STRUCTURED, setting, 128)
    netted = losses(books.STRUCTURED + list(map(books.opposite, books.STRUCTURED)), setting, 128)
    assert (netted < 1e-5 * gross).all()


@each_setting
@pytest.mark.parametrize("settlement", ["physical", "cash"])
def test_a_bermudan_with_one_date_is_the_european(setting, settlement):
    bermudan = books.bermudan(settlement=settlement, dates=["2027-05-11"], start="2027-05-13")
    european = {name: each for name, each in bermudan.items() if name != "exercise_dates"}
    european["expiry"] = "2027-05-11"
    # The swap keeps the set's dates, and so its paths, the same for both.
    held = books.swap(notional=2e6, direction="receive_fixed", end="6Y")
    found, expected = (losses([held, each], setting) for each in (bermudan, european))
    np.testing.assert_allclose(found, expected, rtol=2e-3)


@each_setting
@pytest.mark.parametrize(
    ("by", "side", "entered"), [("investor", "buy", "receive_fixed"), ("counterparty", "sell", "pay_fixed")]
)
def test_a_cancellable_swap_is_the_swap_and_its_option(setting, by, side, entered):
    swap, dates = books.swap(start="1M"), ["13M", "25M", "37M"]
    option = books.bermudan(dates=dates, start="1M", direction=entered) | {"direction": side}
    cancellable = swap | {"cancellation": {"by": by, "dates": dates}}
    np.testing.assert_allclose(losses([cancellable], setting), losses([swap, option], setting), rtol=1e-5)


def test_a_cancellable_swap_is_one_trade_without_netting():
    trade = books.swap(cancellation={"by": "investor", "dates": ["1Y", "2Y"]})
    netted, gross = (losses([trade], (books.MARKET, {"netting": each}, "auto")) for each in (True, False))
    np.testing.assert_allclose(netted, gross, rtol=1e-6)


def test_a_bought_bermudan_can_be_a_debt_only_if_it_is_physical():
    physical, cash = (losses([books.bermudan(settlement=each)], SETTINGS[0]) for each in ("physical", "cash"))
    assert physical[1] > 0.01 * physical[0]
    assert cash[1] == 0


def test_exercises_in_one_step_give_the_cva_of_a_grid_that_holds_them():
    dates, legs = [f"{months}M" for months in range(6, 36, 3)], {"floating": books.TERM, "start": "6M"}
    trades = [books.bermudan(dates=dates, fixed={"rate": 0.04, "frequency": "3M"}, **legs)]
    fine = xva(job(trades, simulation={"grid": "1M", "paths": 16_384}))
    for estimator in ("auto", "default_time"):
        coarse = xva(job(trades, simulation={"grid": ["3Y"], "paths": 65_536, "estimator": estimator}))
        assert all(agree(coarse[name], fine[name]) for name in ("cva", "dva")), estimator


@pytest.mark.parametrize("trade", [books.swap(), books.resetting(), books.bermudan()])
def test_until_its_break_a_trade_has_the_exposure_of_the_whole(trade):
    held, simulation = books.forward(notional=1, maturity="6Y"), {"grid": "3M", "paths": 256}
    whole, broken, rest = (
        run_job(job(trades, simulation=simulation))["netting_sets"][0]
        for trades in ([held, trade], [held, trade | {"break_date": "2028-05-02"}], [held])
    )
    before = np.array(whole["profile"]["dates"]) < "2028-05-02"
    assert broken["npv"] == pytest.approx(whole["npv"], rel=1e-12)
    assert broken["profile"]["dates"] == whole["profile"]["dates"]
    expected = np.where(before, whole["profile"]["discounted_epe"], rest["profile"]["discounted_epe"])
    np.testing.assert_allclose(broken["profile"]["discounted_epe"], expected, rtol=1e-5, atol=0.1)


@pytest.mark.parametrize("estimator", ["auto", "default_time"])
def test_what_befalls_a_reference_name_after_a_break_does_not_count(estimator):
    """Either margin period runs past the break, so nothing but discounting tells them apart."""
    no_discounting = books.market(
        discount_curves__USD={"flat_rate": 0}, rate_models__USD={"mean_reversion": 0, "volatility": 0}
    )
    trades, simulation = [books.cds(break_date="30D")], {"estimator": estimator, "paths": 2048}
    short, long = (
        xva(job(trades, no_discounting, {"csa": {"margin_period_days": days}}, simulation))
        for days in (30, 180)
    )
    for name in ("cva", "dva"):
        assert long[name]["value"] == pytest.approx(short[name]["value"], rel=1e-6)
