"""Runs ORE's fastest engine, AMC-CG, on one thread.

The time runs from reading the input files to writing the reports. It leaves out the import.
"""

import csv
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import ORE

from benchmarks.workloads import AS_OF, Json

# fmt: off
ANALYTICS = {
    "npv": {"outputFileName": "npv.csv"},
    "simulation": {"simulationConfigFile": "Simulation.xml", "pricingEnginesFile": "today.xml", "amc": "Y",
                   "amcTradeTypes": "Swap,FxForward,FxOption,Swaption,CapFloor", "xvaCgRegressionOrder": 4,
                   "amcCg": "CubeGeneration", "amcPricingEnginesFile": "amc.xml",
                   "amcCgPricingEnginesFile": "amc.xml"},
    "xva": {"csaFile": "NettingSetDefinitions.xml", "cva": "Y", "dva": "Y", "dvaName": "BANK",
            "exposureProfiles": "Y", "exposureProfilesByTrade": "N", "quantile": 0.95,
            "calculationType": "Symmetric"},
}
SETUP = {
    "asofDate": AS_OF, "logFile": "log.txt", "logMask": 3, "nThreads": 1, "observationModel": "Disable",
    "marketDataFile": "quotes.txt", "fixingDataFile": "fixings.txt", "implyTodaysFixings": "Y",
    "curveConfigFile": "CurveConfiguration.xml", "conventionsFile": "Conventions.xml",
    "marketConfigFile": "TodaysMarket.xml", "pricingEnginesFile": "today.xml",
    "portfolioFile": "Portfolio.xml",
}
# fmt: on


def xml(content: Any) -> str:
    """A key is a tag with its attributes, and a list repeats its tag."""
    if not isinstance(content, dict):
        return str(content)
    return "".join(
        f"<{tag}>{xml(each)}</{tag.split()[0]}>"
        for tag, value in content.items()
        for each in (value if isinstance(value, list) else [value])
    )


def parameters(**values: Any) -> Json:
    return {f'Parameter name="{name}"': value for name, value in values.items()}


def engines(**products: tuple[str, str]) -> Json:
    """From each product's model and engine."""
    return {
        f'Product type="{kind}"': {
            "Model": model,
            "ModelParameters": "",
            "Engine": engine,
            "EngineParameters": "",
        }
        for kind, (model, engine) in products.items()
    }


def run(documents: Json, today: Json, amc: Json, quotes: Json, fixings: str = "") -> Json:
    """`documents` are by their root tags. `today` and `amc` are `engines`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for root, content in (documents | _common_documents(folder)).items():
            (folder / f"{root}.xml").write_text(xml({root: content}))
        for name, content in {"today": today, "amc": amc}.items():
            (folder / f"{name}.xml").write_text(xml({"PricingEngines": content}))
        (folder / "quotes.txt").write_text(
            "".join(f"{AS_OF} {key} {value}\n" for key, value in quotes.items())
        )
        (folder / "fixings.txt").write_text(fixings)
        return _figures(folder)


def _common_documents(folder: Path) -> Json:
    return {
        "NettingSetDefinitions": {"NettingSet": {"NettingSetId": "SET", "ActiveCSAFlag": "false"}},
        "ORE": {
            "Setup": parameters(inputPath=folder, outputPath=folder, **SETUP),
            "Markets": parameters(
                lgmcalibration="default", fxcalibration="default", pricing="default", simulation="default"
            ),
            "Analytics": {
                f'Analytic type="{kind}"': parameters(active="Y", baseCurrency="USD", **settings)
                for kind, settings in ANALYTICS.items()
            },
        },
    }


def _figures(folder: Path) -> Json:
    started, cpu = time.perf_counter(), time.process_time()
    settings = ORE.Parameters()
    settings.fromFile(str(folder / "ORE.xml"))
    application = ORE.OREApp(settings, False)
    application.run()
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    application.closeLog()
    # ORE drops a trade that it cannot build, and says so only in its log.
    log = (folder / "log.txt").read_text().splitlines()
    if faults := [line for line in log if line.split(" ")[0] in ("ALERT", "CRITICAL", "ERROR")]:
        sys.exit("\n".join(["ORE failed:", *faults[:5]]))
    rows = csv.DictReader((folder / "xva.csv").read_text().removeprefix("#").splitlines())
    (total,) = (row for row in rows if not row["TradeId"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "seconds": seconds,
        "cpu_seconds": cpu,
        "cva": float(total["CVA"]),
        "dva": float(total["DVA"]),
        "peak_mb": peak / 2**20,
    }
