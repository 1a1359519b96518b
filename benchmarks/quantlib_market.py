"""The example market's five curves and three swaption strips, fitted in process with QuantLib.

It is spared some of the service's work: the FX basis, the implied volatilities, the swaptions off the strip,
and the second curve in the euro's swaptions, which its fastest engine cannot take.
"""

import QuantLib as ql  # noqa: N813

from benchmarks.quantlib_cds import TODAY
from benchmarks.workloads import MEAN_REVERSION, Json

# Each currency's overnight index, spot lag and payment lag.
OVERNIGHT = {"USD": (ql.Sofr, 2, 2), "EUR": (ql.Estr, 2, 1), "GBP": (ql.Sonia, 0, 0)}
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def calibrate(market: Json) -> tuple[dict[str, ql.YieldTermStructureHandle], dict[str, list[float]]]:
    """The curves, and each currency's volatilities."""
    curves = {}
    for currency, (index, spot, lag) in OVERNIGHT.items():
        quotes = market["discount_curves"][currency]
        swaps = [
            ql.OISRateHelper(spot, ql.Period(tenor), rate, index(), telescopicValueDates=True, paymentLag=lag)
            for tenor, rate in quotes["swap_rates"].items()
        ]
        curves[currency] = _curve(_periods(quotes, index(), spot) + swaps)

    def on_euribor(name: str, index: ql.IborIndex, rates: Json) -> ql.YieldTermStructureHandle:
        terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, BOND_BASIS, index, ql.QuoteHandle(), ql.Period()
        swaps = [
            ql.SwapRateHelper(rate, ql.Period(tenor), *terms, curves["EUR"]) for tenor, rate in rates.items()
        ]
        return _curve(_periods(market["forward_curves"][name], index, 2) + swaps)

    sixes, spreads = (
        market["forward_curves"][name][kind]
        for name, kind in (("EURIBOR-6M", "swap_rates"), ("EURIBOR-3M", "swap_spreads"))
    )
    curves["EURIBOR-6M"] = on_euribor("EURIBOR-6M", ql.Euribor6M(), sixes)
    threes = {tenor: sixes[tenor] + spread for tenor, spread in spreads.items()}
    curves["EURIBOR-3M"] = on_euribor("EURIBOR-3M", ql.Euribor3M(), threes)
    indexes = {currency: index(curves[currency]) for currency, (index, _, _) in OVERNIGHT.items()}
    indexes["EUR"] = ql.Euribor6M(curves["EURIBOR-6M"])
    return curves, {
        currency: _volatilities(model["normal_volatilities"], indexes[currency])
        for currency, model in market["rate_models"].items()
    }


def _periods(quotes: Json, index: ql.IborIndex, spot: int) -> list[ql.RateHelper]:
    terms = spot, index.fixingCalendar(), ql.ModifiedFollowing, False, index.dayCounter()
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(tenor), *terms)
        for tenor, rate in quotes.get("deposits", {}).items()
    ]
    helpers += [
        ql.FraRateHelper(fra["rate"], int(fra["start"][:-1]), index) for fra in quotes.get("fras", [])
    ]
    for future in quotes.get("futures", []):
        start, end = (ql.DateParser.parseISO(future[name]) for name in ("start", "end"))
        helpers.append(
            ql.FuturesRateHelper(future["price"], start, end, index.dayCounter(), future["convexity"])
        )
    return helpers


def _curve(helpers: list[ql.RateHelper]) -> ql.YieldTermStructureHandle:
    curve = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    curve.nodes()  # it is lazy
    return ql.YieldTermStructureHandle(curve)


def _volatilities(matrix: Json, index: ql.IborIndex) -> list[float]:
    curve, days = index.forwardingTermStructure(), index.dayCounter()
    fixed_days = BOND_BASIS if index.tenor() == ql.Period("6M") else days
    terms = index, ql.Period("1Y"), fixed_days, days, curve, ql.BlackCalibrationHelper.RelativePriceError
    at_the_money = ql.nullDouble(), 1.0, ql.Normal
    helpers = [
        ql.SwaptionHelper(
            ql.Period(expiry), ql.Period("5Y"), ql.makeQuoteHandle(row["5Y"]), *terms, *at_the_money
        )
        for expiry, row in matrix.items()
    ]
    knots = [each.swaptionExpiryDate() for each in helpers[:-1]]
    model = ql.Gsr(
        curve, knots, [ql.makeQuoteHandle(0.01) for _ in helpers], [ql.makeQuoteHandle(MEAN_REVERSION)]
    )
    for helper in helpers:
        helper.setPricingEngine(ql.Gaussian1dJamshidianSwaptionEngine(model))
    model.calibrateVolatilitiesIterative(
        helpers, ql.LevenbergMarquardt(), ql.EndCriteria(200, 10, 1e-8, 1e-8, 1e-8)
    )
    return list(model.volatility())
