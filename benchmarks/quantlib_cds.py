"""The credit work of the service, done in process with QuantLib's ISDA model."""

import QuantLib as ql  # noqa: N813

from benchmarks.workloads import AS_OF, RATE, Json

TODAY, CALENDAR = ql.Date.from_date(AS_OF), ql.WeekendsOnly()
ql.Settings.instance().evaluationDate = TODAY
DISCOUNT = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, ql.Actual365Fixed()))


def calibrate(credits: Json, bump: float = 0.0) -> dict[str, ql.IsdaCdsEngine]:
    engines = {}
    for name, credit in credits.items():
        helpers = [
            ql.SpreadCdsHelper(
                spread + bump, ql.Period(tenor), 1, CALENDAR, ql.Quarterly, ql.Following,
                ql.DateGeneration.CDS2015, ql.Actual360(), credit["recovery"], DISCOUNT,
                True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA,
            )
            for tenor, spread in credit["par_spreads"].items()
        ]  # fmt: skip
        curve = ql.PiecewiseFlatHazardRate(TODAY, helpers, ql.Actual365Fixed())
        curve.nodes()  # it is lazy
        engines[name] = ql.IsdaCdsEngine(
            ql.DefaultProbabilityTermStructureHandle(curve), credit["recovery"], DISCOUNT
        )
    return engines


def npvs(trades: list[Json], *markets: dict[str, ql.IsdaCdsEngine]) -> list[list[float]]:
    """Each trade's value, with the whole of its current coupon, on each market."""
    values = []
    for trade in trades:
        schedule = ql.Schedule(
            TODAY, ql.DateParser.parseISO(trade["maturity"]), ql.Period(ql.Quarterly), CALENDAR,
            ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False,
        )  # fmt: skip
        cds = ql.CreditDefaultSwap(
            ql.Protection.Buyer, trade["notional"], trade["coupon"], schedule, ql.Following, ql.Actual360(),
            True, True, TODAY, ql.FaceValueClaim(), ql.Actual360(True), False,
        )  # fmt: skip
        values.append([])
        for engines in markets:
            cds.setPricingEngine(engines[trade["reference"]])
            values[-1].append(cds.NPV())
    return values
