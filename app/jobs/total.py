"""The last stage: the netting sets add up to the job's result, or while they run, to its estimate."""

import json
from collections.abc import Iterable, Sequence
from math import fsum
from typing import Any

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.errors import listed
from app.engine.xva import sums
from app.engine.xva.sums import Estimate, Xva
from app.engine.xva.totals import Sum
from app.jobs.conclude import fva_figures, xva_figures
from app.jobs.explain import whole_set
from app.schemas.results import (
    Cause,
    FailedSet,
    Fva,
    JobResult,
    NettingSetResult,
    Run,
    RunningEstimate,
    Stressed,
    Total,
    Valuation,
)


def tally(total: sums.Sums) -> str:
    """The part of a step's sums that the running estimate needs, as JSON. Tallies add."""
    return json.dumps(total[Sum.XVA].ravel().tolist(), allow_nan=False) if Sum.XVA in total else ""


def running_estimate(tallies: Iterable[Sequence[Sequence[float]]]) -> RunningEstimate:
    """From the tallies of each netting set that has begun."""
    begun = [Xva.of(np.sum(each, axis=0).reshape(-1, sums.MOMENTS)) for each in tallies]
    figures = (sums.sum_of(getattr(each, name) for each in begun) for name in Xva._fields)
    return RunningEstimate(**xva_figures(figures))


def job_result(
    currency: str,
    seed: int,
    sets: Iterable[NettingSetResult | FailedSet],
    seconds: float,
    gone: Iterable[NettingSetResult] = (),
) -> JobResult:
    """Without its netting sets, which are read one at a time. `gone` are those that an explain has lost."""
    totals, failed, estimators, warnings = (
        list[Total](),
        list[FailedSet](),
        dict[str, int](),
        dict[str, None](),
    )
    for each in sets:
        if isinstance(each, FailedSet):
            failed.append(each)
            continue
        totals.append(Total.model_construct(**{name: getattr(each, name) for name in Total.model_fields}))
        estimators[each.estimator] = max(estimators.get(each.estimator, 0), each.paths)
        warnings |= dict.fromkeys(each.warnings)
    explains, lost = [each.explain for each in totals if each.explain], []
    for each in gone:
        explains.append(whole_set(each, -1))
        lost.append(each.id)
    notes = []
    if failed:
        ids = _listed([each.id for each in failed])
        notes.append(f"the total omits the netting sets in `failed`, which cannot be priced: {ids}")
    if lost:
        notes.append(f"the total's row 'trades' counts sets that only the first job priced: {_listed(lost)}")

    used = [name for name, paths in estimators.items() if paths] or [next(iter(estimators), "closed_form")]
    run = Run(
        estimator=used[0] if len(used) == 1 else "mixed",
        paths=max(estimators.values(), default=0),
        seed=seed,
        engine_version=ENGINE_VERSION,
        seconds=seconds,
    )
    total = _total(totals, explains)
    return JobResult(
        currency=currency, netting_sets=[], failed=failed, total=total, run=run, warnings=[*notes, *warnings]
    )


def _listed(ids: list[str]) -> str:
    return listed(list(map(repr, ids)))


def _total(sets: Sequence[Total], explains: Sequence[list[Cause]]) -> Total:
    fvas = [each.fva for each in sets if each.fva]
    stresses = zip(*(each.stresses for each in sets if each.stresses), strict=True)
    return Total(
        **_added(sets),
        fva=fva_figures(_summed(fvas, Fva.model_fields)) if fvas else None,
        stresses=[Stressed(id=rows[0].id, **_added(rows)) for rows in stresses] or None,
        explain=[Cause(cause=rows[0].cause, **_added(rows)) for rows in zip(*explains, strict=True)] or None,
    )


def _added(parts: Sequence[Valuation]) -> dict[str, Any]:
    return {
        "npv": fsum(each.npv for each in parts),
        **xva_figures(_summed(parts, RunningEstimate.model_fields)),
    }


def _summed(parts: Sequence[object], names: Iterable[str]) -> list[Estimate]:
    """The sets are simulated independently, so their variances add."""
    figures = ([getattr(part, name) for part in parts] for name in names)
    return [sums.sum_of(Estimate(each.value, each.std_error) for each in column) for column in figures]
