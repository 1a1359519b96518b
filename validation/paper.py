"""The paper's tables and figures, from the service."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import norm

from validation.inputs import cds, credit, market
from validation.lab import Json, Lab, Measured
from validation.report import Report

# The estimator, the paths, and the paper's bilateral CVA.
TABLE_1 = [
    ("unconditional", 5_000_000, "0.199"),
    ("conditional", 100_000, "0.197"),
    ("conditional", 10_000, "0.211"),
    ("conditional", 5_000, "0.184"),
    ("default_time", 100_000, ""),
    ("default_time", 10_000, ""),
    ("default_time", 5_000, ""),
]
# By rating: the asset correlation, and the historical and the paper's default correlations.
TABLE_2 = {"A": (0.2874, 0.0065, 0.0077), "BBB": (0.1321, 0.0059, 0.0038), "BB": (0.1428, 0.0168, 0.0161)}
HAZARDS = {
    "Figure 1: investment grade": {"AA": 0.005, "A": 0.01, "BBB": 0.02},
    "Figure 2: below investment grade": {"BB": 0.04, "B": 0.08, "CCC": 0.2},
}


def table_1(lab: Lab, report: Report) -> None:
    """And figure 4."""
    job = cds(0.3) | {"model": {"default_timing": "bucket_end", "joint_default": "exclude"}}
    # A seed for each row, or a short run would be the start of a longer one.
    results = [
        lab.run(job, paths, grid="3M", estimator=estimator, seed=seed)
        for seed, (estimator, paths, _) in enumerate(TABLE_1, 1)
    ]
    plain, rows = Measured(**results[0]["bilateral_cva"]), []
    for (estimator, _, published), result in zip(TABLE_1, results, strict=True):
        cva, dva, bilateral = (Measured(**result[name]) for name in ("cva", "dva", "bilateral_cva"))
        worth = results[0]["paths"] * (plain.std_error / bilateral.std_error) ** 2 / result["paths"]
        figures = (f"{figure:.4f}" for figure in (cva, dva, bilateral))
        rows.append([f"`{estimator}`", f"{result['paths']:,}", *figures, f"{worth:.1f}", published])
    header = ["estimator", "paths", "CVA", "DVA", "bilateral CVA", "plain paths that one is worth", "paper"]
    report.table("table-1", header, rows)

    titles = ["Figure 4: conditional", "The same by default-time sampling"]
    with report.plots("cva-by-quarter", titles, "years", "bilateral CVA of the quarter") as panels:
        for panel, result in zip(panels, (results[1], results[4]), strict=True):
            for each, style in ((results[0], "k-"), (result, "o")):
                steps = np.subtract(each["profile"]["cva"], each["profile"]["dva"])
                label = f"{each['estimator']}, {each['paths']:,} paths"
                panel.plot(np.arange(1, len(steps) + 1) / 4, steps, style, markersize=4, label=label)
        panels[1].sharey(panels[0])


def implied_probability(rating: str) -> float:
    """The one-year PD at which a one-period Gaussian copula gives the historical default correlation."""
    asset, historical, _ = TABLE_2[rating]

    def excess(threshold: float) -> float:
        def both(x: float) -> float:
            return float(norm.pdf(x) * ndtr((threshold - asset * x) / np.sqrt(1 - asset**2)))

        chance, joint = ndtr(threshold), quad(both, -12, threshold, epsabs=0)[0]
        return float((joint - chance**2) / (chance * (1 - chance)) - historical)

    return float(ndtr(brentq(excess, -5, -1)))


def _correlations(lab: Lab, rating: str, asset: float, horizons: list[str], paths: int) -> list[Json]:
    name = credit(-np.log1p(-implied_probability(rating)), asset)
    request = {"market": market({"ONE": name, "TWO": name}), "names": ["ONE", "TWO"], "horizons": horizons}
    answer = lab.service.post("default-correlations", request | {"simulation": {"paths": lab.paths(paths)}})
    return list(answer["correlations"])


def table_2(lab: Lab, report: Report) -> None:
    rows = []
    for rating, (asset, historical, published) in TABLE_2.items():
        (ours,) = _correlations(lab, rating, asset, ["1Y"], 262_144)
        given = [rating, f"{asset:.2%}", f"{implied_probability(rating):.4%}", f"{historical:.2%}"]
        simulated = Measured(**ours["simulated"])
        rows.append([*given, f"{published:.2%}", f"{simulated:.3%}", f"{ours['first_passage']:.3%}"])
    header = ["rating", "asset correlation", "implied PD", "historical", "paper", "simulated", "exact"]
    report.table("table-2", header, rows)


def spread_volatility(lab: Lab, report: Report) -> None:
    """Figures 1 and 2."""
    terms = np.arange(1, 10.5, 0.5)
    with report.plots(
        "spread-volatility", list(HAZARDS), "CDS term, years", "spread volatility, %"
    ) as panels:
        for panel, hazards in zip(panels, HAZARDS.values(), strict=True):
            credits = {rating: credit(hazard, spread_vol=0.4) for rating, hazard in hazards.items()}
            request = {"market": market(credits), "at": [f"{12 * term:.0f}M" for term in terms]}
            calibrated = lab.service.post("calibrations", request)["credits"]
            for rating, hazard in hazards.items():
                label = f"{rating}: hazard {hazard:.1%}, y0 = {calibrated[rating]['distance_to_default']:.1f}"
                panel.plot(
                    terms, [100 * row["spread_vol"] for row in calibrated[rating]["curve"]], label=label
                )


def correlation_by_horizon(lab: Lab, report: Report) -> None:
    """Figures 5 and 6."""
    horizons, titles = range(1, 11), {"A": "Figure 5: A", "BBB": "Figure 6: BBB"}
    with report.plots("default-correlation", [*titles.values()], "years", "default correlation, %") as panels:
        for panel, rating in zip(panels, titles, strict=True):
            rows = _correlations(lab, rating, 0.3, [f"{year}Y" for year in horizons], 32_768)
            values, errors = 100 * np.array([Measured(**row["simulated"]) for row in rows]).T
            panel.plot(horizons, [100 * row["first_passage"] for row in rows], "k-", label="exact")
            panel.errorbar(horizons, values, 2 * errors, fmt="o", markersize=4, label="simulated, ± 2 errors")
