"""Runs the desk's netting set on ORE, and prints its figures as JSON.

    python -m benchmarks.ore_desk_book [TRADES] [SEED]

ORE builds its own curves from the same quotes, and simulates 60 half-years. It will not build its trades
without volatility surfaces and swap indexes, though the model sets every simulated price.
"""

import json
import sys

from benchmarks import desk_book, ore
from benchmarks.ore_desk_trades import STANDARDS, portfolio
from benchmarks.workloads import DESK_PATHS, Json

# fmt: off
MARKET = desk_book.market(wrong_way=False)
PAIRS, NAMES = list(MARKET["fx"]), list(MARKET["credits"])
SWAPS = {c: {f"IR_SWAP/RATE/{c}/{s.spot_days}D/1D/{tenor}": rate
             for tenor, rate in MARKET["discount_curves"][c]["swap_rates"].items()}
         for c, s in STANDARDS.items()}
SPREADS = {name: {f"CDS/CREDIT_SPREAD/{name}/SR/USD/{tenor}": spread
                  for tenor, spread in credit["par_spreads"].items()}
           for name, credit in MARKET["credits"].items()}
CONVENTIONS = {
    "OIS": [{"Id": f"{c}-OIS", "SpotLag": s.spot_days, "Index": s.index, "FixedDayCounter": s.day_count,
             "PaymentLag": s.payment_days, "EOM": "false", "FixedFrequency": "Annual",
             "FixedConvention": "MF", "FixedPaymentConvention": "F", "Rule": "Backward"}
            for c, s in STANDARDS.items()],
    "SwapIndex": [{"Id": f"{c}-CMS-1Y", "Conventions": f"{c}-OIS"} for c in STANDARDS],
    "FX": [{"Id": f"{p[:3]}-USD-FX", "SpotDays": 0, "SourceCurrency": p[:3], "TargetCurrency": "USD",
            "PointsFactor": 1, "AdvanceCalendar": "NullCalendar"} for p in PAIRS],
    "CDS": {"Id": "CDS", "SettlementDays": 0, "Calendar": "WeekendsOnly", "Frequency": "Quarterly",
            "PaymentConvention": "F", "Rule": "CDS2015", "DayCounter": "A360", "SettlesAccrual": "true",
            "PaysAtDefaultTime": "true"},
}
SURFACES = {c: {"CurveId": c, "CurveDescription": "", "VolatilityType": "Normal", "Extrapolation": "Flat",
                "DayCounter": "A365F", "Calendar": s.calendar, "BusinessDayConvention": "F"}
            for c, s in STANDARDS.items()}
