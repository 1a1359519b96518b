"""The fields of each type of trade, found in its schema, so that a new product needs no edit here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, get_args

from app.schemas.trades import Trade
from app.schemas.trades.base import TradeBase
from app.sheets.numbers import Quantity
from app.sheets.records import FieldPath

Kind = (
    Quantity
    | Literal["count", "flag", "choice", "when", "dates", "tenor", "code", "calendar", "schedule", "text"]
)
# A field within one of these does not go by its last name alone, which is another field's.
_GROUPS = {"compounding", "cancellation", "fx_reset", "near", "far", "fees", "legs"}
_ITEM = re.compile(r"(?<=\.)\d+(?=\.)")
# What a column means for a product that has no field of that name.
_OTHERWISE = {
    "maturity": ("end", "expiry", "far.maturity"),
    "end": ("maturity", "expiry", "far.maturity"),
    "start": ("near.maturity",),
    "exercise_dates": ("cancellation.dates",),
    "cancellation.dates": ("exercise_dates",),
    "expiry": ("maturity", "end"),
    "tenor": ("end", "maturity", "expiry", "far.maturity"),
    "value_date": ("start", "maturity", "expiry"),
    "rate": ("strike", "coupon"),
    "fixed.rate": ("coupon", "strike", "rate"),
    "strike": ("fixed.rate", "rate"),
    "coupon": ("fixed.rate",),
    "spread": ("coupon",),
    "size": ("notional", "quantity"),
    "underlying": ("pair", "asset", "reference", "issuer", "index"),
    "reference": ("issuer",),
    "issuer": ("reference",),
    "asset": ("pair",),
    "index": ("asset",),
    "index_tenor": ("floating.frequency",),
    "fixed.frequency": ("frequency",),
    "fixed.day_count": ("day_count",),
}


@dataclass(frozen=True)
class TradeField:
    path: FieldPath
    kind: Kind
    choices: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """The whole path, then each shorter ending: swap.fixed.rate, fixed.rate, rate."""
        last = next((at for at, name in enumerate(self.path) if name in _GROUPS), len(self.path) - 1)
        return [".".join(self.path[start:]) for start in range(last + 1)]


@dataclass(frozen=True)
class Product:
    name: str
    model: type[TradeBase]
    fields: tuple[TradeField, ...]


@cache
def field_of(product: str, column: str) -> TradeField | str:
    """The product's field that a column fills, or why it fills none."""
    if (first := _ITEM.sub("0", column)) != column:  # each item of a list has the first one's fields
        field = field_of(product, first)
        return replace(field, path=tuple(column.split("."))) if isinstance(field, TradeField) else field
    for name in (column, *_OTHERWISE.get(column, ())):
        ending = [each for each in PRODUCTS[product].fields if name in each.names]
        found = [each for each in ending if each.names[0] == name] or ending
        if len(found) > 1:
            either = " or ".join(each.names[0] for each in found)
            return f"for the type {product!r} this may be {either}; name the column in full"
        if found and not (name != column and found[0].path[0] == "floating" and column.startswith("fixed.")):
            return found[0]
    return f"the type {product!r} has no such field; leave the cell empty"


def _products() -> Iterator[Product]:
    union, _ = get_args(Trade)
    for model in get_args(union):
        schema = model.model_json_schema()
        fields = tuple(_fields(schema, schema.get("$defs", {}), ()))
        for name in get_args(model.model_fields["type"].annotation):
            yield Product(name, model, fields)


def _fields(schema: dict[str, Any], definitions: dict[str, Any], path: FieldPath) -> Iterator[TradeField]:
    schema = next(each for each in schema.get("anyOf", [schema]) if each.get("type") != "null")
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], schema)
    if "$ref" in schema.get("items", {}):
        yield from _fields(schema["items"], definitions, (*path, "0"))
        return
    for name, inner in schema.get("properties", {}).items():
        yield from _fields(inner, definitions, (*path, name))
    if "properties" not in schema:
        choices = tuple(schema.get("enum", [schema["const"]] if "const" in schema else []))
        yield TradeField(path, "choice" if choices else _kind(schema, path[-1]), choices)


def _kind(schema: dict[str, Any], name: str) -> Kind:
    by_type: dict[str, Kind] = {"integer": "count", "boolean": "flag", "object": "schedule", "array": "dates"}
    if schema["type"] in by_type:
        return by_type[schema["type"]]
    if schema["type"] == "number":
        return "spread" if name == "spread" else "rate" if schema.get("maximum") == 1 else "amount"
    # A pattern is told by what it accepts.
    by_sample: dict[str, Kind] = {"2026-03-20": "when", "3M": "tenor", "USD": "code", "EURUSD": "code"}
    for sample, kind in by_sample.items():
        if re.fullmatch(schema.get("pattern", ""), sample):
            return kind
    return "when" if schema.get("format") == "date" else "calendar" if name == "calendar" else "text"


PRODUCTS = {product.name: product for product in _products()}
