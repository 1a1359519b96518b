"""Checks a market's factors: that those named exist, and that their correlations and loadings can hold."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from app.engine.errors import InputError, nearest
from app.engine.market import market as engine
from app.engine.market.correlation import ROUNDING, nearest_correlation, smallest_eigenvalue
from app.limits import Limits
from app.schemas.credit import Credit
from app.schemas.market import Market


def with_correlations(market: engine.Market, spec: Market, limits: Limits) -> tuple[engine.Market, list[str]]:
    """Returns the market with its correlations, and a warning if they were repaired."""
    redundant = _check_pairs(spec)
    known = _factors(spec)
    correlations: dict[frozenset[str], float] = {}
    for i, each in enumerate(spec.correlations):
        for j, factor in enumerate(each.factors):
            _require(factor, known, "correlations", i, "factors", j)
        if len(pair := frozenset(each.factors)) < 2 or pair in correlations:
            raise InputError(
                f"{each.factors} must be two factors, and given once", "market", "correlations", i, "factors"
            )
        correlations[pair] = each.value
    market, warnings = _valid(replace(market, correlations=correlations), spec.repair_correlations, limits)

    check_links(market, spec, spec.credits, limits)
    return market, redundant + warnings


def check_links(market: engine.Market, spec: Market, credits: Mapping[str, Credit], limits: Limits) -> None:
    """The loadings and jumps of some credits."""
    known = _factors(spec)
    for name, credit in credits.items():
        for factor in credit.default_jumps:
            _require(factor, known, "credits", name, "default_jumps", factor)
        if factors := sorted(credit.loadings):
            limits.check("max_factors", len(factors), "factors", "market", "credits", name, "loadings")
            for factor in factors:
                _require(factor, known, "credits", name, "loadings", factor)
            loadings = np.array([credit.loadings[factor] for factor in factors])
            if (explained := loadings @ market.correlation(factors) @ loadings) > 1 + 1e-9:
                message = f"{name}'s loadings explain {explained:.2%} of its variance, and the most is 100%"
                raise InputError(message, "market", "credits", name, "loadings")


def _factors(spec: Market) -> set[str]:
    known = {f"IR:{name}" for name in (*spec.discount_curves, *spec.rate_models)}
    return known | {f"FX:{pair}" for pair in spec.fx} | set(spec.assets)


def _require(factor: str, known: set[str], *path: str | int) -> None:
    if factor not in known and not factor.startswith("CREDIT:"):
        raise InputError(
            f"the factor {factor!r} is not in the market{nearest(factor, known)}", "market", *path
        )


def _check_pairs(spec: Market) -> list[str]:
    """Warns of each pair that closes a triangle, since no one model can honour all of its quotes."""
    linked: dict[str, set[str]] = {}
    warnings = []
    for pair in sorted(spec.fx):
        if (inverse := pair[3:] + pair[:3]) in spec.fx:
            cause = (
                "names one currency twice"
                if inverse == pair
                else f"and {inverse!r} are one rate: give it once"
            )
            raise InputError(f"{pair!r} {cause}", "market", "fx", pair)
        first, second = (linked.setdefault(currency, {currency}) for currency in (pair[:3], pair[3:]))
        if first is second:
            use = "each currency is converted through the fewest pairs, so a job may leave one quote unused"
            warnings.append(f"fx: {pair} is also a cross of other pairs; {use}")
        else:
            first |= second
            linked |= dict.fromkeys(second, first)
    return warnings


def _valid(market: engine.Market, repair: bool, limits: Limits) -> tuple[engine.Market, list[str]]:
    factors = sorted({factor for pair in market.correlations for factor in pair})
    limits.check("max_factors", len(factors), "correlated factors", "market", "correlations")
    matrix = market.correlation(factors)
    if (eigenvalue := smallest_eigenvalue(matrix)) >= -ROUNDING:
        return market, []
    cause = f"the correlations cannot hold together: their smallest eigenvalue is {eigenvalue:.4g}"
    if not repair:
        advice = "set market.repair_correlations to use the nearest valid matrix"
        raise InputError(f"{cause}; {advice}", "market", "correlations")
    valid, pairs = nearest_correlation(matrix), list(combinations(range(len(factors)), 2))
    i, j = max(pairs, key=lambda pair: abs(valid[pair] - matrix[pair]))
    change = f"{factors[i]} with {factors[j]}, from {matrix[i, j]:.6g} to {valid[i, j]:.6g}"
    repaired = {frozenset((factors[i], factors[j])): float(valid[i, j]) for i, j in pairs}
    return replace(market, correlations=repaired), [
        f"{cause}. They were repaired; the largest change is {change}"
    ]
