"""Markets, trades and jobs that the tests of the simulation share."""

from copy import deepcopy
from math import hypot

AS_OF = "2026-03-20"
MARKET = {
    "as_of": AS_OF,
    "discount_curves": {
        "USD": {"zero_rates": {"1Y": 0.035, "5Y": 0.04, "10Y": 0.042}},
        "EUR": {"flat_rate": 0.02},
        "JPY": {"flat_rate": -0.002},
    },
    "forward_curves": {"EURIBOR-6M": {"flat_rate": 0.024}},
    "fixings": {"EURIBOR-6M": {"2026-02-05": 0.021}},
    "rate_models": {
        "USD": {"mean_reversion": 0.03, "volatility": 0.012},
        "EUR": {"mean_reversion": 0.1, "volatility": 0.015},
        "JPY": {"mean_reversion": 0, "volatility": 0.005},
    },
    "fx": {"EURUSD": {"spot": 1.1, "volatility": 0.12}, "EURJPY": {"spot": 160, "volatility": 0.1}},
    "assets": {
        "EQ:DAX": {"currency": "EUR", "spot": 100, "volatility": 0.25, "yield": 0.02},
        "COM:OIL": {"currency": "USD", "spot": 80, "volatility": 0.3, "forwards": {"1Y": 76, "3Y": 73}},
    },
    "correlations": [
        {"factors": ["IR:USD", "IR:EUR"], "value": 0.5},
        {"factors": ["IR:USD", "FX:EURUSD"], "value": -0.2},
        {"factors": ["IR:EUR", "FX:EURUSD"], "value": 0.5},
        {"factors": ["EQ:DAX", "FX:EURUSD"], "value": -0.3},
        {"factors": ["IR:JPY", "FX:EURJPY"], "value": -0.4},
    ],
    "credits": {
        "ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"1Y": 0.02, "5Y": 0.03}, "rating": "A"},
        "BANK": {"currency": "USD", "recovery": 0.3, "hazard_rate": 0.04, "rating": "A"},
        "REF": {"currency": "USD", "recovery": 0.25, "default_probabilities": {"1Y": 0.03, "5Y": 0.25}},
    },
    "transition_matrix": {
        "ratings": ["A", "BBB", "BB", "D"],
        "probabilities": [[0.9, 0.07, 0.02, 0.01], [0.05, 0.85, 0.08, 0.02], [0.01, 0.09, 0.84, 0.06]],
    },
}


def market(**changes):
    """MARKET with fields replaced. A double underscore goes one level down: credits__ACME__recovery=0."""
    changed = deepcopy(MARKET)
    for place, value in changes.items():
        *parents, last = place.split("__")
        node = changed
        for parent in parents:
            node = node[parent]
        node[last] = value
    return changed


def flat_credit(hazard, recovery=0.4, **fields):
    return {"currency": "USD", "recovery": recovery, "hazard_rate": hazard, **fields}


def swap(id="swap", **fields):
    terms = {
        "currency": "USD",
        "notional": 1e7,
        "direction": "pay_fixed",
        "end": "5Y",
        "fixed": {"rate": 0.04},
    }
    return {"id": id, "type": "swap"} | terms | fields


def forward(id="forward", **fields):
    terms = {"pair": "EURUSD", "direction": "buy", "notional": 1e7, "strike": 1.13, "maturity": "2Y"}
    return {"id": id, "type": "fx_forward"} | terms | fields


def cds(id="cds", **fields):
    terms = {"reference": "REF", "currency": "USD", "direction": "buy", "notional": 1e7, "coupon": 0.03}
    return {"id": id, "type": "cds", "maturity": "3Y"} | terms | fields


def _bond(id, **fields):
    return {
        "id": id,
        "type": "bond",
        "issuer": "REF",
        "currency": "USD",
        "notional": 1e6,
        "maturity": "4Y",
    } | fields


def _option(id, type, **fields):
    return {"id": id, "type": type, "direction": "buy", "option": "call", "expiry": "2Y"} | fields


def _swaption(id, settlement, **fields):
    terms = {"direction": "buy", "expiry": "2027-05-11", "settlement": settlement}
    return {"id": id, "type": "swaption", "swap": swap(end="3Y", **fields)} | terms


def _cap(id, **fields):
    terms = {"currency": "USD", "notional": 1e7, "direction": "buy", "strike": 0.04, "end": "3Y"}
    return {"id": id, "type": "cap"} | terms | fields


