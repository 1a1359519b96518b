"""The losses' first-order changes under many bumps of the curves, from one backward pass.

No curve moves a path. P(0,t) times the set's value depends on the curves only through its claims' sizes, so

    Δloss = Σ gradient·Δsize + Σ level·Δln P(0,t)

P is the job's currency's, at the states' times. The second sum is 0 but for a CSA, whose amounts are fixed.
See docs/numerics.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Book, Claim, Sized
from app.engine.claims.swaptions import Swaptions
from app.engine.simulation.model import Model
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State
from app.engine.xva import sums
from app.engine.xva.backward import Backward, discounted_weight, has_gradient, side
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.bumps import bump_sums, keeps_tables
from app.engine.xva.close_out import CloseOut
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio, Values
from app.engine.xva.measures import losses
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Sum
from app.engine.xva.weighted import Weighted

# Flows that fall due in a margin period are taken as if they were still discounted over it.
_LONGEST_MARGIN_PERIOD = 31


def has_deltas(design: Design, netting: bool) -> bool:
    """Whether the loss is a plain enough function of the set's value, on replicates that give an error."""
    csa = design.terms.csa
    if csa and (csa.minimum_transfer or csa.margin_period_days > _LONGEST_MARGIN_PERIOD):
        return False
    return (
        netting and not design.terms.trigger and (design.weighs_defaults or design.method == "default_time")
    )


@dataclass(frozen=True)
class Move:
    """What a bump of the curves does to each of a book's pools."""

    size: float
    parameters: Array  # its change in `parameters_of`, which the revalued bumps account for
    design: Design  # on the bumped curves, with those parameters held
    pools: Sequence[Array | Claim | None]  # each one's change in sizes, or else itself bumped, if it moves


def changes_in_pools(
    base: Design, portfolio: Portfolio, design: Design, bumped: Portfolio
) -> list[Array | Claim | None]:
    """`bumped` holds the very same claims as `portfolio` for the trades that do not move."""
    before, after, changes = base.market_model, design.market_model, list[Array | Claim | None]()
    for pool, members in zip(portfolio.book.claims, portfolio.book.members, strict=True):
        stays = all(bumped.claims[i] is portfolio.claims[i] for i in members)
        moved = pool if stays else type(pool).pooled([bumped.claims[i] for i in members])
        if stays and all(after.spot(unit) == before.spot(unit) for unit in pool.units):
            changes.append(None)
        elif isinstance(pool, Sized) and isinstance(moved, Sized) and has_gradient(base, pool):
            change = (_sizes(moved, after) - _sizes(pool, before)) / before.spot(pool.unit)
            changes.append(change.astype(np.float32))
        else:
            changes.append(moved)
    return changes


def delta_sums(
    book: Book, moves: Mapping[int, Move], sample: Sample, values: Values, bookmark: Bookmark
) -> Sums:
    """Moments of each move's changes, by its bump's number."""
    deltas = _Deltas(book, sample, values, list(moves.values()))
    pools = bookmark.add_up(range(len(book.claims)), lambda i: {Sum.BUMP: deltas.of_pool(i, book.claims[i])})
    changes = zip(moves.items(), pools[Sum.BUMP] + deltas.of_collateral(), strict=True)
    return sums.add(
        bump_sums(i, move.size, move.parameters, sample, sums.with_difference(*change))
        for (i, move), change in changes
    )


def _sizes(claim: Sized, model: Model) -> Array:
    return np.asarray(np.concatenate(claim.sizes(model)) * model.spot(claim.unit))


