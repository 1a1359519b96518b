"""Prices trades, today or in a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from app.engine.credit.isda import Legs
from app.engine.errors import InputError, within
from app.engine.market.market import Market
from app.engine.products.bond import Bond
from app.engine.products.cds import Cds, standard_legs
from app.engine.products.option import Option
from app.engine.products.product import Figures, Product
from app.engine.simulation.scenario import roll
from app.limits import Limits
from app.loading.fixings import naming_all_fixings
from app.loading.market import LoadedMarket
from app.loading.trades import blaming, check_exercises, check_life, trade_warnings
from app.schemas.prices import PriceRequest, Prices
from app.schemas.types import resolve

# By the credit model: the scenario's field that says how each name stands.
_STANDINGS = {
    "first_passage": ("distances", "a distance, since a trade refers to it; 1 is today's"),
    "intensity": ("hazard_multiples", "a multiple, since a trade refers to it; 1 is the median"),
}


def price(request: PriceRequest, market: LoadedMarket, limits: Limits) -> Prices:
    with naming_all_fixings(request.trades, market.engine):
        return _prices(request, market, limits)


def _prices(request: PriceRequest, market: LoadedMarket, limits: Limits) -> Prices:
    limits.check("max_trades", len(request.trades), "trades", "trades")
    today = market.engine
    products: list[Product] = []
    for i, trade in enumerate(request.trades):
        with blaming(trade, "trades", i):
            products.append(trade.product(today))
            check_life(products[-1], today, limits)
            if name := _credit_of(bare := products[-1].bare):
                today.credit(name, "reference" if isinstance(bare, Cds) else "issuer")
                today.curve(bare.currency)

    check_exercises(products, today, limits, "trades")
    bares = [each.bare for each in products]
    swaps = [each for each in bares if isinstance(each, Cds) and each.maturity > today.as_of]
    references = {each.reference for each in swaps}
    bumped = market.wider_credits(references)
    unbumped, wider = references - bumped.keys(), replace(today, credits={**today.credits, **bumped})
    then, wider = (_in_scenario(each, request, bares, limits) for each in (today, wider))
    legs, wider_legs = standard_legs(then, swaps), standard_legs(wider, swaps)
    prices = []
    warnings = [f"{name}'s spreads cannot rise by 1 bp, so it has no cs01" for name in sorted(unbumped)]
    for i, (trade, product) in enumerate(zip(request.trades, products, strict=True)):
        with blaming(trade, "trades", i):
            figures = _figures(product, then, legs)
            if isinstance(swap := product.bare, Cds) and swap.reference not in unbumped:
                figures["cs01"] = (_figures(product, wider, wider_legs)["npv"] or 0) - (figures["npv"] or 0)
        prices.append(
            {"id": trade.id, "currency": product.currency, "conventions": product.conventions(), **figures}
        )
        warnings += trade_warnings(trade, product, product.last_day(then) <= 0)
    warnings = market.warnings + warnings + _still_rates(today, bares)
    return Prices.model_validate({"prices": prices, "warnings": warnings})


def _figures(product: Product, market: Market, legs: Mapping[Cds, Legs]) -> Figures:
    return product.figures(market, legs.get(product)) if isinstance(product, Cds) else product.figures(market)


def _credit_of(product: Product) -> str | None:
    if isinstance(product, Cds):
        return product.reference
    return product.issuer if isinstance(product, Bond) else None


def _in_scenario(market: Market, request: PriceRequest, products: list[Product], limits: Limits) -> Market:
    """Today's prices are the same under either credit model."""
    if (scenario := request.scenario) is None:
        return market
    model = request.model.credit
    field, needed = _STANDINGS[model]
    standings: dict[str, float] = getattr(scenario, field)
    for other, _ in _STANDINGS.values():
        if other != field and (given := getattr(scenario, other)):
            message = f"the credit model {model!r} takes {field}, not {other}; got {given}"
            raise InputError(message, "scenario", other)
    day: date = resolve(scenario.date, market.as_of, "scenario", "date")
    if day < market.as_of:
        raise InputError(f"{day} is before as_of, {market.as_of}", "scenario", "date")
    limits.check_years(market.day(day), "years", "scenario", "date")
    for name in standings:
        market.credit(name, "scenario", field, name)
    lives: dict[str, int] = {}
    for product in products:
        if credit := _credit_of(product):
            lives[credit] = max(lives.get(credit, 0), product.last_day(market))
    for name in sorted(lives.keys() - standings.keys()):
        raise InputError(f"{name!r} needs {needed}", "scenario", field)
    with within("scenario", field):
        return roll(replace(market, credit_model=model), day, standings, lives)


def _still_rates(market: Market, products: list[Product]) -> list[str]:
    units = {
        unit for each in products if isinstance(each, Option) for unit in (each.currency, each.underlying)
    }
    still = sorted(units - set(market.assets) - set(market.rate_models))
    return [
        f"market.rate_models has no {currency}, so options are priced with its rates fixed"
        for currency in still
    ]
