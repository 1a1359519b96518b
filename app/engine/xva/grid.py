"""The times at which a netting set is simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count, takewhile
from typing import Literal

import numpy as np

from app.engine.arrays import Array
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR, add_tenor
from app.engine.market.market import Market
from app.engine.xva.terms import Terms

# How far the names' drivers are correlated with anything else, which makes results depend on the grid.
# An intensity depends on it only through its integral, however it is correlated.
Coupling = Literal["none", "moderate", "strong", "intensity", "volatile intensity"]

_CALENDAR_STEPS = {"1D": 1, "1W": 7, "1M": 30.44, "3M": 91.32, "6M": 182.7, "1Y": 365.3, "2Y": 731}
_MOST_CALENDAR_STEPS = 80
_MOST_KEY_DAYS = 48
_MOST_REPORTED = 120
_STEPS_BY_COUPLING = {"moderate": 48, "strong": 160}
_MOST_DEFAULTS_A_STEP = 0.04  # of a party whose steps are simulated
# Days that double, so that a short trade in a long set finds steps of its own scale.
DOUBLING_DAYS = 2.0 ** np.arange(-5, 16)
_STEPS_A_REVIEW = 6
# The longest step of a default grid, and in days, of one that gets no warning.
_INTENSITY_STEPS = {"intensity": ("3M", 184), "volatile intensity": ("1M", 92)}


@dataclass(frozen=True, eq=False)
class Grid:
    days: Array  # from 0; not all are whole
    reported: Array  # the nodes that the profile shows, all on whole days
    reviews: Array  # the nodes of rating reviews
    cells: Array  # days: a weighed default falls between each two. Other nodes only carry the paths on.

    @property
    def times(self) -> Array:
        return self.days / DAYS_A_YEAR

    @property
    def steps(self) -> int:
        return len(self.days) - 1


def make_grid(
    market: Market, terms: Terms, key_days: Array, coupling: Coupling, references: Sequence[str] = ()
) -> Grid:
    """The request's grid or else a default one, up to the last of the payment and expiry days."""
    as_of, last = market.as_of, int(key_days[-1])
    reviews = np.fromiter(_every(terms.trigger.review, as_of, last) if terms.trigger else (), int)
    if terms.grid is None:
        shown, hidden = _default(as_of, terms, key_days, coupling, reviews)
        is_drawn = terms.estimator in ("unconditional", "conditional")
        if coupling != "none" or terms.trigger or is_drawn or market.credit_model == "intensity":
            own = reviews if terms.minimums("memoryless") else ()
            for name in (*terms.parties, *(references if coupling in _INTENSITY_STEPS else ())):
                days = np.unique(np.concatenate([[0], shown, hidden, own]))
                hidden = np.append(hidden, _among_defaults(market.credits[name].survival, days))
    else:
        given = _every(terms.grid, as_of, last) if isinstance(terms.grid, str) else terms.grid
        shown, hidden = np.array([day for day in given if day < last], int), reviews
    days = cells = np.unique(np.concatenate([[0.0], shown, hidden, [last]]))
    if terms.grid is None and coupling in _INTENSITY_STEPS:
        step = _INTENSITY_STEPS[coupling][0]
        if np.diff(days).max() > _CALENDAR_STEPS[step] + 1:
            days = np.union1d(days, list(_every(step, as_of, last)))
    days, shown = np.union1d(days, reviews), np.setdiff1d(np.concatenate([shown, reviews, [last]]), [0])
    return Grid(days, np.searchsorted(days, shown), np.searchsorted(days, reviews), cells)


def _default(
    as_of: date, terms: Terms, key_days: Array, coupling: Coupling, reviews: Array
) -> tuple[Array, Array]:
    last = int(key_days[-1])
    keys = key_days if len(key_days) <= _MOST_KEY_DAYS else key_days[-1:]
    step = next((step for step, days in _CALENDAR_STEPS.items() if last / days <= _MOST_CALENDAR_STEPS), "2Y")
    shown, hidden = np.fromiter(_every(step, as_of, last), int), np.empty(0)
    if coupling in _STEPS_BY_COUPLING:
        hidden = _graded(last, _STEPS_BY_COUPLING[coupling])
        gentle = hidden[np.argmax(hidden[1:] < 1.8 * hidden[:-1]) :]
        hidden = np.append(DOUBLING_DAYS[0.9 * gentle[0] > DOUBLING_DAYS], gentle)
        whole = hidden[hidden % 1 == 0]
        shown = whole[:: len(whole) // _MOST_REPORTED + 1]
    if len(reviews) and terms.minimums("memoryless"):
        edges = np.append(0, reviews)
        parts = min(_STEPS_A_REVIEW, 240 // len(reviews) + 1)
        between = np.round(np.linspace(edges[:-1], edges[1:], parts, endpoint=False))
        sparse = np.diff(np.searchsorted(np.union1d(shown, hidden), edges)) < parts
        hidden = np.append(hidden, between[:, sparse])
        if coupling == "none":  # the calendar's steps would only double these
            shown = shown[~np.append(sparse, False)[np.searchsorted(reviews, shown)]]
            shown = np.append(shown, between[1:, sparse])
    return np.append(shown, keys), hidden


def _among_defaults(survival: Curve, days: Array) -> Array:
    """More days, for the steps in which a distressed name is too likely to default."""
    alive = np.arange(1, 0, -_MOST_DEFAULTS_A_STEP / 2)[1:]
    more = survival.time_of(np.log(alive)) * DAYS_A_YEAR
    more = np.round(more[more < days[-1]], 3)
    steep = -np.diff(survival(days / DAYS_A_YEAR)) > _MOST_DEFAULTS_A_STEP
    return np.asarray(more[steep[np.searchsorted(days, more) - 1]])


def _graded(last: int, steps: int) -> Array:
    """Days that crowd towards today, where a name's clock runs fastest. Whole, once steps are that long."""
    days = last * (np.arange(steps + 1) / steps) ** 2.5
    return np.unique(np.where(np.diff(days) >= 1, np.round(days[1:]), days[1:]))


def _every(step: str, as_of: date, last: int) -> Iterator[int]:
    days = ((add_tenor(as_of, step, k) - as_of).days for k in count(1))
    return takewhile(lambda day: day < last, days)


def is_too_coarse(grid: Grid, coupling: Coupling) -> bool:
    """The error with loadings falls as the root of the first step: see docs/model.md."""
    if coupling in _INTENSITY_STEPS:
        return bool(np.diff(grid.days).max() > _INTENSITY_STEPS[coupling][1])
    if coupling == "none":
        return False
    steps, spans = _STEPS_BY_COUPLING[coupling], np.diff(grid.days) / grid.days[-1]
    return bool(spans[0] > 8 / steps**2 or spans.max() > 4 / steps)
