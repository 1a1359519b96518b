"""The market's factors, and their exact steps."""

from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, accumulate
from app.engine.simulation.model import Model
from app.engine.simulation.pieces import KnotShocks, Pieces


class Factors(NamedTuple):
    rates: Array  # [rate units, 2, times, paths]: Hull-White's x and ∫x
    lognormal: Array  # [lognormal factors, times, paths]: ∫σ·dW

    @classmethod
    def zeros(cls, model: Model, *shape: int) -> Self:
        return cls(np.zeros((len(model.rate_units), 2, *shape)), np.zeros((len(model.lognormals), *shape)))

    @property
    def x(self) -> Array:
        return self.rates[:, 0]

    @property
    def integral(self) -> Array:
        return self.rates[:, 1]

    def at(self, rows: Array) -> "Factors":
        return Factors(*(each[..., rows, :] for each in self))

    def put(self, rows: Array, factors: "Factors") -> None:
        for mine, theirs in zip(self, factors, strict=True):
            mine[..., rows, :] = theirs

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


def _innovate(
    model: Model, span: Array, volatilities: Array, increments: Array, areas: Array, out: Factors
) -> None:
    """Writes what steps of `span` [steps] and constant `volatilities` [factors, steps] add to the factors.

    `increments` are the factors' ΔW, [factors, steps, paths], and gain their quanto drifts.
    """
    rates = len(model.rate_units)
    for i, unit in enumerate(model.rate_units):
        if (drift := model.quanto_drift(unit, volatilities)).any():
            increments[i] += (drift * span)[:, None]
        model.market.rates(unit).innovations(
            span[:, None], volatilities[i, :, None], increments[i], areas[i], out.rates[i]
        )
    np.multiply(volatilities[rates:, :, None], increments[rates:], out=out.lognormal)


def advance(
    model: Model, now: Factors, span: Array, volatilities: Array, increments: Array, areas: Array
) -> Factors:
    """A step of h = `span` for each row: x′ = exp(−a·h)·x and ∫x′ = ∫x + B(h)·x, plus the innovations."""
    later = Factors(*(np.empty(each.shape) for each in now))
    _innovate(model, span, volatilities, increments, areas, later)
    for i, unit in enumerate(model.rate_units):
        rates, (x, integral) = model.market.rates(unit), now.rates[i]
        later.x[i] += x * rates.decay(span[:, None])
        later.integral[i] += integral + x * rates.duration(span[:, None])
    later.lognormal[:] += now.lognormal
    return later


def advance_by_pieces(
    model: Model, now: Factors, pieces: Pieces, increments: Array, areas: Array, at_cuts: KnotShocks
) -> tuple[Factors, Factors]:
    """The factors at each cut, and at each row's end. `at_cuts` holds each cut's shocks."""
    parts, cuts = (
        pieces.share_out(increments, at_cuts.bridges),
        Factors.zeros(model, *at_cuts.bridges.shape[1:]),
    )
    if len(pieces.row):
        now = Factors(*map(np.array, now))
    for cut, row, start in pieces.by_rank():
        knot = pieces.knot[cut]
        step = pieces.knots[knot] - start, model.volatilities[:, knot], parts[:, cut], at_cuts.areas[:, cut]
        reached = advance(model, now.at(row), *step)
        cuts.put(cut, reached)
        now.put(row, reached)
    volatilities = model.volatilities[:, pieces.first + pieces.counts]
    return cuts, advance(model, now, pieces.end - pieces.last_start, volatilities, increments, areas)


def along(
    model: Model, times: Array, drivers: Array, areas: Array, at_knots: KnotShocks
) -> tuple[Array, Factors]:
    """Paths from today: their nodes, which are `times` and the knots between them, and the factors there.

    `drivers` [factors, steps, paths] and `areas` are the standard normals of the steps between `times`.
    """
    increments = np.sqrt(np.diff(times))[:, None] * drivers
    pieces = Pieces(model.knots, times[:-1], times[1:])
    if len(pieces.row):
        parts = pieces.share_out(increments, at_knots.bridges[:, pieces.knot])
        increments = np.insert(increments, pieces.row, parts, axis=1)
        areas = np.insert(areas, pieces.row, at_knots.areas[:, pieces.knot], axis=1)
        times = np.insert(times, pieces.row + 1, model.knots[pieces.knot])

    span, factors = np.diff(times), Factors.zeros(model, len(times), drivers.shape[-1])
    volatilities = model.volatilities[:, np.searchsorted(model.knots, times[:-1] + span / 2)]
    _innovate(model, span, volatilities, increments, areas, Factors(*(each[..., 1:, :] for each in factors)))
    for i, unit in enumerate(model.rate_units):
        rates, (x, integral) = model.market.rates(unit), factors.rates[i]
        for k, decay in enumerate(rates.decay(span)):
            x[k + 1] += decay * x[k]
        integral[1:] += rates.duration(span[:, None]) * x[:-1]
    for rows in (*factors.integral, *factors.lognormal):
        accumulate(rows)
    return times, factors
