"""A credit default swap, by the ISDA standard model or by the paper's simple formula."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.cash_flows import CashFlows
from app.engine.claims.credit_flows import Cover, CreditFlows, RiskyPeriods, as_period_amounts
from app.engine.credit import isda
from app.engine.market.dates import DAYS_A_YEAR, month_steps
from app.engine.market.market import Market
from app.engine.products.product import Conventions, Figures, Product
from app.engine.simulation.interpolation import row_blocks


@dataclass(frozen=True)
class Cds(Product):
    currency: str
    reference: str
    notional: float  # positive if protection is bought
    coupon: float
    maturity: date
    convention: Literal["isda", "simple"] = "isda"
    calendar: str = "weekends"
    upfront: float | None = None  # clean, paid by the buyer, of a trade struck on the day of the quotes

    def last_day(self, market: Market) -> int:
        isda_terms = self.convention == "isda"
        return market.day(isda.last_coupon(self.maturity, self.calendar)[0] if isda_terms else self.maturity)

    def _last_coupon(self, market: Market) -> float:
        """What the buyer still owes, per unit of notional, after a maturity that was no business day."""
        return self.coupon * isda.last_coupon(self.maturity, self.calendar)[1] * (self.last_day(market) > 0)

    def claims(self, market: Market) -> list[Claim]:
        credit, discount = market.credit(self.reference, "reference"), market.curve(self.currency)
        if self.maturity <= market.as_of:
            if not (owed := self.notional * self._last_coupon(market)):
                return []
            return [CashFlows.fixed(market, self.currency, self.last_day(market), -owed)]
        loss = 1 - credit.recovery
        if self.convention == "simple":
            edges = self._quarters(market.as_of)
            pay = edges[1:]
            premium = self.coupon * np.diff(edges) / DAYS_A_YEAR
            on_default = loss - premium / 2
        else:
            terms = isda.contract(market.as_of, self.maturity, self.calendar)
            edges, pay = terms.edges, terms.payments
            premium = self.coupon * terms.accruals
            pricer = isda.pricer(terms, discount, credit.survival.times)
            protection, accrual = pricer.on_default(credit.survival.log(pricer.times))
            values = loss * protection - self.coupon * accrual
            on_default = as_period_amounts(pricer, values, edges, pay, discount, credit.survival)
        periods = RiskyPeriods(
            edges[:-1], edges[1:], pay, self.notional * -premium, self.notional * on_default
        )
        cover = Cover.of(market.day(self.maturity), pay[-1], self.notional * loss)
        return [
            CreditFlows(market, self.currency, self.reference, periods, cover),
            CashFlows.fixed(market, self.currency, *self.upfront_flow(market)),
        ]

    def _quarters(self, today: date) -> Array:
        """The simple convention's dates in days from `today`, from the current period's start."""
        months = np.arange(-12 * (self.maturity.year - today.year + 2), 1, 3)
        edges = (month_steps(self.maturity, months) - np.datetime64(today)).view(np.int64)
        return np.asarray(edges[np.searchsorted(edges, 0, side="right") - 1 :])

    def _accrued(self, today: date) -> float:
        """Per unit of notional and coupon."""
        if self.convention == "simple":
            return float(-self._quarters(today)[0] / DAYS_A_YEAR)
        return isda.contract(today, self.maturity, self.calendar).accrued

    def upfront_flow(self, market: Market) -> tuple[int, float]:
        if self.upfront is None:
            return 0, 0.0
        day = isda.contract(market.quoted_on, self.maturity, self.calendar).settlement - market.days_rolled
        rebate = self.notional * self.coupon * self._accrued(market.quoted_on)
        return day, rebate - float(np.sign(self.notional)) * self.upfront

    def _legs(self, market: Market) -> isda.Legs:
        discount, survival = market.curve(self.currency), market.credits[self.reference].survival
        terms = isda.contract(market.as_of, self.maturity, self.calendar)
        if self.convention == "isda":
            return isda.legs(terms, discount, survival)
        times = self._quarters(market.as_of) / DAYS_A_YEAR
        alive, paid = survival(np.maximum(times, 0)), discount(times[1:])
        premium = paid * np.diff(times) @ (alive[:-1] + alive[1:]) / 2
        settlement = float(discount(terms.settlement / DAYS_A_YEAR))
        return isda.Legs(paid @ -np.diff(alive), premium, self._accrued(market.as_of), settlement)

    def figures(self, market: Market, legs: isda.Legs | None = None) -> Figures:
        """`legs` spares the work that `standard_legs` has done."""
        recovery = market.credit(self.reference, "reference").recovery
        if self.maturity <= market.as_of:
            if not (accrued := abs(self.notional) * self._last_coupon(market)):
                return {"npv": 0.0}
            npv = self.npv(market)
            return {"npv": npv, "protection_leg": 0.0, "premium_leg": abs(npv), "accrued": accrued}
        legs, size = legs or self._legs(market), abs(self.notional)
        protection, premium = (1 - recovery) * float(legs.protection), self.coupon * float(legs.premium)
        day, upfront = self.upfront_flow(market)
        unpaid = upfront * float(market.curve(self.currency)(day / DAYS_A_YEAR)) if day > 0 else 0.0
        annuity, cash = float(legs.annuity), size * (protection - premium) / legs.settlement_discount
        accrued = size * self.coupon * legs.accrued + 0.0
        return {
            "npv": self.notional * (protection - premium) + unpaid,
            "par_spread": protection / annuity if annuity > 0 else None,
            "protection_leg": size * protection,
            "premium_leg": size * premium,
            "risky_annuity": annuity,
            "accrued": accrued,
            "clean_upfront": cash + accrued,
            "cash_settlement": cash,
        }

    def conventions(self) -> Conventions:
        return {"maturity": str(self.maturity), "convention": self.convention, "calendar": self.calendar}


def standard_legs(market: Market, trades: Iterable[Cds]) -> dict[Cds, isda.Legs]:
    """Of the live ISDA trades. Those that share their dates and their curves' nodes are priced together."""
    groups: defaultdict[tuple[date, str, str, bytes], list[Cds]] = defaultdict(list)
    for trade in trades:
        if trade.convention == "isda" and trade.maturity > market.as_of:
            nodes = market.credits[trade.reference].survival.times
            groups[trade.maturity, trade.calendar, trade.currency, nodes.tobytes()].append(trade)
    legs = {}
    for (maturity, calendar, currency, _), group in groups.items():
        curves = [market.credits[trade.reference].survival for trade in group]
        terms = isda.contract(market.as_of, maturity, calendar)
        pricer = isda.pricer(terms, market.curve(currency), curves[0].times)
        for rows in row_blocks(len(group), len(pricer.times)):
            batch = pricer.legs(np.array([curve.log(pricer.times) for curve in curves[rows]]))
            for trade, protection, premium in zip(group[rows], batch.protection, batch.premium, strict=True):
                legs[trade] = isda.Legs(protection, premium, batch.accrued, batch.settlement_discount)
    return legs
