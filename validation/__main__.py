"""Reproduces the paper's results, and refreshes the tables and plots of docs/validation.md."""

import argparse
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.cli.client import connect
from app.cli.stack import temporary_stack
from validation import corrections, grids, limits, options, paper, trigger
from validation.inputs import ROOT
from validation.lab import Lab
from validation.report import Report

STUDIES = {
    "table-1": paper.table_1,
    "table-2": paper.table_2,
    "spread-volatility": paper.spread_volatility,
    "correlation-by-horizon": paper.correlation_by_horizon,
    "misprints": corrections.misprints,
    "default-step": corrections.default_step,
    "spreads": limits.simulated_spreads,
    "martingale": limits.martingale,
    "grid-without-loadings": grids.without_loadings,
    "grid-with-loadings": grids.with_loadings,
    "trigger": trigger.memory,
    "collateral": limits.collateral,
    "credit-models": options.side_by_side,
    "jumps": options.jumps,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/paper", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"all, or some of: {', '.join(STUDIES)}")
    parser.add_argument("--quick", action="store_true", help="far fewer paths; leaves docs/ as it is")
    parser.add_argument("--workers", type=int, help="worker processes; one a core if left out")
    arguments = parser.parse_args()
    for name in arguments.studies:
        if name not in STUDIES:
            parser.error(f"no study is called {name!r}; choose from {', '.join(STUDIES)}")
    if arguments.workers is not None and arguments.workers < 1:
        parser.error(f"--workers must be at least 1, not {arguments.workers}")

    if arguments.quick:
        report = Report(Path(tempfile.mkdtemp(prefix="cva-figures-")))
    else:
        report = Report(ROOT / "docs/figures", ROOT / "docs/validation.md")
    with temporary_stack(arguments.workers) as url, connect(url) as service, threadpool_limits(1):
        lab = Lab(service, arguments.quick)
        for name in arguments.studies or STUDIES:
            print(f"\n## {name}", flush=True)
            STUDIES[name](lab, report)


if __name__ == "__main__":
    main()
