from datetime import date
from itertools import pairwise

import pytest
import QuantLib as ql  # noqa: N813
from pydantic import TypeAdapter
from pytest import approx

from app.engine.errors import InputError
from app.schemas.trades import Trade
from tests.engine.products import oracle
from tests.engine.products.oracle import NOTIONAL, RECOVERY, TODAY, curve, day, market, priced, survival
from tests.in_process import load

CDS = {"type": "cds", "reference": "ACME", "currency": "USD", "direction": "buy", "notional": NOTIONAL}
CDS |= {"coupon": 0.01, "maturity": "5Y"}
TRADE_DATES = {
    "plain": TODAY,
    "before a roll": date(2026, 3, 19),
    "a roll date": date(2026, 3, 20),
    "a Saturday": date(2026, 3, 21),
    "a Sunday": date(2026, 3, 22),
    "the Friday before a Saturday coupon": date(2009, 6, 19),
    "a Saturday coupon": date(2026, 6, 20),
    "the Sunday after it": date(2026, 6, 21),
}


def quantlib_cds(today, maturity):
    days = ql.WeekendsOnly()
    rules = ql.Following, ql.Unadjusted, ql.DateGeneration.CDS, False
    dates = ql.Schedule(day(today), day(maturity), ql.Period("3M"), days, *rules)
    terms = (
        dates,
        ql.Following,
        ql.Actual360(),
        True,
        True,
        day(today),
        ql.FaceValueClaim(),
        ql.Actual360(True),
    )
    swap = ql.CreditDefaultSwap(ql.Protection.Buyer, NOTIONAL, 0.01, *terms, True, day(today))
    swap.setPricingEngine(ql.IsdaCdsEngine(survival(today), RECOVERY, curve("USD", today), False))
    return swap


# QuantLib observes the last coupon on the day before it is paid. For a maturity on a Sunday that is right.
@pytest.mark.parametrize(("maturity", "tolerance"), [("2032-06-20", 1e-3), ("2031-06-20", 1e-6 * NOTIONAL)])
@pytest.mark.parametrize("name", TRADE_DATES)
def test_against_the_isda_engine(name, maturity, tolerance):
    today = TRADE_DATES[name]
    ours = priced(CDS | {"maturity": maturity}, market(today))
    with oracle.evaluated_on(today):
        theirs = quantlib_cds(today, maturity)
        settlement = curve("USD", today).discount(ql.WeekendsOnly().advance(day(today), 3, ql.Days))
        assert ours["protection_leg"] == approx(theirs.defaultLegNPV(), abs=1e-3)
        assert ours["premium_leg"] == approx(-theirs.couponLegNPV(), abs=tolerance)
        assert ours["accrued"] == approx(theirs.accrualRebate().amount(), abs=1e-6)
        assert ours["clean_upfront"] == approx(theirs.NPV() / settlement, abs=tolerance)
        assert ours["par_spread"] == approx(theirs.fairSpread(), abs=tolerance / NOTIONAL)
    assert ours["cash_settlement"] == approx(ours["clean_upfront"] - ours["accrued"])
    assert ours["npv"] == approx(ours["cash_settlement"] * settlement)
    assert ours["risky_annuity"] * ours["par_spread"] * NOTIONAL == approx(ours["protection_leg"])


@pytest.mark.parametrize(("maturity", "accrued_days"), [("2031-03-18", 0), ("2030-05-07", 39)])
def test_simple_convention(maturity, accrued_days):
    dates = [day(maturity) - ql.Period(3 * back, ql.Months) for back in range(24, -1, -1)]
    protection = premium = 0
    for start, end in (period for period in pairwise(dates) if period[1] > day(TODAY)):
        before, after = (survival().survivalProbability(max(each, day(TODAY))) for each in (start, end))
        protection += (1 - RECOVERY) * (before - after) * curve("USD").discount(end)
        premium += 0.01 * (end - start) / 365 * (before + after) / 2 * curve("USD").discount(end)
    ours = priced(CDS | {"convention": "simple", "maturity": maturity, "direction": "sell"})
    assert ours["npv"] == approx(NOTIONAL * (premium - protection), rel=1e-12)
    assert ours["accrued"] == approx(NOTIONAL * 0.01 * accrued_days / 365)
    if not accrued_days:
        assert ours["par_spread"] == approx(0.01 * protection / premium)


@pytest.mark.parametrize("convention", ["isda", "simple"])
@pytest.mark.parametrize("direction", ["buy", "sell"])
@pytest.mark.parametrize("name", TRADE_DATES)
def test_claims_give_the_figures_and_the_fair_upfront_gives_zero(name, direction, convention):
    on, trade = market(TRADE_DATES[name]), CDS | {"direction": direction, "convention": convention}
    engine, figures = load(on).engine, priced(trade, on)
    for terms, npv in ((trade, figures["npv"]), (trade | {"upfront": figures["clean_upfront"]}, 0)):
        assert priced(terms, on)["npv"] == approx(npv, abs=1e-6)
        product = TypeAdapter(Trade).validate_python({"id": "t", **terms}).product(engine)
        assert product.npv(engine) == approx(npv, abs=1e-6)


def quoted(kind, quotes, **more):
    return market(credits={"ACME": {"currency": "USD", "recovery": 0.4, kind: quotes, **more}})


@pytest.mark.parametrize(("kind", "more"), [("par_spreads", {}), ("quoted_spreads", {"coupon": 0.05})])
def test_cs01_is_the_change_when_the_quotes_rise(kind, more):
    base, wider = (priced(CDS, quoted(kind, {"1Y": 0.02 + by, "7Y": 0.03 + by}, **more)) for by in (0, 1e-4))
    assert base["cs01"] == approx(wider["npv"] - base["npv"], rel=1e-8)


@pytest.mark.parametrize(
    "on",
    [market(), quoted("hazard_rate", 0.02), quoted("upfronts", {"1Y": 0, "5Y": 0.02}, coupon=0.01)],
    ids=["probabilities", "hazard", "upfronts"],
)
def test_cs01_at_par_is_a_basis_point_of_annuity(on):
    at_par = priced(CDS | {"coupon": priced(CDS, on)["par_spread"], "direction": "sell"}, on)
    assert at_par["cs01"] == approx(-1e-4 * NOTIONAL * at_par["risky_annuity"], rel=2e-3)


@pytest.mark.parametrize(
    ("tenor", "maturity"), [("0M", "2026-06-20"), ("3M", "2026-09-20"), ("9M", "2027-03-20")]
)
def test_short_tenors(tenor, maturity):
    assert priced(CDS | {"maturity": tenor}, market(date(2026, 4, 1)))["conventions"]["maturity"] == maturity


def test_a_tenor_that_has_passed_is_refused():
    with pytest.raises(InputError, match="the 0M contract matured on 2025-12-20"):
        priced(CDS | {"maturity": "0M"})
