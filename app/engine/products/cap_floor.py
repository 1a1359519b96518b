"""Caps and floors on a term rate or an overnight rate."""

from dataclasses import dataclass

from app.engine.claims.book import Claim
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.leg import Leg, Steps
from app.engine.products.product import Conventions, Product


@dataclass(frozen=True)
class CapFloor(Product):
    currency: str
    leg: Leg  # its rate plus its spread is what is capped; its notional is negative if sold
    strike: float
    sign: int  # 1 for a cap, −1 for a floor
    steps: Steps = ()  # of the strike

    def last_day(self, market: Market) -> int:
        return self.leg.last_day(market)

    def claims(self, market: Market) -> list[Claim]:
        strikes = self.leg.by_period(market, self.strike, self.steps)
        return self.leg.projected(market).options(strikes, self.sign)

    def floating_rates(self) -> list[Floating]:
        return [self.leg.floating] if self.leg.floating else []

    def conventions(self) -> Conventions:
        return self.leg.schedule_conventions() | self.leg.conventions()
