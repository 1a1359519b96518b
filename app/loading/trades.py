"""From trades as they were sent to the engine's products and claims, refusing any that cannot be valued."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from app.engine.claims.book import Claim
from app.engine.errors import within
from app.engine.market.market import Market
from app.engine.products.product import Product
from app.engine.simulation.model import Model
from app.engine.xva.design import require_models
from app.limits import Limits
from app.loading import booking_text
from app.schemas.trades.base import TradeBase


def blaming(trade: TradeBase, *path: str | int) -> AbstractContextManager[None]:
    return within(*path, label=f"trade {trade.id!r}")


def trade_warnings(trade: TradeBase, product: Product, matured: bool) -> list[str]:
    notes = trade.warnings() + [note for rate in product.floating_rates() if (note := rate.source.warning)]
    if matured:
        notes = ["it has matured, and is worth 0"]
    return [f"trade {trade.id!r}: {note}" for note in notes]


def check_life(product: Product, market: Market, limits: Limits) -> bool:
    """Whether the trade has matured. Refuses one that runs too long."""
    days = product.last_day(market)
    limits.check_years(
        days if product.bare is product else max(days, product.bare.last_day(market)), "years to run"
    )
    return days <= 0


def check_exercises(products: Sequence[Product], market: Market, limits: Limits, *path: str | int) -> None:
    count = sum(day > market.as_of for each in products for day in each.bare.exercise_dates)
    limits.check("max_exercise_dates", count, "dates of early exercise", *path)


@dataclass(frozen=True)
class Booked:
    products: list[Product]
    claims: list[list[Claim]]
    warnings: list[str]

    def as_text(self) -> str:
        return booking_text.dumps(self.claims, self.warnings)


def read_booking(text: str, trades: Sequence[TradeBase], market: Market) -> Booked | None:
    """From `Booked.as_text`. Products are only terms, so they are quicker made than read."""
    stored = booking_text.loads(text, market) if text else None
    return Booked([trade.product(market) for trade in trades], *stored) if stored else None


def book_trades(
    trades: Sequence[TradeBase], market: Market, currency: str, limits: Limits, *path: str | int
) -> Booked:
    """For a simulation in `currency`."""
    booked, checked = Booked([], [], []), set[str]()
    for i, trade in enumerate(trades):
        with blaming(trade, *path, i):
            product = trade.product(market)
            matured = check_life(product, market, limits)
            claims = product.claims(market)
            if not matured:
                for unit in {unit for claim in claims for unit in claim.units} - checked:
                    require_models(Model(market, currency, [unit]))
                    checked.add(unit)
        booked.products.append(product)
        booked.claims.append(claims)
        booked.warnings.extend(trade_warnings(trade, product, matured))
    check_exercises(booked.products, market, limits, *path)
    return booked
