"""A fitted volatility as the cache keeps it: with the quotes that it misses, so that they are always told."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.engine.arrays import Array
from app.engine.errors import InputError
from app.engine.market.volatility import Volatility
from app.schemas.base import dotted
from app.schemas.types import Pillar

_MET, _WORST_MISS = 1e-6, 0.1  # as shares of the quote


class Note(NamedTuple):
    """A warning about a fit."""

    path: str  # in the market
    text: str


def require_positive(quotes: Sequence[Pillar]) -> None:
    for each in quotes:
        if each.value <= 0:
            raise InputError(
                f"an option's volatility cannot be {each.value:g}: leave the quote out", each.label
            )


def require_below(highest: float, expiries: Sequence[Pillar], volatility: Volatility) -> None:
    for expiry, size in zip(expiries, volatility.values, strict=True):
        if not size <= highest:
            needed = f"takes an instantaneous volatility of {size:.4g} or more, and the most is {highest:g}"
            raise InputError(f"the {expiry.label} quote of {expiry.value:.6g} {needed}", expiry.label)


def packed(volatility: Volatility, quotes: Sequence[Pillar], reached: Array, shares: Array) -> dict[str, Any]:
    """`reached` are the model's values, and `shares` their relative errors. A wide miss is refused."""
    misses = []
    for quote, value, share in zip(quotes, reached, shares, strict=True):
        if not abs(share) <= _MET:
            nearest = f"the {'least' if share > 0 else 'most'} attainable is {value:.6g}"
            text = f"no volatility meets the {quote.label} quote of {quote.value:.6g}: {nearest}"
            if not abs(share) <= _WORST_MISS:
                raise InputError(f"{text}, which is more than {_WORST_MISS:.0%} away", quote.label)
            misses.append((quote.label, f"{text}, and the model takes that"))
    return {"values": volatility.values, "knots": volatility.knots, "misses": misses}


def unpacked(fit: dict[str, Any], *path: str) -> tuple[Volatility, list[Note]]:
    notes = [Note(dotted((*path, label)), text) for label, text in fit["misses"]]
    return Volatility(tuple(fit["values"]), tuple(fit["knots"])), notes
