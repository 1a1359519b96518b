"""How a simulation is run."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from app.engine.xva.terms import Estimator
from app.schemas.base import Schema, field, refusal
from app.schemas.types import Count, Number, Step, When


def _form(value: Any) -> str:
    return "[dates]" if isinstance(value, list) else "[step]"


Grid = Annotated[
    Annotated[Step, Tag("[step]")] | Annotated[list[When], Field(min_length=1), Tag("[dates]")],
    Discriminator(_form),
]


class Sampling(Schema):
    paths: Annotated[Count, Field(ge=16)] | None = field(
        "The number of paths. Left out: chosen for you.", 16384, default=None
    )
    seed: Annotated[Count, Field(ge=0, le=2**63 - 1)] = field(
        "The same seed gives the same figures.", 1, default=1
    )
    grid: Grid | None = field(
        "A step from as_of, or dates; it always ends on the last date needed. Left out: chosen for you.",
        "3M",
        default=None,
    )


class Simulation(Sampling):
    estimator: Estimator = field("auto picks the cheapest that is right.", "auto", default="auto")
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
