"""The world at a set of times and paths: all that a claim needs to be valued."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, add_rows, pick
from app.engine.credit import first_passage
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.simulation.factors import Factors, advance, advance_by_pieces
from app.engine.simulation.history import History, PastRates
from app.engine.simulation.model import Model
from app.engine.simulation.pieces import KnotShocks, Pieces


class Step(NamedTuple):
    """The last step to a state."""

    start: "State"
    pieces: Pieces
    cuts: "State"  # a row for each of the pieces' cuts. Only its factors mean anything.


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
    distances: Array  # [reference names, rows, columns]; 0 after a default
    unsettled: Array  # the same shape: the time of a default whose payments are still owed, or inf
    past: Step | History | None  # none today
    _gaps: dict[str, Array] = field(default_factory=dict, init=False)
    _prices: dict[str, Array] = field(default_factory=dict, init=False)

    @classmethod
    def today(cls, model: Model, rows: int = 1, columns: int = 1) -> "State":
        zero, names = np.zeros(rows), (len(model.references), rows, columns)
        alive = np.ones(names), np.full(names, np.inf)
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

    def zero_bond(self, unit: str, maturity: float, rows: int) -> Array:
        """P(t, maturity) on the first `rows`, or 1 where it has fallen due."""
        curve, time = self.model.market.curve(unit), self.time[:rows, None]
        shock = self.model.market.rates(unit).bond_shock(time, np.array(maturity), self.rate_gap(unit)[:rows])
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
        return np.broadcast_to(log, self.shape)

    @property
    def history(self) -> History | None:
        return self.past.start.history if isinstance(self.past, Step) else self.past

    def add_past_rates(self, unit: str, query: PastRates, total: Array) -> Array:
        """Adds the query's sums, read along each row's own paths, to `total`, and returns it.

        `total` is [the query's rows, columns]. Each term is its mean given its piece's ends, plus the walk's
        departure from its own such mean: see history.py. The piece is of the last step, or of the grid.
        """
        if unit not in self.model.rate_units or not len(query.into) or self.past is None:
            return total
        i = self.model.rate_units.index(unit)
        if isinstance(self.past, Step):
            earlier, pieces, cuts = self.past
            recent = query.time > earlier.time[query.rows][query.into]
            earlier.add_past_rates(unit, query.where(~recent), total)
            query = query.where(recent)
            row = query.rows[query.into]
            rank = pieces.rank(row, query.time)
            span = pieces.times[np.array(pieces.nodes(row, rank))]
            weights, into, rank = query.netted(query.mean_weights(*span), rank)
            nodes = np.array(pieces.nodes(query.rows[into], rank))
            ends = pieces.times[nodes]
            for weight, node in zip(weights, nodes, strict=True):
                for kind, which, place in pieces.split(node):
                    rates = (earlier, cuts, self)[kind].factors.rates_of(i)
                    add_rows(total, into[which], weight[:, which], rates, place)
        else:
            history = self.past
            step = np.searchsorted(history.times[1:-1], query.time - 1e-12)
            span = history.times[[step, step + 1]]
            weights, into, step = query.netted(query.mean_weights(*span), step)
            groups = history.factors.x.shape[-1] // self.shape[1]
            start, ends = step * groups + self.group[query.rows[into]], history.times[[step, step + 1]]
            add_rows(total, into, weights.start, history.factors.rates_of(i), start)
            add_rows(total, into, weights.end, history.factors.rates_of(i), start + groups)
        if self.history and query.is_inside(*span):
            volatility = self.model.market.rates(unit).volatility
            own, of_ends = volatility(span.mean(axis=0)), -volatility(ends.mean(axis=0))
            self.history.walks.add(
                total,
                i,
                self.group[query.rows],
                np.concatenate([query.into, into, into]),
                np.concatenate([query.time, *ends]),
                np.hstack([own * [query.on_x, query.on_integral], *(of_ends * each for each in weights)]),
            )
        return total

    def rate_gap_at(self, unit: str, rows: Array, time: Array) -> Array:
        """`rate_gap` as it stood at an earlier time, one for each of `rows`."""
        query = PastRates(rows, np.arange(len(rows)), time, np.ones(len(rows)), np.zeros(len(rows)))
        shift = self.model.market.rates(unit).shift(time[:, None])
        return self.add_past_rates(unit, query, np.repeat(shift, self.shape[1], axis=1))

    def rate_integral(self, unit: str, rows: Array, start: Array, end: Array) -> Array:
        """∫x between two earlier times, a pair for each of `rows`."""
        signs = np.repeat([1.0, -1.0], len(rows))
        query = PastRates(rows, np.tile(np.arange(len(rows)), 2), np.append(end, start), 0 * signs, signs)
        return self.add_past_rates(unit, query, np.zeros((len(rows), self.shape[1])))

    def step_to(self, time: Array, shocks: Array, areas: Array) -> "State":
        """One exact step of each row, on correlated `shocks` [drivers, rows, columns].

        A name that defaults on the way is left unsettled.
        """
        model = self.model
        factors, past = self._move_factors(time, shocks[: len(model.factors)], areas)
        distances, unsettled = np.empty_like(self.distances), self.unsettled.copy()
        for i, name in enumerate(model.references):
            survival, driver = model.market.credits[name].survival, shocks[model.driver_of(name)]
            clock, later_clock = first_passage.clock(survival, [self.time, time])
            step = np.sqrt(np.maximum(later_clock - clock, 0))[:, None]
            distances[i] = first_passage.advance(self.distances[i], step, driver)
            row, _ = fell = np.nonzero((distances[i] == 0) & (self.distances[i] > 0))
            elapsed = (self.distances[i][fell] / np.maximum(first_passage.depth(driver[fell]), 1e-100)) ** 2
            unsettled[i][fell] = np.minimum(
                first_passage.time_on_clock(survival, clock[row] + elapsed), time[row]
            )
        return State(model, time, time, self.group, factors, distances, unsettled, past)

    def _move_factors(self, time: Array, shocks: Array, areas: Array) -> tuple[Factors, Step]:
        """Piece by piece. Without a history the knots have no shocks, so σ is its root mean square."""
        model, span, history = self.model, time - self.time, self.history
        pieces = Pieces(model.knots if history else model.knots[:0], self.time, time)
        increments, group = np.sqrt(span)[:, None] * shocks, self.group[pieces.row]
        if history:
            at_cuts = KnotShocks(
                *(pick(each, pieces.knot, group, self.shape[1]) for each in history.at_knots)
            )
            cuts, factors = advance_by_pieces(model, self.factors, pieces, increments, areas, at_cuts)
        else:
            variances = np.diff(model.integral(model.volatilities**2, np.array([self.time, time])), axis=1)[
                :, 0
            ]
            volatilities, cuts = np.sqrt(variances / np.maximum(span, 1e-300)), self.factors.at(pieces.row)
            factors = advance(model, self.factors, span, volatilities, increments, areas)
        return factors, Step(self, pieces, replace(self, time=pieces.knots[pieces.knot], factors=cuts))

    def unpaid_for(self, span: float, shocks: Array, areas: Array) -> "State":
        """A step during which nothing is paid."""
        return replace(self.step_to(self.time + span, shocks, areas), paid_until=self.time)

    def with_default_of(self, name: str, time: Array) -> "State":
        """The same, but that `name` has defaulted at each row's `time`, and nothing is settled for it yet."""
        if name not in self.model.references:
            return self
        hit = (np.array(self.model.references) == name)[:, None, None]
        distances, unsettled = (
            np.where(hit, 0.0, self.distances),
            np.where(hit, time[:, None], self.unsettled),
        )
        return replace(self, distances=distances, unsettled=unsettled)

    def settled(self, but: Array | bool = False) -> "State":
        """With the reference names' defaults paid for, except where `but` holds."""
        return replace(self, unsettled=np.where(but, self.unsettled, np.inf))

    def relative_price(self, unit: str, numeraire: str, fixed_at: float, rows: int) -> Array:
        """On the first `rows`, the price of `unit` in `numeraire`: now, or at `fixed_at` if that has passed.

        It can only have passed in a margin period. Its log is then a Brownian bridge across its piece of that
        period: at the share u of it, L = L₀ + u·(L₁ − L₀) + σ·(w − (1 − u)·w₀ − u·w₁), for the daily walks w.
        """
        now = self.price(unit)[:rows] / self.price(numeraire)[:rows]
        late = np.arange(np.searchsorted(self.time, fixed_at + 1e-12), rows)
        if not (len(late) and isinstance(self.past, Step) and (history := self.history)):
            return np.asarray(now)
        earlier, pieces, cuts = self.past
        rank = pieces.rank(late, np.full(len(late), fixed_at))
        nodes, logs = np.concatenate(pieces.nodes(late, rank)), np.empty((2 * len(late), self.shape[1]))
        for kind, which, place in pieces.split(nodes):
            state = (earlier, cuts, self)[kind]
            logs[which] = np.log(state.price(unit)[place] / state.price(numeraire)[place])
        (start, end), (before, after) = np.split(pieces.times[nodes], 2), np.split(logs, 2)
        share = np.maximum(fixed_at - start, 0) / (end - start)
        log = before + share[:, None] * (after - before)

        times, each = np.concatenate([start + share * (end - start), start, end]), np.tile(late - late[0], 3)
        powers = self.model.powers[unit] - self.model.powers[numeraire]
        for factor in np.flatnonzero(powers).tolist():
            loading = powers[factor] * self.model.volatilities[factor, pieces.first[late] + rank]
            bridge = np.outer([1, 0], loading * [np.ones(len(late)), share - 1, -share])
            history.walks.add(log, factor, self.group[late], each, times, bridge)
        now[late] = np.exp(log)
        return np.asarray(now)


def _whole_days(time: Array) -> Array:
    return np.asarray((time * DAYS_A_YEAR + 1e-9).astype(int))
