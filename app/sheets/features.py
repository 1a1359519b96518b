"""A row that calls itself an NDF, a Bermudan, a callable or a resetting swap must give that term."""

import re

from app.schemas.trades.currency_leg import FxReset
from app.sheets.blotter_row import BlotterRow
from app.sheets.numbers import is_number
from app.sheets.table import MAPPED, Column, Table
from app.sheets.terms import ProductName, find_choice
from app.sheets.words import key, words

Features = list[tuple[str, Column]]  # each with the column that states it
# The field that each feature needs, and how to give it.
_NEEDS = {
    "ndf": ("fixing_date", "a non-deliverable forward needs the columns Fixing Date and Settlement Ccy"),
    "bermudan": ("exercise_dates", "a Bermudan needs a column Exercise Dates, as in '1Y | 2Y'"),
    "callable": ("cancellation.dates", "a cancellable swap needs the columns Call Dates and Callable By"),
    "floored": ("floating.floor", "a floored swap needs a column Floor"),
    "capped": ("floating.cap", "a capped swap needs a column Cap"),
    "break": ("break_date", "a break needs its day, in a column Break Date"),
}
_SIDES = ("pay", "receive")
_MTM = re.compile(r"(mtm|mark to market)( (type|swap|xccy|y n))?")
_YES = re.compile(r"y|yes|true|1|x|mtm|resett(ing|able)")


def titled(product: ProductName, titles: list[ProductName]) -> ProductName:
    """A forward under the title `NDFs` is one. `XCCY MTM` may be only a report of values."""
    said = {term for title in titles if title.type == product.type for term in title.terms}
    terms = sorted(said & _NEEDS.keys()) + ["may_reset"] * ("resetting" in said)
    return product._replace(terms=(*product.terms, *terms))


def settle_mtm(table: Table) -> None:
    """`MTM` holds values, unless it says yes."""
    for column in [each for each in table.ignored if each.rank != MAPPED]:
        if _MTM.fullmatch(words(column.header)) and any(
            _YES.fullmatch(key(str(cell))) and not is_number(cell) for cell in table.cells(column)
        ):
            table.take_back(column, "resetting")


def pop_features(row: BlotterRow) -> Features:
    """Takes out the columns that only say what the row is."""
    features = [(term, row.table.required("type")) for term in row.terms]
    for column in row.pop("next_exercise"):
        if all(row.cell(each) != row.cell(column) for each in row.find("expiry", "maturity")):
            features.append(("bermudan", column))
    for column, name in list(row.names.items()):
        if name in ("ndf", "callable", "resetting") or name.endswith("fx_reset"):
            features.append((row.names.pop(column), column))
        elif name in ("style", "break_type", "break_date", "settlement") and (
            said := _said(row, column, name)
        ):
            del row.names[column]
            features.append((said, column))
    for column in row.find("break_date"):
        texts = [column.header, *(str(row.cell(each)) for name, each in features if name == "break")]
        if column.header != column.name and "mandatory" not in key("".join(texts)):
            row.table.warn(f"column {column.header!r} was read as a break that is sure to happen")
    for column in row.find("expiry") if row.find("exercise_dates", "cancellation.dates") else ():
        days = row.read(row.find("exercise_dates", "cancellation.dates")[0], "swaption", "exercise_dates")
        if row.type == "swaption" and row.read(column, "swaption", "expiry") in (days or []):
            del row.names[column]
    return features


def _said(row: BlotterRow, column: Column, name: str) -> str | None:
    text = key(str(row.cell(column)))
    if name == "settlement":
        is_cash = find_choice(text, ["cash"]) or re.search(r"^(nd|net)$|ndf|nondeliv|cash", text)
        return "ndf" if row.type == "fx_forward" and is_cash else None
    if name == "break_date":
        return "break" if find_choice(text, ["true"]) else None
    if name == "style" and not re.fullmatch(r"b|berm(udan?)?", text):
        row.refuse(column, "only European options and Bermudan swaptions are priced")
    elif name == "break_type" and not re.fullmatch(r"m|mand(atory)?", text):
        row.refuse(
            column, "only a break that is sure to happen is priced; write Mandatory, or clear its date"
        )
    return "bermudan" if name == "style" else "break"


