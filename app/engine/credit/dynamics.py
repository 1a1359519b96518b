"""How a name's credit moves: all that products and the loss know of a credit model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from app.engine.arrays import Array
from app.engine.market.curve import Curve


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):
    """A name's *standing* is [planes, rows, columns], and each row has a time.

    The first plane is how far the name is from default, and 0 after it. Any others are the model's own.
    A *driver* is the name's standard normal for one step, and a low one is bad news.
    """

    survival: Curve  # today's, which the model returns at every date

    today: ClassVar[tuple[float, ...]]

    @abstractmethod
    def step(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        """The standing at each row's `end`."""

    @abstractmethod
    def default_time(self, standing: Array, start: Array, end: Array, driver: Array) -> Array:
        """Inside such a step, for rows of one column that default in it: [rows]."""

    @abstractmethod
    def level(self, standing: Array) -> Array:
        """The one number that a survivor's future depends on, and smoothly: [rows, columns]."""

    @abstractmethod
    def survival_given(self, level: Array, time: Array, ends: Array) -> Array:
        """From each row's `time` to each of the ascending `ends`, as [rows, columns, ends]."""

    @abstractmethod
    def scenario(self, value: float, time: float, ends: Array) -> Array:
        """The log survival from `time` to each of the `ends`, for the `value` that a scenario gives."""
