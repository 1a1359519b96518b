"""The quotes that a netting set depends on, and the market with one of them moved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.engine.errors import InputError
from app.engine.market.dates import resolve
from app.engine.products.product import Product
from app.engine.simulation.model import Model
from app.schemas.market import Market

_BASIS_POINT, _PERCENT = 1e-4, 1e-2


@dataclass(frozen=True)
class Bump:
    factor: str
    pillar: str | None
    size: float
    place: tuple[str, ...]  # of the quote, in the market

    @property
    def credit(self) -> str | None:
        return self.place[1] if self.place[0] == "credits" else None


def all_bumps(spec: Market, model: Model, products: Sequence[Product]) -> list[Bump]:
    return [*_credit_bumps(spec), *_rate_bumps(spec, model, products), *_factor_bumps(spec, model)]


def _credit_bumps(spec: Market) -> Iterator[Bump]:
    for name, credit in spec.credits.items():
        for pillar in credit.pillars(spec.as_of):
            place = ("credits", name, credit.kind, *([pillar.label] if pillar.label else []))
            yield Bump(f"CREDIT:{name}", pillar.label or None, _BASIS_POINT, place)


def _rate_bumps(spec: Market, model: Model, products: Sequence[Product]) -> Iterator[Bump]:
    currencies = {spec.assets[unit].currency if unit in spec.assets else unit for unit in model.units}
    currencies |= {credit.currency for credit in spec.credits.values()}
    indices = {rate.source.curve for each in products for rate in each.floating_rates() if rate.source.curve}
    for field, names in (("discount_curves", currencies), ("forward_curves", indices)):
        for name in sorted(names & getattr(spec, field).keys()):
            curve = getattr(spec, field)[name]
            if curve.kind == "flat_rate":
                yield Bump(f"IR:{name}", None, _BASIS_POINT, (field, name, curve.kind))
                continue
            for label in curve.labels(spec.as_of):
                yield Bump(f"IR:{name}", label, _BASIS_POINT, (field, name, curve.kind, label))


def _factor_bumps(spec: Market, model: Model) -> Iterator[Bump]:
    places = {
        factor: ("assets", factor) if factor in spec.assets else ("fx", factor[3:]) for factor in model.quotes
    }
    for factor, place in places.items():
        quoted = spec.assets.get(factor) or spec.fx[place[1]]
        yield Bump(factor, None, _PERCENT * quoted.spot, (*place, "spot"))
    for unit in model.rate_units:
        yield Bump(f"VOL:IR:{unit}", None, _BASIS_POINT, ("rate_models", unit, "volatility"))
    for factor, place in places.items():
        yield Bump(f"VOL:{factor}", None, _PERCENT, (*place, "volatility"))


def moved(spec: Market, place: tuple[str, ...], size: float) -> Market:
    def change(node: Any, keys: tuple[str, ...]) -> Any:
        if keys:
            if isinstance(node, BaseModel):
                return node.model_copy(update={keys[0]: change(getattr(node, keys[0]), keys[1:])})
            return node | {keys[0]: change(node[keys[0]], keys[1:])}
        if place[2] == "discount_factors":  # its zero rate is what moves
            return node * np.exp(-size * (resolve(place[3], spec.as_of) - spec.as_of).days / 365)
        if place[2] == "default_probabilities" and not 0 <= node + size < 1:
            raise InputError("not a probability")
        return node + size

    market: Market = change(spec, place)
    if place[0] == "assets" and place[2] == "spot" and (forwards := spec.assets[place[1]].forwards):
        scale = 1 + size / spec.assets[place[1]].spot  # the forward curve moves with the spot
        asset = market.assets[place[1]].model_copy(
            update={"forwards": {k: v * scale for k, v in forwards.items()}}
        )
        return market.model_copy(update={"assets": market.assets | {place[1]: asset}})
    return market
