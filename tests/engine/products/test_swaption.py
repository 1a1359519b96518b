import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx

from app.engine.errors import InputError
from tests.engine.products import oracle
from tests.engine.products.oracle import NOTIONAL, curve, day, market, priced, schedule, years

SIDES = {"pay_fixed": ql.Swap.Payer, "receive_fixed": ql.Swap.Receiver}


def swaption(expiry, settlement="cash", holder="buy", **swap):
    swap = {"currency": "EUR", "notional": NOTIONAL, **swap}
    return {"type": "swaption", "direction": holder, "expiry": expiry, "settlement": settlement, "swap": swap}


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("strike", [0.005, 0.025, 0.06])
@pytest.mark.parametrize(("expiry", "tenor"), [("2026-06-18", 2), ("2031-03-18", 10), ("2036-03-18", 25)])
@pytest.mark.parametrize("model", [(0.08, 0.007), (0.005, 0.012)])
def test_against_jamshidian(model, expiry, tenor, strike, side):
    index = ql.Euribor6M(curve("EUR"))
    start = index.valueDate(day(expiry))
    life = start.ISO(), (start + ql.Period(tenor, ql.Years)).ISO()
    fixed, floating = (schedule(*life, each, ql.TARGET()) for each in ("1Y", "6M"))
    thirty = oracle.DAY_COUNTS["30/360"]
    swap = ql.VanillaSwap(SIDES[side], NOTIONAL, fixed, strike, thirty, floating, index, 0, ql.Actual360())
    option = ql.Swaption(swap, ql.EuropeanExercise(day(expiry)))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve("EUR"), *model)))
    on = market(rate_models={"EUR": {"mean_reversion": model[0], "volatility": model[1]}})
    terms = {"direction": side, "end": f"{tenor}Y", "fixed": {"rate": strike}, "floating": {"type": "term"}}
    for settlement in ("cash", "physical"):
        # QuantLib finds the critical rate to 1e-8, which is worth up to 2 on this notional.
        assert priced(swaption(expiry, settlement, **terms), on)["npv"] == approx(option.NPV(), abs=2)


def test_amortising_swap_on_a_forward_curve_against_quadrature():
    expiry, (a, sigma), discount, forward = (
        "2029-03-20",
        oracle.RATE_MODELS["EUR"],
        curve("EUR"),
        curve("EURIBOR-6M"),
    )
    time, dates = years(expiry), list(schedule("2029-03-22", "2035-03-22", "1Y", ql.TARGET()))
    normal = np.linspace(-8, 8, 200_001)
    deviation = sigma * np.sqrt((1 - np.exp(-2 * a * time)) / (2 * a))

    def bond(maturity):
        """Lognormal, and a martingale under the expiry's forward measure."""
        spread = deviation * (1 - np.exp(-a * (years(maturity.ISO()) - time))) / a
        return discount.discount(maturity) * np.exp(-spread * normal - spread**2 / 2)

    swap = 0
    for size, start, end in zip([1e7] * 2 + [3e6] * 4, dates, dates[1:], strict=False):
        basis = (
            forward.discount(start)
            / forward.discount(end)
            * discount.discount(end)
            / discount.discount(start)
        )
        swap += size * (basis * bond(start) - (1 + 0.03 * (end - start) / 360) * bond(end))
    expected = np.trapezoid(np.maximum(swap, 0) * np.exp(-(normal**2) / 2), normal) / np.sqrt(2 * np.pi)
    terms = {"direction": "pay_fixed", "end": "6Y", "amortisation": {"2031-03-22": 3e6}}
    terms |= {
        "fixed": {"rate": 0.03, "day_count": "ACT/360"},
        "floating": {"index": "EURIBOR-6M", "frequency": "1Y"},
    }
    ours = priced(swaption(expiry, holder="sell", **terms), market(forwards=["EURIBOR-6M"]))
    assert ours["npv"] == approx(-expected, rel=1e-7)


@pytest.mark.parametrize("volatility", [0, 0.01])
def test_payer_less_receiver_is_the_overnight_swap(volatility):
    on = market(rate_models={"EUR": {"mean_reversion": 0, "volatility": volatility}})
    terms = {"start": "2028-03-22", "end": "2038-03-22", "fixed": {"rate": 0.025}}
    payer, receiver = (swaption("2Y", direction=side, **terms) for side in SIDES)
    swap = priced({"type": "swap", **payer["swap"]}, on)["npv"]
    assert priced(payer, on)["npv"] - priced(receiver, on)["npv"] == approx(swap, rel=1e-9)


def test_after_expiry():
    terms = {"direction": "pay_fixed", "end": "5Y", "fixed": {"rate": 0.02}}
    cash, physical = (swaption("2026-01-05", settlement, **terms) for settlement in ("cash", "physical"))
    assert priced(cash)["npv"] == 0
    with pytest.raises(InputError, match="send the swap in its place"):
        priced(physical)
