"""How a simulation is run."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from app.engine.errors import InputError, within
from app.engine.market.market import CreditModel
from app.engine.xva.terms import Estimator
from app.schemas.base import Schema, field, refusal
from app.schemas.types import Number, Step, When, pillars, resolve, whole


def _form(value: Any) -> str:
    return "[dates]" if isinstance(value, list) else "[step]"


Grid = Annotated[
    Annotated[Step, Tag("[step]")] | Annotated[list[When], Field(min_length=1), Tag("[dates]")],
    Discriminator(_form),
]


class Simulation(Schema):
    paths: Annotated[int, *whole(16)] | None = field(
        "The number of paths. Left out: chosen for you.", 16384, default=None
    )
    seed: Annotated[int, *whole(0, 2**63 - 1)] = field("The same seed gives the same figures.", 1, default=1)
    grid: Grid | None = field(
        "A step from as_of, or dates; it always ends on the last date needed. Left out: chosen for you.",
        "3M",
        default=None,
    )
    estimator: Estimator = field(
        "auto picks the cheapest that is right. The intensity model has only weighted.",
        "auto",
        default="auto",
    )
    target_error: Annotated[Number, Field(ge=1e-6, lt=1)] | None = field(
        "Instead of paths: run each netting set until std_error ÷ cva is under this, or warn at a cap.",
        0.005,
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.paths and self.target_error:
            raise refusal(
                f"give paths ({self.paths}) or target_error ({self.target_error}), not both", "target_error"
            )
        return self

    def estimator_under(self, model: CreditModel) -> Estimator:
        if model != "intensity" and self.estimator == "weighted":
            message = f"the estimator 'weighted' is for the credit model 'intensity', not {model!r}"
            raise InputError(message, "simulation", "estimator")
        return "weighted" if model == "intensity" else self.estimator

    def warnings_under(self, model: CreditModel) -> list[str]:
        if self.estimator in ("auto", self.estimator_under(model)):
            return []
        return [
            f"the credit model {model!r} has one estimator, so 'weighted' was used, not {self.estimator!r}"
        ]

    def days(self, as_of: date) -> str | tuple[int, ...] | None:
        """The grid in the engine's form."""
        if not isinstance(self.grid, list):
            return self.grid
        with within("simulation", "grid"):
            # The grid always starts on as_of, so that date may be listed.
            dates = {when: 0.0 for when in self.grid if resolve(when, as_of) != as_of}
            return tuple((pillar.date - as_of).days for pillar in pillars(dates, as_of))
