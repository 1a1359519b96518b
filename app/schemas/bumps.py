"""Market data that can be bumped: each kind lists its own bumps, and returns a bumped copy."""

from abc import abstractmethod
from datetime import date
from typing import NamedTuple, Self

from app.schemas.base import Schema

BASIS_POINT, PERCENT = 1e-4, 1e-2


class Bump(NamedTuple):
    quote: str  # the field that holds it
    pillar: str | None  # its key there, if the field holds several
    size: float

    @property
    def is_of_a_volatility(self) -> bool:
        return self.quote.endswith(("volatility", "volatilities"))


class Quoted(Schema):
    @abstractmethod
    def bumps(self, as_of: date) -> list[Bump]:
        """One of the standard size for each quote."""

    def bumped(self, bump: Bump, as_of: date) -> Self:
        """A copy, which is not validated again. A bump of any size will do."""
        quote = getattr(self, bump.quote)
        if bump.pillar is None:
            return self.model_copy(update={bump.quote: quote + bump.size})
        return self.model_copy(update={bump.quote: quote | {bump.pillar: quote[bump.pillar] + bump.size}})

    def scaled(self, bump: Bump, factor: float, as_of: date) -> Self:
        """Likewise, with what the bump would add to multiplied instead."""
        return self.bumped(bump._replace(size=(factor - 1) * self._level(bump, as_of)), as_of)

    def _level(self, bump: Bump, as_of: date) -> float:
        quote = getattr(self, bump.quote)
        return float(quote if bump.pillar is None else quote[bump.pillar])
