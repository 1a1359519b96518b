"""Trades of many periods take work and memory in proportion to them."""

import tracemalloc
from unittest.mock import patch

from pytest import approx, raises

from app.engine.claims.caplets import Caplets
from app.engine.errors import InputError
from app.engine.xva import bumps
from tests import books
from tests.in_process import price, run_job, xva


def monthly_bermudan(months, **floating):
    dates, fixed = [f"{i}M" for i in range(1, months)], {"rate": 0.04, "frequency": "1M"}
    floating = {"index": "TSFR1M"} | floating
    return books.bermudan(dates=dates, start="1M", end=f"{months}M", fixed=fixed, floating=floating)


def with_peak_megabytes(run, request):
    tracemalloc.start()
    try:
        return run(request), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_a_bermudans_caps_are_not_valued_again_on_every_date():
    request = {"market": books.MARKET, "trades": [monthly_bermudan(180, cap=0.045)]}
    with patch.object(
        Caplets, "before_any_fixes", autospec=True, side_effect=Caplets.before_any_fixes
    ) as spy:
        npv = price(request)["prices"][0]["npv"]
    assert npv == approx(130_262.4, rel=2e-5)  # on 8,192 nodes
    assert spy.call_count < 2 * 180


def test_a_floored_reset_keeps_no_option_table_for_each_period():
    trade = books.resetting(index="TSFR1M", floor=0.02) | {"end": "30Y"}
    _, peak = with_peak_megabytes(xva, books.job([trade], simulation={"paths": 1024}))
    assert peak < 200  # 900 with them


def test_a_request_has_a_limit_on_its_exercise_dates():
    trades = [monthly_bermudan(360) | {"id": str(i)} for i in range(28)]
    for run, request in ((price, {"market": books.MARKET, "trades": trades}), (run_job, books.job(trades))):
        with raises(InputError, match=r"10052 dates of early exercise .*CVA_MAX_EXERCISE_DATES"):
            run(request)


def test_bumps_do_not_each_keep_a_large_sets_bermudan_tables(monkeypatch):
    years = [f"{i}Y" for i in range(1, 6)]
    market = books.market(
        discount_curves__USD={"zero_rates": dict.fromkeys(years, 0.04)},
        rate_models__USD={"mean_reversion": 0.03, "volatilities": dict.fromkeys(years, 0.01)},
    )
    trades = [monthly_bermudan(60), monthly_bermudan(60) | {"id": "broken", "break_date": "4Y"}]
    request = books.job(trades, market, simulation={"paths": 64, "grid": "1Y"}, measures=["sensitivities"])
    kept, kept_peak = with_peak_megabytes(run_job, request)
    monkeypatch.setattr(bumps, "_MOST_KEPT_COST", 0)
    found, peak = with_peak_megabytes(run_job, request)
    assert found["netting_sets"] == kept["netting_sets"]
    assert peak < 0.4 * kept_peak
