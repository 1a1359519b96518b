"""The quotes that a netting set depends on, and the market with one of them bumped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from app.engine.products.product import Product
from app.engine.simulation.model import Model
from app.loading.basis import bases_behind, basis_bumps
from app.loading.basis_quotes import QuotedBasis
from app.loading.curve_links import CurveLinks, CurveName
from app.loading.curve_quotes import curve_bumps
from app.loading.swaptions import QuotedSwaptions
from app.loading.volatilities import currencies_of
from app.schemas.bumps import Bump
from app.schemas.market import Market, Section


@dataclass(frozen=True)
class MarketBump:
    factor: str  # as a result names it
    section: Section
    name: str
    bump: Bump

    @property
    def credit(self) -> str | None:
        return self.name if self.section == "credits" else None

    @property
    def is_of_a_curve(self) -> bool:
        """A rate curve or an FX basis."""
        return self.factor.startswith(("IR:", "BASIS:"))

    def attempts(self, is_proxied: bool) -> list[Self]:
        """Up, then down. An option's quote or a proxy's pillar can be hemmed in, so it may go less far."""
        scales = (
            (1, 0.1, 0.001) if is_proxied else (1, 0.1) if self.bump.quote.endswith("_volatilities") else (1,)
        )
        sizes = (sign * scale * self.bump.size for scale in scales for sign in (1, -1))
        return [replace(self, bump=self.bump._replace(size=size)) for size in sizes]

    def applied_to(self, spec: Market) -> Market:
        quoted = spec.section(self.section)
        bumped = quoted[self.name].bumped(self.bump, spec.as_of)
        return spec.with_section(self.section, {**quoted, self.name: bumped})


def all_bumps(
    spec: Market, with_peers: Market, model: Model, products: Sequence[Product]
) -> list[MarketBump]:
    """Credit, rates, spots and FX bases, and then volatilities. The curves of proxies' peers count too."""
    bases = bases_behind(model.market, spec, products)
    levels, volatilities, links = [], [], CurveLinks(spec)
    for name, credit in spec.credits.items():
        if credit.spread_vol and model.market.credit_model == "intensity":
            volatilities.append(MarketBump(f"VOL:CREDIT:{name}", "credits", name, credit.volatility_bump))
    levels += [
        MarketBump(f"CREDIT:{name}", "credits", name, bump)
        for name, credit in spec.credits.items()
        for bump in credit.bumps(spec.as_of)
    ]
    for factor, section, name in _dependencies(with_peers, model, products, bases):
        for bump in _bumps(links, section, name):
            if bump.is_of_a_volatility:
                volatilities.append(MarketBump(f"VOL:{factor}", section, name, bump))
            else:
                levels.append(MarketBump(factor, section, name, bump))
    for basis in bases:  # each rests on its pair's spot, even one that is not simulated
        if (factor := f"FX:{basis.pair}") not in model.quotes:
            levels.append(MarketBump(factor, "fx", basis.pair, basis.rate.spot_bump))
    for basis in bases:
        for bump in basis_bumps(model.market, basis):
            levels.append(MarketBump(f"BASIS:{basis.pair}", "fx", basis.pair, bump))
    return levels + volatilities


def _bumps(links: CurveLinks, section: Section, name: str) -> list[Bump]:
    if section in ("discount_curves", "forward_curves"):
        return curve_bumps(links, CurveName(section, name))
    return links.spec.section(section)[name].bumps(links.spec.as_of)


def _rate_models(spec: Market, model: Model) -> list[str]:
    """Those that are simulated, and those that an implied volatility was fitted on."""
    currencies = set(model.rate_units)
    for name in (factor.removeprefix("FX:") for factor in model.quotes):
        if (spec.assets.get(name) or spec.fx[name]).implied_volatilities:
            currencies.update(currencies_of(model.market, name))
    return sorted(currencies & spec.rate_models.keys())


def _dependencies(
    spec: Market, model: Model, products: Sequence[Product], bases: Sequence[QuotedBasis]
) -> Iterator[tuple[str, Section, str]]:
    """Each market factor, and where the market quotes it."""
    currencies = {spec.assets[unit].currency if unit in spec.assets else unit for unit in model.units}
    currencies |= {credit.currency for credit in spec.credits.values()}
    currencies |= {currency for basis in bases for currency in basis.currencies}
    rates = [rate for each in products for rate in each.floating_rates()]
    rates += [rate for basis in bases for rate in basis.floating_rates(model.market)]
    modelled = _rate_models(spec, model)
    for currency in modelled:
        if spec.rate_models[currency].matrix:
            currencies.add(currency)
            rates.append(QuotedSwaptions(model.market, currency, spec.rate_models[currency]).floating)
    indexes = {rate.source.curve for rate in rates if rate.source.curve}
    indexes = CurveLinks(spec).indexes_behind(currencies, indexes)
    for name in sorted(currencies & spec.discount_curves.keys()):
        yield f"IR:{name}", "discount_curves", name
    for name in sorted(indexes & spec.forward_curves.keys()):
        yield f"IR:{name}", "forward_curves", name
    for name in modelled:
        yield f"IR:{name}", "rate_models", name
    for factor in model.quotes:
        yield factor, "assets" if factor in spec.assets else "fx", factor.removeprefix("FX:")
