"""Options on one currency's rate, until they start to fix: one table for them all.

Let T* be the last of those days, and D = exp(−a·(T* − t)). In units of the bond to T*, a value U depends only
on u = D·(y + B(T* − t)·v), a Brownian motion on the clock ζ = D²·v. So ∂U/∂ζ + ½·∂²U/∂u² = 0, and a step back
multiplies U's cosine of wave number k by exp(−k²·Δζ/2). An option enters the table while it is still smooth,
and for its last few weeks is valued by its own formula. See docs/numerics.md.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from app.engine.arrays import Array, add_rows
from app.engine.claims.pairs import pairs, precision
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.hull_white import HullWhite
from app.engine.simulation.interpolation import between
from app.engine.simulation.slopes import Slopes
from app.engine.simulation.state import State

_NODES, _CELL_DAYS = 512, 14
_REACH = 8.0  # deviations of u
_WIDEST_SPREAD = 3.0  # of B·√v: beyond it, paths would stray from the table

# From options [n], their times [n, 1] and y [n, columns] to P(0,t)·∂value/∂size, as [legs, n, columns].
Legs = Callable[[Array, Array, Array], Array]


class OptionTable:
    """Until its day, an option is worth Σ size·leg/P(0,t). `sizes` is [legs, options]."""

    def __init__(
        self, unit: str, curve: Curve, rates: HullWhite, days: Array, sizes: Array, legs: Legs
    ) -> None:
        self._unit, self._curve, self._rates = unit, curve, rates
        self._days, self._sizes, self._legs = days, sizes, legs
        self._last = max(days.max(), 0) / DAYS_A_YEAR
        self._gap = 2 * _REACH * float(np.sqrt(rates.variance(self._last))) / _NODES  # between nodes of u

    def _clock(self, time: Array) -> Array:
        return np.asarray(self._rates.decay(2 * (self._last - time)) * self._rates.variance(time))

    @cached_property
    def _mesh(self) -> Array:
        """ζ at the cells' edges."""
        return np.maximum.accumulate(
            self._clock(np.arange(0, self._days.max() + 1, _CELL_DAYS) / DAYS_A_YEAR)
        )

    @cached_property
    def _entries(self) -> Array:
        """The edge at which each option enters: a cell or more before its day, and two nodes' spread."""
        spread = self._rates.duration(self._last) * self._gap * _NODES / (2 * _REACH)
        if not 1e-9 < spread < _WIDEST_SPREAD:
            return 0 * self._days
        smooth = np.searchsorted(self._mesh, self._clock(self._days / DAYS_A_YEAR) - (2 * self._gap) ** 2) - 1
        return np.asarray(np.maximum(np.minimum(smooth, self._days // _CELL_DAYS - 1), 0))

    @cached_property
    def _waves(self) -> Array:
        """k²/2 for each cosine."""
        return np.asarray((np.pi * np.arange(_NODES) / (_NODES * self._gap)) ** 2 / 2)

    def _steps(self) -> Array:
        """[cells, cosines]."""
        decays = np.outer(np.diff(self._mesh[: self._entries.max() + 1]), self._waves)
        return np.asarray(np.exp(-np.minimum(decays, 40).astype(np.float32)))

    def _entering(self) -> tuple[Array, Array]:
        """The options in the table, and their legs as they enter it: [legs, options, cosines]."""
        rates, option = self._rates, np.flatnonzero(self._entries)
        time = self._entries[option, None] * _CELL_DAYS / DAYS_A_YEAR
        # An early option is held flat where no path goes before its day, lest its bonds overflow there.
        reach = (_REACH + 2) * np.sqrt(self._clock(self._days[option, None] / DAYS_A_YEAR))
        u = np.clip((np.arange(_NODES) - (_NODES - 1) / 2) * self._gap, -reach, reach)
        y = u / rates.decay(self._last - time) - rates.duration(self._last - time) * rates.variance(time)
        legs = self._legs(option, time, y) / rates.bond_shock(time, self._last, y)
        # Reading between nodes in straight lines adds a variance of gap²/6, which is taken off here.
        return option, fft.dct(legs, norm="ortho") * np.exp(self._waves * self._gap**2 / 6)

    @cached_property
    def _table(self) -> Array:
        """U at the start and the end of each cell: [cells, 2, nodes]."""
        (option, legs), steps = self._entering(), self._steps()
        cosines = np.zeros((len(steps) + 1, 2, _NODES))
        entering = np.zeros((len(steps), _NODES))
        add_rows(entering, self._entries[option] - 1, self._sizes[:, option], legs, np.arange(len(option)))
        for cell in reversed(range(len(steps))):
            np.add(cosines[cell + 1, 0], entering[cell], out=cosines[cell, 1])
            np.multiply(cosines[cell, 1], steps[cell], out=cosines[cell, 0])
        return np.asarray(fft.idct(cosines[:-1], norm="ortho"), np.float32)

    def _rows_in_table(self, state: State) -> Array:
        """For each option. Today's price is always the formula's."""
        return (
            0 * self._days if state.past is None else np.searchsorted(state.day, self._entries * _CELL_DAYS)
        )

    def _locate(self, state: State, rows: int) -> tuple[Array, Array, Array, Array, Array]:
        """Each row's cell and its share of it; each point's node, its share of the gap, and U's unit."""
        rates, time, y = (
            self._rates,
            state.time[:rows, None],
            state.rate_gap(self._unit)[:rows].astype(np.float32),
        )
        cell = state.day[:rows] // _CELL_DAYS
        start, end = self._mesh[cell, None], self._mesh[cell + 1, None]
        late = np.clip((self._clock(time) - start) / np.maximum(end - start, 1e-300), 0, 1).astype(np.float32)
        scale = rates.decay(self._last - time) / self._gap
        centre = scale * rates.duration(self._last - time) * rates.variance(time) + (_NODES - 1) / 2
        place = np.clip(y * scale.astype(np.float32) + centre.astype(np.float32), 0, _NODES - 1.001)
        node = np.floor(place)
        unit = rates.bond_shock(time, self._last, y) / self._curve(time).astype(np.float32)
        return cell, late, node.astype(np.intp), place - node, unit

    def _near(self, state: State, first_row: int = 0) -> Iterator[tuple[Array, Array, Array]]:
        """The options that have left the table, their rows, and their legs there."""
        first, stop = self._rows_in_table(state), np.searchsorted(state.day, self._days)
        for option, row in pairs(np.maximum(first, first_row), stop, state.shape[1] * len(self._sizes)):
            time, y = state.time[row, None], state.rate_gap(self._unit).take(row, axis=0)
            yield option, row, self._legs(option, time, y.astype(precision(state))) / self._curve(time)

    def add_values(self, total: Array, state: State, side: int, first_row: int = 0) -> None:
        """`side` is 1 if every option is bought and −1 if sold, or else 0.

        Rows before `first_row` may be skipped.
        """
        if (rows := int(self._rows_in_table(state).max())) > first_row:
            cell, late, node, above, unit = self._locate(state, rows)
            table, node = self._table.ravel(), node + cell[:, None] * (2 * _NODES)
            low, high = (between(table[k:].take(node), table[k + _NODES :].take(node), late) for k in (0, 1))
            value = between(low, high, above) * unit
            # Rounding must not make a bought option a debt.
            total[:rows] += value if side == 0 else (np.maximum if side > 0 else np.minimum)(value, 0)
        for option, row, legs in self._near(state, first_row):
            add_rows(total[: row.max() + 1], row, self._sizes[:, option], legs, np.arange(len(row)))

    def gradient(self, state: State, slopes: Slopes) -> Array:
        """By the sizes: [legs, options, channels]."""
        gradient = np.zeros((*self._sizes.shape, slopes.channels))
        for option, row, legs in self._near(state):
            here = slopes.at(row)
            gradient += [here.add_up(here.sums(leg), option, len(self._days)) for leg in legs]
        if rows := int(self._rows_in_table(state).max()):
            option, legs = self._entered
            masses = self._masses(state, slopes.at(np.arange(rows)), self._entries[option])
            gradient[:, option] += (legs.transpose(1, 0, 2) @ masses.transpose(0, 2, 1)).transpose(1, 0, 2)
        return gradient

    @cached_property
    def _entered(self) -> tuple[Array, Array]:
        option, legs = self._entering()
        return option, legs.astype(np.float32)

    def _masses(self, state: State, slopes: Slopes, edges: Array) -> Array:
        """The table's transpose: the slopes, laid on its nodes and swept forwards to each of `edges`.

        Gives their cosines, [edges, channels, cosines].
        """
        (losses, rows, columns), steps = slopes.values.shape, self._steps()
        cell, late, node, above, unit = self._locate(state, rows)
        used, slot = np.unique(cell[:, None] * slopes.replicates + slopes.replicate, return_inverse=True)
        node = (
            node + slot.reshape(rows, -1).repeat(columns // slopes.replicate.shape[1], axis=1) * _NODES
        ).ravel()
        laid = np.empty((2, losses, len(used) * _NODES), np.float32)
        for end, share in zip(laid, (1 - late, late), strict=True):
            for masses, values in zip(end, slopes.values * (unit * share), strict=True):
                masses[:] = np.bincount(node, (values * (1 - above)).ravel(), len(masses))
                masses[1:] += np.bincount(node, (values * above).ravel(), len(masses))[:-1]
        start, end = fft.dct(laid.reshape(2, losses, len(used), _NODES), norm="ortho")
        cells, replicate = np.divmod(used, slopes.replicates)
        swept = np.zeros((len(steps) + 1, losses, slopes.replicates, _NODES), np.float32)
        swept[cells + 1, :, replicate] = (start * steps[cells] + end).transpose(1, 0, 2)
        for k, step in enumerate(steps):
            swept[k + 1] += swept[k] * step
        return swept[edges].reshape(len(edges), -1, _NODES)


def side_of(positions: Array) -> int:
    return int((positions >= 0).all()) - int((positions <= 0).all())
