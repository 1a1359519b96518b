"""POST /v1/books/{book}/pre-deal."""

from datetime import date
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from app.schemas.base import Schema, field, refusal
from app.schemas.cva import SetTerms
from app.schemas.pre_deal import PreDeal
from app.schemas.results import VALUATION_EXAMPLE, Fva, Valuation
from app.schemas.trades import EXAMPLE, OtherThanSwap, Trade, unique
from app.schemas.trades.legs import FixedRate
from app.schemas.trades.swap import SwapTrade
from app.schemas.types import Name, Rate


class OpenRate(FixedRate):
    rate: Rate | None = field("Left out: the par rate.", 0.04, default=None)  # type: ignore[assignment]


class QuotedSwapTrade(SwapTrade):
    """A swap whose fixed rate may be left out, to strike it at par."""

    fixed: OpenRate = field("The fixed leg.", {"rate": 0.04}, default=OpenRate())


QuotedTrade = Annotated[QuotedSwapTrade | OtherThanSwap, Field(discriminator="type")]


class QuoteRequest(Schema):
    netting_set: Name = field("The id of a stored netting set, or of a new one.", "acme-isda")
    terms: SetTerms | None = field("Of a set that is not stored.", {"counterparty": "ACME"}, default=None)
    add: Annotated[list[QuotedTrade], AfterValidator(unique)] = field(
        "Trades to add.", [EXAMPLE | {"id": "new"}], default=[]
    )
    remove: list[Name] = field("The ids of trades to take out.", ["swap-1"], default=[])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.add or self.remove):
            raise refusal("give a trade in add, or an id in remove")
        return self


class QuotedValuation(Valuation):
    fva: Fva | None = field("Null unless the book has `funding`.", None)
    peak_pfe: float = field("The largest pfe.", 1500000)


_EXAMPLE = VALUATION_EXAMPLE | {"fva": None, "peak_pfe": 1500000}


class Quote(PreDeal):
    before: QuotedValuation = field("The set as it is.", _EXAMPLE)
    after: QuotedValuation = field("With the change: before plus incremental.", _EXAMPLE)
    incremental: QuotedValuation = field("after less before, with the error of that difference.", _EXAMPLE)
    version: int = field("Of the set, or 0 for a new one. In `If-Match`, it books only on that version.", 8)
    market: str = field("The id of the market that it was priced on.", "3f8a" * 8)
    as_of: date = field("That market's date.", "2026-03-20")
    trades: list[Trade] = field(
        "Those added, with dates for tenors and any par rate: ready to book.", [EXAMPLE]
    )
