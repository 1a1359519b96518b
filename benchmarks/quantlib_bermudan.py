"""A 10-year Bermudan with yearly exercise, for the service and for QuantLib's finite differences."""

import QuantLib as ql  # noqa: N813

from benchmarks.workloads import Json

RATE, MEAN_REVERSION, VOLATILITY, NOTIONAL = 0.04, 0.03, 0.01, 1e7
_POINTS = (10, 15, 20, 30, 40, 60, 80, 120, 160, 240, 320)


def request(strike: float) -> Json:
    market = {
        "as_of": "2026-03-20",
        "discount_curves": {"USD": {"flat_rate": RATE}},
        "rate_models": {"USD": {"mean_reversion": MEAN_REVERSION, "volatility": VOLATILITY}},
    }
    swap = {
        "currency": "USD",
        "notional": NOTIONAL,
        "direction": "pay_fixed",
        "start": "1Y",
        "end": "10Y",
        "calendar": "none",
        "fixed": {"rate": strike, "frequency": "12M", "day_count": "ACT/365F"},
        "floating": {"type": "term", "frequency": "6M", "day_count": "ACT/365F", "fixing_days": 0},
    }
    dates = [f"{years}Y" for years in range(1, 10)]
    terms = {"direction": "buy", "settlement": "physical", "exercise_dates": dates, "swap": swap}
    return {"market": market, "trades": [{"id": "bermudan", "type": "swaption"} | terms]}


def npv(strike: float, points: int) -> float:
    """On that many times, and as many rates."""
    today, days, count = ql.Date(20, 3, 2026), ql.NullCalendar(), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, count))
    index = ql.IborIndex(
        "term", ql.Period("6M"), 0, ql.USDCurrency(), days, ql.Unadjusted, False, count, curve
    )
    fixed, floating = (
        ql.MakeSchedule(today + ql.Period("1Y"), today + ql.Period("10Y"), ql.Period(every), calendar=days)
        for every in ("1Y", "6M")
    )
    swap = ql.VanillaSwap(ql.Swap.Payer, NOTIONAL, fixed, strike, count, floating, index, 0, count)
    swaption = ql.Swaption(swap, ql.BermudanExercise(list(fixed)[:-1]))
    model = ql.HullWhite(curve, MEAN_REVERSION, VOLATILITY)
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, points, points))
    return float(swaption.NPV())


def fewest_points(strike: float, limit: float) -> int:
    """From which every finer grid is within 0.1% of the limit."""
    misses = [i for i, points in enumerate(_POINTS) if abs(npv(strike, points) / limit - 1) > 1e-3]
    return _POINTS[max(misses, default=-1) + 1]
