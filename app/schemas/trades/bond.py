"""Risky bonds."""

from typing import Literal

from app.engine.errors import InputError
from app.engine.market import conventions, dates
from app.engine.market.dates import DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.bond import Bond
from app.engine.products.leg import Leg
from app.schemas.base import field
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.trades.legs import convention
from app.schemas.types import Calendar, Coupon, Currency, Flag, Frequency, Name, Notional, When, resolve

# A zero's frequency and day count only say how its yield is quoted.
_ZERO_STANDARD = conventions.BondStandard("weekends", "12M", "ACT/365F")


class BondTrade(TradeBase):
    """A zero or fixed-coupon bond. Coupons accrue between unadjusted dates and are paid on business days."""

    type: Literal["bond"] = field("The product.", "bond")
    issuer: Name = field("The issuer, in market.credits.", "ACME")
    currency: Currency = field("Its currency.", "USD")
    notional: Notional = field("The face amount.", 1000000)
    direction: Side = field("Whether the investor holds the bond or owes it.", "buy", default="buy")
    maturity: When = field("The redemption date. Coupon dates count back from it.", "7Y")
    coupon: Coupon = field("The yearly coupon rate.", 0.05, default=0.0)
    start: When | None = field(
        "The first day of accrual. Left out: the current period is a whole one.", "2025-11-07", default=None
    )
    frequency: Frequency | None = field(
        "The time between coupons, and the yield's compounding.", "6M", default=None
    )
    day_count: DayCount | None = field("The day count.", "30/360", default=None)
    calendar: Calendar | None = field(
        "For payment dates; 'none' leaves them unadjusted.", "none", default=None
    )
    end_of_month: Flag = field("Pay on month ends, if the maturity is one.", True, default=False)
    recovery_of: Literal["treasury", "par"] = field(
        "On default the holder gets the recovery rate of each remaining flow, or of the face amount at once.",
        "par",
        default="treasury",
    )

    def bare(self, market: Market) -> Bond:
        standard = conventions.BONDS.get(self.currency, None if self.coupon else _ZERO_STANDARD)
        frequency = convention(self.frequency, standard, "frequency", self.currency, "frequency")
        day_count = convention(self.day_count, standard, "day_count", self.currency, "day_count")
        calendar = convention(self.calendar, standard, "calendar", self.currency, "calendar")
        maturity = resolve(self.maturity, market.as_of, "maturity")
        if self.start is None:
            months = dates.months_of(frequency)
            periods = 12 * max(maturity.year - market.as_of.year + 1, 0) // months + 2
            start = dates.add_months(maturity, -periods * months)
        elif (start := resolve(self.start, market.as_of, "start")) >= maturity:
            raise InputError(f"the maturity, {maturity}, is not after the start, {start}", "maturity")
        schedule = Schedule(start, maturity, frequency, calendar, roll="unadjusted")
        if maturity == dates.month_end(maturity):
            month_ends = schedule._replace(end_of_month=True)
            if self.end_of_month or (_is_regular(month_ends) and not _is_regular(schedule)):
                schedule = month_ends
        coupons = Leg(self.currency, sign(self.direction) * self.notional, schedule, day_count, self.coupon)
        canadian = self.currency == "CAD" and self.day_count is None
        return Bond(self.currency, self.issuer, coupons, self.recovery_of, canadian)


def _is_regular(schedule: Schedule) -> bool:
    return schedule.start in schedule.regular_dates().tolist()
