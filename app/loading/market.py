"""From a market as it was sent to the engine's, calibrating through the curve cache."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace

from app.engine.credit.bootstrap import widened
from app.engine.credit.ratings import rating_chain
from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.conventions import CALENDARS
from app.limits import Limits
from app.loading.basis import basis_warnings
from app.loading.correlations import check_links, with_correlations
from app.loading.curves import with_curves
from app.loading.fits import CurveCache, Fits
from app.loading.misses import Note
from app.loading.proxies import Proxied, Sections, thin_cells, with_credits
from app.loading.rate_models import with_rate_models
from app.loading.stress import shifted_proxy, stressed
from app.loading.underlyings import with_underlyings
from app.loading.volatilities import with_volatilities
from app.schemas.base import dotted
from app.schemas.bumps import BASIS_POINT
from app.schemas.credit import Credit
from app.schemas.market import Market
from app.schemas.stress import Stress


class LoadedMarket:
    def __init__(self, spec: Market, cache: CurveCache, limits: Limits) -> None:
        self.spec, self._cache, self._limits, self._sections = spec, cache, limits, Sections()
        self._fits, self._peers = Fits(spec.as_of, cache), spec.credits
        market, self.warnings = with_correlations(engine.Market(spec.as_of), spec, limits)
        market, self._notes, self.proxies = _calibrated(market, spec, self._fits, self._sections)
        self.warnings += [f"{note.path}: {note.text}" for note in self._notes]
        self.warnings += [
            f"fx: {pair}'s spot_days skip no {currency} holiday, since that calendar is not known"
            for pair, rate in spec.fx.items()
            for currency in (pair[:3], pair[3:])
            if rate.spot_days and currency not in CALENDARS
        ]
        self.warnings += basis_warnings(market, spec) + thin_cells(self.proxies)
        if matrix := spec.transition_matrix:
            with within("market", "transition_matrix"):
                chain, notes = rating_chain(matrix.ratings, matrix.probabilities)
            market = replace(market, ratings=chain)
            self.warnings += [f"transition_matrix: {note}" for note in notes]
        self.engine, self.cached = market, not self._fits.computed
        self._wider: dict[str, engine.Credit] = {}
        self._derived: dict[str, LoadedMarket] = {}

    def another(self, spec: Market) -> "LoadedMarket":
        """Through the same cache."""
        return LoadedMarket(spec, self._cache, self._limits)

    def _with(self, market: engine.Market) -> "LoadedMarket":
        loaded = copy(self)
        loaded.engine, loaded._wider, loaded._derived = market, {}, {}
        return loaded

    def under(self, model: engine.CreditModel) -> "LoadedMarket":
        if model != self.engine.credit_model and model not in self._derived:
            self._derived[model] = self._with(replace(self.engine, credit_model=model))
        return self._derived.get(model, self)

    def with_credit(self, name: str, credit: Credit) -> "LoadedMarket":
        """With one more name, or another credit for one. It is no other's peer."""
        spec = self.spec.with_section("credits", {**self.spec.credits, name: credit})
        check_links(self.engine, spec, {name: credit}, self._limits)
        among = spec.with_section("credits", {**self._peers, name: credit})
        market, proxies = with_credits(self.engine, among, [name], Fits(spec.as_of, None), self._sections)
        loaded = self._with(replace(market, credits={**self.engine.credits, name: market.credits[name]}))
        loaded.spec = spec
        loaded.proxies = {other: each for other, each in self.proxies.items() if other != name} | proxies
        loaded.warnings = self.warnings + thin_cells(proxies)
        return loaded

    def stressed(self, stress: Stress) -> "LoadedMarket":
        key = json.dumps([each.model_dump() for each in stress.shifts])
        if not (found := self._derived.get(key)):
            if len(self._derived) > self._limits.max_stresses:
                self._derived = {}
            found = self.another(stressed(self.spec, self.engine, stress))
            found = self._derived[key] = found.with_proxies_shifted(stress, found.proxies)
        return found

    def with_proxies_shifted(self, stress: Stress, names: Collection[str]) -> "LoadedMarket":
        """A proxy follows its peers. A shift that spells out its name then moves its own spreads."""
        market = self
        for name in names:
            if quotes := shifted_proxy(name, self.proxies[name].quotes, self.engine, stress):
                market = market.with_credit(name, quotes)
        return market

    def quotes_of(self, name: str) -> Credit:
        """For a proxied name, the par spreads that its peers give it."""
        return self.proxies[name].quotes if name in self.proxies else self.spec.credits[name]

    def behind(self, names: Collection[str]) -> dict[str, Credit]:
        """The credits that give these names' curves on any rates.

        A proxy needs its peers, unless they all quote par spreads at its own pillars.
        """
        quoted, fitted, found = (
            self.spec.credits,
            self.engine.credits,
            {name: self.quotes_of(name) for name in names},
        )
        for name in self.proxies.keys() & names:
            peers, proxy = list(self.proxies[name].weights), quoted[name].proxy
            if proxy and not all(
                quoted[each].par_spreads and fitted[each].pillars == fitted[name].pillars for each in peers
            ):
                found[name] = quoted[name].model_copy(
                    update={"proxy": proxy.model_copy(update={"peers": peers})}
                )
                found |= {each: quoted[each] for each in peers}
        return found

    def wider_credits(self, names: Collection[str]) -> dict[str, engine.Credit]:
        """With spreads 1 bp higher, for cs01. A name that no curve then fits is left out."""
        market = self.engine
        new = {name: self.quotes_of(name) for name in sorted(names) if name not in self._wider}
        sources = {name: each.source(market.as_of, each.pillars(market.as_of)) for name, each in new.items()}
        for name, curve in widened(market, sources, BASIS_POINT).items():
            self._wider[name] = replace(market.credits[name], survival=curve)
        return {name: self._wider[name] for name in names if name in self._wider}

    def variants(self) -> Callable[[Market], engine.Market]:
        """Makes this market with other quotes, fitting only what it has not met before.

        It holds the mean reversions, and refuses to miss a quote that this market meets.
        """
        fits, noted = self._fits.in_memory(), {note.path for note in self._notes}

        def variant(spec: Market) -> engine.Market:
            market, notes, _ = _calibrated(self.engine, spec.with_mean_reversions_of(self.engine), fits, {})
            for note in notes:
                if note.path not in noted:
                    raise InputError(note.text, "market", note.path)
            return market

        return variant


def _calibrated(
    market: engine.Market, spec: Market, fits: Fits, sections: Sections
) -> tuple[engine.Market, list[Note], dict[str, Proxied]]:
    """`market` gives the date, the correlations and the ratings. Each stage rests on those before it."""
    market = with_curves(market, spec, fits)
    market = with_underlyings(market, spec, fits)
    market, notes = with_rate_models(market, spec, fits)
    market, misses = with_volatilities(market, spec, fits)
    market, proxies = with_credits(replace(market, credits={}), spec, spec.credits, fits, sections)
    return market, notes + misses, proxies


@contextmanager
def under_stress(stresses: Sequence[Stress], i: int) -> Iterator[None]:
    """Blames the stress for any refusal."""
    try:
        yield
    except InputError as error:
        where = f"{dotted(error.path)}: " if error.path else ""
        raise InputError(
            f"under the stress {stresses[i].id!r}, {where}{error.message}", "stresses", i
        ) from None
