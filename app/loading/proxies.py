"""Credit curves for names with no quotes, by least squares on their peers' log spreads."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.credit.bootstrap import spread_table
from app.engine.errors import InputError, listed, look_up, nearest, within
from app.engine.market import market as engine
from app.loading.credits import load_credits
from app.loading.fits import Fits
from app.schemas.credit import MOST_PILLARS, Attribute, Credit, Proxy
from app.schemas.market import Market

_ROUNDING = 1e-10
_FEWEST_PEERS = 3


class Proxied(NamedTuple):
    quotes: Credit  # with par spreads, by date, in the proxy's place
    weights: dict[str, float]
    rms_error: float
    thin: list[tuple[Attribute, str, int]]  # its values that few peers share, and how many do


def with_credits(
    market: engine.Market, spec: Market, names: Collection[str], fits: Fits, sections: "Sections"
) -> tuple[engine.Market, dict[str, Proxied]]:
    """With those of `spec`'s names, the quoted ones first. Proxies that are alike share one of `sections`."""
    quoted = {name: spec.credits[name] for name in names if not spec.credits[name].proxy}
    market, proxies = replace(market, credits={**market.credits, **load_credits(market, quoted, fits)}), {}
    for name, credit in ((name, spec.credits[name]) for name in names):
        if proxy := credit.proxy:
            with within("market", "credits", name, "proxy", label=name):
                for attribute in proxy.by:
                    _value(name, credit, attribute)
                if (key := (*proxy.by, None, *(proxy.peers or ()))) not in sections:
                    sections[key] = _CrossSection(market, spec, proxy)
                proxies[name] = sections[key].proxied(name, credit, proxy.multiple)
    try:
        credits = {
            **market.credits,
            **load_credits(market, {name: each.quotes for name, each in proxies.items()}, fits),
        }
    except InputError as error:
        if "par_spreads" not in error.path:
            raise
        raise InputError(
            f"no curve fits the peers' spreads: {error.message}", *error.path[:3], "proxy"
        ) from None
    return replace(market, credits={name: credits[name] for name in spec.credits}), proxies


class _CrossSection:
    """X has a row for each peer: a 1, and an indicator for each value of each attribute.

    A name whose own row is u has the weights w = u·pinv(X), and the spreads exp(Σ w·ln spread).
    """

    def __init__(self, market: engine.Market, spec: Market, proxy: Proxy) -> None:
        self._by, self._peers = proxy.by, _peers(spec, proxy)
        rows = [self._cells(name, spec.credits[name]) for name in self._peers]
        self._columns = {cell: i for i, cell in enumerate(sorted({cell for row in rows for cell in row}), 1)}
        self._matrix = np.array([self._row(cells) for cells in rows])
        self._inverse, self._counts = np.linalg.pinv(self._matrix, rcond=_ROUNDING), self._matrix.sum(axis=0)
        pillars, self._logs = _log_spreads(market, self._peers)
        self._labels = list(map(str, pillars))
        residuals = self._logs - self._matrix @ (self._inverse @ self._logs)
        self._rms_error = float(np.sqrt(np.mean(residuals**2)))

    def _cells(self, name: str, credit: Credit) -> list[tuple[Attribute, str]]:
        return [(attribute, _value(name, credit, attribute)) for attribute in self._by]

    def _row(self, cells: list[tuple[Attribute, str]]) -> Array:
        row = np.zeros(1 + len(self._columns))
        row[[0, *(self._columns[cell] for cell in cells)]] = 1
        return row

    def proxied(self, name: str, credit: Credit, multiple: float) -> Proxied:
        cells = self._cells(name, credit)
        for attribute, value in cells:
            if (attribute, value) not in self._columns:
                known = [each for kind, each in self._columns if kind == attribute]
                message = f"no peer has the {attribute} {value!r}{nearest(value, known)}"
                raise InputError(message, "market", "credits", name, attribute)
        weights = (row := self._row(cells)) @ self._inverse
        if np.abs(weights @ self._matrix - row).max() > 1e-8:
            own = " and ".join(f"{attribute} {value!r}" for attribute, value in cells)
            cause = f"its peers do not tell apart the effects of {own}"
            raise InputError(
                f"{cause}: add peers, or take an attribute out. They are {listed(self._peers, 50)}", "by"
            )
        weights[np.abs(weights) < _ROUNDING] = 0
        spreads = dict(zip(self._labels, (multiple * np.exp(weights @ self._logs)).tolist(), strict=True))
        counts = ((*cell, int(self._counts[self._columns[cell]])) for cell in cells)
        return Proxied(
            credit.model_copy(update={"proxy": None, "par_spreads": spreads}),
            dict(zip(self._peers, weights.tolist(), strict=True)),
            self._rms_error,
            [each for each in counts if each[2] < _FEWEST_PEERS],
        )


Sections = dict[object, _CrossSection]


def _value(name: str, credit: Credit, attribute: Attribute) -> str:
    value: str | None = getattr(credit, attribute)
    if value is None:
        raise InputError(
            f"{name} needs a {attribute}, for a proxy by it", "market", "credits", name, attribute
        )
    return value


def _peers(spec: Market, proxy: Proxy) -> list[str]:
    for i, name in enumerate(proxy.peers or ()):
        if look_up(spec.credits, name, "market.credits", "peers", i).proxy:
            raise InputError(f"the peer {name!r} is a proxy itself, and needs quotes", "peers", i)
    peers = proxy.peers or [
        name
        for name, each in spec.credits.items()
        if not each.proxy and all(getattr(each, attribute) for attribute in proxy.by)
    ]
    if not peers:
        raise InputError(f"no quoted name has a {' and a '.join(proxy.by)}, so it has no peers", "by")
    return peers


def _log_spreads(market: engine.Market, peers: list[str]) -> tuple[list[date], Array]:
    """All the peers' pillars, and each one's par spread there, from its own curve: [peers, pillars]."""
    credits = [market.credits[name] for name in peers]
    pillars = sorted({day for credit in credits for day in credit.pillars})
    if len(pillars) > MOST_PILLARS:
        raise InputError(
            f"its peers have {len(pillars)} pillar dates between them, and the most is {MOST_PILLARS}"
        )
    for name, credit in zip(peers, credits, strict=True):
        with within("market", "credits", name, "currency"):
            market.curve(credit.currency)
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = spread_table(market, credits, pillars)
    for peer, pillar in np.argwhere(~((spreads > 0) & np.isfinite(spreads))).tolist():
        found = f"a spread of {spreads[peer, pillar] + 0:g} to {pillars[pillar]}"
        raise InputError(f"the peer {peers[peer]!r} has {found}, which has no logarithm")
    return pillars, np.log(spreads)


def thin_cells(proxies: Mapping[str, Proxied]) -> list[str]:
    """One warning for each value that few peers share."""
    names = defaultdict[tuple[Attribute, str, int], list[str]](list)
    for name, proxy in proxies.items():
        for cell in proxy.thin:
            names[cell].append(name)
    return [
        f"credits: the proxy of {listed(some)} rests on only {count} peer{'s' * (count > 1)} "
        f"with the {attribute} {value!r}"
        for (attribute, value, count), some in names.items()
    ]
