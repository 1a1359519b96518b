"""Names with flat hazards, stepped outside the service so that the rules can be varied."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import ndtr, ndtri

from app.engine.arrays import Array
from app.engine.credit import first_passage

Rule = Callable[[Array, Array, Array], Array]


def clock(hazard: float, time: Array) -> Array:
    return first_passage.clock_of(-hazard * time)


def as_printed(distance: Array, step: Array, driver: Array) -> Array:
    """The paper's step: the highest draws default, and the next highest do best."""
    shifted = ndtr(driver) + 2 * ndtr(-distance / step)
    return first_passage.advance(distance, step, ndtri(np.clip(shifted % 1, 1e-300, 1 - 1e-16)))


def defaulted(
    hazard: float, times: Array, drivers: Iterable[Array], rule: Rule = first_passage.advance
) -> Array:
    """1 where the name has defaulted by the last time, given its drivers for each step."""
    distance = np.ones(1)
    for step, driver in zip(np.sqrt(np.diff(clock(hazard, times))), drivers, strict=True):
        distance = rule(np.broadcast_to(distance, driver.shape), step, driver)
    return np.asarray(distance == 0, float)
