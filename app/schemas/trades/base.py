"""What every trade has."""

from abc import abstractmethod
from typing import Literal

from app.engine.market.market import Market
from app.engine.products.product import Product
from app.schemas.base import Schema, field
from app.schemas.types import Name

Side = Literal["buy", "sell"]


def sign(side: Side) -> int:
    return 1 if side == "buy" else -1


class TradeBase(Schema):
    id: Name = field("Unique within its list.", "trade-1")

    @abstractmethod
    def product(self, market: Market) -> Product:
        """The engine's form, with its dates resolved and its conventions filled in."""

    def warnings(self) -> list[str]:
        return []
