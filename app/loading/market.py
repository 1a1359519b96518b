"""From a market as it was sent to the engine's, calibrating through the curve cache."""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import replace
from functools import cached_property

from app.engine.credit.bootstrap import widened
from app.engine.credit.ratings import rating_chain
from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.conventions import CALENDARS
from app.limits import Limits
from app.loading.basis import basis_warnings
from app.loading.correlations import with_correlations
from app.loading.credits import load_credits
from app.loading.curves import with_curves
from app.loading.fits import CurveCache, Fits
from app.loading.misses import Note
from app.loading.proxies import Proxied, thin_cells, with_proxies
from app.loading.rate_models import with_rate_models
from app.loading.underlyings import with_underlyings
from app.loading.volatilities import with_volatilities
from app.schemas.bumps import BASIS_POINT
from app.schemas.credit import Credit
from app.schemas.market import Market


class LoadedMarket:
    def __init__(self, spec: Market, cache: CurveCache, limits: Limits) -> None:
        self.spec = spec
        self._fits = Fits(spec.as_of, cache)
        market, self.warnings = with_correlations(engine.Market(spec.as_of), spec, limits)
        market, self._notes, self.proxies = _calibrated(market, spec, self._fits)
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

    def under(self, model: engine.CreditModel) -> "LoadedMarket":
        return self if model == self.engine.credit_model else self._under_intensity

    @cached_property
    def _under_intensity(self) -> "LoadedMarket":
        market = copy(self)
        market.engine = replace(self.engine, credit_model="intensity")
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
            held = {
                currency: each.model_copy(
                    update={"mean_reversion": self.engine.rates(currency).mean_reversion}
                )
                for currency, each in spec.rate_models.items()
            }
            market, notes, _ = _calibrated(self.engine, spec.with_section("rate_models", held), fits)
            for note in notes:
                if note.path not in noted:
                    raise InputError(note.text, "market", note.path)
            return market

        return variant


def _calibrated(
    market: engine.Market, spec: Market, fits: Fits
) -> tuple[engine.Market, list[Note], dict[str, Proxied]]:
    """`market` gives the date, the correlations and the ratings. Each stage rests on those before it."""
    market = with_curves(market, spec, fits)
    market = with_underlyings(market, spec, fits)
    market, notes = with_rate_models(market, spec, fits)
    market, misses = with_volatilities(market, spec, fits)
    quoted = {name: each for name, each in spec.credits.items() if not each.proxy}
    market, proxies = with_proxies(replace(market, credits=load_credits(market, quoted, fits)), spec, fits)
    return market, notes + misses, proxies
