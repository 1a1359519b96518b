"""A European or Bermudan swaption."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.swaptions import Swaptions, SwaptionTerms
from app.engine.errors import InputError, look_up
from app.engine.market.hull_white import check_reach
from app.engine.market.market import Market
from app.engine.products.bermudan import bermudan
from app.engine.products.floating import Floating
from app.engine.products.product import Conventions, Product
from app.engine.products.swap import Swap


@dataclass(frozen=True)
class Swaption(Product):
    currency: str
    sign: int  # 1 if bought
    dates: tuple[date, ...]  # of exercise, ascending
    settlement: Literal["cash", "physical"]
    swap: Swap  # as the option's holder would enter it
    is_european: bool = True

    @property
    def exercise_dates(self) -> tuple[date, ...]:
        return () if self.is_european else self.dates

    def last_day(self, market: Market) -> int:
        return self.swap.last_day(market) if self.dates[-1] > market.as_of else 0

    def claims(self, market: Market) -> list[Claim]:
        look_up(market.rate_models, self.currency, "market.rate_models")
        expiry, physical = market.day(self.dates[-1]), self.settlement == "physical"
        if self.is_european and expiry <= 0 and physical and self.swap.fixed.schedule.end > market.as_of:
            message = f"it expired on {self.dates[-1]}: if it was exercised, send the swap in its place"
            raise InputError(message, "expiry")
        if not (self.is_european and expiry > 0 and self.swap.floating.is_plain(market)):
            return bermudan(market, self.swap.legs, self.dates, self.sign, physical)
        check_reach(market.rates(self.currency), self.last_day(market))
        swap = self.swap.flows(market)
        terms = SwaptionTerms(*(np.array([each]) for each in (expiry, self.sign, physical, swap.counts)))
        return [Swaptions(market, self.currency, terms, swap)]

    def floating_rates(self) -> list[Floating]:
        return self.swap.floating_rates()

    def conventions(self) -> Conventions:
        swap = {f"swap.{name}": value for name, value in self.swap.conventions().items()}
        return {"expiry" if self.is_european else "exercise_dates": " ".join(map(str, self.dates)), **swap}
