"""The names under which a netting set's sums are stored, and the figures that are read from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import hypot

import numpy as np

from app.engine.arrays import Array
from app.engine.xva import sums
from app.engine.xva.sums import Estimate, Sums, Xva


class Sum(StrEnum):
    XVA = "xva"  # [3, MOMENTS]: cva, dva and their difference
    FVA = "fva"  # the same, of the funding cost and benefit
    LOSS_BY_DATE = "by_date"  # [2 parties, dates]
    PROFILE_PATHS = "profile_paths"  # how many paths the next four are summed over
    DISCOUNTED_EPE = "epe"  # [dates], as are the next three
    DISCOUNTED_ENE = "ene"
    EXPECTED_EXPOSURE = "ee"
    PFE = "pfe"
    ALLOCATION = "allocation"  # [2 parties, trades]
    # These are numbered.
    BUMP = "bump"  # by the bump: the change in XVA
    BUMP_SIZE = "bump_size"  # by the bump, if a market fits it: its size, from the first batch alone
    PARAMETERS = "parameters"  # likewise: its change in the volatilities and the log survivals
    PRODUCTS = "products"  # by a credit's first bump: Σ change·change over replicates, as [3, bumps, bumps]
    # What redrawing a credit's paths adds to BUMP and PRODUCTS, if that is measured on paths of its own.
    REDRAWN_BUMP = "redrawn_bump"
    REDRAWN_PRODUCTS = "redrawn_products"
    MOVE = "move"  # by a stress, or by a step of an explain: the change in XVA
    NPV_MOVE = "npv_move"  # by a stress, from the first block alone
    CHANGE = "change"  # by a credit's bump: [3, replicates], until its batch ends
    OWED = "owed"  # by a batch's first path: [dates, its highest paths], until its block ends

    def numbered(self, number: int) -> str:
        return f"{self} {number}"


@dataclass(frozen=True)
class Totals:
    """A set with nothing left to pay has no sums, and its figures are 0."""

    sums: Sums

    @property
    def paths(self) -> int:
        return sums.paths_in(self.sums[Sum.XVA]) if self.sums else 0

    @property
    def xva(self) -> Xva:
        return Xva(*self._estimates(Sum.XVA))

    @property
    def fva(self) -> list[Estimate]:
        """The cost, the benefit and their difference."""
        return self._estimates(Sum.FVA)

    def change_under(self, bump: int) -> Xva:
        return Xva(*map(_added, zip(*self._found(bump, Sum.BUMP, Sum.REDRAWN_BUMP), strict=True)))

    def move(self, number: int) -> Xva:
        return Xva(*self._estimates(Sum.MOVE.numbered(number)))

    def npv_move(self, number: int) -> float:
        return float(self.sums.get(Sum.NPV_MOVE.numbered(number), 0))

    def size_of(self, bump: int) -> float | None:
        found = self.sums.get(Sum.BUMP_SIZE.numbered(bump))
        return None if found is None else float(found)

    def parameters_under(self, bump: int) -> Array:
        return self.sums[Sum.PARAMETERS.numbered(bump)]

    def mixed(self, family: Sequence[int], weights: Array) -> Array:
        """Mixes of those of a credit's bumps that were made, with `weights` [mixes, bumps].

        It is [mixes, 3, 2]: the changes in cva, dva and their difference, each with its error.
        """
        made, found = [i for i in family if self.size_of(i) is not None], []
        for own, crossed in ((Sum.BUMP, Sum.PRODUCTS), (Sum.REDRAWN_BUMP, Sum.REDRAWN_PRODUCTS)):
            for products in self._found(family[0], crossed):
                moments = np.array([self.sums[own.numbered(i)] for i in made])
                found.append(sums.mixed(moments, products, weights))
        return np.array([list(map(_added, zip(*terms, strict=True))) for terms in zip(*found, strict=True)])

    def _found(self, number: int, *names: Sum) -> list[Array]:
        return [self.sums[key] for name in names if (key := name.numbered(number)) in self.sums]

    @property
    def loss_by_date(self) -> Array:
        return self.sums[Sum.LOSS_BY_DATE] / self.paths

    def profile(self, measure: Sum) -> Array:
        return np.asarray(self.sums[measure] / self.sums[Sum.PROFILE_PATHS])

    def allocation(self, trades: int) -> Array:
        """Shares of cva and dva, as [2, trades]."""
        return (
            self.sums[Sum.ALLOCATION] / self.paths if Sum.ALLOCATION in self.sums else np.zeros((2, trades))
        )

    def _estimates(self, name: str) -> list[Estimate]:
        return list(map(sums.estimate, self.sums[name])) if self.sums else [Estimate(0.0, 0.0)] * 3


def _added(moments: Iterable[Array]) -> Estimate:
    """The sum of independent estimates."""
    values, errors = zip(*map(sums.estimate, moments), strict=True)
    return Estimate(sum(values), hypot(*errors))
