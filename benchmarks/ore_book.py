"""Runs the 100-swap book on ORE, and prints its figures as JSON."""

import json

from benchmarks import ore
from benchmarks.workloads import HAZARDS, MEAN_REVERSION, RATE, RECOVERY, VOLATILITY, Json, book_swaps

PATHS = 8192
DAYS, CALENDAR, INDEX, CURVE = "A365F", "NullCalendar", "USD-FLAT-3M", "Yield/USD/USD-FLAT"
ZERO_QUOTES = [f"ZERO/RATE/USD/USD-FLAT/{DAYS}/{tenor}" for tenor in ("1Y", "60Y")]
HAZARD_QUOTES = {
    name: [f"HAZARD_RATE/RATE/{name}/SR/USD/{tenor}" for tenor in ("1Y", "60Y")] for name in HAZARDS
}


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


def quotes() -> Json:
    values = dict.fromkeys(ZERO_QUOTES, RATE) | {"SWAPTION/RATE_NVOL/USD/1Y/1Y/ATM": VOLATILITY}
    for name, hazard in HAZARDS.items():
        values |= dict.fromkeys(HAZARD_QUOTES[name], hazard) | {f"RECOVERY_RATE/RATE/{name}/SR/USD": RECOVERY}
    return values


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
# fmt: on


def run() -> Json:
    documents = {
        "Conventions": CONVENTIONS,
        "CurveConfiguration": CURVES,
        "TodaysMarket": MARKET,
        "Simulation": SIMULATION,
        "Portfolio": {f'Trade id="{swap["id"]}"': trade(swap) for swap in book_swaps()},
    }
    today = ore.engines(Swap=("DiscountedCashflows", "DiscountingSwapEngine"))
    return ore.run(documents, today, ore.engines(Swap=("CrossAssetModel", "AMCCG")), quotes())


if __name__ == "__main__":
    print(json.dumps(run()))
