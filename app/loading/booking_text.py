"""A netting set's claims and warnings as JSON, so that a worker need not book what the API has booked.

Claims of one class are stored by column: each field's arrays end to end, as bytes, with their lengths.
"""

import base64
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from itertools import accumulate, islice, pairwise
from typing import Any, get_type_hints

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.market.market import Market

Claims = list[list[Claim]]  # of each trade


def dumps(claims: Claims, warnings: list[str]) -> str:
    """Empty if a claim is made of anything but its market, arrays, scalars, and records of these."""
    order, by_class = [], defaultdict[str, list[Claim]](list)
    for of_trade in claims:
        for claim in of_trade:
            order.append(name := type(claim).__name__)
            by_class[name].append(claim)
    try:
        columns = {name: _column(each) for name, each in by_class.items()}
    except (TypeError, ValueError):
        return ""
    stored = {"counts": list(map(len, claims)), "order": order, "columns": columns, "warnings": warnings}
    return json.dumps(stored, separators=(",", ":"))


def loads(text: str, market: Market) -> tuple[Claims, list[str]] | None:
    """None if a release whose claims have other classes or fields wrote it."""
    stored, classes = json.loads(text), _subclasses(Claim)
    try:
        by_class = {
            name: iter(_values(classes[name], column, market)) for name, column in stored["columns"].items()
        }
    except (KeyError, TypeError):
        return None
    claims = (next(by_class[name]) for name in stored["order"])
    return [list(islice(claims, count)) for count in stored["counts"]], stored["warnings"]


def _column(values: Sequence[Any]) -> dict[str, Any]:
    first = values[0]
    kinds: list[Any] = list(set(map(type, values)))
    if set(kinds) <= {str, int, float, bool}:
        return {"scalars": values}
    if all(issubclass(kind, np.generic | int | float) for kind in kinds):
        return _packed(np.array(values))
    if len(kinds) > 1:
        raise TypeError(f"a column holds {kinds}")
    if isinstance(first, Market):
        return {"markets": len(values)}
    if kinds == [tuple] and not any(values):
        return {"empty": len(values)}
    if isinstance(first, np.ndarray):
        return _packed(np.concatenate(values)) | {"lengths": list(map(len, values))}
    return {"fields": {name: _column([getattr(v, name) for v in values]) for name in _fields(kinds[0])}}


def _values(kind: Any, column: dict[str, Any], market: Market) -> list[Any]:
    match column:
        case {"markets": count}:
            return [market] * int(count)
        case {"empty": count}:
            return [()] * int(count)
        case {"scalars": scalars}:
            return list(scalars)
        case {"lengths": lengths}:
            array = _unpacked(column)
            return [array[first:stop] for first, stop in pairwise(accumulate(lengths, initial=0))]
        case {"fields": stored}:
            if list(stored) != list(kinds := _fields(kind)):
                raise TypeError(f"{kind} has other fields")
            return list(map(kind, *(_values(kinds[name], stored[name], market) for name in kinds)))
    return list(_unpacked(column))


def _packed(array: Array) -> dict[str, Any]:
    """Whole numbers are mostly days, which two bytes hold."""
    small = array.dtype.kind == "i" and np.abs(array).max(initial=0) < 2**15
    narrow = array.astype(np.int16) if small else array
    text = base64.b64encode(narrow.tobytes()).decode()
    return {"bytes": text, "as": narrow.dtype.str, "type": array.dtype.str, "shape": array.shape}


def _unpacked(column: dict[str, Any]) -> Array:
    narrow = np.frombuffer(base64.b64decode(column["bytes"]), column["as"])
    return np.asarray(narrow.astype(column["type"]).reshape(column["shape"]))


@cache
def _fields(record: Any) -> dict[str, Any]:
    """A dataclass's or a NamedTuple's, with their types."""
    if not (is_dataclass(record) or hasattr(record, "_fields")):
        raise TypeError(f"{record} is not a record")
    names = [each.name for each in fields(record)] if is_dataclass(record) else record._fields
    kinds = get_type_hints(record)
    return {name: kinds[name] for name in names}


def _subclasses(base: type[object]) -> dict[str, type]:
    found = {base.__name__: base}
    for each in base.__subclasses__():
        found |= _subclasses(each)
    return found
