"""Piecewise-flat hazards from CDS quotes. Names that share their pillars are solved together."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import isda
from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Credit, Market

QuoteKind = Literal["par_spreads", "quoted_spreads", "upfronts"]

_PRICE_TOLERANCE = 1e-14
# Default within seconds: a quote that this cannot reach, no hazard can.
_INSTANT_DEFAULT = 1e7


@dataclass(frozen=True)
class CdsQuotes:
    kind: QuoteKind
    currency: str
    recovery: float
    labels: tuple[str, ...]  # the pillars as the user wrote them
    maturities: tuple[date, ...]  # ascending
    values: tuple[float, ...]
    coupon: float = 0.0


def bootstrap(market: Market, quotes: Mapping[str, CdsQuotes]) -> dict[str, Curve]:
    """Each name's survival curve. It does not depend on which other names are solved beside it."""
    groups: defaultdict[object, dict[str, CdsQuotes]] = defaultdict(dict)
    for name, each in quotes.items():
        groups[each.kind, each.currency, each.maturities][name] = each
    curves: dict[str, Curve] = {}
    for group in groups.values():
        curves |= zip(group, _bootstrap_group(market, group), strict=True)
    return curves


def _bootstrap_group(market: Market, group: Mapping[str, CdsQuotes]) -> list[Curve]:
    """Pillar by pillar, solves for the hazard at which the standard contract has its quoted upfront.

        ln S(t) = −Σ hazards[k]·spent[k](t),    spent[k](t) being the time up to t that lies in interval k

    `hazards` is [names, pillars], and `spent` is [pillars, the pricer's times]. A par spread is a coupon with
    no upfront. A quoted spread gives its upfront through the flat hazard that has it as its par spread.
    """
    quotes = list(group.values())
    kind, maturities, discount = quotes[0].kind, quotes[0].maturities, market.curve(quotes[0].currency)
    recovery = np.array([each.recovery for each in quotes])
    fixed_coupon = np.array([each.coupon for each in quotes])
    nodes = np.array([0, *map(market.day, maturities)]) / DAYS_A_YEAR
    hazards = np.zeros((len(quotes), len(maturities)))

    for k, maturity in enumerate(maturities):
        pricer = isda.pricer(isda.contract(market.as_of, maturity), discount, nodes)
        spent = np.clip(pricer.times - nodes[:-1, None], 0, np.diff(nodes)[:, None])
        earlier = -(hazards[:, :k, None] * spent[:k]).sum(axis=1)
        quote = np.array([each.values[k] for each in quotes])
        coupon, upfront = (quote, 0 * quote) if kind == "par_spreads" else (fixed_coupon, quote)
        guess = np.maximum(quote, coupon) / (1 - recovery)
        if kind == "quoted_spreads":
            flat = _solve(_mispricing(pricer, 0 * earlier, pricer.times, quote, 0 * quote, recovery), guess)
            _require_fit(group, k, flat, market.as_of)
            upfront = pricer.legs(-flat[:, None] * pricer.times).clean_upfront(coupon, recovery)
        hazards[:, k] = _solve(_mispricing(pricer, earlier, spent[k], coupon, upfront, recovery), guess)
        _require_fit(group, k, hazards[:, k], market.as_of)

    return [Curve.through(nodes[1:], logs) for logs in -np.cumsum(hazards * np.diff(nodes), axis=1)]


def _mispricing(
    pricer: isda.Pricer, earlier: Array, spent: Array, coupon: Array, upfront: Array, recovery: Array
) -> Callable[[Array], Array]:
    def error(hazard: Array) -> Array:
        legs = pricer.legs(earlier - hazard[:, None] * spent)
        return np.asarray(legs.clean_upfront(coupon, recovery) - upfront)

    return error