class _Deltas:
    """Each gives [moves, parties, replicates]."""

    def __init__(self, book: Book, sample: Sample, values: Values, moves: Sequence[Move]) -> None:
        self._swaptions = [pool for pool in book.claims if isinstance(pool, Swaptions)]
        self._design, self._values, self._moves = sample.design, values, moves
        self._sample, self._keeps = sample, keeps_tables(sample.design, len(moves))
        self._backward = Backward(
            sample.design, sample.defaults, partial(_slopes, values), sample.replicate_size
        )

    def of_pool(self, i: int, pool: Claim) -> Array:
        backward, changes = self._backward, [move.pools[i] for move in self._moves]
        total = np.zeros((len(changes), 2, backward.replicates))
        if sized := [k for k, change in enumerate(changes) if isinstance(change, np.ndarray)]:
            assert isinstance(pool, Sized)
            gradient = backward.gradient(pool)
            if isinstance(pool, Swaptions):
                gradient += sum(self._through_exercise(pool, state) for state in backward.slopes)
            total[sized] = np.tensordot(np.array([changes[k] for k in sized]), gradient, 1)
        if plain := {k: change for k, change in enumerate(changes) if isinstance(change, Claim)}:
            book = Book([pool])
            before = {state: (book.value(state), book.choices(state)) for state in backward.slopes}
            for k, bumped in plain.items():
                moved = Book([bumped if self._keeps else bumped.afresh()])
                total[k] = self._revalued(self._moves[k], moved, before)
        return total

    def _discount_change(self, move: Move, state: State) -> Array:
        """Δln P(0,t), as [rows, 1]."""
        after, before = (each.market.curve(state.model.currency) for each in (move.design, self._design))
        return np.asarray(after.log(state.time) - before.log(state.time))[:, None]

    def _revalued(self, move: Move, book: Book, before: Mapping[State, tuple[Array, Array]]) -> Array:
        """From each state's values and choices. Where a path chooses otherwise, no slope gives the change."""
        backward, changes, differs = self._backward, {}, {}
        for state, (value, choices) in before.items():
            moved = replace(state, model=move.design.market_model)
            changes[state] = book.value(moved) * np.exp(self._discount_change(move, state)) - value
            differs[state] = book.choices(moved) != choices
        jumps = {state: changes[state] * differs[backward.parties[state][0].at.close] for state in changes}
        total = backward.applied_to(lambda state: changes[state] - jumps[state])
        if any(each.any() for each in differs.values()):
            total += self._losses(self._values.plus(Values(jumps, None, None))) - self._losses(self._values)
        return total

    def _losses(self, values: Values) -> Array:
        sample = self._sample
        return losses(self._design, values, sample.defaults, sample.replicate_size).by_replicate[:2]

    def of_collateral(self) -> Array:
        backward, values = self._backward, self._values
        total = np.zeros((len(self._moves), 2, backward.replicates))
        for state, slopes in backward.slopes.items() if values.csa else ():
            level, parties = -slopes.sums(values.net[state]), backward.parties[state]
            if state is parties[0].at.close:
                lost = (
                    values.weight(each) * values.discounted_exposure(each.at, each.party) for each in parties
                )
                level += backward.as_slopes(state, lost).sums()
            total += [
                backward.total(state, level * self._discount_change(move, state)) for move in self._moves
            ]
        return total

    def _through_exercise(self, pool: Swaptions, state: State) -> Array | float:
        """A curve moves where swaps are taken up, and there the loss jumps."""
        backward, values, parties = self._backward, self._values, self._backward.parties[state]
        at = parties[0].at
        if state is not at.close:
            return 0.0

        def jumps(rows: Array, moves: list[Array]) -> Slopes:
            before, after = values.unsecured(at)[rows], _unsecured(values, at, rows, moves)
            weights = (values.weight(each)[rows] * state.discount[rows] for each in parties)
            changes = (
                np.maximum(side(each) * after, 0) - np.maximum(side(each) * before, 0) for each in parties
            )
            return backward.as_slopes(state, map(np.multiply, weights, changes), rows)

        states = [state, at.default] if values.csa and at.default is not state else [state]
        pools = [each for each in self._swaptions if each.unit == pool.unit]
        gradient = pool.boundary_gradient(states, jumps, backward.slopes[state].channels, pools)
        return backward.by_party(state, np.concatenate(gradient))


def _unsecured(values: Values, at: CloseOut, rows: Array, moves: list[Array]) -> Array:
    """If the set's value moved at the close-out by the first of `moves`, and at the default by the last."""
    close: Array = values.net[at.close][rows] + moves[0]
    if not (csa := values.csa):
        return close
    return np.asarray(
        close - csa.variation_margin(values.net[at.default][rows] + moves[-1]) - csa.independent_amount
    )


def _slopes(values: Values, weighted: Weighted) -> dict[State, Array]:
    at, csa = weighted.at, values.csa
    slope = side(weighted) * discounted_weight(values, weighted) * (side(weighted) * values.unsecured(at) > 0)
    if not csa:
        return {at.close: slope}
    called = csa.variation_margin(values.net[at.default]) != 0
    if at.close is at.default:
        return {at.close: slope * ~called}
    return {at.close: slope, at.default: -slope * called}
