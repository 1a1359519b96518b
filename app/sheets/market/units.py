"""The unit of each quote: as the sheet states it, or by a rule that leaves no doubt."""

from decimal import Decimal
from typing import NamedTuple

from app.schemas.imports import ImportOptions
from app.sheets.errors import CellError
from app.sheets.market.cells import Quote
from app.sheets.words import UNITS

_NAMES = {-4: "bp", -2: "percent", 0: "decimal"}
_SHARES = tuple(_NAMES.values())
# By a pair's second currency. For others, dealers differ.
_FOUR_PLACES = "USD EUR GBP CHF CAD AUD NZD SEK NOK DKK SGD HKD CNH CNY MXN ZAR PLN"
_PIPS = dict.fromkeys(_FOUR_PLACES.split(), -4) | {"JPY": -2}


class Measure(NamedTuple):
    units: tuple[str, ...]
    option: str = ""
    bare: tuple[tuple[str, float, float], ...] = ()  # a unit, if all bare numbers' sizes are in this range
    largest: float = float("inf")  # beyond which the unit must be wrong


_PRICE = Measure(("price",))
_CORRELATION = Measure(("decimal", "percent"), bare=(("decimal", 0, 1),))
MEASURES = {
    "rate": Measure(_SHARES, "rate_unit", (("decimal", 0, 0.1),)),
    "shift": Measure(_SHARES, "rate_unit", (("decimal", 0, 0.05),), 0.2),
    "spread": Measure(_SHARES, "spread_unit", (("decimal", 0, 0.01),), 0.05),
    "mean_reversion": Measure(("decimal", "percent"), bare=(("decimal", 0, 0.3),)),
    "normal": Measure(_SHARES, bare=(("decimal", 0, 0.03), ("bp", 5, 1000)), largest=0.1),
    "lognormal": Measure(("decimal", "percent"), bare=(("decimal", 0.03, 1.5), ("percent", 5, 500))),
    "volatility": Measure(("decimal", "percent"), bare=(("decimal", 0, 0.9), ("percent", 2, 500))),
    "correlation": _CORRELATION,
    "diagonal": _CORRELATION,
    "points": Measure(("pips", "decimal")),
    "price": _PRICE,
    "future": _PRICE,
    "outright": _PRICE,
}
# Where a level in percent can be as small as another currency's in decimals.
_CEILINGS = {("rate", "JPY"): 0.03, ("rate", "CHF"): 0.03, ("volatility", "fx"): 0.3}


def stated_unit(quote: Quote, kind: str, name: str, options: ImportOptions) -> str:
    """The cell's, its row's, its heading's, the parameter's, or that of a title about such quotes."""
    measure, (row, heading, *titles) = MEASURES[name], quote.labels
    own = quote.number.unit and _NAMES.get(UNITS.get(quote.number.unit, 1), quote.number.unit)
    near = [own] if own else row.get("unit")
    if measure is _PRICE:
        if set(near) - {"decimal"}:
            raise CellError(f"{quote.number} is a price or a factor, and cannot be in {near[0]}")
        return "price"
    option = getattr(options, measure.option, None)
    found = near or heading.get("unit") or ([option] if option else [])
    for title in () if found else titles:
        if title.get("unit") and kind in (title.get("kind") or [kind]):
            found = title.get("unit") if len(title.get("unit")) == 1 else []
            break
    if found and (len(found) > 1 or found[0] not in measure.units):
        raise CellError(f"it is in {' and '.join(found)}, but must be in {' or '.join(measure.units)}")
    return found[0] if found else ""


def bare_unit(quotes: list[Quote], name: str, marks: set[str]) -> str:
    """Of the numbers of one field that show none. `marks` are its currency and its section."""
    measure = MEASURES[name]
    sizes = [abs(each.number.value) for each in quotes if each.number.value]
    ceiling = min(_CEILINGS.get((name, mark), 1e9) for mark in marks)
    for unit, low, high in measure.bare:
        if all(
            low <= size <= (min(high, ceiling) if unit == "decimal" else high) for size in map(float, sizes)
        ):
            return unit
    choices = " or ".join(f"({each.replace('percent', '%')})" for each in measure.units)
    option = f", or set {measure.option}=percent, {measure.option}=bp or {measure.option}=decimal"
    advice = f"add {choices} to its heading or title{option if measure.option else ''}"
    raise CellError(f"{quotes[0].number} has no unit; {advice}", measure.option)


def scale(number: Decimal, unit: str, name: str, pair: str) -> Decimal:
    if unit == "pips" and (pair[3:] not in _PIPS or pair.startswith("JPY")):
        raise CellError(f"the size of a pip of {pair} is not certain; give outrights")
    value = number.scaleb(_PIPS[pair[3:]] if unit == "pips" else UNITS.get(unit, 0))
    if abs(value) > MEASURES[name].largest:
        raise CellError(
            f"{number:f} is too large to be in {unit}; give its unit in the cell or in a column unit"
        )
    if name == "future" and not 50 < value < 110:
        raise CellError(f"{number:f} is not a future's price, such as 96.25; ignore a column of rates")
    if name == "diagonal" and value != 1:
        raise CellError(f"a factor's correlation with itself is 1, not {value:f}")
    return value
