"""What the command says, and where: answers on standard output, all else on standard error."""

import re
import sys
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_MOST_LISTED = 10


class CommandError(Exception):
    """The command cannot go on. The message is one line for the user."""


def printable(text: str) -> str:
    """Users' text on one line, and unable to steer the terminal."""
    return _CONTROL.sub(lambda control: repr(control[0])[1:-1], text)


def fault(error: dict[str, str]) -> str:
    return ": ".join(filter(None, (error["path"], error["message"])))


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)
