"""A swap of any legs. The usual swaps are special cases of it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from app.engine.claims.book import Claim
from app.engine.market.market import Market
from app.engine.products.bermudan import bermudan
from app.engine.products.floating import Floating
from app.engine.products.fx_reset import FxReset
from app.engine.products.leg import Leg
from app.engine.products.product import Conventions, Product


class Cancellation(NamedTuple):
    sign: int  # 1 if it is the investor's right
    dates: tuple[date, ...]


@dataclass(frozen=True)
class MultiLegSwap(Product):
    currency: str
    legs: tuple[Leg, ...]
    cancellation: Cancellation | None = None
    fx_reset: FxReset | None = None

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        currencies = tuple({leg.currency: None for leg in self.legs})
        return currencies if len(currencies) > 1 else ()

    @property
    def exercise_dates(self) -> tuple[date, ...]:
        return self.cancellation.dates if self.cancellation else ()

    def last_day(self, market: Market) -> int:
        return max(leg.last_day(market) for leg in self.legs)

    def claims(self, market: Market) -> list[Claim]:
        claims, bears_basis = list[Claim](), bool(self.basis_currencies)
        for i, leg in enumerate(self.legs):
            if self.fx_reset and i == self.fx_reset.leg:
                claims += self.fx_reset.claims(market, leg, self.legs[1 - i])
            else:
                claims += leg.claims(market, bears_basis)
        if self.cancellation:  # its holder enters the reverse of what it has
            sign, dates = self.cancellation
            entered = [replace(leg, notional=-sign * leg.notional) for leg in self.legs]
            claims += bermudan(market, entered, dates, sign, physical=True)
        return claims

    def floating_rates(self) -> list[Floating]:
        return [leg.floating for leg in self.legs if leg.floating]

    def conventions(self) -> Conventions:
        used: Conventions = {}
        for i, leg in enumerate(self.legs):
            own = leg.schedule_conventions() | leg.conventions() | {"exchange": leg.exchange}
            used |= {f"legs.{i}.{name}": value for name, value in own.items()}
        return used | self._rights([f"legs.{i}" for i in range(len(self.legs))])

    def _rights(self, names: list[str]) -> Conventions:
        """`names` are the legs'."""
        used: Conventions = {}
        if self.cancellation:
            used["cancellation.dates"] = " ".join(map(str, self.cancellation.dates))
        if self.fx_reset:
            used[f"{names[self.fx_reset.leg]}.fx_reset.fixing_days"] = self.fx_reset.fixing_days
        return used
