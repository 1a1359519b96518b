"""The first stage: a job is checked, and each netting set is cut into chunks, by the request alone."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from app.engine.xva import blocks, sums
from app.engine.xva.blocks import Block
from app.engine.xva.totals import Totals
from app.jobs.sensitivities import Sensitivities
from app.jobs.stresses import Stresses
from app.limits import Limits
from app.loading.fixings import naming_all_fixings
from app.loading.market import LoadedMarket, under_stress
from app.loading.netting_set import PreparedSet
from app.loading.stress import check_matches
from app.schemas.cva import BookSettings, JobRequest, SetTerms

_BOOKING_BYTES = 16 * 2**20  # of one job, so that storing it stays brief


class Chunk(NamedTuple):
    """The work on a block of paths: the main figures with all that comes with them, or bumps, or stresses."""

    block: Block
    bumps: Sequence[int] = ()
    stresses: Sequence[int] = ()


class Planned(NamedTuple):
    chunks: int  # that the netting set starts with
    booking: str  # its claims, for the workers; empty if they must book it again


def plan_job(request: JobRequest, market: LoadedMarket, limits: Limits) -> list[Planned]:
    """Checks all that can be checked."""
    limits.check(
        "max_trades", sum(max(len(each.trades), 1) for each in request.netting_sets), "trades", "netting_sets"
    )
    check_settings(request, market, limits, request.netting_sets)
    planned, work, room = [], 0.0, _BOOKING_BYTES
    for index in range(len(request.netting_sets)):
        with naming_all_fixings(
            (trade for each in request.netting_sets for trade in each.trades), market.engine
        ):
            plan = SetPlan(PreparedSet(request, index, market, limits))
        work += plan.check(index, work)
        booking = plan.set.booked.as_text() if room > 0 else ""
        room -= len(booking)
        planned.append(Planned(len(plan.chunks(0, plan.first_paths)), booking if room > 0 else ""))
    return planned


def check_settings(
    settings: BookSettings, market: LoadedMarket, limits: Limits, sets: Iterable[SetTerms]
) -> None:
    limits.check("max_paths", settings.simulation.paths or 0, "paths", "simulation", "paths")
    limits.check("max_stresses", len(settings.stresses), "stresses", "stresses")
    if settings.stresses:
        own = {each.counterparty: each.credit for each in sets if each.credit}
        check_matches(settings.stresses, market.spec, own)
    for i, stress in enumerate(settings.stresses):
        with under_stress(settings.stresses, i):
            market.stressed(stress)


class SetPlan:
    """A set with nothing left to pay has no design, no paths and no chunks."""

    def __init__(self, prepared: PreparedSet) -> None:
        self.set = prepared
        self._target, self._measures = prepared.request.simulation.target_error, prepared.request.measures

    @cached_property
    def sensitivities(self) -> Sensitivities | None:
        design = self.set.design
        return Sensitivities(self.set, design) if design and "sensitivities" in self._measures else None

    @cached_property
    def stresses(self) -> Stresses | None:
        design = self.set.design
        return Stresses(self.set, design) if design and self.set.request.stresses else None

    def check(self, index: int, work_so_far: float = 0) -> float:
        """Refuses what is over a limit, or cannot be stressed. Returns its work."""
        limits, work = self.set.limits, self.first_paths * self.work_a_path
        limits.check("max_work", work_so_far + work, "units of work", "simulation")
        count = round(self.first_paths * self.chunks_a_path)
        limits.check("max_chunks", count, "chunks in one netting set", "netting_sets", index)
        if self.stresses:
            for i in range(len(self.set.request.stresses)):
                self.stresses.design(i)
        return work

    @property
    def first_paths(self) -> int:
        if not (design := self.set.design):
            return 0
        chosen = blocks.rungs(design)[0] if self._target else blocks.default_paths(design)
        return self.set.request.simulation.paths or min(chosen, self.set.limits.max_paths)

    def paths_wanted(self, total: sums.Sums) -> int:
        """In all, given the sums so far: more than they hold while a target error is still to be met."""
        if not total:
            return self.first_paths
        so_far, limits = Totals(total), self.set.limits
        if not self._target:
            return so_far.paths
        cap = min(
            limits.max_paths, limits.max_work / self.work_a_path, limits.max_chunks / self.chunks_a_path
        )
        assert self.set.design
        return blocks.next_total(self.set.design, so_far.xva.cva, so_far.paths, self._target, int(cap))

    @property
    def work_a_path(self) -> float:
        if not (design := self.set.design):
            return 0
        risk = self.sensitivities
        runs = 1 + ("allocation" in self._measures) + (len(risk.revalued) + 1 if risk else 0)
        return blocks.work_a_path(design) * (runs + len(self.set.request.stresses))

    @property
    def chunks_a_path(self) -> float:
        if not (design := self.set.design):
            return 0
        return (1 + len(self._runs_of_bumps) + len(self._runs_of_stresses)) / blocks.cut(
            design, self.first_paths
        )[0].paths

    def chunks(self, done: int, paths: int) -> list[Chunk]:
        """Those that take the set from `done` paths to `paths`."""
        if not (design := self.set.design):
            return []
        cut = blocks.cut(design, paths, on_rungs=bool(self._target))
        cut = [block for block in cut if block.first >= done]
        chunks = [Chunk(block, (), run) for run in ((), *self._runs_of_stresses) for block in cut]
        if design.is_dear:
            cut = blocks.cut_for_bumps(design, done, paths)
        return chunks + [Chunk(block, run) for run in self._runs_of_bumps for block in cut]

    @property
    def _runs_of_bumps(self) -> list[list[int]]:
        return self.sensitivities.runs if self.sensitivities else []

    @property
    def _runs_of_stresses(self) -> list[range]:
        return self.stresses.runs if self.stresses else []
