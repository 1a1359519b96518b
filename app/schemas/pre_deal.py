"""POST /v1/pre-deal."""

from typing import Self

from pydantic import model_validator

from app.schemas.base import Schema, field, refusal
from app.schemas.market import warnings_field
from app.schemas.results import VALUATION_EXAMPLE, Valuation
from app.schemas.trades import EXAMPLE, Trades
from app.schemas.types import Name


class PreDealRequest(Schema):
    job_id: Name = field("A job that has succeeded.", "5d41402abc4b2a76b9719d911017c592")
    netting_set: Name = field("The id of one of its netting sets.", "acme-isda")
    add: Trades = field("Trades to add.", [EXAMPLE | {"id": "new"}], default=[])
    remove: list[Name] = field("The ids of trades to take out.", ["swap-1"], default=[])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.add or self.remove):
            raise refusal("give a trade in add, or an id in remove")
        return self


class PreDeal(Schema):
    before: Valuation = field("The set as it is.", VALUATION_EXAMPLE)
    after: Valuation = field("With the change: before plus incremental.", VALUATION_EXAMPLE)
    incremental: Valuation = field("after less before, with the error of that difference.", VALUATION_EXAMPLE)
    running_spread: float | None = field(
        "For one added swap: the change in its fixed rate that pays for the increment in bilateral_cva.",
        -0.00012,
    )
    warnings: list[str] = warnings_field()
