"""A rough exposure profile on many days, from a few paths.

Exposure jumps at payments, so no calendar of dates finds every set's peak. The survey chooses the default
profile's dates, and judges a request's own grid. The one figure that it adds to is the
effective EPE, which it corrects for the gaps between those dates.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.engine.arrays import Array
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.xva.blocks import Block, Seed
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio
from app.engine.xva.terms import COUNTERPARTY

_FEWEST_PATHS, _MOST_PATHS, _PATHS_WORK = 128, 1024, 2**18
_FEWEST_PAYMENTS, _PAYMENTS_WORK = 64, 3e5
_PEAKS = 8
# Of the running maximum from one date to the next, as a share of the effective EPE. A dear set takes more.
_RISES, _RISE_A_COST = (0.03, 0.15), 0.004
_CVA_TOLERANCE, _PROFILE_TOLERANCE = 0.02, 0.05


def effective_epe(days: Array, current: float, expected: Array) -> float:
    """Basel's: over the first year, or the set's life if that is shorter."""
    edges = np.minimum(np.append(0, days), DAYS_A_YEAR)
    return float(np.maximum.accumulate(np.append(current, expected))[1:] @ np.diff(edges) / edges[-1])


@dataclass(frozen=True, eq=False)
class Survey:
    design: Design
    current: float  # today's exposure
    days: Array
    expected: Array  # [days]: undiscounted
    tail: Array  # [days]: the mean of the paths around and above the PFE
    discounted: Array  # [parties, days]

    @classmethod
    def of(
        cls, design: Design, portfolio: Portfolio, current: float, bookmark: Bookmark, is_brief: bool = False
    ) -> Self:
        """`is_brief` is for a run that may itself stop on a thousand paths."""
        days = _days_worth_a_look(design, portfolio)
        # Choosing dates is worth more paths than a warning is, while they are cheap.
        paths, work = _FEWEST_PATHS, len(days) * design.needs.cost**0.5 * (1 + design.probes)
        most = 2 * _FEWEST_PATHS if is_brief else _MOST_PATHS
        while design.terms.grid is None and paths < most and 2 * paths * work <= _PATHS_WORK:
            paths *= 2
        sample = Seed(0, "survey").sample(replace(design, method="closed_form"), Block(0, paths, paths))
        at = sample.profile(days)
        values = portfolio.values(at.states, bookmark)
        owed = np.maximum(values.owed(at), 0)
        top = int(np.clip(2 * (1 - design.terms.pfe_quantile) * paths, 8, paths))
        tail = np.partition(owed, -top, axis=1)[:, -top:].mean(axis=1)
        discounted = [values.discounted_exposure(at, party).mean(axis=1) for party in design.parties]
        return cls(design, current, days, _rounded(owed.mean(axis=1)), _rounded(tail), np.array(discounted))

    def profile_days(self) -> Array:
        """The default grid's, tomorrow, the highest peaks, and what the effective EPE needs."""
        grid = self.design.grid
        peaks = np.argsort(-self.tail, kind="stable")[:_PEAKS]
        peaks = peaks[self.tail[peaks] > 0.85 * self.tail.max()]

        year = self.expected[: np.searchsorted(self.days, DAYS_A_YEAR, side="right")]
        running = np.maximum.accumulate(np.append(self.current, year))
        rise = float(np.clip(_RISE_A_COST * self.design.needs.cost, *_RISES))
        rise *= effective_epe(self.days, self.current, self.expected)
        level = np.floor(running / rise) if rise else running
        # Of each level: its last day, and the day that set its maximum.
        last = np.flatnonzero(np.diff(level, append=np.inf))
        chosen = np.append(last, np.searchsorted(running, running[last])) - 1
        chosen = np.concatenate([[0], chosen[chosen >= 0], peaks])
        return np.union1d(grid.days[grid.reported], self.days[chosen])

    def _effective_epes(self, days: Array) -> tuple[float, float]:
        """On `days` alone, and on all."""
        own = np.searchsorted(self.days, days)
        return effective_epe(days, self.current, self.expected[own]), effective_epe(
            self.days, self.current, self.expected
        )

    def epe_correction(self, days: Array) -> float:
        """Basel's sum gives each gap the exposure at its end, which overstates one that rises."""
        coarse, fine = self._effective_epes(days)
        return float(np.clip(fine / coarse, 1 - _RISES[1], 1)) if coarse else 1.0

    def warnings(self) -> list[str]:
        """Of the figures that the request's own grid moves."""
        own = np.searchsorted(self.days, self.design.grid.days[1:])
        figures = {
            **{
                name: (*self._losses(party, own), _CVA_TOLERANCE)
                for name, party in zip(("cva", "dva"), self.design.parties, strict=False)
            },
            "peak_pfe": (self.tail[own].max(), self.tail.max(), _PROFILE_TOLERANCE),
            "effective_epe": (*self._effective_epes(self.days[own]), _PROFILE_TOLERANCE),
        }
        moved = [
            f"{name} by about {coarse / fine - 1:+.0%}"
            for name, (coarse, fine, tolerance) in figures.items()
            if fine > 0.01 and abs(coarse / fine - 1) > tolerance
        ]
        advice = "leave simulation.grid out to have a finer one chosen"
        return (
            [f"the grid is too coarse for the trades, and moves {', '.join(moved)}: {advice}"]
            if moved
            else []
        )

    def _losses(self, party: int, own: Array) -> tuple[float, float]:
        """On the request's grid and in the limit, as if defaults were independent of all else."""
        design, rules, times = self.design, self.design.terms.rules, np.append(0, self.days) / DAYS_A_YEAR
        exposure, step = self.discounted[party], np.searchsorted(own, np.arange(len(self.days)))
        # Across a single day the exposure may jump, but only at its end.
        before = np.append(self.current if party == COUNTERPARTY else exposure[0], exposure[:-1])
        between = np.where(np.diff(self.days, prepend=-1) > 1, (before + exposure) / 2, before)
        defaults = -np.diff(design.credit(party).survival(times))
        coarse = defaults * (exposure[own][step] if rules.default_timing == "bucket_end" else between)
        fine = defaults * between
        if rules.first_to_default and len(design.parties) == 2:
            coarse *= design.survives_step(1 - party)[step]
            fine *= design.credit(1 - party).survival((times[:-1] + times[1:]) / 2)
        return float(coarse.sum()), float(fine.sum())