EURIBOR = {
    "currency": "EUR",
    "stub": "short_back",
    "start": "2025-08-09",
    "floating": {"index": "EURIBOR-6M"},
}
RESETS = {"index": "TSFR1M", "frequency": "6M", "spread": 0.002}
EVERY_PRODUCT = [
    swap("overnight swap"),
    swap("running term swap", fixed={"rate": 0.022}, amortisation={"2Y": 4e6}, **EURIBOR),
    forward(),
    forward("cross forward", pair="USDJPY", strike=135, direction="sell"),
    cds(upfront=2e5),
    cds("simple cds", convention="simple", direction="sell", currency="EUR"),
    _bond("zero"),
    _bond("par bond", coupon=0.05, recovery_of="par"),
    _option("fx option", "fx_option", pair="EURUSD", notional=1e7, strike=1.15),
    _option("cross option", "fx_option", pair="EURJPY", notional=1e7, strike=150, option="put"),
    _option("equity option", "equity_option", asset="EQ:DAX", quantity=1e4, strike=105),
    {
        "id": "oil",
        "type": "commodity_forward",
        "asset": "COM:OIL",
        "direction": "sell",
        "quantity": 1e4,
        "strike": 75,
        "maturity": "2Y",
    },
    _swaption("cash swaption", "cash"),
    _swaption(
        "physical swaption", "physical", direction="receive_fixed", currency="EUR", fixed={"rate": 0.02}
    ),
    _cap("overnight cap"),
    _cap("term floor", type="floor", strike=0.025, **EURIBOR),
    {
        "id": "cross currency",
        "type": "cross_currency_swap",
        "end": "3Y",
        "pay": {"currency": "EUR", "notional": 1e7, "fixed": {"rate": 0.02}, "amortisation": {"2Y": 5e6}},
        "receive": {"currency": "USD", "notional": 1.1e7, "floating": {}, "amortisation": {"2Y": 5.5e6}},
    },
    swap("lookback swap", start="1M", floating={"index": "SOFR", "fixing_days": 5, "day_count": "30/360"}),
    swap("resetting swap", end="3Y", payment_days=2, floating=RESETS),
    _cap("lookback cap", start="1M", floating={"index": "SOFR", "fixing_days": 5}),
    _cap("resetting cap", floating=RESETS),
]


def leg(direction, currency="USD", notional=1e7, **fields):
    return {"direction": direction, "currency": currency, "notional": notional} | fields


def multi_leg(id, *legs, **fields):
    return {"id": id, "type": "multi_leg_swap", "end": "4Y", "legs": list(legs)} | fields


def bermudan(id="bermudan", settlement="physical", dates=("1Y", "18M", "2Y", "3Y"), **fields):
    terms = {"direction": "buy", "exercise_dates": list(dates), "settlement": settlement}
    return {"id": id, "type": "swaption", "swap": swap(**{"start": "1Y"} | fields)} | terms


def resetting(id="fx reset", **fields):
    pay = {"currency": "EUR", "notional": 1e7, "floating": {}, "amortisation": {"2Y": 5e6}}
    receive = {"currency": "USD", "notional": 1.1e7, "floating": {"spread": 0.003} | fields, "fx_reset": {}}
    return {"id": id, "type": "cross_currency_swap", "end": "3Y", "pay": pay, "receive": receive}


def fra(id="fra", **fields):
    terms = {
        "currency": "EUR",
        "notional": 1e8,
        "direction": "pay_fixed",
        "rate": 0.02,
        "start": "1Y",
        "end": "18M",
    }
    return {"id": id, "type": "fra", "floating": {"index": "EURIBOR-6M"}} | terms | fields


def commodity_swap(id="commodity swap", **fields):
    terms = {
        "asset": "COM:OIL",
        "direction": "buy",
        "quantity": 1e4,
        "strike": 75,
        "start": "1M",
        "end": "25M",
    }
    return {"id": id, "type": "commodity_swap", "frequency": "3M", "payment_days": 5} | terms | fields