def check_features(row: BlotterRow, features: Features) -> None:
    """A leg that is named comes before one that is assumed."""
    for name, column in sorted(features, key=lambda each: (each[0] == "resetting", each[1].name == "type")):
        if name == "callable" and (party := find_choice(row.cell(column), ("investor", "counterparty"))):
            row.put(column, "cancellation.by", party)
        if name in _NEEDS and not row.get(_NEEDS[name][0]):
            field, advice = _NEEDS[name]
            if not row.field(field):
                row.refuse(column, f"the type {row.type!r} has no such term")
            elif not any(row.field(each) == row.field(field) for each in row.names.values()):
                row.refuse(column, advice)
        elif name == "zero_coupon":
            _pay_once(row, column)
        elif name == "resetting" or name.endswith("fx_reset"):
            _reset(row, column, name.rpartition(".")[0])
    if "may_reset" in row.terms and not (_resets(row) or row.written("resetting")):
        row.refuse(row.table.required("type"), "by its title it may reset; say Y or N in a column MTM Reset")
    _check_denials(row)


def _resets(row: BlotterRow) -> bool:
    return any(row.get(f"{leg}.fx_reset.fixing_days") is not None for leg in _legs(row))


def _legs(row: BlotterRow) -> list[str]:
    return [*_SIDES, *(f"legs.{number}" for number in row.record.items("legs"))]


def _check_denials(row: BlotterRow) -> None:
    """`N` under `Callable` must not stand beside call dates."""
    for column, cell in row.written("ndf", "callable", "resetting", "style"):
        if column.name == "style":
            is_denied = key(str(cell)).startswith("e") and len(row.get("exercise_dates") or ()) > 1
        else:
            has_term = _resets(row) if column.name == "resetting" else row.get(_NEEDS[column.name][0])
            is_denied = bool(has_term and find_choice(cell, ["false"]))
        if is_denied:
            row.refuse(column, "the row's other cells say otherwise")


def _pay_once(row: BlotterRow, column: Column) -> None:
    if row.get("fixed.frequency") not in (None, "once"):
        row.refuse(
            column, "its fixed leg pays once; give how often it compounds as fixed.compounding.frequency"
        )
    usual = {"fixed.frequency": "once", "fixed.compounding.frequency": "1Y", "floating.frequency": "once"}
    for name, value in usual.items():
        if not row.get(name):
            row.put(column, name, value)
            row.table.warn(f"a zero coupon swap that gives no {name} was read with {value}")


def _reset(row: BlotterRow, column: Column, leg: str) -> None:
    """The cell says yes, or names the leg by its side or its currency."""
    legs = {
        each: (row.get(f"{each}.direction") or each, row.get(f"{each}.currency"))
        for each in _legs(row)
        if row.field(f"{each}.fx_reset.fixing_days")
    }
    given = [each for each in legs if row.get(f"{each}.fx_reset.fixing_days") is not None]
    cell = row.cell(column)
    is_yes = column.name == "type" or _YES.fullmatch(key(str(cell)))
    if leg:
        found = [leg] if is_yes and leg in legs else []
    elif is_yes:
        found = given or [each for each, (_, currency) in legs.items() if currency == "USD"]
        if found and not given:
            row.table.warn("a resetting swap that names no leg was read as resetting its USD leg")
    else:
        said = find_choice(re.sub(r"(?i) leg$", "", str(cell)), _SIDES) or key(str(cell)).upper()
        found = [each for each, names in legs.items() if said in names]
    if len(found) != 1:
        advice = "name the leg that resets, as Pay, Receive or its currency, in a column MTM Leg"
        row.refuse(column, advice if legs else f"the type {row.type!r} has no such term")
    elif found[0] not in given:
        row.put(column, f"{found[0]}.fx_reset.fixing_days", FxReset().fixing_days)
