"""The requests that the benchmarks time."""

from datetime import date, timedelta
from random import Random
from typing import Any

Json = dict[str, Any]

AS_OF = date(2026, 3, 20)
RATE, MEAN_REVERSION, VOLATILITY = 0.04, 0.03, 0.01
HAZARDS, RECOVERY = {"ACME": 0.02, "BANK": 0.01}, 0.4
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y"]
DESK_PATHS = 4096


def credit(recovery: float = RECOVERY, **fields: Any) -> Json:
    return {"currency": "USD", "recovery": recovery, **fields}


def market(**fields: Any) -> Json:
    return {
        "as_of": str(AS_OF),
        "discount_curves": {"USD": {"flat_rate": RATE}},
        "credits": {name: credit(hazard_rate=hazard) for name, hazard in HAZARDS.items()},
        "rate_models": {"USD": {"mean_reversion": MEAN_REVERSION, "volatility": VOLATILITY}},
    } | fields


def quoted_market(random: Random) -> Json:
    """The same, but with every curve at ten pillars."""

    def quotes(level: float) -> Json:
        return {tenor: level * (1 + 0.02 * k + 0.001 * random.random()) for k, tenor in enumerate(TENORS)}

    credits = {name: credit(par_spreads=quotes(0.6 * hazard)) for name, hazard in HAZARDS.items()}
    return market(discount_curves={"USD": {"zero_rates": quotes(0.036)}}, credits=credits)


def job(sets: list[list[Json]], **fields: Any) -> Json:
    netting_sets = [{"id": f"set-{i}", "counterparty": "ACME", "trades": each} for i, each in enumerate(sets)]
    return {"market": market(), "currency": "USD", "investor": "BANK", "netting_sets": netting_sets} | fields


def book_swaps(random: Random | None = None) -> list[Json]:
    """The 100-swap book. With `random`, swaps of the same maturities on new terms."""
    return [
        {
            "id": f"swap-{i}",
            "type": "swap",
            "currency": "USD",
            "notional": random.uniform(1e6, 1e7) if random else 1e6 * (1 + 3 * i % 10),
            "direction": "pay_fixed" if (random.randrange(3) if random else i % 3) else "receive_fixed",
            "start": str(AS_OF),
            "end": str(AS_OF.replace(AS_OF.year + 1 + i % 20)),
            "calendar": "none",
            "fixed": {
                "rate": random.uniform(0.03, 0.05) if random else round(0.03 + 0.001 * (8 * i % 21), 3),
                "frequency": "12M",
                "day_count": "ACT/365F",
            },
            "floating": {"type": "term", "frequency": "3M", "day_count": "ACT/365F", "fixing_days": 0},
        }
        for i in range(100)
    ]


def book(seed: int, swaps: list[Json], **fields: Any) -> Json:
    """By ORE's formula: exposure at each quarter's end, and each party's default on its own."""
    model = {"default_timing": "bucket_end", "first_to_default": False}
    return job([swaps], model=model, simulation={"paths": 8192, "seed": seed, "grid": "3M"}, **fields)


def sofr_swaps(count: int, random: Random, prefix: str = "swap") -> list[Json]:
    """On the real calendar, each with dates of its own, up to 20 years."""
    starts = [AS_OF + timedelta(random.randrange(4, 365)) for _ in range(count)]
    return [
        {
            "id": f"{prefix}-{i}",
            "type": "swap",
            "currency": "USD",
            "notional": random.uniform(1e6, 1e7),
            "direction": random.choice(["pay_fixed", "receive_fixed"]),
            "start": str(start),
            "end": str(start + timedelta(round(365.25 * (19 if i == 1 else random.randint(1, 18))))),
            "fixed": {"rate": random.uniform(0.03, 0.05)},
        }
        for i, start in enumerate(starts)
    ]


def wrong_way_cds(simulation: Json) -> Json:
    """Ten years of protection, on three names that are correlated at 0.3."""
    hazards = {"ACME": 0.01, "BANK": 0.01, "REF": 0.02}
    credits = {
        name: credit(0, hazard_rate=h, loadings={"CREDIT:GLOBAL": 0.3**0.5}) for name, h in hazards.items()
    }
    cds = {"id": "cds", "type": "cds", "reference": "REF", "currency": "USD", "direction": "buy"}
    cds |= {"notional": 100, "coupon": 0.02, "maturity": "2036-03-20", "convention": "simple"}
    model = {"default_timing": "bucket_end", "joint_default": "exclude"}
    still = _still_market({"USD": 0.03}, credits=credits)
    return job([[cds]], market=still, model=model, simulation=simulation | {"grid": "3M"})


def wrong_way_fx(simulation: Json) -> Json:
    """A one-year forward with a counterparty that weakens as the euro rises."""
    loadings = {"ACME": {"CREDIT:GLOBAL": 0.5, "FX:EURUSD": -0.5}, "BANK": {"CREDIT:GLOBAL": 0.6}}
    credits = {name: credit(hazard_rate=0.01, loadings=each) for name, each in loadings.items()}
    forward = {"id": "forward", "type": "fx_forward", "pair": "EURUSD", "direction": "buy"}
    forward |= {"notional": 1e7, "strike": 1.1, "maturity": "2027-03-20"}
    fx = {"EURUSD": {"spot": 1.1, "volatility": 0.12}}
    still = _still_market({"USD": 0.03, "EUR": 0.02}, credits=credits, fx=fx)
    model = {"default_timing": "bucket_end"}
    return job([[forward]], market=still, model=model, simulation=simulation | {"grid": "1M"})


def _still_market(rates: dict[str, float], **fields: Any) -> Json:
    curves = {currency: {"flat_rate": rate} for currency, rate in rates.items()}
    models = {currency: {"mean_reversion": MEAN_REVERSION, "volatility": 0} for currency in rates}
    return market(discount_curves=curves, rate_models=models, **fields)


def many_names(random: Random) -> Json:
    """A market of 100 names, each quoted at 8 pillars."""
    levels = [random.uniform(0.003, 0.04) for _ in range(100)]
    curves = ({tenor: level * (1 + 0.08 * k) for k, tenor in enumerate(TENORS[:8])} for level in levels)
    return market(credits={f"N{i}": credit(par_spreads=curve) for i, curve in enumerate(curves)})


def many_cds(random: Random) -> list[Json]:
    """1,000 contracts on those names, at standard maturities up to 10 years."""
    return [
        {
            "id": f"cds-{i}",
            "type": "cds",
            "reference": f"N{i % 100}",
            "currency": "USD",
            "direction": "buy",
            "notional": 1e7,
            "coupon": random.choice([0.01, 0.05]),
            "maturity": str(date(random.randint(2027, 2035), random.choice([6, 12]), 20)),
        }
        for i in range(1000)
    ]
