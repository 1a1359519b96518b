"""Rates and prices on days before a state's own: for fixings and exercises.

Given x and I = ∫x at both ends of a piece of constant σ, an unrelated daily walk w supplies the rest:

    x = E[x | the ends of x] + σ·(w − E[w | the ends of w]),    and likewise for I.

So any number of dates have their joint law, and every trade sees the same past. See docs/numerics.md.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, add_each, add_rows, expand_ranges, runs, select
from app.engine.ranges import Points, Ranges
from app.engine.simulation.factors import Factors
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import History, State, Step
from app.engine.simulation.walks import WalkSums

_PAIRS_A_READING = 100_000


class Terms(NamedTuple):
    """on_x·x(time) + on_integral·∫x(time), in each of the sums from `first` to just before `stop`."""

    time: Array
    on_x: Array
    on_integral: Array
    first: Array
    stop: Array

    def mean_weights(self, start: Array, end: Array, is_price: bool = False) -> Array:
        """What each term's mean takes from x₀, I₀, x₁ and I₁, at the ends of its piece: [4, terms].

        At the share u of a piece of length h,

            E[I] = I₀ + u²(3 − 2u)·(I₁ − I₀) + h·u(1 − u)·((1 − u)·x₀ − u·x₁)
            E[x] = 6u(1 − u)·(I₁ − I₀)/h + (1 − u)(1 − 3u)·x₀ + u(3u − 2)·x₁

        A price's factor stands in x's place, and has no I, so its mean is a straight line.
        """
        span = np.maximum(end - start, 1e-12)
        past = np.minimum(np.maximum(self.time - start, 0) / span, 1)  # u
        left = 1 - past
        if is_price:
            return np.asarray(self.on_x * np.array([left, 0 * left, past, 0 * past]))
        bulge = past * left
        slope = self.on_integral * span * bulge
        on_growth = 6 * self.on_x * bulge / span + self.on_integral * past**2 * (1 + 2 * left)  # on I₁ − I₀
        on_first_x = left * (self.on_x * (1 - 3 * past) + slope)
        on_last_x = past * (self.on_x * (1 - 3 * left) - slope)
        return np.array([on_first_x, self.on_integral - on_growth, on_last_x, on_growth])


class _End(NamedTuple):
    """One end of some pieces. A source gives x and I, which of the pieces it holds, and their rows in it."""

    time: Array
    sources: list[tuple[Array, Array | slice, Array]]


class _Reading(NamedTuple):
    """Some terms' means, netted by the piece that they lie in and the sum that they go into."""

    term: Array  # [parts]
    weights: Array  # [4, parts]
    netting: Ranges | Points  # from the parts to the pieces
    into: Array  # [pieces]
    ends: tuple[_End, ...]  # the start and the end


