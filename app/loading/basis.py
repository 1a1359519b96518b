"""Each currency's FX basis, from the pair that quotes it."""

from collections.abc import Iterable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from app.engine.errors import InputError, within
from app.engine.market import market as engine
from app.engine.market.curve import Curve
from app.engine.products.basis_curve import basis_from_quotes
from app.engine.products.product import Product
from app.loading.basis_quotes import QuotedBasis
from app.loading.fits import Fits, fingerprints
from app.schemas.bumps import BASIS_POINT, Bump
from app.schemas.market import Market
from app.schemas.volatilities import Lognormal


def quoted_bases(spec: Market) -> list[QuotedBasis]:
    """Each after the one that it rests on: that of its pair's other currency."""
    by_currency: dict[str, QuotedBasis] = {}
    for pair, rate in sorted(spec.fx.items()):
        if rate.forward_points or rate.basis_swaps:
            basis = QuotedBasis(pair, rate)
            with within("market", "fx", pair):
                basis.check()
                if (rival := by_currency.setdefault(basis.currency, basis)) is not basis:
                    raise InputError(
                        f"{rival.pair} and {pair} both adjust {basis.currency}: "
                        "give one of them another basis_currency, or drop its quotes",
                        "basis_currency",
                    )
    try:
        order = list(
            TopologicalSorter({name: [each.other] for name, each in by_currency.items()}).static_order()
        )
    except CycleError as error:
        pairs = sorted({by_currency[currency].pair for currency in error.args[1]})
        message = f"the bases of {', '.join(pairs)} rest on each other in a cycle: drop one pair's quotes"
        raise InputError(message, "market", "fx", pairs[0], "basis_currency") from None
    return [by_currency[currency] for currency in order if currency in by_currency]


def with_basis(market: engine.Market, spec: Market, fits: Fits) -> engine.Market:
    market = replace(market, basis={})
    for basis in quoted_bases(spec):
        with within("market", "fx", basis.pair):
            market = replace(market, basis={**market.basis, basis.currency: _curve(market, basis, fits)})
    return market


def _curve(market: engine.Market, basis: QuotedBasis, fits: Fits) -> Curve:
    with within("forward_points" if basis.rate.forward_points else "basis_swaps"):
        curves = {currency: market.curve(currency) for currency in basis.currencies}
    if basis.other in market.basis:
        curves["basis"] = market.basis[basis.other]
    sources = [rate.source for rate in basis.floating_rates(market)]
    content = [
        basis.pair,
        basis.rate.model_dump(mode="json", exclude={*Lognormal.model_fields, "fixings"}),
        fingerprints(curves),
        [each.curve and fingerprints({each.curve: market.forward_curves[each.curve]}) for each in sources],
        [[key, sorted(market.fixings[key].items())] for each in sources for key in each.fixings],
    ]

    def fit(_: list[str]) -> dict[str, Curve]:
        quotes, spot_day = basis.quotes(market), market.day(basis.spot_date(market.as_of))
        return {basis.pair: basis_from_quotes(market, basis.pair, basis.currency, quotes, spot_day)}

    return fits.curves({basis.pair: content}, fit)[basis.pair]


def basis_warnings(market: engine.Market, spec: Market) -> list[str]:
    return [
        f"fx: in {basis.pair}'s basis_swaps, {rate.source.warning}"
        for basis in quoted_bases(spec)
        for rate in basis.floating_rates(market)
        if rate.source.warning
    ]


def bases_behind(market: engine.Market, spec: Market, products: Iterable[Product]) -> list[QuotedBasis]:
    """Those that the live trades bear, and those that they in turn rest on, by pair."""
    currencies = {name for each in products if each.last_day(market) > 0 for name in each.basis_currencies}
    found = []
    for basis in reversed(quoted_bases(spec)):
        if basis.currency in currencies:
            currencies.add(basis.other)
            found.append(basis)
    return sorted(found, key=lambda basis: basis.pair)


def basis_bumps(market: engine.Market, basis: QuotedBasis) -> list[Bump]:
    """In date order, which takes the pair's calendars to tell."""
    sizes = {"forward_points": BASIS_POINT * basis.rate.spot, "basis_swaps": BASIS_POINT}
    return [Bump(quote.field, quote.key, sizes[quote.field]) for quote in basis.quotes(market)]
