"""The paper's rules as printed, beside the ones that the service follows."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from app.engine.arrays import Array
from app.engine.credit import first_passage, zhou
from validation import walks
from validation.inputs import PARTY_HAZARD, cds, fx_forward
from validation.lab import Lab, Measured
from validation.report import Report

HAZARD, HORIZON = 0.02, 5
CHANCE = -np.expm1(-HAZARD * HORIZON)
Rows = Iterator[list[str]]


def misprints(lab: Lab, report: Report) -> None:
    paths = lab.paths(1_000_000)
    rows = [*_direction(paths), *_residual(paths), *_weight(), *_dva_scenario(), *_formulas()]
    report.table("misprints", ["rule", "measured on", "as printed", "corrected", "exact"], rows)


def _direction(paths: int) -> Rows:
    correlation, variance = 0.3, CHANCE * (1 - CHANCE)
    exact = (zhou.joint_default_probability(CHANCE, CHANCE, correlation) - CHANCE**2) / variance
    root = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    for label, steps in (("annual", HORIZON), ("quarterly", 4 * HORIZON)):
        figures = []
        for rule in (walks.as_printed, first_passage.advance):
            random = np.random.default_rng(1)
            drivers = (root @ random.standard_normal((2, paths)) for _ in range(steps))
            both = walks.defaulted(HAZARD, np.linspace(0, HORIZON, steps + 1), drivers, rule)
            figures.append(f"{Measured.mean_of((both - CHANCE).prod(axis=0) / variance):.3f}")
        yield ["Direction", f"default correlation, {label} steps", *figures, f"{exact:.3f}"]


def _residual(paths: int) -> Rows:
    loadings, correlation = np.array([0.5, 0.5]), np.array([[1, 0.6], [0.6, 1]])
    explained, figures = loadings @ correlation @ loadings, []
    for residual in (1 - loadings @ loadings, 1 - explained):
        drivers = np.sqrt(explained + residual) * np.random.default_rng(1).standard_normal((HORIZON, paths))
        defaults = walks.defaulted(HAZARD, np.arange(HORIZON + 1.0), drivers)
        figures.append(f"{Measured.mean_of(defaults):.2%}")
    yield ["Residual", "5-year PD", *figures, f"{CHANCE:.2%}"]


def _positive_part(mean: Array, deviation: float) -> Array:
    """E max(X, 0) for a normal X."""
    return np.asarray(mean * ndtr(mean / deviation) + deviation * norm.pdf(mean / deviation))


def _defaulting_drivers() -> tuple[Array, Array, float]:
    """Midpoints of (0, 1), a defaulter's driver at each, and the threshold of default within a year."""
    nodes, chance = (np.arange(1000) + 0.5) / 1000, -np.expm1(-PARTY_HAZARD)
    return nodes, ndtri(nodes * chance), float(ndtri(chance))


def _weight() -> Rows:
    """Both parties load on M, and the exposure is max(−M, 0)."""
    nodes, defaulter, threshold = _defaulting_drivers()
    for rho in (0.3, 0.6, 0.9):
        spread = np.sqrt(1 - rho**2)
        survives = ndtr((rho * defaulter - threshold) / spread)
        survivor = rho * defaulter - spread * ndtri(nodes[:, None] * survives)
        factor = np.sqrt(rho) * (defaulter + survivor) / (1 + rho)
        exposure = _positive_part(-factor, np.sqrt((1 - rho) / (1 + rho))).mean(axis=0)
        printed, corrected = survives.mean() * exposure.mean(), (survives * exposure).mean()
        exact = _first_loss(rho, threshold)
        yield [
            "Weight",
            f"CVA ÷ exact, correlation {rho}",
            f"{printed / exact:.3f}",
            f"{corrected / exact:.3f}",
            "1",
        ]


def _first_loss(rho: float, threshold: float) -> float:
    """The same loss per unit of PD, integrated over M, given which the parties are independent."""

    def loss(factor: float) -> float:
        chance = ndtr((threshold - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
        return float(-factor * chance * (1 - chance) * norm.pdf(factor))

    return float(quad(loss, -10, 0)[0] / ndtr(threshold))


def _dva_scenario() -> Rows:
    """The value is M. The counterparty's loading on it is −0.5, and the investor has none."""
    _, defaulter, _ = _defaulting_drivers()
    printed, corrected = (
        _positive_part(-loading * defaulter, np.sqrt(1 - loading**2)).mean() / norm.pdf(0)
        for loading in (-0.5, 0)
    )
    yield ["DVA scenario", "DVA ÷ exact", f"{printed:.3f}", f"{corrected:.3f}", "1"]


def _formulas() -> Rows:
    start, drift, reversion = 3.0, 0.2, 0.1
    elapsed = np.expm1(2 * reversion * HORIZON) / (2 * reversion)
    distances = (start + drift * HORIZON, start - drift * HORIZON) / np.sqrt(elapsed)
    printed = ndtr(-distances) @ [1, np.exp(-2 * start * drift)]
    corrected = first_passage.default_probability(start, elapsed, drift)
    exact = 1 - quad(lambda end: first_passage.density(start, end, elapsed, drift), 0, 50)[0]
    yield ["Eq. 6", "5-year PD with a drift", *(f"{each:.2%}" for each in (printed, corrected, exact))]

    quantile, bump = ndtri(CHANCE / 2), 1e-6
    printed = 2 * quantile * norm.pdf(quantile) / CHANCE
    corrected = float(first_passage.spread_elasticity(np.log1p(-CHANCE)))
    exact = abs(2 * ndtr(quantile * (1 + bump)) / CHANCE - 1) / bump
    yield ["Eq. 12", "y0 × spread volatility", *(f"{each:.3f}" for each in (printed, corrected, exact))]

    q = 8.0
    a = q**2 - 2 * np.log(2 / q)
    printed = np.sqrt(a - (1 - 1 / a) * np.log(a))
    corrected = -norm.ppf(np.exp(first_passage.log_default_probability(np.array(q), np.array(1.0))))
    yield ["Tails", "N⁻¹(survival) at q = 8", f"{printed:.5f}", f"{corrected:.5f}", ""]


def default_step(lab: Lab, report: Report) -> None:
    cases = [
        ("3-month FX forward", fx_forward("3M"), "1M", 8192, {"default_timing": "bucket_end"}),
        ("5-year FX forward", fx_forward("5Y"), "3M", 8192, {"default_timing": "bucket_end"}),
        ("CDS, correlation 0.3", cds(0.3), "3M", 131_072, {"joint_default": "exclude"}),
        ("CDS, correlation 0.9", cds(0.9), "3M", 131_072, {"joint_default": "exclude"}),
    ]
    rows = []
    for label, job, grid, paths, model in cases:
        ours, theirs = (lab.cva(job | {"model": each}, paths, grid=grid) for each in ({}, model))
        (choice,) = model.values()
        rows.append([f"`{choice}`", label, grid, f"{theirs.off(ours):+.1%}"])
    report.table("default-step", ["the paper's rule", "trade", "grid", "change in CVA"], rows)
