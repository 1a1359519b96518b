"""How the engine refuses input."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar("T")


class InputError(Exception):
    """Input that cannot be priced. `path` leads to its field in the request."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.message = message
        self.path = path


class MissingFixingError(InputError):
    """`place` is a section of the market and a name. `later` gives others that are sure to be needed."""

    def __init__(self, place: tuple[str, str], day: date, later: Callable[[], list[date]] = list) -> None:
        super().__init__(f"the fixing of {day} is missing from {self.field(*place)}")
        self.place, self.day, self.later = place, day, later

    @staticmethod
    def field(section: str, name: str) -> str:
        return f"market.fixings.{name}" if section == "fixings" else f"market.{section}.{name}.fixings"


class within(AbstractContextManager[None]):  # noqa: N801
    """Places an InputError under `path`, unless it already points into the market."""

    def __init__(self, *path: str | int, label: str = "") -> None:
        self._path, self._label = path, label

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            prefix = () if error.path[:1] == ("market",) else self._path
            error.message = f"{self._label}: {error.message}" if self._label else error.message
            error.path, error.args = (*prefix, *error.path), (error.message,)


def nearest(name: str, known: Collection[str]) -> str:
    """A hint at what was meant, to append to a message."""
    by_lower = {each.lower(): each for each in known}
    if close := get_close_matches(name.lower(), by_lower, n=1):
        return f"; did you mean {by_lower[close[0]]!r}?"
    return f"; known: {', '.join(sorted(known))}" if 0 < len(known) <= 20 else ""


def look_up(table: Mapping[str, T], key: str, where: str, *path: str | int) -> T:
    if key not in table:
        raise InputError(f"{key!r} is not in {where}{nearest(key, table)}", *path)
    return table[key]


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