def _solve(error: Callable[[Array], Array], guess: Array) -> Array:
    """The roots in [0, ∞) of rising functions: −inf where it lies below, +inf where there is none.

    Regula falsi with the Anderson-Björck step, which keeps a bracket. SciPy's vectorised solver
    spends ten times as long on bookkeeping as this takes.
    """
    far, near = np.zeros(len(guess)), 1.5 * np.maximum(guess, 1e-3)
    far_error, near_error = error(far), error(near)
    root = np.select([far_error > _PRICE_TOLERANCE, far_error >= -_PRICE_TOLERANCE], [-np.inf, 0.0], np.nan)
    while (short := (near_error < -_PRICE_TOLERANCE) & (near < _INSTANT_DEFAULT)).any():
        far, far_error = np.where(short, near, far), np.where(short, near_error, far_error)
        near = np.where(short, 4 * near, near)
        near_error = error(near)
    root[np.isnan(root) & ~(near_error >= -_PRICE_TOLERANCE)] = np.inf

    for _ in range(200):
        settled = (np.abs(near_error) <= _PRICE_TOLERANCE) | (np.abs(near - far) <= 1e-15 * near)
        root = np.where(np.isnan(root) & settled, near, root)
        if not (todo := np.isnan(root)).any():
            break
        gap = np.where(todo, near_error - far_error, np.inf)
        trial = near - near_error * (near - far) / gap
        trial_error = error(trial)
        crossed = trial_error * near_error < 0
        damping = 1 - trial_error / np.where(todo, near_error, np.inf)
        far_error = np.where(crossed, near_error, far_error * np.where(damping > 0, damping, 0.5))
        far, near, near_error = np.where(crossed, near, far), trial, trial_error
    return np.where(np.isnan(root), near, root)


def _require_fit(group: Mapping[str, CdsQuotes], k: int, hazards: Array, as_of: date) -> None:
    for row in np.flatnonzero(~np.isfinite(hazards)):
        name, quotes = list(group.items())[row]
        interval = f"between {quotes.maturities[k - 1] if k else as_of} and {quotes.maturities[k]}"
        cause = "implies a negative hazard" if hazards[row] < 0 else "is too high for any hazard"
        message = f"{name}'s {quotes.labels[k]} quote of {quotes.values[k]} {cause} {interval}"
        raise InputError(message, "market", "credits", name, quotes.kind, quotes.labels[k])


def par_spreads(market: Market, credits: Sequence[Credit], maturity: date) -> Array:
    """Of the standard contract, for credits that share a currency and their curves' nodes."""
    terms = isda.contract(market.as_of, maturity)
    pricer = isda.pricer(terms, market.curve(credits[0].currency), credits[0].survival.times)
    legs = pricer.legs(np.array([credit.survival.log(pricer.times) for credit in credits]))
    return legs.par_spread(np.array([credit.recovery for credit in credits]))


def spread_table(market: Market, credits: Sequence[Credit], maturities: Sequence[date]) -> Array:
    """The par spreads of any credits, as [credits, maturities]."""
    alike, spreads = defaultdict[object, list[int]](list), np.empty((len(credits), len(maturities)))
    for i, credit in enumerate(credits):
        alike[credit.currency, credit.survival.times.tobytes()].append(i)
    for rows in alike.values():
        for k, maturity in enumerate(maturities):
            spreads[rows, k] = par_spreads(market, [credits[i] for i in rows], maturity)
    return spreads


def widened(market: Market, sources: Mapping[str, Curve | CdsQuotes], by: float) -> dict[str, Curve]:
    """The names' curves with every spread higher. A name for which no curve fits is left out.

    Where the quotes are not spreads, the par spreads at the name's pillars stand for them.
    """
    quotes = {}
    for name, source in sources.items():
        credit = market.credits[name]
        if isinstance(source, Curve) or source.kind == "upfronts":
            if credit.currency not in market.discount_curves:
                continue
            spreads = tuple(float(par_spreads(market, [credit], day)[0]) for day in credit.pillars)
            labels = tuple(map(str, credit.pillars))
            source = CdsQuotes(
                "par_spreads", credit.currency, credit.recovery, labels, credit.pillars, spreads
            )
        quotes[name] = replace(source, values=tuple(value + by for value in source.values))
    while True:
        try:
            return bootstrap(market, quotes)
        except InputError as error:
            del quotes[str(error.path[2])]
