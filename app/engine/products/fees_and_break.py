"""A trade of any kind, with fees or a break date."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from app.engine.claims.book import Book, Claim
from app.engine.claims.broken import Broken
from app.engine.claims.cash_flows import CashFlows
from app.engine.errors import within
from app.engine.market.hull_white import check_reach
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.product import Conventions, Figures, Product


class Fee(NamedTuple):
    date: date
    amount: float  # positive if received
    currency: str


@dataclass(frozen=True)
class WithFeesAndBreak(Product):
    currency: str
    trade: Product
    fees: tuple[Fee, ...]
    break_date: date | None

    @property
    def bare(self) -> Product:
        return self.trade

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        others = (fee.currency for fee in self.fees if fee.currency != self.currency)
        return tuple(dict.fromkeys([*self.trade.basis_currencies, *others]))

    def last_day(self, market: Market) -> int:
        last = max([self.trade.last_day(market), *(market.day(fee.date) for fee in self.fees)])
        return min(last, market.day(self.break_date)) if self.break_date else last

    def is_settled(self, market: Market) -> bool:
        return bool(self.break_date and self.break_date <= market.as_of)

    def _fees(self, market: Market) -> list[Claim]:
        claims, bearing = list[Claim](), self.basis_currencies
        for i, fee in enumerate(self.fees):
            if fee.date > market.as_of:
                with within("fees", i, "currency"):
                    market.fx_route(fee.currency, self.currency)
                    flow = CashFlows.fixed(market, fee.currency, market.day(fee.date), fee.amount)
                claims.append(flow.with_basis() if fee.currency in bearing else flow)
        return claims

    def _until_the_break(self, market: Market, claims: list[Claim]) -> list[Claim]:
        if not self.break_date:
            return claims
        needs, day = Book(claims).needs, market.day(self.break_date)
        if day >= (last := int(needs.days.max(initial=0))):
            return claims
        for unit in needs.units:
            check_reach(market.rates(unit), last)
        return [Broken(self.currency, day, tuple(claims))]

    def claims(self, market: Market) -> list[Claim]:
        if self.is_settled(market):
            return []
        return self._until_the_break(market, self.trade.claims(market) + self._fees(market))

    def running_flows(self, market: Market, rate: float) -> list[Claim] | None:
        flows = None if self.is_settled(market) else self.trade.running_flows(market, rate)
        return flows and self._until_the_break(market, flows)

    def figures(self, market: Market) -> Figures:
        """Fees count in the npv alone."""
        if self.is_settled(market):
            return {"npv": 0.0}
        figures = self.trade.figures(market)
        return figures | {"npv": (figures["npv"] or 0) + Book(self._fees(market)).npv(market, self.currency)}

    def floating_rates(self) -> list[Floating]:
        return self.trade.floating_rates()

    def conventions(self) -> Conventions:
        return self.trade.conventions() | ({"break_date": str(self.break_date)} if self.break_date else {})
