"""Runs the 100-swap book on ORE's fastest engine, AMC-CG, on one thread, and prints its figures as JSON.

The time runs from reading the input files to writing the reports. It leaves out the import.
"""

import csv
import json
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import ORE

from benchmarks.workloads import AS_OF, HAZARDS, MEAN_REVERSION, RATE, RECOVERY, VOLATILITY, Json, book_swaps

PATHS = 8192
DAYS, CALENDAR, INDEX, CURVE = "A365F", "NullCalendar", "USD-FLAT-3M", "Yield/USD/USD-FLAT"
ZERO_QUOTES = [f"ZERO/RATE/USD/USD-FLAT/{DAYS}/{tenor}" for tenor in ("1Y", "60Y")]
HAZARD_QUOTES = {
    name: [f"HAZARD_RATE/RATE/{name}/SR/USD/{tenor}" for tenor in ("1Y", "60Y")] for name in HAZARDS
}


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


def trade(swap: Json) -> Json:
    def leg(kind: str, pays: bool, tenor: str, data: Json) -> Json:
        rules = {"StartDate": swap["start"], "EndDate": swap["end"], "Tenor": tenor, "Calendar": CALENDAR}
        rules |= {"Convention": "Unadjusted", "TermConvention": "Unadjusted", "Rule": "Forward"}
        terms = {"LegType": kind, "Payer": str(pays).lower(), "Currency": "USD", "DayCounter": DAYS}
        terms |= {"PaymentConvention": "Unadjusted", f"{kind}LegData": data}
        return terms | {"Notionals": {"Notional": swap["notional"]}, "ScheduleData": {"Rules": rules}}

    pays_fixed = swap["direction"] == "pay_fixed"
    fixed = leg("Fixed", pays_fixed, "1Y", {"Rates": {"Rate": swap["fixed"]["rate"]}})
    floating = leg(
        "Floating", not pays_fixed, "3M", {"Index": INDEX, "FixingDays": 0, "IsInArrears": "false"}
    )
    envelope = {"CounterParty": "ACME", "NettingSetId": "SET"}
    return {"TradeType": "Swap", "Envelope": envelope, "SwapData": {"LegData": [fixed, floating]}}


def quotes() -> str:
    values = dict.fromkeys(ZERO_QUOTES, RATE) | {"SWAPTION/RATE_NVOL/USD/1Y/1Y/ATM": VOLATILITY}
    for name, hazard in HAZARDS.items():
        values |= dict.fromkeys(HAZARD_QUOTES[name], hazard) | {f"RECOVERY_RATE/RATE/{name}/SR/USD": RECOVERY}
    return "".join(f"{AS_OF} {key} {value}\n" for key, value in values.items())


