"""The third stage: a netting set's merged sums become its result."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np

from app.engine.xva.sums import Estimate, Sums
from app.engine.xva.survey import effective_epe
from app.engine.xva.today import Today
from app.engine.xva.totals import Sum, Totals
from app.jobs.plan import SetPlan
from app.jobs.run import Opening
from app.loading.netting_set import PreparedSet
from app.schemas.base import Figure
from app.schemas.results import (
    Allocation,
    Conventions,
    Fva,
    NettingSetResult,
    Profile,
    RunningEstimate,
    Sensitivity,
    Stressed,
)

_ROUNDING = 1e-9
_IDLE_ESTIMATORS = {"first_passage": "closed_form", "intensity": "weighted"}  # of a set with nothing to pay
_DATES = ("start", "end", "maturity", "expiry", "delivery", "date", "dates")


def xva_figures(estimates: Iterable[Estimate]) -> dict[str, Any]:
    """cva, dva and bilateral_cva."""
    return dict(zip(RunningEstimate.model_fields, map(Figure.of, estimates), strict=True))


def fva_figures(estimates: Iterable[Estimate]) -> Fva:
    return Fva(**dict(zip(Fva.model_fields, map(Figure.of, estimates), strict=True)))


def set_result(plan: SetPlan, opening: Opening, sums: Sums) -> NettingSetResult:
    prepared, sensitivities, today, totals = plan.set, plan.sensitivities, opening.today, Totals(sums)
    request, design = prepared.request, prepared.design
    cva, dva, bilateral = totals.xva
    warnings = prepared.warnings + opening.warnings + _error_warnings(prepared, totals)
    profile, basel_epe = Profile.model_validate({name: [] for name in Profile.model_fields}), 0.0
    if design:
        profile = _profile(prepared, opening, totals)
        basel_epe = effective_epe(opening.profile_days, today.exposure, totals.profile(Sum.EXPECTED_EXPOSURE))
        basel_epe *= opening.epe_correction

    rows: list[Sensitivity] = []
    if sensitivities:
        rows, missing = sensitivities.report(totals)
        rows.append(_jump_to_default(prepared, today, cva, dva))
        warnings += missing
    return NettingSetResult(
        id=prepared.spec.id,
        counterparty=prepared.spec.counterparty,
        npv=today.npv,
        **xva_figures((cva, dva, bilateral)),
        fva=fva_figures(totals.fva) if request.funding else None,
        stresses=[
            Stressed(id=stress.id, npv=totals.npv_move(i), **xva_figures(totals.move(i)))
            for i, stress in enumerate(request.stresses)
        ]
        or None,
        risky_npv=today.npv - bilateral.value,
        current_exposure=today.exposure,
        effective_epe=basel_epe,
        peak_pfe=max(profile.pfe, default=0.0),
        profile=profile,
        allocation=_allocation(prepared, totals) if "allocation" in request.measures else None,
        sensitivities=rows if "sensitivities" in request.measures else None,
        conventions=_conventions(prepared),
        estimator=design.method if design else _IDLE_ESTIMATORS[request.model.credit],
        paths=totals.paths,
        warnings=prepared.market.warnings
        + _stress_warnings(prepared)
        + [f"netting set {prepared.spec.id!r}: {each}" for each in warnings],
    )


def _stress_warnings(prepared: PreparedSet) -> list[str]:
    """Such as a shifted volatility that the model cannot meet."""
    known = set(prepared.market.warnings)
    return [
        f"under the stress {stress.id!r}, {warning}"
        for i, stress in enumerate(prepared.request.stresses if prepared.design else ())
        for warning in prepared.stressed_market(i).warnings
        if warning not in known
    ]


def _error_warnings(prepared: PreparedSet, totals: Totals) -> list[str]:
    if not prepared.design:
        return []
    warnings, target = [], prepared.request.simulation.target_error
    cva, dva, _ = totals.xva
    if target and cva.std_error > target * cva.value:
        reached = f"{cva.std_error / cva.value:.3g} at the cap of {totals.paths} paths"
        warnings.append(f"the target error of {target} was not reached: it is {reached}")
    for name, figure in [("cva", cva), ("dva", dva)][: len(prepared.design.parties)]:
        if figure.is_thin and figure.value > _ROUNDING:
            warnings.append(f"{name} rests on few paths, so its error may be understated: use more")
        elif figure.value == 0 and (prepared.design.method == "unconditional" or (target and name == "cva")):
            warnings.append(f"{name} is 0 because no path had a loss")
    return warnings


def _profile(prepared: PreparedSet, opening: Opening, totals: Totals) -> Profile:
    cva, dva = totals.loss_by_date
    return Profile(
        dates=[prepared.market.engine.as_of + timedelta(day) for day in opening.profile_days.tolist()],
        cva=cva.tolist(),
        dva=dva.tolist(),
        discounted_epe=totals.profile(Sum.DISCOUNTED_EPE).tolist(),
        discounted_ene=totals.profile(Sum.DISCOUNTED_ENE).tolist(),
        pfe=totals.profile(Sum.PFE).tolist(),
    )


def _allocation(prepared: PreparedSet, totals: Totals) -> list[Allocation]:
    trades, xva = prepared.spec.trades, totals.xva
    shares = totals.allocation(len(trades))
    # What no trade explains, a posted independent amount or uncalled margin, is shared equally.
    csa = prepared.terms.csa
    is_shared = csa and (csa.independent_amount or csa.minimum_transfer)
    live = np.array([product.last_day(prepared.market.engine) > 0 for product in prepared.products])
    for row, figure in zip(shares, (xva.cva, xva.dva), strict=True):
        weights = live if is_shared else np.abs(row)  # mere rounding must not swamp a small trade's share
        row += weights * (figure.value - row.sum()) / (weights.sum() or 1)
    return [
        Allocation(id=trade.id, cva=cva, dva=dva)
        for trade, (cva, dva) in zip(trades, shares.T.tolist(), strict=True)
    ]


def _jump_to_default(prepared: PreparedSet, today: Today, cva: Estimate, dva: Estimate) -> Sensitivity:
    """The cva becomes the loss itself, and the dva is gone."""
    return Sensitivity(
        factor=f"DEFAULT:{prepared.spec.counterparty}",
        pillar=None,
        bump=1,
        cva=Figure(value=today.loss_on_default - cva.value, std_error=cva.std_error),
        dva=Figure(value=0.0 - dva.value, std_error=dva.std_error),
    )


def _conventions(prepared: PreparedSet) -> list[Conventions]:
    groups: defaultdict[tuple[tuple[str, Any], ...], list[str]] = defaultdict(list)
    for trade, product in zip(prepared.spec.trades, prepared.products, strict=True):
        if used := tuple(item for item in product.conventions().items() if not item[0].endswith(_DATES)):
            groups[used].append(trade.id)
    return [Conventions(trades=ids, conventions=dict(used)) for used, ids in groups.items()]
