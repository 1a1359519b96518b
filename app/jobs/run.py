"""The second stage: a netting set is opened, and each of its chunks gives its sums."""

from functools import partial
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.xva import bumps, measures
from app.engine.xva.allocation import allocation_sums
from app.engine.xva.blocks import RUNGS, rungs
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.sums import Sums
from app.engine.xva.survey import Survey
from app.engine.xva.today import Today, today
from app.jobs.plan import Chunk, SetPlan
from app.loading.netting_set import PreparedSet


class Opening(NamedTuple):
    """What is worked out once for a set, before its paths."""

    today: Today
    profile_days: Array
    warnings: list[str]
    epe_correction: float = 1.0


def open_set(prepared: PreparedSet, bookmark: Bookmark) -> Opening:
    now = today(prepared.market.engine, prepared.terms, prepared.portfolio, bookmark)
    if not (design := prepared.design):
        return Opening(now, np.empty(0), [])
    is_brief = bool(prepared.request.simulation.target_error) and rungs(design)[0] < RUNGS[0]
    survey = Survey.of(design, prepared.portfolio, now.exposure, bookmark, is_brief)
    if prepared.terms.grid is None:
        days = survey.profile_days()
        return Opening(now, days, [], survey.epe_correction(days))
    return Opening(now, design.grid.days[1:], survey.warnings())


def run_chunk(plan: SetPlan, opening: Opening, chunk: Chunk, bookmark: Bookmark) -> Sums:
    design, portfolio, seed = plan.set.design, plan.set.portfolio, plan.set.seed
    risk = plan.sensitivities
    assert design
    if chunk.stresses:
        assert plan.stresses
        return plan.stresses.sums(chunk.stresses, chunk.block, bookmark)
    if chunk.bumps:
        assert risk
        return bumps.sensitivity_sums(
            risk.design, risk.parts, risk.seed, chunk.block, risk.of(chunk.bumps), bookmark
        )
    beside: list[measures.Measure] = []
    if "allocation" in plan.set.request.measures:
        beside.append(partial(allocation_sums, portfolio))
    if risk and risk.reweighed:
        beside.append(risk.reweighings)
    if risk and risk.sloped:
        beside.append(risk.deltas(bookmark))
    return measures.main_sums(design, portfolio, seed, chunk.block, opening.profile_days, bookmark, beside)
