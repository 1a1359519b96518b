"""Who pays what: the sides and legs of a trade, as blotters give them."""

import math
import re
from collections.abc import Iterable

from app.sheets.blotter_row import BlotterRow
from app.sheets.grid import Cell
from app.sheets.numbers import is_number, is_zero
from app.sheets.table import Column
from app.sheets.terms import find_choice
from app.sheets.trade_cells import split_currency
from app.sheets.words import key

_SWAP_SIDES = ("pay_fixed", "receive_fixed")
_ROUND_TRIPS = {"buy": r"b(uy)?(and)?s(ell)?", "sell": r"s(ell)?(and)?b(uy)?"}
_OF_ANY_RATE = ("currency", "notional", "amortisation", "fx_reset")
_SHARED = ("currency", "notional", "amortisation", "exchange")
_INDEX_AND_MARGIN = re.compile(
    r"(.*?\w) ?(\+ ?[\d.,]+ ?(?:bps?|%)?|- ?[\d.,]+ ?(?:bps?|%)|(?<= )- ?[\d.,]+)", re.I
)
# The first of two currencies in this list is quoted first.
_PAIR_ORDER = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF", "NOK", "SEK", "DKK")


def name_sides(row: BlotterRow) -> None:
    """`Payer` is a swaption's swap, in whichever column it stands."""
    for term in [each for each in row.terms if each in ("call", "put", *_SWAP_SIDES)]:
        name = (
            "option" if term not in _SWAP_SIDES else "direction" if row.type == "swap" else "swap.direction"
        )
        row.put(row.table.required("type"), name, term)
    for column in row.find("direction", "option"):
        cell = row.cell(column)
        is_put = row.names[column] == "option" and key(str(cell)) == "p"
        if row.type == "swaption" and find_choice(cell, _SWAP_SIDES) and not is_put:
            row.names[column] = "swap.direction"
        elif row.type == "cds" and key(str(cell)) in ("long", "short", "l"):
            row.refuse(column, "it may speak of the protection or of the risk; write Buy or Sell")
        elif row.type in ("cap", "floor") and key(str(cell)) == row.type:
            del row.names[column]
        elif side := _own_side(row.type, cell):
            row.put(column, row.names.pop(column), side)
    sides = row.find("direction") if row.type == "swap" else []
    if said := next(filter(None, (find_choice(row.cell(each), _SWAP_SIDES) for each in sides)), None):
        for column in sides:  # a swap's buyer pays fixed
            if find_choice(row.cell(column), ["buy" if said == "pay_fixed" else "sell"]):
                del row.names[column]


def _own_side(product: str, cell: Cell) -> str | None:
    """A FRA's buyer pays fixed, as a commodity swap's does. An FX swap's `Buy/Sell` buys first."""
    if product == "fx_swap":
        return next((side for side, said in _ROUND_TRIPS.items() if re.fullmatch(said, key(str(cell)))), None)
    sides = {
        "fra": {"buy": "pay_fixed", "sell": "receive_fixed"},
        "commodity_swap": {"pay_fixed": "buy", "receive_fixed": "sell"},
    }.get(product, {})
    return sides.get(find_choice(cell, sides) or "")


def name_legs(row: BlotterRow) -> None:
    """Columns such as `Pay Rate` and `Receive Index` belong to a fixed leg or to a floating one."""
    legs = {
        column: name.split(".") for column, name in row.names.items() if name.startswith(("pay.", "receive."))
    }
    if row.type == "fx_forward" and legs:
        _exchange(row)
    _join_pair(row)
    if row.type == "multi_leg_swap":
        legs |= _numbered_legs(row)
    elif row.type not in ("swap", "cross_currency_swap"):
        return
    for column, parts in legs.items():
        if parts[-1] == "rate" and not is_number(row.cell(column)):
            parts[1:] = ["index"]
    floating = {parts[0] for parts in legs.values() if parts[-1] == "index" or parts[1] == "floating"}
    fixed = {parts[0] for parts in legs.values() if parts[-1] == "rate"} - floating
    for column, (side, *rest) in legs.items():
        kind = "floating" if side in floating or (side not in fixed and fixed) else "fixed"
        is_of_leg = rest[0] in _OF_ANY_RATE or row.field(f"{side}.{rest[0]}")
        if (len(rest) == 1 and not is_of_leg) or rest[0] == "compounding":
            rest = [kind, *rest]
        if rest in (["fixed", "spread"], ["floating", "rate"]) and is_zero(row.cell(column)):
            del row.names[column]
        elif row.type == "cross_currency_swap":
            row.names[column] = ".".join([side, *rest])
        elif row.type == "multi_leg_swap":
            leg = {"receive": "legs.0", "pay": "legs.1"}.get(side, side)
            row.names[column] = ".".join([leg, *rest])
            if leg != side:
                row.put(column, f"{leg}.direction", side)
        elif len(fixed) == 1:
            row.names[column] = ".".join(rest)
            row.put(column, "direction", f"{min(fixed)}_fixed")
        else:
            row.refuse(
                column,
                "a swap needs a rate on one leg, and an index on the other; or else the type Basis Swap",
            )
            del row.names[column]


