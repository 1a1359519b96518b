"""Stresses: shifts of a market's quotes, under which a job is run again."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from app.schemas.base import Schema, field, require_unique
from app.schemas.types import Amount, Name, Number

_MOST_SHIFTS = 1000


class Shift(Schema):
    """Give one of scale and add."""

    factor: Name = field("As in a sensitivity. * matches any name.", "CREDIT:*")
    pillar: Name | None = field("One quote's key. Left out: all the factor's quotes.", "5Y", default=None)
    scale: Annotated[Number, Field(ge=0, le=1000)] | None = field("Multiplies each quote.", 2, default=None)
    add: Amount | None = field("Is added to each quote, as a sensitivity's bump is.", 0.01, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("scale", "add")
        return self


EXAMPLE = {"id": "crisis", "shifts": [{"factor": "CREDIT:*", "scale": 2}]}


class Stress(Schema):
    id: Name = field("Unique among the stresses.", "crisis")
    shifts: list[Shift] = field(
        "They apply in order.", EXAMPLE["shifts"], min_length=1, max_length=_MOST_SHIFTS
    )


def _unique(stresses: list[Stress]) -> list[Stress]:
    require_unique([each.id for each in stresses])
    return stresses


Stresses = Annotated[list[Stress], AfterValidator(_unique)]


def stresses_field(default: Any) -> Any:
    return field("Each is a run on shifted quotes, with the same random numbers.", [EXAMPLE], default=default)
