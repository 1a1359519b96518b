"""The world at a set of times and paths: all that a claim needs to be valued."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, pick
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.factors import Factors, advance, advance_by_pieces
from app.engine.simulation.jumps import Jumps
from app.engine.simulation.model import Model
from app.engine.simulation.pieces import KnotShocks, Pieces
from app.engine.simulation.walks import Walks


@dataclass(frozen=True, eq=False)
class History:
    times: Array  # [nodes]: the grid's, and the knots between them
    factors: Factors
    walks: Walks
    at_knots: KnotShocks  # of each path, or of each group of paths that share them

    def shocks_at(self, knot: Array, group: Array, columns: int) -> KnotShocks:
        shared = self.factors.x.shape[-1] // self.at_knots.areas.shape[-1]
        picked = (pick(each, knot, group, columns // shared) for each in self.at_knots)
        return KnotShocks(*(np.repeat(each, shared, axis=-1) if shared > 1 else each for each in picked))


class Step(NamedTuple):
    """The last step to a state."""

    start: "State"
    pieces: Pieces
    cuts: "State"  # a row for each of the pieces' cuts. Only its factors mean anything.
    drivers: Array  # [reference names, rows, columns]


@dataclass(frozen=True, eq=False)
class State:
    """Points laid out as [rows, columns]. A row is one time, on one group of paths; times ascend.

    A grid date is a row with every path as a column. A default at a time of its own is a row with one
    column. Whatever depends on time alone is thus worked out once a row.
    """

    model: Model
    time: Array  # [rows]
    paid_until: Array  # [rows]; later flows count, at face if they fell due before `time`
    group: Array  # [rows]; the point at (row, column) lies on path group·columns + column
    factors: Factors  # each [factors, rows, columns]
    standings: Array  # [reference names, planes, rows, columns]: see `Dynamics`
    unsettled: Array  # [reference names, rows, columns]: when a default that is still owed for fell, or inf
    past: Step | History | None  # none today
    jumps: Jumps | None = None
    _gaps: dict[str, Array] = field(default_factory=dict, init=False)
    _prices: dict[str, Array] = field(default_factory=dict, init=False)

    @classmethod
    def today(cls, model: Model, rows: int = 1, columns: int = 1) -> "State":
        zero, names = np.zeros(rows), model.references
        today = np.array([model.credits[name].today for name in names] or np.empty((0, 1)))
        alive = np.tile(today[..., None, None], (rows, columns)), np.full((len(names), rows, columns), np.inf)
        return cls(model, zero, zero, np.zeros(rows, int), Factors.zeros(model, rows, columns), *alive, None)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.time), self.factors.x.shape[-1]

    @cached_property
    def day(self) -> Array:
        return _whole_days(self.time)

    @cached_property
    def paid_day(self) -> Array:
        return _whole_days(self.paid_until)

    @cached_property
    def is_close_out(self) -> bool:
        """Whether flows have fallen due unpaid, as they do in a margin period."""
        return bool((self.paid_until < self.time).any())

    @property
    def steps_over_nodes(self) -> bool:
        """Whether a step since the history passes one of its nodes without stopping there."""
        if not (isinstance(self.past, Step) and self.history):
            return False
        start, nodes = self.past.start, self.history.times
        passed = np.searchsorted(nodes, self.time) - np.searchsorted(nodes, start.time, side="right")
        return bool((passed > 0).any()) or start.steps_over_nodes

    @property
    def but_for_jumps(self) -> Hashable:
        """The same for states that differ in their jumps alone."""
        return tuple(map(id, (self.model, self.factors, self.paid_until, self.standings, self.unsettled)))

    def rows_before(self, day: int) -> int:
        """How many rows are still owed a flow due on `day`."""
        return int(np.searchsorted(self.paid_day, day))

    def rate_gap(self, unit: str) -> Array:
        """Hull-White's y: the short rate less today's forward rate."""
        if unit not in self._gaps:
            gap = np.zeros(self.shape)
            if unit in self.model.rate_units:
                shift = self.model.market.rates(unit).shift(self.time[:, None])
                gap = self.factors.x[self.model.rate_units.index(unit)] + shift
            self._gaps[unit] = gap
        return self._gaps[unit]

    def rate_integral(self, unit: str) -> Array:
        """Hull-White's I: ∫x from today."""
        units = self.model.rate_units
        return np.asarray(self.factors.integral[units.index(unit)]) if unit in units else np.zeros(self.shape)

    def zero_bonds(self, unit: str, maturities: Array, rows: Array) -> Array:
        """P(t, maturity), one for each of `rows`, or 1 where it has fallen due."""
        curve, time, maturity = self.model.market.curve(unit), self.time[rows, None], maturities[:, None]
        shock = self.model.market.rates(unit).bond_shock(
            time, maturity, self.rate_gap(unit).take(rows, axis=0)
        )
        return np.asarray(curve(maturity) / curve(np.minimum(time, maturity)) * shock)

    @cached_property
    def discount(self) -> Array:
        """1 / the bank account."""
        # It only weighs exposures. Where it is random, single precision will do, and is much faster.
        precision = np.float32 if self.model.currency in self.model.rate_units else np.float64
        log = self._log_deflated(self.model.currency).astype(precision)
        return np.asarray(np.exp(log), float)

    def price(self, unit: str) -> Array:
        """Of one unit, in the model's currency."""
        if unit not in self._prices:
            self._prices[unit] = np.exp(self._log_deflated(unit) - self._log_deflated(self.model.currency))
        return self._prices[unit]

    def _log_deflated(self, unit: str) -> Array:
        """The log of the unit's price over the bank account. With σ its volatility on each driver,

        ln(spot·P(0,t)) − ∫x − V(t)/2 + ∫σ·dW − ∫σᵀΣσ·dt/2,    for P, x and V of the unit's own curve.
        """
        model, time = self.model, self.time[:, None]
        log = np.log(model.spot(unit)) + model.market.curve(unit).log(time)
        if unit != model.currency:
            log = log - model.spot_variance(unit, time) / 2
        if unit in model.rate_units:
            log = log - model.market.rates(unit).integral_variance(time) / 2
            log = log - self.factors.integral[model.rate_units.index(unit)]
        for power, move in zip(
            model.powers[unit][len(model.rate_units) :], self.factors.lognormal, strict=True
        ):
            if power:
                log = log + move if power > 0 else log - move
        if self.jumps:
            log = log + self.jumps.log(unit, np.arange(len(time)))
        return np.broadcast_to(log, self.shape)

    @property
    def history(self) -> History | None:
        return self.past.start.history if isinstance(self.past, Step) else self.past

    @property
    def grid_time(self) -> Array:
        """Of each row's last node on the grid. Up to then, the rows of a group share their past."""
        return self.past.start.grid_time if isinstance(self.past, Step) else self.time

    def step_to(self, time: Array, shocks: Array, areas: Array) -> "State":
        """One exact step of each row, on correlated `shocks` [drivers, rows, columns]."""
        model = self.model
        factors, pieces, cuts = self._move_factors(time, shocks[: len(model.factors)], areas)
        drivers = shocks[[model.driver_of(name) for name in model.references]]
        names, past = self.names_at(time, drivers), Step(self, pieces, cuts, drivers)
        return State(model, time, time, self.group, factors, *names, past)

    def names_at(self, time: Array, drivers: Array) -> tuple[Array, Array]:
        """The `standings` and `unsettled` after a step. A name that defaults on the way is left unsettled."""
        standings, unsettled = np.empty_like(self.standings), self.unsettled.copy()
        for i, name in enumerate(self.model.references):
            credit, before = self.model.credits[name], self.standings[i]
            standings[i] = credit.step(before, self.time, time, drivers[i])
            row, column = np.nonzero((standings[i, 0] == 0) & (before[0] > 0))
            fell = before[:, row, column, None], self.time[row], time[row], drivers[i, row, column, None]
            unsettled[i, row, column] = np.minimum(credit.default_time(*fell), time[row])
        return standings, unsettled

    def _move_factors(self, time: Array, shocks: Array, areas: Array) -> tuple[Factors, Pieces, "State"]:
        """Piece by piece. Without a history the knots have no shocks, so σ is its root mean square."""
        model, span, history = self.model, time - self.time, self.history
        pieces = Pieces(model.knots if history else model.knots[:0], self.time, time)
        increments, group = np.sqrt(span)[:, None] * shocks, self.group[pieces.row]
        if history:
            at_cuts = history.shocks_at(pieces.knot, group, self.shape[1])
            cuts, factors = advance_by_pieces(model, self.factors, pieces, increments, areas, at_cuts)
        else:
            before, after = (model.integral(model.volatilities**2, each) for each in (self.time, time))
            volatilities, cuts = (
                np.sqrt((after - before) / np.maximum(span, 1e-300)),
                self.factors.at(pieces.row),
            )
            factors = advance(model, self.factors, span, volatilities, increments, areas)
        return factors, pieces, replace(self, time=pieces.knots[pieces.knot], factors=cuts)

    def unpaid_for(self, span: float, shocks: Array, areas: Array) -> "State":
        """A step during which nothing is paid."""
        return replace(self.step_to(self.time + span, shocks, areas), paid_until=self.time)

    def with_default_of(self, name: str, time: Array) -> "State":
        """The same, but that `name` has defaulted at each row's `time`, and nothing is settled for it yet."""
        return self._with_distance([name], 0, time[:, None])

    def with_survival_of(self, names: Collection[str]) -> "State":
        """For the intensity model, in which a name's level goes on whether or not it has defaulted."""
        return self._with_distance(names, np.inf, np.inf)

    def _with_distance(self, names: Collection[str], distance: float, fell: Array | float) -> "State":
        if not (which := [i for i, name in enumerate(self.model.references) if name in names]):
            return self
        standings, unsettled = self.standings.copy(), self.unsettled.copy()
        standings[which, 0], unsettled[which] = distance, fell
        return replace(self, standings=standings, unsettled=unsettled)

    def settled(self, but: Array | bool = False) -> "State":
        """With the reference names' defaults paid for, except where `but` holds."""
        return replace(self, unsettled=np.where(but, self.unsettled, np.inf))


def _whole_days(time: Array) -> Array:
    return np.asarray((time * DAYS_A_YEAR + 1e-9).astype(int))
