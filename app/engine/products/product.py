"""What every product offers."""

from abc import ABC, abstractmethod
from datetime import date

from app.engine.claims.book import Book, Claim
from app.engine.market.market import Market
from app.engine.products.floating import Floating

Figures = dict[str, float | None]
Conventions = dict[str, str | int | bool]


class Product(ABC):
    """Immutable terms, with quantities signed from the investor's side."""

    currency: str  # of its price

    @abstractmethod
    def last_day(self, market: Market) -> int:
        """Days to the end of its life; 0 or less once it has matured."""

    @abstractmethod
    def claims(self, market: Market) -> list[Claim]:
        """What is still to be paid. Raises InputError if the market lacks something for it."""

    def npv(self, market: Market) -> float:
        """The simulation's own valuation, on one path at time 0."""
        return Book(self.claims(market)).npv(market, self.currency)

    def figures(self, market: Market) -> Figures:
        return {"npv": self.npv(market)}

    @property
    def bare(self) -> "Product":
        """Without fees or a break."""
        return self

    def running_flows(self, market: Market, rate: float) -> list[Claim] | None:
        """What a fixed rate higher by `rate` would add, if a charge can be taken that way."""
        return None

    @property
    def basis_currencies(self) -> tuple[str, ...]:
        """Of a trade of two currencies, both: its claims must bear their FX basis."""
        return ()

    @property
    def exercise_dates(self) -> tuple[date, ...]:
        """Of a right that is valued by backward induction."""
        return ()

    def floating_rates(self) -> list[Floating]:
        return []

    def conventions(self) -> Conventions:
        """The conventions in use, by the names of their fields."""
        return {}
