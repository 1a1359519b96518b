"""A CVA job's result. Amounts are in the job's currency."""

from datetime import date
from typing import Any, Literal, get_args

from app.schemas.base import Figure, Schema, field
from app.schemas.market import warnings_field
from app.schemas.service import Fault


def figure_field(description: str, **options: Any) -> Any:
    return field(description, {"value": 20452.4, "std_error": 6.1}, **options)


class RunningEstimate(Schema):
    cva: Figure = figure_field("The expected loss from the counterparty's default.")
    dva: Figure = figure_field("The counterparty's expected loss from the investor's default.")
    bilateral_cva: Figure = figure_field("cva less dva.")


class Valuation(RunningEstimate):
    npv: float = field("The risk-free value today.", 65592.85)


VALUATION_EXAMPLE = {"npv": 65592.85} | {
    name: {"value": 0, "std_error": 0} for name in RunningEstimate.model_fields
}


class Fva(Schema):
    cost: Figure = figure_field("Of funding the positive exposure while both parties survive.")
    benefit: Figure = figure_field("From the negative exposure.")
    net: Figure = figure_field("cost less benefit.")


CauseName = Literal["time", "credit", "rates", "fx", "volatility", "other", "trades", "simulation"]
CAUSES: tuple[CauseName, ...] = get_args(CauseName)


class Cause(Valuation):
    """How far one cause moved each figure."""

    cause: CauseName = field(
        "`simulation` is the gap between the jobs and their reruns on common paths.", "credit"
    )


class Stressed(Valuation):
    """How far a stress moves each figure."""

    id: str = field("The stress's id.", "crisis")


class Total(Valuation):
    fva: Fva | None = field("Null unless the request gave `funding`.", None, default=None)
    stresses: list[Stressed] | None = field("Null unless the request gave `stresses`.", [], default=None)
    explain: list[Cause] | None = field(
        "Null but in an explain. The rows add up to the move.", [], default=None
    )


class Profile(Schema):
    """One entry a date. Exposures are net of collateral, and ignore the parties' defaults and triggers."""

    dates: list[date] = field(
        "The request's grid after as_of, or else dates chosen for the trades.", ["2026-06-20"]
    )
    cva: list[float] = field("From defaults since the date before; sums to the set's.", [310.2])
    dva: list[float] = field("The same for dva.", [150.7])
    discounted_epe: list[float] = field("The expected positive exposure, discounted.", [180000])
    discounted_ene: list[float] = field(
        "The expected negative exposure, discounted, as a positive amount.", [110000]
    )
    pfe: list[float] = field("The pfe_quantile of the undiscounted exposure.", [640000])


class Allocation(Schema):
    id: str = field("The trade's id.", "swap-1")
    cva: float = field("Its Euler share of the set's cva; negative if it offsets the rest.", 20452.4)
    dva: float = field("The same for dva.", 15959.0)


class Sensitivity(Schema):
    factor: str = field(
        "CREDIT:name, IR:curve, FX:pair, an asset, VOL:factor, or DEFAULT:name for a jump to default.",
        "CREDIT:ACME",
    )
    pillar: str | None = field("The quote's key; null for a single figure.", "5Y")
    bump: float = field("What was added to the quote.", 0.0001)
    cva: Figure = figure_field("The change in cva for that bump.")
    dva: Figure = figure_field("The change in dva for that bump.")
    hedge_notional: float | None = field(
        "Credit quotes: the protection to buy at this pillar. Together they offset bilateral_cva's moves.",
        410000,
        default=None,
    )
    hedge_std_error: float | None = field("The standard error of hedge_notional.", 5200, default=None)


class Conventions(Schema):
    trades: list[str] = field("The ids of the trades that use these.", ["swap-1"])
    conventions: dict[str, str | int | bool] = field("By field name.", {"calendar": "US-SOFR"})


class NettingSetResult(Total):
    id: str = field("The set's id.", "acme-isda")
    counterparty: str = field("Its counterparty.", "ACME")
    risky_npv: float = field("npv less bilateral_cva.", 61099.5)
    current_exposure: float = field("max(npv − balance, 0); trade by trade without netting.", 65592.85)
    effective_epe: float = field(
        "The first year's average of the running maximum of expected exposure.", 240000
    )
    peak_pfe: float = field("The largest pfe.", 1500000)
    profile: Profile = field("By date.", {name: [] for name in Profile.model_fields})
    allocation: list[Allocation] | None = field("Null unless asked for in `measures`.", [], default=None)
    sensitivities: list[Sensitivity] | None = field("Null unless asked for in `measures`.", [], default=None)
    conventions: list[Conventions] = field("The conventions that the trades were given or fell back on.", [])
    estimator: str = field(
        "The estimator used; closed_form is auto's choice where only exposure needs simulating.",
        "default_time",
    )
    paths: int = field("The paths simulated for this set.", 16384)
    warnings: list[str] = warnings_field()


class Run(Schema):
    estimator: str = field("The sets' estimator, or 'mixed'.", "default_time")
    paths: int = field("The most paths of any set.", 16384)
    seed: int = field("The seed.", 1)
    engine_version: str = field("The same version, request and seed give the same figures.", "1")
    seconds: float = field("The time that the job took.", 0.2)


class FailedSet(Schema):
    id: str = field("The set's id.", "acme-isda")
    counterparty: str = field("Its counterparty.", "ACME")
    errors: list[Fault] = field("Why it cannot be priced. A path starts at the set, or at `market`.", [])


class JobResult(Schema):
    currency: str = field("The currency of all amounts.", "USD")
    netting_sets: list[NettingSetResult] = field("In the request's order.", [])
    failed: list[FailedSet] = field(
        "The sets that a mark could not price. The total omits them.", [], default=[]
    )
    total: Total = field("The sum over the sets.", VALUATION_EXAMPLE)
    run: Run = field(
        "How it was computed.",
        {"estimator": "default_time", "paths": 16384, "seed": 1, "engine_version": "1", "seconds": 0.2},
    )
    warnings: list[str] = warnings_field()
