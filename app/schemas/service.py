"""What the service says about itself, and about a request that it refuses."""

from typing import Literal

from app.schemas.base import Schema, field

EXAMPLE = {"path": "market.credits.ACME.recovery", "message": "40 must be less than 1"}


class Fault(Schema):
    """One thing that is wrong with a request."""

    path: str = field("The field to blame; empty for the request as a whole.", EXAMPLE["path"])
    message: str = field("What is wrong, quoting the bad value.", EXAMPLE["message"])


class Problem(Schema):
    """An error, in the form of RFC 9457."""

    type: str = field("Always `about:blank`: the status tells the kind of problem.", "about:blank")
    title: str = field("The status in words.", "Unprocessable Entity")
    status: int = field("The HTTP status.", 422)
    detail: str = field("What went wrong, in one line.", ": ".join(EXAMPLE.values()))
    errors: list[Fault] = field("Each fault that was found, up to 100.", [EXAMPLE])


class Health(Schema):
    """The answer of a check that passed."""

    status: Literal["ok"] = field("Always `ok`.", "ok")