TERM = {"index": "TSFR3M"}
_ZERO = {"rate": 0.04, "frequency": "once", "compounding": {"frequency": "12M"}}
_FLAT = TERM | {"frequency": "once", "spread": 0.01, "compounding": {"frequency": "3M", "method": "flat"}}
_CANCELS = {"by": "counterparty", "dates": ["1Y", "2Y"]}
_FEES = [{"date": "9M", "amount": -2e5}, {"date": "3Y", "amount": 1e5, "currency": "EUR"}]
# Trades of general legs, and those with fees, breaks, early exercise or price fixings.
STRUCTURED = [
    multi_leg(
        "basis swap",
        leg("receive", floating={"type": "averaged", "lockout_days": 2, "steps": {"2Y": 0.002}}),
        leg("pay", floating=TERM | {"gearing": 0.8, "first_rate": 0.03}, imm=True),
        leg("pay", "EUR", fixed={"rate": 0.004, "frequency": "4W"}, exchange="both", end="2Y"),
        start="1M",
    ),
    swap(
        "collared swap",
        end="3Y",
        floating=TERM | {"gearing": -1, "spread": 0.08, "floor": 0.035, "cap": 0.05},
    ),
    swap("overnight zero", fixed=_ZERO, floating={"frequency": "once"}),
    swap("flat zero", fixed=_ZERO, floating=_FLAT),
    swap("broken swap", break_date="2027-08-04", fees=_FEES),
    cds("broken cds", break_date="14M"),
    multi_leg(
        "broken reset",
        leg("pay", "EUR", floating={}, exchange="both"),
        leg("receive", notional=1.1e7, floating={}, exchange="both", fx_reset={}),
        break_date="2027-08-04",
    ),
    bermudan(),
    bermudan("cash bermudan", "cash", direction="receive_fixed", floating=TERM) | {"direction": "sell"},
    swap("cancellable", end="4Y", floating=TERM | {"floor": 0.03}, cancellation=_CANCELS),
    resetting(),
    resetting("floored reset", floor=0.035),
    forward("ndf", fixing_date="1Y", settlement_currency="EUR"),
    _option(
        "late delivery", "fx_option", pair="EURUSD", notional=1e7, strike=1.1, expiry="1Y", delivery="2Y"
    ),
    {
        "id": "fx swap",
        "type": "fx_swap",
        "pair": "EURJPY",
        "direction": "buy",
        "notional": 1e7,
        "near": {"maturity": "3M", "strike": 159},
        "far": {"maturity": "2Y", "strike": 152, "notional": 1.1e7},
    },
    fra(),
    commodity_swap(),
]
ALL = EVERY_PRODUCT + STRUCTURED
_SIDES = {"buy": "sell", "pay_fixed": "receive_fixed", "pay": "receive", "investor": "counterparty"}
_SIDES |= {second: first for first, second in _SIDES.items()}


def opposite(trade):
    """The same trade, from the other side."""
    other = deepcopy(trade) | {"id": f"opposite {trade['id']}"}
    if "pay" in other:
        other["pay"], other["receive"] = other["receive"], other["pay"]
    else:
        for side in other.get("legs", [other]):
            side["direction"] = _SIDES[side.get("direction", "buy")]
    if "cancellation" in other:
        other["cancellation"]["by"] = _SIDES[other["cancellation"]["by"]]
    for fee in other.get("fees", []):
        fee["amount"] *= -1
    return other | {"upfront": -other["upfront"]} if "upfront" in other else other


def job(trades, market=MARKET, terms=None, simulation=None, **fields):
    """One netting set with ACME. `terms` are the set's other fields."""
    netting_set = {"id": "main", "counterparty": "ACME", "trades": trades} | (terms or {})
    return {
        "market": market,
        "currency": "USD",
        "investor": "BANK",
        "netting_sets": [netting_set],
        "simulation": simulation or {},
    } | fields


def agree(first, second, slack=0.0):
    """Whether two figures, or a figure and a number, are within four joint standard errors and a share."""
    second = second if isinstance(second, dict) else {"value": second, "std_error": 0}
    allowed = 4 * hypot(first["std_error"], second["std_error"]) + slack * abs(second["value"])
    return abs(first["value"] - second["value"]) <= allowed


def _stepped(*sizes):
    return {"volatilities": dict(zip(("45D", "110D", "410D", "460D", "3Y"), sizes, strict=True))}


# Volatilities that jump far more than any desk's, at knots that differ by factor.
STEPPED = market(
    rate_models__USD={"mean_reversion": 0.03, **_stepped(0, 0.025, 0.004, 0.03, 0.01)},
    rate_models__EUR={"mean_reversion": 0.1, "volatilities": {"200D": 0.03, "2Y": 0, "5Y": 0.012}},
    fx__EURUSD={"spot": 1.1, "volatilities": {"105D": 0.04, "108D": 0.5, "500D": 0.2, "4Y": 0.06}},
    **{"assets__EQ:DAX": {"currency": "EUR", "spot": 100, **_stepped(0.5, 0.1, 0.4, 0, 0.2)}},
)