def _days_worth_a_look(design: Design, portfolio: Portfolio) -> Array:
    """The grid's; every week or so of the first year; both sides of the largest payments; and knots."""
    grid, last = design.grid, int(design.grid.days[-1])
    sizes = np.zeros(last + 1)
    for unit, payments in portfolio.payments:
        np.add.at(sizes, payments.days, np.abs(payments.sizes) * design.market_model.spot(unit))
    period = design.terms.csa.margin_period_days if design.terms.csa else 0
    work = design.row_cost * (1 + design.probes + 3 * bool(period))
    sizes, count = _rounded(sizes), max(int(_PAYMENTS_WORK / work), _FEWEST_PAYMENTS)
    weeks = 64
    if design.is_dear and not period:  # one payment among so many is a small part of the exposure
        count, weeks = _FEWEST_PAYMENTS // 2, 32
    paid = np.flatnonzero(sizes)
    paid = paid[np.argsort(-sizes[paid], kind="stable")]
    paid = np.append(paid[:count], paid[paid <= DAYS_A_YEAR][: count // 3])
    # Under a CSA a payment is at risk from a margin period before it.
    around = np.subtract.outer(paid, [0, 1, period, period + 1]).ravel()
    early = np.ceil(min(last, DAYS_A_YEAR) * np.linspace(0, 1, weeks + 1) ** 1.25)
    # A margin period's variance peaks where it starts or ends on a volatility's knot.
    knots = np.round(design.market_model.knots * DAYS_A_YEAR) if period else np.empty(0)
    days = np.unique(np.concatenate([grid.days[grid.reported], around, early, [1], knots, knots - period]))
    return days[(days > 0) & (days <= last)]


def _rounded(values: Array) -> Array:
    """So that no choice of a day hangs on a processor's rounding."""
    scale = 2.0 ** np.ceil(np.log2(max(values.max(), 1.0)))
    return np.asarray(np.round(values / scale, 7) * scale)
