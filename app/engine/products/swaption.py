"""A European swaption."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np

from app.engine.claims.book import Claim
from app.engine.claims.swaptions import Swaptions, SwaptionTerms
from app.engine.errors import InputError, look_up
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite
from app.engine.market.market import Market
from app.engine.products.floating import Floating
from app.engine.products.product import Conventions, Product
from app.engine.products.swap import Swap


@dataclass(frozen=True)
class Swaption(Product):
    currency: str
    sign: int  # 1 if bought
    expiry: date
    settlement: Literal["cash", "physical"]
    swap: Swap  # as the option's holder would enter it

    def last_day(self, market: Market) -> int:
        return self.swap.last_day(market) if self.expiry > market.as_of else 0

    def claims(self, market: Market) -> list[Claim]:
        look_up(market.rate_models, self.currency, "market.rate_models")
        if (expiry := market.day(self.expiry)) > 0:
            _check_volatility(market.rates(self.currency), self.last_day(market))
            swap = self.swap.flows(market)
            terms = expiry, self.sign, self.settlement == "physical", swap.counts
            return [
                Swaptions(market, self.currency, SwaptionTerms(*(np.array([each]) for each in terms)), swap)
            ]
        if self.settlement == "physical" and self.swap.fixed.schedule.end > market.as_of:
            message = f"it expired on {self.expiry}: if it was exercised, send the swap in its place"
            raise InputError(message, "expiry")
        return []

    def floating_rates(self) -> list[Floating]:
        return self.swap.floating_rates()

    def conventions(self) -> Conventions:
        swap = {f"swap.{name}": value for name, value in self.swap.conventions().items()}
        return {"expiry": str(self.expiry), **swap}


@lru_cache(maxsize=1024)
def _check_volatility(rates: HullWhite, last_day: int) -> None:
    """Refuses rates too volatile for so long a swap, which the grid may not reach."""
    rates.series_length(last_day / DAYS_A_YEAR)
