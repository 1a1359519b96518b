"""The curve that a strip of par swaps implies."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.floating import last_observation
from app.engine.products.swap import Swap

_LOWEST, _HIGHEST = -0.5, 2.0
_MOST_SWEEPS, _FITTED = 20, 1e-14


def curve_from_swaps(swaps: Mapping[str, Swap], market_with: Callable[[Curve], Market]) -> Curve:
    """The curve on which each swap is worth nothing, with one forward rate for each.

    `swaps` ascend, keyed by their pillars; `market_with` puts a trial curve in its place in the market.
    """
    market = market_with(Curve.flat(0))
    swaps = {pillar: _as_quoted(swap, market) for pillar, swap in swaps.items()}
    nodes = _nodes(swaps, market)
    times, rates = np.array([0, *nodes]) / DAYS_A_YEAR, np.zeros(len(swaps))
    spans = np.diff(times)

    def curve() -> Curve:
        return Curve(times, np.append(0.0, -np.cumsum(rates * spans)))

    def value(swap: Swap) -> float:
        return float(swap.flows(market_with(curve())).zero_bonds[1].sum())

    def mispricing(moved: slice, swap: Swap, rate: float) -> float:
        rates[moved] = rate
        return value(swap)

    # A swap that pays after its node depends a little on the next rates, so it may take another sweep.
    early = [swap for swap, node in zip(swaps.values(), nodes, strict=True) if node < swap.last_day(market)]
    for sweep in range(_MOST_SWEEPS):
        for i, (pillar, swap) in enumerate(swaps.items()):
            moved = slice(i, i + 1 if sweep else None)
            trial = cache(partial(mispricing, moved, swap))
            if (trial(_LOWEST) > 0) == (trial(_HIGHEST) > 0):
                message = f"no forward rate from -50% to 200% fits the {pillar} quote of {swap.fixed.rate}"
                raise InputError(message, pillar)
            rates[moved] = brentq(trial, _LOWEST, _HIGHEST, xtol=1e-15)
        if all(abs(value(swap)) < _FITTED for swap in early):
            return curve()
    raise InputError("no curve fits the quotes that end within a payment lag of each other")


def _observed(swap: Swap, market: Market) -> tuple[int, int]:
    (floating,), leg = swap.floating_rates(), swap.floating
    return last_observation(floating, market, leg.schedule, leg.day_count)


def _as_quoted(swap: Swap, market: Market) -> Swap:
    """A swap that has wholly fixed would tell nothing of the curve, so it is fitted on the forecast.

    A longer one uses the fixings. Unless it has begun to accrue, it can do without them.
    """
    (floating,) = swap.floating_rates()
    if _observed(swap, market)[0] <= 0:
        floating = replace(floating, past_fixings="ignored")
    elif swap.floating.schedule.start >= market.as_of:
        floating = replace(floating, past_fixings="optional")
    return replace(swap, floating=replace(swap.floating, floating=floating))


def _nodes(swaps: Mapping[str, Swap], market: Market) -> list[int]:
    """Each swap's last payment day; or the end of its rate, if the next swap's rate is over by then."""
    nodes, ends = [0], [_observed(swap, market)[1] for swap in swaps.values()]
    for (pillar, swap), end, following in zip(swaps.items(), ends, [*ends[1:], np.inf], strict=True):
        paid = swap.last_day(market)
        nodes.append(paid if paid < following else end)
        if nodes[-1] <= nodes[-2] or 0 < end <= nodes[-2]:
            raise InputError(
                f"the {pillar} swap ends on the same business day as as_of or the swap before", pillar
            )
    return nodes[1:]
