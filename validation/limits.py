"""What the model implies for spreads, risky prices and collateralised wrong-way risk."""

from copy import deepcopy

import numpy as np

from app.engine.credit import first_passage
from validation import walks
from validation.inputs import RECOVERY, cds, example, fx_forward
from validation.lab import Json, Lab, Measured
from validation.report import Report


def simulated_spreads(lab: Lab, report: Report) -> None:
    rows = []
    for volatility in (0.2, 0.8):
        job = cds(0.3)
        for name in job["market"]["credits"].values():
            name["spread_vol"] = volatility
        reference = lab.service.post("calibrations", {"market": job["market"]})["credits"]["REF"]
        cva = lab.cva(job, 4096).value
        rows.append([f"{volatility:.0%}", f"{reference['distance_to_default']:.2f}", f"{cva:.12f}"])
    report.table("y0", ["`spread_vol`", "the reference's y0", "CVA of the CDS"], rows)

    header = ["hazard", "spread today, bp", "in a year: 5%", "median", "95%", "log-volatility"]
    report.table("spreads", header, [_spread_in_a_year(hazard) for hazard in (0.005, 0.02, 0.08)])


def _spread_in_a_year(hazard: float) -> list[str]:
    """The law of a survivor's 5-year spread, taken as (1 − R) × the average hazard."""
    first, last = walks.clock(hazard, np.array([1.0, 6.0]))
    distance = np.linspace(1 + 8 * np.sqrt(first), 1e-4, 20_000)
    weight = first_passage.density(1, distance, first)
    weight /= weight.sum()
    chance = np.exp(first_passage.log_default_probability(distance, np.sqrt(last - first)))
    spread = (1 - RECOVERY) * -np.log1p(-chance) / 5
    volatility = np.sqrt(np.cov(np.log(spread), aweights=weight, ddof=0))
    spreads = [(1 - RECOVERY) * hazard, *np.interp([0.05, 0.5, 0.95], np.cumsum(weight), spread)]
    cells = (f"{1e4 * each:,.0f}" if each > 1e-4 else "under 1" for each in spreads)
    return [f"{hazard:.1%}", *cells, f"{volatility:.0%}"]


def martingale(lab: Lab, report: Report) -> None:
    """A 10-year zero: the mean of its discounted payoff against its price, under Hull-White rates."""
    hazard, reversion, volatility = 0.02, 0.03, 0.01
    times = 10 * np.linspace(0, 1, 49) ** 2
    middles = (times[1:] + times[:-1]) / 2
    on_discount = volatility * np.expm1(-reversion * (10 - middles)) / reversion * np.sqrt(np.diff(times))
    rate, own = np.random.default_rng(1).standard_normal((2, len(middles), lab.paths(131_072)))
    discount = np.exp(on_discount @ rate - on_discount @ on_discount / 2)  # over its mean
    chance, rows = -np.expm1(-10 * hazard), []
    for loading in (-0.5, 0, 0.5):
        defaults = walks.defaulted(hazard, times, loading * rate + np.sqrt(1 - loading**2) * own)
        miss = -(1 - RECOVERY) * (discount - 1) * (defaults - chance) / (1 - (1 - RECOVERY) * chance)
        rows.append([f"{loading}", f"{Measured.mean_of(miss):+.2%}"])
    report.table("martingale", ["loading on the rate", "mean discounted payoff against the price"], rows)


def collateral(lab: Lab, report: Report) -> None:
    forward, oil = fx_forward("1Y", -0.5), example("oil-producer")
    cases: list[tuple[str, Json, str, Json | None]] = [
        ("FX forward, loading −0.5", forward, "none", None),
        (
            "",
            forward,
            "threshold 500,000",
            {"counterparty_threshold": 500_000, "investor_threshold": 500_000},
        ),
        ("", forward, "threshold 0", {}),
        ("Oil producer, loading +0.4", oil, "none", None),
        ("", oil, "threshold 0", {}),
    ]
    rows = []
    for label, job, terms, csa in cases:
        job = deepcopy(job)
        job["netting_sets"][0]["csa"] = csa
        loaded = lab.cva(job, 32_768)
        for name in job["market"]["credits"].values():
            name["loadings"] = {}
        plain = lab.cva(job, 8192)
        rows.append([label, terms, f"{plain:,.0f}", f"{loaded:,.0f}", f"{loaded.over(plain):.2f}"])
    report.table("collateral", ["trade", "CSA", "CVA without the loading", "with it", "ratio"], rows)