def _numbered_legs(row: BlotterRow) -> dict[Column, list[str]]:
    found = {column: name.split(".") for column, name in row.names.items() if name.startswith("legs.")}
    return {column: [f"legs.{number}", *rest] for column, (_, number, *rest) in found.items()}


def share_terms(row: BlotterRow) -> None:
    """A currency or a notional that stands alone is that of each leg that has none."""
    if row.type != "multi_leg_swap":
        return
    names = set(row.names.values())
    legs = sorted({".".join(name.split(".")[:2]) for name in names if name.startswith("legs.")})
    for name in _SHARED:
        for column in row.pop(name):
            for leg in [each for each in legs if f"{each}.{name}" not in names]:
                row.take(column, f"{leg}.{name}")
                if name == "notional" and (code := split_currency(row.cell(column))[1] or column.currency):
                    row.put(column, f"{leg}.currency", code)
    currencies = [
        each
        for each, name in row.names.items()
        if re.fullmatch(r"legs\.\d+\.currency", name) and not each.header.startswith("legs.")
    ]
    if len({key(str(row.cell(each))) for each in currencies}) > 1 and not any(
        row.get(f"{leg}.exchange") for leg in legs
    ):
        row.refuse(currencies[0], "legs in two currencies need a column exchange, or the type XCCY")


def _exchange(row: BlotterRow) -> None:
    """An FX forward as two amounts, one bought and one sold."""
    names = ("receive.currency", "pay.currency", "receive.notional", "pay.notional")
    if not all(len(row.find(name)) == 1 for name in names):
        return
    columns = [row.pop(name)[0] for name in names]
    values = [row.read(each, "cross_currency_swap", name) for each, name in zip(columns, names, strict=True)]
    if not all(values):
        row.refuse(columns[2], "both currencies and both amounts are needed")
        return
    amounts = dict(zip(values[:2], values[2:], strict=True))
    usual = _as_quoted(amounts)
    pair = next((row.read(each, row.type, "pair") for each in row.pop("pair", "underlying")), "".join(usual))
    if not pair or {pair[:3], pair[3:]} != amounts.keys() or len(amounts) < 2:
        row.refuse(columns[0], f"the currencies are not the two of the pair {pair}")
        return
    strike = amounts[pair[3:]] / amounts[pair[:3]]
    for column in row.pop("rate", "strike", "price"):
        if (given := row.read(column, row.type, "strike")) and not math.isclose(given, strike, rel_tol=1e-4):
            row.refuse(column, f"the two amounts give a rate of {strike:.6g}")
    direction = "buy" if values[0] == pair[:3] else "sell"
    for name, value in {
        "pair": pair,
        "direction": direction,
        "notional": amounts[pair[:3]],
        "strike": strike,
    }.items():
        row.put(columns[0], name, value)


def _join_pair(row: BlotterRow) -> None:
    """A pair under `Ccy` or in two columns, and the amount of its second currency."""
    if not row.field("pair"):
        row.drop("base_currency")
        return
    for column in row.find("currency"):
        if len(key(str(row.cell(column)))) == 6:
            row.names[column] = "pair"
    firsts, seconds = row.find("base_currency"), row.find("counter_currency")
    if len(firsts) == len(seconds) == 1:
        row.pop("base_currency", "counter_currency")
        codes = [row.read(each, "swap", "currency") or "" for each in (*firsts, *seconds)]
        if _as_quoted(codes) == codes:
            row.put(firsts[0], "pair", "".join(codes))
        else:
            row.refuse(firsts[0], "the market quotes this pair the other way round; give a column pair")
    notionals, strikes = row.find("notional"), row.find("rate", "strike", "price")
    for column in row.pop("counter_amount") if notionals and strikes else ():
        product = (row.read(notionals[0], row.type, "notional") or 0) * (
            row.read(strikes[0], row.type, "strike") or 0
        )
        if not math.isclose(row.read(column, row.type, "notional") or 0, product, rel_tol=1e-4):
            row.refuse(column, f"the notional and the rate give {product:,.2f}")


def _as_quoted(codes: Iterable[str]) -> list[str]:
    return sorted(codes, key=lambda code: (*_PAIR_ORDER, code).index(code) + (code == "JPY"))


def split_margins(row: BlotterRow) -> None:
    """`SOFR + 150bp` is an index and a spread."""
    for column, name in list(row.names.items()):
        is_index = name.endswith("index") or (name == "underlying" and row.field("floating.index"))
        if is_index and (parts := _INDEX_AND_MARGIN.fullmatch(" ".join(str(row.cell(column)).split()))):
            del row.names[column]
            row.take(column, name, parts[1])
            if parts[2][-1].isdigit():
                row.refuse(column, "the margin needs its unit, as in SOFR + 25bp")
            else:
                spread = name.removesuffix("underlying").removesuffix("index") + "spread"
                row.take(column, spread, parts[2].replace(" ", ""))
