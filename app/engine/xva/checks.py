"""What a design cannot simulate, and where its figures deserve a warning."""

from collections.abc import Iterator

import numpy as np

from app.engine.errors import InputError
from app.engine.xva.design import Design
from app.engine.xva.grid import is_too_coarse

# Log variances of a discounted price: above the first its mean is hard to sample, above the second hopeless.
_HEAVY_TAILS, _HOPELESS_TAILS = 4.0, 36.0


def check(design: Design) -> list[str]:
    """Refuses what cannot be simulated, and returns warnings."""
    warnings = [
        f"specific wrong-way risk: {name} is both a party and a name that its trades refer to"
        for name in design.terms.parties
        if name in design.needs.references
    ]
    if design.terms.grid and is_too_coarse(design.grid, design.coupling):
        cause = "the intensities" if design.method == "weighted" else "the loadings"
        warnings.append(
            f"the grid is too coarse for {cause}, and may move CVA by more than 2%: "
            "leave simulation.grid out to have a finer one chosen"
        )
    warnings += _of_the_market(design)
    for name in design.terms.parties:
        warnings += (_of_an_intensity if design.method == "weighted" else _of_first_passage)(design, name)
    _ = design.breach_probabilities, design.migrations, design.paths_model.credits  # each may refuse
    return warnings


def _of_the_market(design: Design) -> Iterator[str]:
    model, horizon = design.market_model, design.grid.times[-1:]
    for unit in model.units:
        rates = design.market.rates(unit)
        variance = model.spot_variance(unit, horizon) + rates.integral_variance(horizon)
        spread = f"in {horizon[0]:.0f} years {unit}'s volatilities give a log variance of {variance[0]:.3g}"
        if variance[0] > _HOPELESS_TAILS:
            raise InputError(f"{spread}, and no number of paths can sample more than {_HOPELESS_TAILS:g}")
        if variance[0] > _HEAVY_TAILS:
            yield f"{spread}: rare paths dominate, so errors may be understated"
        if rates.volatility and rates.mean_reversion * np.diff(design.grid.times).max() > 1:
            cause = f"{unit}'s mean reversion of {rates.mean_reversion}"
            yield f"the grid is too coarse for {cause}: fixings between its dates are biased"
        rates.series_length(float(horizon[0]))


def _of_an_intensity(design: Design, party: str) -> Iterator[str]:
    model = design.joint_model
    row = model.correlation[model.driver_of(party)]
    if linked := [name for name in model.references if name != party and row[model.driver_of(name)]]:
        yield (
            f"{party} is correlated with {', '.join(linked)}, but under the credit model 'intensity' "
            "defaults correlate weakly, so wrong-way CVA is low: run both credit models, and compare"
        )


def _of_first_passage(design: Design, party: str) -> Iterator[str]:
    model = design.joint_model
    for factor, correlation in zip(model.factors, model.correlation[model.driver_of(party)], strict=False):
        if correlation and design.market.credits[party].jumps.get(factor):
            yield (
                f"{party} is correlated with {factor}, which jumps at its default. Under the credit model "
                "'first_passage' no drift offsets that jump exactly, so forwards are not quite kept"
            )
