"""The default correlation of two names: simulated, beside the closed form."""

from datetime import date

import numpy as np

from app.engine.claims.book import Needs
from app.engine.credit.zhou import joint_default_probability
from app.engine.errors import InputError
from app.engine.market.market import Market
from app.engine.xva import blocks, sums
from app.engine.xva.default_correlation import joint_default_moments
from app.engine.xva.design import Design, intensity_coupling
from app.engine.xva.grid import Coupling, make_grid
from app.engine.xva.terms import Terms
from app.limits import Limits
from app.loading.market import LoadedMarket
from app.schemas.base import Figure
from app.schemas.correlation import DefaultCorrelation, DefaultCorrelationRequest, DefaultCorrelations
from app.schemas.simulation import Simulation
from app.schemas.types import resolve

_FEW_JOINT_DEFAULTS = 30
_RAREST = 1e-7  # below this the closed form's series cancels to noise


def correlate_defaults(
    request: DefaultCorrelationRequest, market: LoadedMarket, limits: Limits
) -> DefaultCorrelations:
    engine, simulation = market.under(request.model.credit).engine, request.simulation
    for i, name in enumerate(request.names):
        engine.credit(name, "names", i)
    if request.names[0] == request.names[1]:
        raise InputError(f"{request.names[0]!r} is named twice", "names", 1)
    days = [resolve(when, engine.as_of, "horizons", i) for i, when in enumerate(request.horizons)]
    designs = [_design(engine, request, day, limits, i) for i, day in enumerate(days)]

    work = sum(map(blocks.work_a_path, designs))
    paths = simulation.paths or (
        blocks.RUNGS[0] if simulation.target_error else blocks.default_paths(designs[0])
    )
    limits.check("max_paths", paths, "paths", "simulation", "paths")
    limits.check("max_direct_work", paths * work, "units of work", "simulation", "paths")
    cap = int(min(limits.max_paths, limits.max_direct_work / work))
    warnings = market.warnings + simulation.warnings_under(request.model.credit)
    rows = [
        _correlation(design, day, simulation, paths, cap, warnings)
        for design, day in zip(designs, days, strict=True)
    ]
    return DefaultCorrelations(correlations=rows, warnings=warnings)


def _chances(market: Market, names: tuple[str, ...], day: date) -> list[float]:
    return [float(-np.expm1(market.credits[name].survival.log(market.time(day)))) for name in names]


def _design(market: Market, request: DefaultCorrelationRequest, day: date, limits: Limits, i: int) -> Design:
    if day <= market.as_of:
        raise InputError(f"{day} is not after as_of, {market.as_of}", "horizons", i)
    limits.check_years(market.day(day), "years", "horizons", i)
    names, simulation = tuple(request.names), request.simulation
    for name, chance in zip(names, _chances(market, names, day), strict=True):
        if not _RAREST <= chance <= 1 - _RAREST:
            message = (
                f"{name}'s default probability by {day} is {chance:.10g}, too near certainty to correlate"
            )
            raise InputError(message, "horizons", i)
    # No trade is valued, so the currency is a placeholder that has no factors.
    terms = Terms("", names, grid=simulation.days(market.as_of))
    needs = Needs((), np.array([market.day(day)]), cost=int(market.credit_model == "intensity"))
    estimator = simulation.estimator_under(market.credit_model)
    coupling: Coupling = intensity_coupling(market, names) if estimator == "weighted" else "moderate"
    grid = make_grid(market, terms, needs.days, coupling)
    limits.check("max_grid_dates", grid.steps, "grid dates", "simulation", "grid")
    return Design(market, terms, needs, grid, "default_time" if estimator == "auto" else estimator, coupling)


def _correlation(
    design: Design, day: date, simulation: Simulation, paths: int, cap: int, warnings: list[str]
) -> DefaultCorrelation:
    first, second = _chances(design.market, design.terms.parties, day)
    scale = float(np.sqrt(first * (1 - first) * second * (1 - second)))
    seed, target = blocks.Seed(simulation.seed, str(day)), simulation.target_error
    moments = np.zeros(sums.MOMENTS)
    while (done := sums.paths_in(moments)) < paths:
        for block in blocks.cut(design, paths, on_rungs=bool(target)):
            if block.first >= done:
                moments += joint_default_moments(design, seed, block)
        joint = sums.estimate(moments)
        figure = sums.Estimate((joint.value - first * second) / scale, joint.std_error / scale)
        paths = blocks.next_total(design, figure, paths, target, cap) if target else paths
    if target and figure.std_error > target * abs(figure.value):
        warnings.append(f"{day}: the target error of {target} was not reached in {paths} paths")
    exact = joint_default_probability(first, second, float(design.joint_model.correlation[0, 1]))
    # Without the default time drawn first, the few paths on which both default carry the mean.
    if joint.is_thin or (
        design.method in ("unconditional", "conditional") and paths * exact < _FEW_JOINT_DEFAULTS
    ):
        warnings.append(f"{day}: few paths have both names default, so the error may be understated")
    return DefaultCorrelation(
        date=day, simulated=Figure.of(figure), first_passage=(exact - first * second) / scale
    )
