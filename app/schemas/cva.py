"""POST /v1/cva/jobs."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.engine.xva.terms import DefaultTiming, JointDefault, TriggerRule
from app.schemas.base import Schema, field, refusal, require_unique
from app.schemas.credit import Credit, CreditChoice
from app.schemas.market import OnMarket
from app.schemas.simulation import Simulation
from app.schemas.stress import Stresses, stresses_field
from app.schemas.trades import EXAMPLE, Trades
from app.schemas.types import Amount, Currency, Flag, Name, Number, Rate, Size, Step, whole


class Csa(Schema):
    """A collateral agreement. Amounts are in the job's currency."""

    counterparty_threshold: Size | None = field(
        "The counterparty posts the value above this; null: it never posts.", 0, default=0.0
    )
    investor_threshold: Size | None = field(
        "The same for the investor; null: it never posts.", 0, default=0.0
    )
    minimum_transfer: Size = field(
        "Collateral moves only when the call differs from what is held by this much.", 100000, default=0.0
    )
    independent_amount: Amount = field("Held by the investor on top; negative if posted.", 0, default=0.0)
    margin_period_days: Annotated[int, *whole(0, 365)] = field(
        "Calendar days from a default to the close-out.", 14, default=14
    )
    balance: Amount = field(
        "The collateral held today, which a minimum transfer counts from.", 0, default=0.0
    )


class RatingTrigger(Schema):
    """The set is closed out at a review that finds the party who owes below its minimum."""

    counterparty_minimum: Name | None = field(
        "The counterparty's lowest allowed rating.", "BBB", default=None
    )
    investor_minimum: Name | None = field("The investor's lowest allowed rating.", "BBB", default=None)
    review: Step = field("The time between reviews.", "3M", default="3M")
    rule: TriggerRule | None = field(
        "chain follows the rating between reviews. Left out: memoryless, or chain under the intensity model.",
        "chain",
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.counterparty_minimum or self.investor_minimum):
            raise refusal("give counterparty_minimum, investor_minimum or both")
        return self


class SetTerms(Schema):
    """A netting set, less its id and its trades."""

    counterparty: Name = field("A name in market.credits, or the one that `credit` describes.", "ACME")
    credit: Credit | None = field(
        "Of a counterparty that the market lacks.",
        {"currency": "USD", "recovery": 0.4, "rating": "BBB", "proxy": {"by": ["rating"]}},
        default=None,
    )
    netting: Flag = field("Whether the trades offset each other on a default.", True, default=True)
    csa: Csa | None = field("Left out: no collateral.", {"counterparty_threshold": 1000000}, default=None)
    rating_trigger: RatingTrigger | None = field(
        "Left out: no trigger.", {"counterparty_minimum": "BBB"}, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.csa and not self.netting:
            raise refusal("a CSA needs netting, but netting is false", "csa")
        return self


class NettingSet(SetTerms):
    """The trades with one counterparty that are closed out together."""

    id: Name = field("Unique in the job. With the seed, it sets the random numbers.", "acme-isda")
    trades: Trades = field("The trades, from the investor's side.", [EXAMPLE])


class ModelOptions(CreditChoice):
    default_timing: DefaultTiming = field(
        "Value the set at the default, or at the end of its step.", "continuous", default="continuous"
    )
    joint_default: JointDefault = field(
        "Two defaults in one step: either is first by chance, neither counts, or both do.",
        "split",
        default="split",
    )
    first_to_default: Flag = field(
        "Whether a default counts only if the other party is alive.", True, default=True
    )


class Funding(Schema):
    """The investor's funding spreads over the discount curve."""

    borrowing_spread: Rate = field("Paid to fund a positive exposure.", 0.008)
    lending_spread: Rate = field("Earned on a negative one.", 0.005)


Measures = list[Literal["allocation", "sensitivities", "pre_deal"]]


def measures_field(default: Any) -> Any:
    description = "Extras. pre_deal only makes the first pre-deal check as fast as later ones."
    return field(description, ["allocation"], default=default)


class BookSettings(OnMarket):
    """A job's request, less its netting sets."""

    currency: Currency = field("The currency of the results.", "USD")
    investor: Name | None = field(
        "Your own name in market.credits. Left out: unilateral, and dva is 0.", "BANK", default=None
    )
    model: ModelOptions = field(
        "The model's options.", {"default_timing": "continuous"}, default=ModelOptions()
    )
    simulation: Simulation = field(
        "The simulation's options.", {"paths": 16384, "seed": 1}, default=Simulation()
    )
    pfe_quantile: Annotated[Number, Field(ge=0.5, le=0.999)] = field(
        "The quantile of PFE.", 0.95, default=0.95
    )
    funding: Funding | None = field(
        "Given, the result has FVA.", {"borrowing_spread": 0.008, "lending_spread": 0.005}, default=None
    )
    measures: Measures = measures_field([])
    stresses: Stresses = stresses_field([])
    label: Name | None = field(
        "Your name for the job, to find it by. It moves no figure.", "eod", default=None
    )


class JobRequest(BookSettings):
    """A CVA job."""

    netting_sets: list[NettingSet] = field(
        "They never offset each other.",
        [{"id": "acme-isda", "counterparty": "ACME", "trades": [EXAMPLE]}],
        min_length=1,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_unique([each.id for each in self.netting_sets], "netting_sets")
        return self
