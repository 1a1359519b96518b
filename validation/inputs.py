"""The requests that the studies share. Every input is illustrative."""

import json
from datetime import date
from pathlib import Path
from typing import Any

from app.engine.market.dates import DAYS_A_YEAR, add_tenor
from validation.lab import Json

ROOT = Path(__file__).parents[1]
AS_OF = date(2026, 3, 20)
USD_RATE, EUR_RATE, SPOT, FX_VOLATILITY = 0.03, 0.02, 1.1, 0.12
FX_NOTIONAL, CDS_NOTIONAL, CDS_COUPON = 10_000_000, 100, 0.02
PARTY_HAZARD, REFERENCE_HAZARD, RECOVERY = 0.01, 0.02, 0.4


def years(tenor: str, count: int = 1) -> float:
    return (add_tenor(AS_OF, tenor, count) - AS_OF).days / DAYS_A_YEAR


def example(name: str) -> Json:
    return dict(json.loads((ROOT / "examples" / f"{name}.json").read_text("utf-8")))


def credit(hazard: float, correlation: float = 0, **fields: Any) -> Json:
    """Two names with the same `correlation` have it between their drivers."""
    loadings = {"CREDIT:GLOBAL": correlation**0.5} if correlation else {}
    return {"currency": "USD", "recovery": RECOVERY, "hazard_rate": hazard, "loadings": loadings} | fields


def market(credits: Json) -> Json:
    still = {"mean_reversion": 0.03, "volatility": 0}
    return {
        "as_of": str(AS_OF),
        "discount_curves": {"USD": {"flat_rate": USD_RATE}, "EUR": {"flat_rate": EUR_RATE}},
        "rate_models": {"USD": still, "EUR": still},
        "fx": {"EURUSD": {"spot": SPOT, "volatility": FX_VOLATILITY}},
        "credits": credits,
    }


def _job(credits: Json, trade: Json, terms: Json) -> Json:
    netting_set = {"id": "main", "counterparty": "ACME", "trades": [{"id": "trade", **trade}], **terms}
    return {"market": market(credits), "currency": "USD", "netting_sets": [netting_set]}


def fx_forward(maturity: str, loading: float = 0, strike: float = SPOT, **terms: Any) -> Json:
    """The investor buys euros, so a negative loading is wrong-way."""
    trade = {"type": "fx_forward", "pair": "EURUSD", "direction": "buy", "notional": FX_NOTIONAL}
    acme = credit(PARTY_HAZARD, loadings={"FX:EURUSD": loading} if loading else {})
    return _job({"ACME": acme}, trade | {"strike": strike, "maturity": maturity}, terms)


def cds(correlation: float, bilateral: bool = True) -> Json:
    """Ten years of protection bought on REF. Nobody recovers anything."""
    hazards = {"ACME": PARTY_HAZARD, "BANK": PARTY_HAZARD, "REF": REFERENCE_HAZARD}
    credits = {name: credit(hazard, correlation, recovery=0) for name, hazard in hazards.items()}
    trade = {"type": "cds", "convention": "simple", "reference": "REF", "currency": "USD", "direction": "buy"}
    trade_terms = {"notional": CDS_NOTIONAL, "coupon": CDS_COUPON, "maturity": "10Y"}
    return _job(credits, trade | trade_terms, {}) | {"investor": "BANK" if bilateral else None}
