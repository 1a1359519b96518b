"""A CVA job as chunks: which there are, running one, and what is to be done once all are in.

A chunk is named "first path:paths:replicate size:part". The part is "main", or one slice of the trades
to allocate to, or one slice of the bumps.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.xva import blocks, measures, sums
from app.engine.xva.blocks import Block
from app.engine.xva.design import Design
from app.limits import Limits
from app.schemas.cva import JobRequest
from app.schemas.results import JobResult, NettingSetResult, Run, RunningEstimate
from app.services import report
from app.services.market import LoadedMarket
from app.services.netting_set import PreparedSet
from app.services.sensitivities import Sensitivities

_TRADES_A_CHUNK = 64
_WORK_TO_BOOK_A_TRADE = 1e4
_EMPTY = "0:0:0:main"


def plan_job(request: JobRequest, market: LoadedMarket, limits: Limits) -> list[list[str]]:
    """Checks all that can be checked, and returns each netting set's first chunks."""
    limits.check(
        "max_trades", sum(max(len(each.trades), 1) for each in request.netting_sets), "trades", "netting_sets"
    )
    limits.check("max_paths", request.simulation.paths or 0, "paths", "simulation", "paths")
    chunks, work = [], 0.0
    for index in range(len(request.netting_sets)):
        pricer = SetPricer(request, index, market, limits)
        work += pricer.first_paths * pricer.work_a_path
        limits.check("max_work", work, "units of work", "simulation")
        count = round(pricer.first_paths * pricer.chunks_a_path)
        limits.check("max_chunks", count, "chunks in one netting set", "netting_sets", index)
        chunks.append(pricer.chunks(0, pricer.first_paths))
    return chunks


class SetPricer:
    def __init__(self, request: JobRequest, index: int, market: LoadedMarket, limits: Limits) -> None:
        self._set = PreparedSet(request, index, market, limits)
        self._target, self._measures = request.simulation.target_error, request.measures

    @cached_property
    def _sensitivities(self) -> Sensitivities | None:
        design = self._set.design
        return Sensitivities(self._set, design) if design and "sensitivities" in self._measures else None

    @property
    def first_paths(self) -> int:
        if not (design := self._set.design):
            return 0
        chosen = blocks.RUNGS[0] if self._target else blocks.default_paths(design)
        return self._set.request.simulation.paths or min(chosen, self._set.limits.max_paths)

    @property
    def work_a_path(self) -> float:
        if not (design := self._set.design):
            return 0
        runs = 1 + (len(self._sensitivities.bumps) if self._sensitivities else 0)
        return blocks.work_a_path(design) * runs + design.grid.steps * self._allocated

    @property
    def chunks_a_path(self) -> float:
        if not (design := self._set.design):
            return 0
        block = blocks.cut(design, self.first_paths)[0]
        return len(self._parts(design, block)) / block.paths

    @property
    def _allocated(self) -> int:
        return len(self._set.spec.trades) if "allocation" in self._measures else 0

    def chunks(self, done: int, paths: int) -> list[str]:
        if not (design := self._set.design):
            return [_EMPTY]
        cut = blocks.cut(design, paths, on_rungs=bool(self._target))
        return [
            ":".join(map(str, (*block, part)))
            for block in cut
            if block.first >= done
            for part in self._parts(design, block)
        ]

    def _parts(self, design: Design, block: Block) -> list[str]:
        parts = [
            "main",
            *(
                f"allocation {first} {first + _TRADES_A_CHUNK}"
                for first in range(0, self._allocated, _TRADES_A_CHUNK)
            ),
        ]
        if self._sensitivities:
            work = block.paths * blocks.work_a_path(design) + _WORK_TO_BOOK_A_TRADE * len(self._set.products)
            first, spent, count = 0, 0.0, len(self._sensitivities.bumps)
            for i in range(count):
                only_weights = design.method == "closed_form" and not self._sensitivities.moves_values(i)
                spent += work / 8 if only_weights else work
                if spent >= 2 * blocks.BLOCK_WORK or i + 1 == count:
                    parts.append(f"bumps {first} {i + 1}")
                    first, spent = i + 1, 0.0
        return parts

    def run(self, chunk: str) -> str:
        """The chunk's sums, as JSON."""
        return json.dumps(
            {name: value.tolist() for name, value in self._sums(chunk).items()}, allow_nan=False
        )

    def _sums(self, chunk: str) -> sums.Sums:
        design, portfolio, seed = self._set.design, self._set.portfolio, self._set.seed
        if not design:
            return {}
        *numbers, part = chunk.split(":")
        block, (kind, *bounds) = Block(*map(int, numbers)), part.split()
        if kind == "main":
            return measures.main_sums(design, portfolio, seed, block, self._set.profile_days)
        first, end = map(int, bounds)
        if kind == "allocation":
            return {
                f"allocation {first}": measures.allocation_sums(
                    design, portfolio, seed, block, slice(first, end)
                )
            }
        assert self._sensitivities
        bumps = [self._sensitivities.bumped(i) for i in range(first, end)]
        moments = measures.sensitivity_sums(self._sensitivities.design, portfolio, seed, block, bumps)
        return {f"bump {i}": each for i, each in enumerate(moments, first)}

    def conclude(self, outcomes: Mapping[str, str]) -> list[str] | NettingSetResult:
        """More chunks if the target error is still to be met, or else the result."""
        in_order = sorted(outcomes, key=lambda chunk: (int(chunk.partition(":")[0]), chunk))
        total = sums.add(
            {name: np.array(value) for name, value in json.loads(outcomes[chunk]).items()}
            for chunk in in_order
        )
        if self._target and self._set.design:
            cva, limits = total["xva"][0], self._set.limits
            figure, paths = sums.estimate(cva), sums.paths_in(cva)
            cap = int(
                min(
                    limits.max_paths,
                    limits.max_work / self.work_a_path,
                    limits.max_chunks / self.chunks_a_path,
                )
            )
            if (more := blocks.next_total(figure, paths, self._target, cap)) > paths:
                return self.chunks(paths, more)
        return report.set_result(self._set, total, self._sensitivities)


def tally(outcome: str) -> list[float]:
    """The part of an outcome that the running estimate needs. Tallies add."""
    flat: list[float] = np.ravel(json.loads(outcome).get("xva", np.zeros((3, sums.MOMENTS)))).tolist()
    return flat


def running_estimate(tallies: Iterable[Sequence[float]]) -> RunningEstimate:
    """From one summed tally for each netting set that has begun."""
    begun = [
        moments for each in tallies if sums.paths_in((moments := np.reshape(each, (3, sums.MOMENTS)))[0])
    ]
    return RunningEstimate(
        **report.xva_figures(sums.sum_of(sums.estimate(each[i]) for each in begun) for i in range(3))
    )


def job_result(request: JobRequest, sets: Sequence[NettingSetResult], seconds: float) -> JobResult:
    estimators = {each.estimator for each in sets if each.paths} or {sets[0].estimator}
    run = Run(
        estimator=estimators.pop() if len(estimators) == 1 else "mixed",
        paths=max(each.paths for each in sets),
        seed=request.simulation.seed,
        engine_version=ENGINE_VERSION,
        seconds=seconds,
    )
    warnings = list(dict.fromkeys(warning for each in sets for warning in each.warnings))
    return JobResult(
        currency=request.currency,
        netting_sets=list(sets),
        total=report.total(sets),
        run=run,
        warnings=warnings,
    )
