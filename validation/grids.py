"""How far the service's default grid is from much finer ones."""

from validation import continuous
from validation.inputs import cds, example, fx_forward
from validation.lab import Json, Lab, Measured
from validation.report import Report


def without_loadings(lab: Lab, report: Report) -> None:
    book = example("portfolio")
    pensions = book | {"netting_sets": book["netting_sets"][1:2]}
    cases = [
        ("3-month FX forward", fx_forward("3M"), "1D", 8192),
        ("`examples/swap.json`", example("swap"), "3D", 8192),
        ("`wrenmoor-isda` of `examples/portfolio.json`", pensions, "2W", 8192),
    ]
    rows = []
    for label, job, grid, paths in cases:
        fine = lab.cva(job, paths, grid=grid, seed=2)
        rows.append([label, f"steps of {grid}", f"{lab.cva(job, 4 * paths).off(fine):+z.2%}"])
    miss = lab.cva(cds(0, bilateral=False), 524_288).off(continuous.uncorrelated_cds())
    rows.append(["10-year CDS", "quadrature", f"{miss:+z.2%}"])
    report.table("grid-without-loadings", ["trades", "against", "default grid"], rows)


def with_loadings(lab: Lab, report: Report) -> None:
    def row(label: str, job: Json, limit: Measured, paths: int) -> list[str]:
        monthly, default = lab.cva(job, paths // 4, grid="1M"), lab.cva(job, paths)
        size = f"{limit:,.0f}" if limit.value > 100 else f"{limit:.3f}"
        return [label, size, f"{monthly.off(limit):+.1%}", f"{default.off(limit):+.1%}"]

    rows = []
    for maturity, loading in (("1Y", -0.5), ("1Y", -0.9), ("10Y", -0.5), ("1Y", 0.5)):
        limit = continuous.fx_forward(maturity, loading, lab.paths(65_536))
        label = f"{maturity} FX forward, loading {loading:+}"
        rows.append(row(label, fx_forward(maturity, loading), limit, 262_144))
    for correlation in (0.3, 0.7):
        limit = continuous.cds(correlation, lab.paths(262_144))
        rows.append(
            row(f"10Y CDS, correlation {correlation}", cds(correlation, bilateral=False), limit, 262_144)
        )
    report.table("grid-with-loadings", ["trade", "CVA in the limit", "monthly steps", "default grid"], rows)
