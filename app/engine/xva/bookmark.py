"""Sums that can stop between two terms, and go on later in another process with the same bits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from app.engine.xva import sums
from app.engine.xva.sums import Sums

T = TypeVar("T")

_MOST_BYTES = 20 * 2**20  # more is quicker to finish than to store


class Paused(Exception):  # noqa: N818
    """The bookmark now holds the place."""


@dataclass
class Place:
    """How far one sum has come, and the sums that its next term has begun."""

    done: int = 0
    total: Sums = field(default_factory=dict)
    inner: list["Place"] = field(default_factory=list)

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self.total.values()) + sum(each.nbytes for each in self.inner)


class Bookmark:
    """To go on, run the same code again from `places`: each sum skips the terms that it already has.

    `should_pause` is asked between terms, and is told whether the sum is inside another.
    """

    def __init__(
        self, places: Sequence[Place] = (), should_pause: Callable[[bool], bool] = lambda _: False
    ) -> None:
        self.places, self._should_pause = list(places), should_pause
        self._level, self._next, self._has_advanced = self.places, 0, False

    def add_up(self, items: Sequence[T], term: Callable[[T], Sums]) -> Sums:
        level, position = self._level, self._next
        if position == len(level):
            level.append(Place())
        place = level[position]
        for item in items[place.done :]:
            due = self._has_advanced and self._should_pause(level is not self.places)
            if due and sum(each.nbytes for each in self.places) < _MOST_BYTES:
                raise Paused
            self._level, self._next = place.inner, 0
            place.total = sums.add([place.total, term(item)])
            place.done, place.inner, self._has_advanced = place.done + 1, [], True
        self._level, self._next = level, position + 1
        return dict(place.total)
