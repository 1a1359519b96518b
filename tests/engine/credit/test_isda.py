from datetime import date, timedelta

import QuantLib as ql  # noqa: N813

from app.engine.credit.isda import standard_maturity
from tests.engine.products.oracle import day


def test_standard_maturities_before_and_after_the_roll_changed():
    for today in (date(2014, 6, 1) + timedelta(days) for days in range(1200)):
        rule = ql.DateGeneration.CDS2015 if today >= date(2015, 12, 21) else ql.DateGeneration.CDS
        for tenor in ("3M", "9M", "1Y", "5Y"):
            assert (
                standard_maturity(today, tenor)
                == ql.cdsMaturity(day(today), ql.Period(tenor), rule).to_date()
            )