class PastRates:
    """Sums of `terms`, each read along the paths of one of a state's `rows`.

    Along a term's range of sums, the rows must be consecutive. `unit` is a currency, or else one of the
    model's lognormal factors, whose ∫σ·dW is then read as x.
    """

    def __init__(self, state: State, unit: str, rows: Array, terms: Terms) -> None:
        self._state, self._rows, self._count = state, rows, len(terms.time)
        model, self._is_price = state.model, unit in state.model.lognormals
        name = unit if self._is_price else f"IR:{unit}"
        moving = name in model.factors and state.past is not None
        self._factor = model.factors.index(name) if moving else 0
        # Where ranges hardly overlap, it is quicker to take them sum by sum.
        self._is_sparse = np.maximum(terms.stop - terms.first, 0).sum() <= 2 * len(rows)
        self._term = np.flatnonzero((terms.first < terms.stop) & moving)
        self._terms = terms = select(terms, self._term)
        if self._is_sparse and (terms.stop - terms.first > 1).any():
            which, into = expand_ranges(terms.first, terms.stop)
            self._term, self._terms = (
                self._term[which],
                select(terms, which)._replace(first=into, stop=into + 1),
            )

    def add_to(self, total: Array) -> Array:
        """Adds the sums to `total`, [rows, columns], and returns it."""
        if not len(self._term):
            return total
        walks = self._walks()
        for reading in self._readings():
            weights = reading.netting.levels(reading.weights).take(reading.netting.segment, axis=1)
            on_ends = weights[:2], weights[2:]
            # Each pass over `total` is dear, so a source is read once for both ends.
            reads = defaultdict[int, list[tuple[Array, ...]]](list)
            for end, on_end in zip(reading.ends, on_ends, strict=True):
                for source, which, place in end.sources:
                    reads[id(source)].append((source, reading.into[which], on_end[:, which], place))
            for each in reads.values():
                sources, into, on_source, places = zip(*each, strict=True)
                add_rows(total, np.hstack(into), np.hstack(on_source), sources[0], np.hstack(places))
            if walks:
                times = np.hstack([end.time for end in reading.ends])
                scale = -np.tile(self._volatility_of(reading), 2)
                walks.add(np.tile(reading.into, 2), times, scale * np.hstack(on_ends))
        if walks:
            terms = self._terms
            if self._is_sparse:
                walks.add(terms.first, terms.time, self._own_weights())
            else:
                walks.add_over(Ranges(terms.first, terms.stop), terms.time, self._own_weights())
            walks.add_to(total)
        return total

    def gradient(self, slopes: Slopes) -> Array:
        """Σ slope·term over each term's sums, as [terms, channels]. `slopes` has a row for each sum."""
        found, terms = np.zeros((len(self._term), slopes.channels)), self._terms
        walks = self._walks() if len(self._term) else None
        on_walks = walks.folded(slopes) if walks else slopes
        for reading in self._readings():
            netting, here = reading.netting, slopes.at(reading.into)
            for k, weights in enumerate(reading.weights):
                end, plane = reading.ends[k // 2], np.empty(here.values.shape[1:])
                for planes, which, place in end.sources:
                    plane[which] = planes[k % 2].reshape(-1, self._state.shape[1]).take(place, axis=0)
                sums = here.sums(plane)
                if walks:
                    walk = np.outer(np.arange(2) == k % 2, self._volatility_of(reading))
                    sums = sums - on_walks.at(reading.into).sums(walks.read(reading.into, end.time, walk))
                by_part = here.over(netting, sums)
                add_each(found, reading.term, by_part, weights)
        if walks and self._is_sparse:
            here = on_walks.at(terms.first)
            sums = here.sums(walks.read(terms.first, terms.time, self._own_weights()))
            found += here.add_up(sums, np.arange(len(found)), len(found))
        elif walks:
            found += walks.gradient_over(
                Ranges(terms.first, terms.stop), terms.time, self._own_weights(), on_walks
            )
        gradient = np.zeros((self._count, slopes.channels))
        add_each(gradient, self._term, found)
        return gradient

    def _planes(self, factors: Factors) -> Array:
        if self._is_price:
            return np.asarray(factors.lognormal[self._factor - len(factors.rates), None])
        return np.asarray(factors.rates[self._factor])

    def _volatility(self, time: Array) -> Array:
        return self._state.model.factor_volatilities[self._factor](time)

    def _own_weights(self) -> Array:
        terms = self._terms
        return np.asarray(self._volatility(terms.time - 1e-12) * [terms.on_x, terms.on_integral])

    def _volatility_of(self, reading: _Reading) -> Array:
        return self._volatility((reading.ends[0].time + reading.ends[1].time) / 2)

    def _walks(self) -> WalkSums | None:
        """None where they would add nothing: at the ends of pieces."""
        state, history = self._state, self._state.history
        if not history or (np.isin(self._terms.time, history.times).all() and not state.steps_over_nodes):
            return None
        return WalkSums(history.walks, self._factor, state.group[self._rows], state.shape[1])

    def _readings(self) -> Iterator[_Reading]:
        """From the last step back to the grid. The later a term's sum, the further back the term lies."""
        state, terms = self._state, self._terms
        while isinstance(state.past, Step):
            passed = (
                np.searchsorted(state.past.start.time, terms.time) - self._rows[terms.first % len(self._rows)]
            )
            older = np.clip(terms.first + passed, terms.first, terms.stop)
            recent = np.flatnonzero(older > terms.first)
            for run in runs((older - terms.first)[recent], _PAIRS_A_READING):
                which, into = expand_ranges(terms.first[recent[run]], older[recent[run]])
                yield self._in_step(state, state.past, recent[run][which], into)
            state, terms = state.past.start, terms._replace(first=older)
        if state.past and len(term := np.flatnonzero(terms.first < terms.stop)):
            yield self._on_grid(state.past, term, select(terms, term))

    def _in_step(self, state: State, step: Step, term: Array, into: Array) -> _Reading:
        terms, pieces, row = select(self._terms, term), step.pieces, self._rows[into]
        rank = pieces.rank(row, terms.time)
        before, after = (pieces.times[node] for node in pieces.nodes(row, rank))
        weights = terms.mean_weights(before, after, self._is_price)
        netting = Points(rank * len(self._rows) + into, merge=not self._is_sparse)
        rank, into = np.divmod(netting.positions, len(self._rows))
        rates = [self._planes(each.factors) for each in (step.start, step.cuts, state)]
        start, end = (
            _End(
                pieces.times[node], [(rates[kind], which, place) for kind, which, place in pieces.split(node)]
            )
            for node in pieces.nodes(self._rows[into], rank)
        )
        return _Reading(term, weights, netting, into, (start, end))

    def _on_grid(self, history: History, term: Array, terms: Terms) -> _Reading:
        step, count = np.searchsorted(history.times[1:-1], terms.time - 1e-12), len(self._rows)
        weights = terms.mean_weights(history.times[step], history.times[step + 1], self._is_price)
        first, stop = step * count + terms.first, step * count + terms.stop
        netting = Points(first, merge=False) if self._is_sparse else Ranges(first, stop)
        step, into = np.divmod(netting.positions, count)
        rates, group = self._planes(history.factors), self._state.group[self._rows[into]]
        groups = rates.shape[-1] // self._state.shape[1]
        start, end = (
            _End(history.times[node], [(rates, slice(None), node * groups + group)])
            for node in (step, step + 1)
        )
        return _Reading(term, weights, netting, into, (start, end))