CURVES = {
    "YieldCurves": {"YieldCurve": [
        {"CurveId": c, "CurveDescription": "", "Currency": c, "DiscountCurve": c,
         "Segments": {"Simple": {"Type": "OIS", "Quotes": {"Quote": list(keys)}, "Conventions": f"{c}-OIS"}},
         "InterpolationVariable": "Discount", "InterpolationMethod": "LogLinear",
         "YieldCurveDayCounter": "A365F"} for c, keys in SWAPS.items()]},
    "DefaultCurves": {"DefaultCurve": [
        {"CurveId": name, "CurveDescription": "", "Currency": "USD", "Type": "SpreadCDS",
         "DiscountCurve": "Yield/USD/USD", "DayCounter": "A365F", "Quotes": {"Quote": list(keys)},
         "RecoveryRate": f"RECOVERY_RATE/RATE/{name}/SR/USD", "Conventions": "CDS"}
        for name, keys in SPREADS.items()]},
    "FXVolatilities": {"FXVolatility": [
        {"CurveId": p, "CurveDescription": "", "Dimension": "ATM", "Expiries": "1Y",
         "FXSpotID": f"FX/{p[:3]}/USD", "DayCounter": "A365F", "Calendar": "NullCalendar"} for p in PAIRS]},
    "SwaptionVolatilities": {"SwaptionVolatility": [
        SURFACES[c] | {"Dimension": "ATM", "OptionTenors": "1Y", "SwapTenors": "1Y",
                       "ShortSwapIndexBase": f"{c}-CMS-1Y", "SwapIndexBase": f"{c}-CMS-1Y"}
        for c in STANDARDS]},
    "CapFloorVolatilities": {"CapFloorVolatility": [
        SURFACES[c] | {"IncludeAtm": "false", "Tenors": "1Y,10Y", "Strikes": "0.01,0.06", "Index": s.index,
                       "RateComputationPeriod": "3M", "DiscountCurve": f"Yield/{c}/{c}",
                       "InputType": "TermVolatilities", "InterpolationMethod": "Bilinear",
                       "TimeInterpolation": "Linear", "StrikeInterpolation": "Linear"}
        for c, s in STANDARDS.items()]},
}
BLOCKS = {
    "DiscountingCurves": {f'DiscountingCurve currency="{c}"': f"Yield/{c}/{c}" for c in STANDARDS},
    "IndexForwardingCurves": {f'Index name="{s.index}"': f"Yield/{c}/{c}" for c, s in STANDARDS.items()},
    "SwapIndexCurves": {f'SwapIndex name="{c}-CMS-1Y"': {"Discounting": s.index}
                        for c, s in STANDARDS.items()},
    "SwaptionVolatilities": {f'SwaptionVolatility key="{c}"': f"SwaptionVolatility/{c}/{c}"
                             for c in STANDARDS},
    "CapFloorVolatilities": {f'CapFloorVolatility key="{c}"': f"CapFloorVolatility/{c}/{c}"
                             for c in STANDARDS},
    "FxSpots": {f'FxSpot pair="{p}"': f"FX/{p[:3]}/USD" for p in PAIRS},
    "FxVolatilities": {f'FxVolatility pair="{p}"': f"FXVolatility/{p[:3]}/USD/{p}" for p in PAIRS},
    "DefaultCurves": {f'DefaultCurve name="{name}"': f"Default/USD/{name}" for name in NAMES},
}
TODAYS_MARKET = {'Configuration id="default"': ""} | {f'{tag} id="default"': BLOCKS[tag] for tag in BLOCKS}
CONSTANT = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": ""}
CURRENCIES = {"Currency": list(STANDARDS)}
FROZEN = {"Simulate": "false", "ReactionToTimeDecay": "ConstantVariance", "Expiries": "1Y"}
SIMULATION = {
    "Parameters": {"Grid": "60,6M", "Calendar": "NullCalendar", "DayCounter": "A365F", "Scenario": "Simple",
                   "Sequence": "SobolBrownianBridge", "Seed": 42, "Samples": DESK_PATHS},
    "CrossAssetModel": {
        "Discretization": "Euler", "DomesticCcy": "USD", "Currencies": CURRENCIES, "BootstrapTolerance": 1e-4,
        "InterestRateModels": {f'LGM ccy="{c}"': {
            "CalibrationType": "None", "ParameterTransformation": {"ShiftHorizon": 0, "Scaling": 1},
            "Volatility": CONSTANT | {"VolatilityType": "HullWhite", "InitialValue": model["volatility"]},
            "Reversion": CONSTANT | {"ReversionType": "HullWhite", "InitialValue": model["mean_reversion"]},
        } for c, model in MARKET["rate_models"].items()},
        "ForeignExchangeModels": {f'CrossCcyLGM foreignCcy="{p[:3]}"': {
            "DomesticCcy": "USD", "CalibrationType": "None",
            "Sigma": CONSTANT | {"InitialValue": fx["volatility"]},
        } for p, fx in MARKET["fx"].items()},
        "InstantaneousCorrelations": {
            'Correlation factor1="{}" factor2="{}"'.format(*each["factors"]): each["value"]
            for each in MARKET["correlations"]}},
    "Market": {
        "BaseCurrency": "USD", "Currencies": CURRENCIES,
        "Indices": {"Index": [s.index for s in STANDARDS.values()]},
        "YieldCurves": {"Configuration": {"Tenors": "3M,6M,1Y,2Y,3Y,5Y,7Y,10Y,15Y,20Y,25Y,30Y",
                                          "Interpolation": "LogLinear", "Extrapolation": "Y"}},
        "SwapIndices": {"SwapIndex": [{"Name": f"{c}-CMS-1Y", "DiscountingIndex": s.index}
                                      for c, s in STANDARDS.items()]},
        "SwaptionVolatilities": FROZEN | {"Currencies": CURRENCIES, "Terms": "1Y"},
        "CapFloorVolatilities": FROZEN | {"Currencies": CURRENCIES, "Strikes": "0.01,0.05"},
        "FxVolatilities": FROZEN | {"CurrencyPairs": {"CurrencyPair": PAIRS}},
        "AggregationScenarioDataCurrencies": CURRENCIES,
        "AggregationScenarioDataIndices": {"Index": "USD-SOFR"}},
}
# fmt: on
CAPS = ore.engines(
    CapFlooredOvernightIndexedCouponLeg=("BlackOrBachelier", "BlackOvernightIndexedCouponPricer")
)
TODAY = CAPS | ore.engines(
    Swap=("DiscountedCashflows", "DiscountingSwapEngine"),
    CrossCurrencySwap=("DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
    FxForward=("DiscountedCashflows", "DiscountingFxForwardEngine"),
    FxOption=("GarmanKohlhagen", "AnalyticEuropeanEngine"),
    EuropeanSwaption=("BlackBachelier", "BlackBachelierSwaptionEngine"),
)
AMC = CAPS | ore.engines(
    **dict.fromkeys(("Swap", "CrossCurrencySwap", "FxForward", "FxOption"), ("CrossAssetModel", "AMCCG")),
    EuropeanSwaption=("LGM", "AMCCG"),
)


def quotes() -> Json:
    values = {}
    for currency, model in MARKET["rate_models"].items():
        keys = [f"CAPFLOOR/RATE_NVOL/{currency}/{t}/1D/0/0/{k}" for t in ("1Y", "10Y") for k in (0.01, 0.06)]
        keys.append(f"SWAPTION/RATE_NVOL/{currency}/1Y/1Y/ATM")
        values |= SWAPS[currency] | dict.fromkeys(keys, model["volatility"])
    for pair, fx in MARKET["fx"].items():
        values[f"FX/RATE/{pair[:3]}/USD"] = fx["spot"]
        values[f"FX_OPTION/RATE_LNVOL/{pair[:3]}/USD/1Y/ATM"] = fx["volatility"]
    for name, credit in MARKET["credits"].items():
        values |= SPREADS[name] | {f"RECOVERY_RATE/RATE/{name}/SR/USD": credit["recovery"]}
    return values


def run(trades: int = 500, seed: int = 1) -> Json:
    documents = {
        "Conventions": CONVENTIONS,
        "CurveConfiguration": CURVES,
        "TodaysMarket": TODAYS_MARKET,
        "Simulation": SIMULATION,
        "Portfolio": portfolio(desk_book.job(trades, seed)["netting_sets"][0]),
    }
    fixings = "".join(
        f"{day} {standard.index} {rate}\n"
        for currency, standard in STANDARDS.items()
        for day, rate in MARKET["fixings"][desk_book.INDEXES[currency]].items()
    )
    return ore.run(documents, TODAY, AMC, quotes(), fixings)


if __name__ == "__main__":
    print(json.dumps(run(*map(int, sys.argv[1:]))))
