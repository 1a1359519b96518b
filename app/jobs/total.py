"""The last stage: the netting sets add up to the job's result, or while they run, to its estimate."""

import json
from collections.abc import Iterable, Sequence
from math import fsum

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.xva import sums
from app.engine.xva.sums import Estimate, Xva
from app.engine.xva.totals import Sum
from app.jobs.conclude import fva_figures, xva_figures
from app.schemas.results import Fva, JobResult, NettingSetResult, Run, RunningEstimate, Total


def tally(total: sums.Sums) -> str:
    """The part of a step's sums that the running estimate needs, as JSON. Tallies add."""
    return json.dumps(total[Sum.XVA].ravel().tolist(), allow_nan=False) if Sum.XVA in total else ""


def running_estimate(tallies: Iterable[Sequence[Sequence[float]]]) -> RunningEstimate:
    """From the tallies of each netting set that has begun."""
    begun = [Xva.of(np.sum(each, axis=0).reshape(-1, sums.MOMENTS)) for each in tallies]
    figures = (sums.sum_of(getattr(each, name) for each in begun) for name in Xva._fields)
    return RunningEstimate(**xva_figures(figures))


def job_result(currency: str, seed: int, sets: Sequence[NettingSetResult], seconds: float) -> JobResult:
    estimators = {each.estimator for each in sets if each.paths} or {sets[0].estimator}
    run = Run(
        estimator=estimators.pop() if len(estimators) == 1 else "mixed",
        paths=max(each.paths for each in sets),
        seed=seed,
        engine_version=ENGINE_VERSION,
        seconds=seconds,
    )
    warnings = list(dict.fromkeys(warning for each in sets for warning in each.warnings))
    return JobResult(
        currency=currency, netting_sets=list(sets), total=_total(sets), run=run, warnings=warnings
    )


def _total(sets: Sequence[NettingSetResult]) -> Total:
    """The sets are simulated independently, so their variances add."""

    def summed(parts: Sequence[object], names: Iterable[str]) -> list[Estimate]:
        figures = ([getattr(part, name) for part in parts] for name in names)
        return [sums.sum_of(Estimate(each.value, each.std_error) for each in column) for column in figures]

    fva = fva_figures(summed([each.fva for each in sets], Fva.model_fields)) if sets[0].fva else None
    return Total(
        npv=fsum(each.npv for each in sets),
        fva=fva,
        **xva_figures(summed(sets, RunningEstimate.model_fields)),
    )
