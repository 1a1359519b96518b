"""The paper's model beside the credit options, on the cases where they differ most."""

from copy import deepcopy
from typing import Any

import numpy as np

from app.engine.credit.intensity import Intensity
from app.engine.market.curve import Curve
from validation.inputs import RECOVERY, cds, credit, fx_forward, market, years
from validation.lab import Json, Lab, Measured
from validation.report import Report

SPREAD_VOL, INTENSITY = 0.4, {"credit": "intensity"}


def _with(job: Json, **fields: Any) -> Json:
    job = deepcopy(job)
    for name in job["market"]["credits"].values():
        name.update(fields)
    return job


def side_by_side(lab: Lab, report: Report) -> None:
    rows = []
    for label, job, spec in (
        ("CVA of the CDS, with no correlation", cds(0, bilateral=False), ".3f"),
        ("… with a correlation of 0.3", cds(0.3, bilateral=False), ".3f"),
        ("CVA of a 1Y FX forward, with no loading", fx_forward("1Y"), ",.0f"),
        ("… with a loading of −0.5", fx_forward("1Y", -0.5), ",.0f"),
        ("CVA of a 10Y FX forward, with no loading", fx_forward("10Y"), ",.0f"),
        ("… with a loading of −0.5", fx_forward("10Y", -0.5), ",.0f"),
    ):
        job = _with(job, spread_vol=SPREAD_VOL)
        both = lab.cva(job, 131_072), lab.cva(job | {"model": INTENSITY}, 32_768)
        rows.append([label, *(format(each, spec) for each in both)])
    names = {name: credit(0.02, 0.3, spread_vol=SPREAD_VOL) for name in "AB"}
    request = {"market": market(names), "names": list(names), "horizons": ["5Y"]}
    request["simulation"] = {"paths": lab.paths(131_072)}
    found = (lab.service.post("default-correlations", request | {"model": each}) for each in ({}, INTENSITY))
    correlations = (Measured(**each["correlations"][0]["simulated"]) for each in found)
    rows.append(
        [
            "5-year default correlation, for drivers correlated at 0.3",
            *(f"{each:.3f}" for each in correlations),
        ]
    )
    report.table("credit-models", ["case", "`first_passage`", "`intensity`"], rows)

    header = ["hazard", "spread today, bp", "in a year: 5%", "median", "95%", "log-volatility"]
    report.table("intensity-spreads", header, [_spread_in_a_year(lab, each) for each in (0.005, 0.02, 0.08)])


def _spread_in_a_year(lab: Lab, hazard: float) -> list[str]:
    """As for first passage: a survivor's 5-year spread, taken as (1 − R) × the average hazard."""
    name = Intensity(Curve.flat(hazard), SPREAD_VOL, 0.1, years("5Y"))
    drivers = np.random.default_rng(1).standard_normal((12, lab.paths(262_144)))
    levels, integrals = name.along(np.linspace(0, 1, 13), drivers)
    order = np.argsort(levels[-1])
    alive = name.survival_given(levels[-1:, order], np.ones(1), np.array([6.0]))[0, :, 0]
    spread, weight = (1 - RECOVERY) * -np.log(alive) / 5, np.exp(-integrals[-1, order])
    volatility = np.sqrt(np.cov(np.log(spread), aweights=weight, ddof=0))
    spreads = [
        (1 - RECOVERY) * hazard,
        *np.interp([0.05, 0.5, 0.95], np.cumsum(weight) / weight.sum(), spread),
    ]
    return [f"{hazard:.1%}", *(f"{1e4 * each:,.0f}" for each in spreads), f"{volatility:.0%}"]


def jumps(lab: Lab, report: Report) -> None:
    rows = []
    for terms, csa in (("none", None), ("threshold 0", {})):
        plain, loaded = (fx_forward("1Y", loading, csa=csa) for loading in (0, -0.5))
        jobs = plain, loaded, *(_with(each, default_jumps={"FX:EURUSD": 0.1}) for each in (plain, loaded))
        rows.append([terms, *(f"{lab.cva(job, 32_768):,.0f}" for job in jobs)])
    report.table("jumps", ["CSA", "neither", "loading −0.5", "jump of 10%", "both"], rows)