# fmt: off
# ORE will not build its model without a swap index and swaption volatilities, though nothing here uses them.
CONVENTIONS = {
    "Zero": {"Id": "ZERO", "TenorBased": "true", "DayCounter": DAYS, "Compounding": "Continuous",
             "TenorCalendar": CALENDAR, "SpotLag": 0, "SpotCalendar": CALENDAR,
             "RollConvention": "Unadjusted"},
    "CDS": {"Id": "CREDIT", "SettlementDays": 0, "Calendar": CALENDAR, "Frequency": "Quarterly",
            "PaymentConvention": "Unadjusted", "Rule": "Forward", "DayCounter": DAYS,
            "SettlesAccrual": "true", "PaysAtDefaultTime": "true"},
    "IborIndex": {"Id": INDEX, "FixingCalendar": CALENDAR, "DayCounter": DAYS, "SettlementDays": 0,
                  "BusinessDayConvention": "Unadjusted", "EndOfMonth": "false"},
    "Swap": {"Id": "USD-SWAP", "FixedCalendar": CALENDAR, "FixedFrequency": "Annual",
             "FixedConvention": "Unadjusted", "FixedDayCounter": DAYS, "Index": INDEX},
    "SwapIndex": {"Id": "USD-CMS-1Y", "Conventions": "USD-SWAP"},
}
CURVES = {
    "YieldCurves": {"YieldCurve": {
        "CurveId": "USD-FLAT", "CurveDescription": "", "Currency": "USD", "DiscountCurve": "",
        "Segments": {"Direct": {"Type": "Zero", "Quotes": {"Quote": ZERO_QUOTES}, "Conventions": "ZERO"}},
        "InterpolationVariable": "Discount", "InterpolationMethod": "LogLinear",
        "YieldCurveDayCounter": DAYS}},
    "DefaultCurves": {"DefaultCurve": [
        {"CurveId": name, "CurveDescription": "", "Currency": "USD", "Type": "HazardRate",
         "DiscountCurve": "", "DayCounter": DAYS, "RecoveryRate": f"RECOVERY_RATE/RATE/{name}/SR/USD",
         "Quotes": {"Quote": keys}, "Conventions": "CREDIT"} for name, keys in HAZARD_QUOTES.items()]},
    "SwaptionVolatilities": {"SwaptionVolatility": {
        "CurveId": "USD", "CurveDescription": "", "Dimension": "ATM", "VolatilityType": "Normal",
        "Extrapolation": "Flat", "DayCounter": DAYS, "Calendar": CALENDAR,
        "BusinessDayConvention": "Unadjusted", "OptionTenors": "1Y", "SwapTenors": "1Y",
        "ShortSwapIndexBase": "USD-CMS-1Y", "SwapIndexBase": "USD-CMS-1Y"}},
}
MARKET = {
    'Configuration id="default"': "",
    'DiscountingCurves id="default"': {'DiscountingCurve currency="USD"': CURVE},
    'IndexForwardingCurves id="default"': {f'Index name="{INDEX}"': CURVE},
    'SwapIndexCurves id="default"': {'SwapIndex name="USD-CMS-1Y"': {"Discounting": INDEX}},
    'SwaptionVolatilities id="default"': {'SwaptionVolatility key="USD"': "SwaptionVolatility/USD/USD"},
    'DefaultCurves id="default"': {f'DefaultCurve name="{name}"': f"Default/USD/{name}" for name in HAZARDS},
}
CONSTANT, DOLLARS = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": ""}, {"Currency": "USD"}
SIMULATION = {
    "Parameters": {"Grid": "80,3M", "Calendar": CALENDAR, "DayCounter": DAYS, "Scenario": "Simple",
                   "Sequence": "SobolBrownianBridge", "Seed": 42, "Samples": PATHS},
    "CrossAssetModel": {
        "Discretization": "Euler", "DomesticCcy": "USD", "Currencies": DOLLARS, "BootstrapTolerance": 1e-4,
        "InterestRateModels": {'LGM ccy="USD"': {
            "CalibrationType": "None", "ParameterTransformation": {"ShiftHorizon": 0, "Scaling": 1},
            "Volatility": CONSTANT | {"VolatilityType": "HullWhite", "InitialValue": VOLATILITY},
            "Reversion": CONSTANT | {"ReversionType": "HullWhite", "InitialValue": MEAN_REVERSION}}},
        "ForeignExchangeModels": "", "InstantaneousCorrelations": ""},
    "Market": {
        "BaseCurrency": "USD", "Currencies": DOLLARS, "Indices": {"Index": INDEX},
        "YieldCurves": {"Configuration": {"Tenors": "3M,6M,9M,1Y,18M,2Y,3Y,4Y,5Y,6Y,7Y,8Y,10Y,12Y,15Y,20Y",
                                          "Interpolation": "LogLinear", "Extrapolation": "Y"}},
        "SwapIndices": {"SwapIndex": {"Name": "USD-CMS-1Y", "DiscountingIndex": INDEX}},
        "SwaptionVolatilities": {"Simulate": "false", "ReactionToTimeDecay": "ForwardVariance",
                                 "Currencies": DOLLARS, "Expiries": "1Y", "Terms": "1Y"},
        "AggregationScenarioDataCurrencies": DOLLARS, "AggregationScenarioDataIndices": {"Index": INDEX}},
}
ANALYTICS = {
    "npv": {"outputFileName": "npv.csv"},
    "simulation": {"simulationConfigFile": "Simulation.xml", "pricingEnginesFile": "today.xml", "amc": "Y",
                   "amcTradeTypes": "Swap", "amcCg": "CubeGeneration", "amcPricingEnginesFile": "amc.xml",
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


def write_inputs(folder: Path) -> None:
    documents = {
        "Conventions": CONVENTIONS,
        "CurveConfiguration": CURVES,
        "TodaysMarket": MARKET,
        "Simulation": SIMULATION,
        "Portfolio": {f'Trade id="{swap["id"]}"': trade(swap) for swap in book_swaps()},
        "NettingSetDefinitions": {"NettingSet": {"NettingSetId": "SET", "ActiveCSAFlag": "false"}},
        "ORE": {
            "Setup": parameters(inputPath=folder, outputPath=folder, **SETUP),
            "Markets": parameters(lgmcalibration="default", pricing="default", simulation="default"),
            "Analytics": {
                f'Analytic type="{kind}"': parameters(active="Y", baseCurrency="USD", **settings)
                for kind, settings in ANALYTICS.items()
            },
        },
    }
    for root, content in documents.items():
        (folder / f"{root}.xml").write_text(xml({root: content}))
    engines = {"today": ("DiscountedCashflows", "DiscountingSwapEngine"), "amc": ("CrossAssetModel", "AMCCG")}
    for name, (model, engine) in engines.items():
        product = {"Model": model, "ModelParameters": "", "Engine": engine, "EngineParameters": ""}
        (folder / f"{name}.xml").write_text(xml({"PricingEngines": {'Product type="Swap"': product}}))
    (folder / "quotes.txt").write_text(quotes())
    (folder / "fixings.txt").touch()


def run(folder: Path) -> Json:
    write_inputs(folder)
    started = time.perf_counter()
    settings = ORE.Parameters()
    settings.fromFile(str(folder / "ORE.xml"))
    application = ORE.OREApp(settings, False)
    application.run()
    seconds = time.perf_counter() - started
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
        "cva": float(total["CVA"]),
        "dva": float(total["DVA"]),
        "peak_mb": peak / 2**20,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(run(Path(scratch))))
