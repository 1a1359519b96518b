"""Headings whose field depends on the product or on the cell: `Cap Rate`, `Compounding`, `Delivery Date`."""

from datetime import date, timedelta

from app.engine.market.indexes import known_index
from app.sheets.blotter_row import BlotterRow
from app.sheets.dates import parse_tenor, split_dates
from app.sheets.numbers import is_zero
from app.sheets.table import MAPPED, Column
from app.sheets.terms import find_choice
from app.sheets.words import key, words

_ZERO_COUNTS = ("cap", "floor", "first_rate", "gearing")
_OF_NAMED_LEGS = ("cross_currency_swap", "multi_leg_swap")


def name_terms(row: BlotterRow) -> None:
    for column, name in list(row.names.items()):
        last = name.rpartition(".")[2]
        if name in ("cap", "floor") and (row.type in ("cap", "floor") or row.field("option")):
            row.names[column] = "strike"
        elif last in _ZERO_COUNTS and row.field(name):
            _check_zero(row, column, last)
        elif name.removeprefix("floating.") in _ZERO_COUNTS and row.type in _OF_NAMED_LEGS:
            row.refuse(column, "it may be of either leg; start its heading with Pay, Receive or Leg 1")
        elif name == "expiry" and row.type == "swaption" and len(split_dates(row.cell(column))) > 1:
            row.names[column] = "exercise_dates"
        elif name == "near.notional" and row.type == "fx_swap":
            row.names[column] = "notional"
        elif name == "delivery" and not _is_delivered_later(row, column):
            row.names[column] = "value_date"
        elif name.endswith(("compounding", "compounding.method")):
            _name_compounding(row, column, name.partition("compounding")[0] or "floating.")
        elif name == "compounding.frequency" and "zero_coupon" in row.terms:
            row.names[column] = "fixed.compounding.frequency"


def _check_zero(row: BlotterRow, column: Column, name: str) -> None:
    """Systems write 0 for a term that a trade lacks. A floor at 0 is common, and the others are not."""
    cell = row.cell(column)
    if not is_zero(cell) or str(cell).endswith(("%", "bp")) or "." in column.header:
        return
    if name == "floor":
        row.table.warn(f"a 0 in column {column.header!r} was read as a floor at 0%; leave it empty for none")
    else:
        row.refuse(column, f"it may mean that there is no {name}; leave it empty, or write 0%")


def _is_delivered_later(row: BlotterRow, column: Column) -> bool:
    """A blotter's `Delivery Date` is most often the usual spot lag, so it is judged as a value date."""
    is_field = column.rank == MAPPED or key(column.header) == "delivery"
    return is_field and row.type == "fx_option"


def _name_compounding(row: BlotterRow, column: Column, leg: str) -> None:
    """The cell says how an overnight rate accrues, or how a term rate compounds, or how often."""
    cell = row.cell(column)
    if find_choice(cell, ("compounded", "averaged")):
        row.names[column] = f"{leg}type"
    elif parse_tenor(str(cell)) or key(str(cell)).endswith(("ly", "annual")):
        is_fixed = column.name == "compounding" and "zero_coupon" in row.terms
        row.names[column] = f"{'fixed.' if is_fixed else leg}compounding.frequency"
    else:
        row.names[column] = f"{leg}compounding.method"
        if leg == "floating.":
            often = row.find("index_tenor", "compounding.frequency")
            row.names |= dict.fromkeys(often, "floating.compounding.frequency")


def complete_legs(row: BlotterRow) -> None:
    for column, name in row.names.items():
        if name.endswith("compounding.method") and not row.get(often := name.replace("method", "frequency")):
            index = known_index(row.get(name.replace("compounding.method", "index")) or "")
            if index and index.tenor and not index.overnight:
                row.put(column, often, index.tenor)
            else:
                row.refuse(
                    column, "it needs a term index such as EURIBOR-3M, or a column Compounding Frequency"
                )
    if row.type == "commodity_swap":
        _check_periods(row)


def _check_periods(row: BlotterRow) -> None:
    """A commodity swap's quantity is for one period, and its end is the day after the last."""
    for column in row.find("quantity", "size"):
        if "total" in words(column.header):
            row.refuse(column, "a commodity swap needs one period's, under the heading Quantity per Period")
        elif column.header != "quantity" and "period" not in words(column.header):
            row.table.warn(
                f"column {column.header!r} was read as a commodity swap's quantity for each period"
            )
    start, end = row.get("start") or "", row.get("end") or ""
    if (
        start.endswith("-01")
        and "-" in end
        and end < "9999"
        and (after := date.fromisoformat(end) + timedelta(1)).day == 1
    ):
        for column in [each for each in row.find("end", "maturity", "expiry") if each.header != "end"]:
            row.record.amend(("end",), after.isoformat())
            row.table.warn(f"a commodity swap of whole months was read as including its {column.header!r}")
