"""The 100-swap book's CVA and DVA by quadrature, with none of the engine's code."""

from datetime import date

import numpy as np

from benchmarks.workloads import AS_OF, HAZARDS, MEAN_REVERSION, RATE, RECOVERY, VOLATILITY, Json


def book_cva_and_dva(swaps: list[Json]) -> tuple[float, float]:
    """On a quarter date each floating leg is at par, so the book is a function of one Gaussian."""
    quarters = np.datetime64(AS_OF, "M") + 3 * np.arange(81)
    times = (quarters.astype("datetime64[D]") + AS_OF.day - 1 - np.datetime64(AS_OF)).astype(int) / 365
    flows, floating = np.zeros(81), np.zeros(81)
    for swap in swaps:
        last = 4 * (date.fromisoformat(swap["end"]).year - AS_OF.year)
        notional = swap["notional"] * (1 if swap["direction"] == "pay_fixed" else -1)
        flows[4 : last + 1 : 4] -= notional * swap["fixed"]["rate"] * np.diff(times[: last + 1 : 4])
        flows[last] -= notional
        floating[:last] += notional

    normal = np.linspace(-8, 8, 8001)
    weights = np.exp(-(normal**2) / 2) / np.exp(-(normal**2) / 2).sum()
    exposures = []
    for k, time in enumerate(times[1:], 1):
        variance = VOLATILITY**2 * -np.expm1(-2 * MEAN_REVERSION * time) / (2 * MEAN_REVERSION)
        terms = times[k + 1 :, None] - time
        duration = -np.expm1(-MEAN_REVERSION * terms) / MEAN_REVERSION
        bonds = np.exp(-RATE * terms - duration * np.sqrt(variance) * normal - duration**2 * variance / 2)
        value = floating[k] + flows[k + 1 :] @ bonds
        exposures.append(np.exp(-RATE * time) * np.maximum([value, -value], 0) @ weights)
    defaults = -np.diff(np.exp(-np.outer(list(HAZARDS.values()), times)))
    cva, dva = (1 - RECOVERY) * (defaults * np.transpose(exposures)).sum(axis=1)
    return float(cva), float(dva)
