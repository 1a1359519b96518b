"""The sensitivities to credit quotes, and their hedges. A proxied name's are passed on to its peers."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.credit import isda
from app.engine.credit.bootstrap import spread_table
from app.engine.errors import InputError
from app.engine.market.market import Credit
from app.engine.xva.sums import Estimate
from app.engine.xva.totals import Totals
from app.loading.credits import load_credits
from app.loading.fits import Fits
from app.loading.market import LoadedMarket
from app.schemas.base import Figure
from app.schemas.bumps import Bump
from app.schemas.results import Sensitivity


class _Made(NamedTuple):
    bump: Bump
    credit: Credit


class CreditRows:
    """`families` are the numbers of the bumps of each name that the set uses, in the order of its pillars."""

    def __init__(self, market: LoadedMarket, families: Mapping[str, list[int]], totals: Totals) -> None:
        self._loaded, self._market, self._families, self._totals = market, market.engine, families, totals
        self._proxies = {name: market.proxies[name] for name in families if name in market.proxies}
        peers = {peer for proxy in self._proxies.values() for peer, weight in proxy.weights.items() if weight}
        self._quoted = {
            name: market.spec.credits[name] for name in sorted((families.keys() - self._proxies) | peers)
        }

    def report(self) -> tuple[list[Sensitivity], list[str]]:
        """Also returns a warning for each row that is missing."""
        rows, warnings = [], []
        stuck = [name for name in self._proxies if None in self._sizes(name)]
        for name, quoted in self._quoted.items():
            if blocked := [each for each in stuck if self._proxies[each].weights.get(name)]:
                warnings.append(
                    f"no curve fits a bump of the proxy {blocked[0]}, so its peer {name} has no sensitivity"
                )
                continue
            found = {bump: self._made.get((name, bump.pillar)) for bump in quoted.bumps(self._market.as_of)}
            warnings += [no_fit("credits", name, bump) for bump, made in found.items() if not made]
            if made := [each for each in found.values() if each]:
                rows += self._rows(name, made, is_whole=len(made) == len(found))
        return rows, warnings

    def _sizes(self, name: str) -> list[float | None]:
        return list(map(self._totals.size_of, self._families[name]))

    @cached_property
    def _made(self) -> dict[tuple[str, str | None], _Made]:
        """A name that the set uses has the bumps that its paths had. A mere peer's go up, or else down."""
        own, peers = [], []
        for name, quoted in self._quoted.items():
            bumps = quoted.bumps(self._market.as_of)
            if name in self._families:
                sized = zip(bumps, self._sizes(name), strict=True)
                own += [(name, bump._replace(size=size)) for bump, size in sized if size]
            else:
                peers += [(name, bump) for bump in bumps]
        made = self._fit(own + peers)
        left = [
            (name, bump._replace(size=-bump.size)) for name, bump in peers if (name, bump.pillar) not in made
        ]
        return made | self._fit(left)

    def _fit(self, bumps: list[tuple[str, Bump]]) -> dict[tuple[str, str | None], _Made]:
        """Those that a curve fits. They are far quicker together, so only a failure parts them."""
        as_of = self._market.as_of
        with suppress(InputError):
            quotes = {str(i): self._quoted[name].bumped(bump, as_of) for i, (name, bump) in enumerate(bumps)}
            credits = load_credits(self._market, quotes, Fits(as_of, None)).values()
            return {
                (name, bump.pillar): _Made(bump, each)
                for (name, bump), each in zip(bumps, credits, strict=True)
            }
        half = len(bumps) // 2
        return self._fit(bumps[:half]) | self._fit(bumps[half:]) if half else {}

    def _rows(self, name: str, made: list[_Made], is_whole: bool) -> list[Sensitivity]:
        """Each row, and each hedge, is a mix of the bumps that were run. Two names' errors are added."""
        hedges = self._hedges(name, made) if is_whole else None
        weights = np.eye(len(made)) if hedges is None else np.vstack([np.eye(len(made)), hedges])
        found = np.zeros((len(weights), 3, 2))
        for source, mix in self._mixes(name, made).items():
            found += self._totals.mixed(self._families[source], weights @ mix)
        notionals = [(None, None)] * len(made) if hedges is None else found[len(made) :, 2].tolist()
        return [
            Sensitivity(
                factor=f"CREDIT:{name}",
                pillar=bump.pillar,
                bump=bump.size,
                cva=Figure.of(Estimate(*cva)),
                dva=Figure.of(Estimate(*dva)),
                hedge_notional=notional,
                hedge_std_error=error,
            )
            for (bump, _), (cva, dva, _), (notional, error) in zip(
                made, found.tolist(), notionals, strict=False
            )
        ]

    def _mixes(self, name: str, made: list[_Made]) -> dict[str, Array]:
        """By each name that it moves: how many of that name's bumps each of its own is, as [own, theirs]."""
        mixes = {name: np.eye(len(made))} if name in self._families else {}
        credits = [self._market.credits[name], *(each.credit for each in made)]
        for proxied, proxy in self._proxies.items():
            if weight := proxy.weights.get(name):
                spreads = spread_table(self._market, credits, self._market.credits[proxied].pillars)
                own = np.array(list((proxy.quotes.par_spreads or {}).values()))
                ratios = np.maximum(spreads[1:] / spreads[0], 1e-12)
                mixes[proxied] = own * (ratios**weight - 1) / np.array(self._sizes(proxied))
        return mixes

    def _hedges(self, name: str, made: list[_Made]) -> Array | None:
        """The standard CDS to each pillar that gain 1 under one bump, and 0 under the others.

        They are gains⁻¹, [pillars, bumps], where gains[i, j] is what a unit of CDS j gains under bump i.
        """
        market, credit = self._market, self._market.credits[name]
        if credit.currency not in market.discount_curves:
            return None
        curves, gains = (
            [credit.survival, *(each.credit.survival for each in made)],
            np.empty((len(made),) * 2),
        )
        for j, day in enumerate(credit.pillars):
            pricer = isda.pricer(
                isda.contract(market.as_of, day), market.curve(credit.currency), credit.survival.times
            )
            legs = pricer.legs(np.array([curve.log(pricer.times) for curve in curves]))
            coupon = self._quoted[name].coupon or legs.par_spread(credit.recovery)[0]
            values = legs.clean_upfront(coupon, credit.recovery) * legs.settlement_discount
            gains[:, j] = values[1:] - values[0]
        return np.linalg.pinv(gains) if np.isfinite(gains).all() else None


def no_fit(section: str, name: str, bump: Bump) -> str:
    path = ".".join(filter(None, (section, name, bump.quote, bump.pillar)))
    return f"no market fits a bump of {path} either way, so it has no sensitivity"
