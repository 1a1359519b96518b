"""Cells that a blotter fills for every product, and that cannot change this one."""

import re
from datetime import timedelta

from app.sheets.blotter_row import BlotterRow
from app.sheets.dates import parse_tenor
from app.sheets.numbers import is_number, is_zero
from app.sheets.table import MAPPED, how_to_ignore
from app.sheets.terms import find_choice
from app.sheets.words import key, split_heading, words

_CDS_STANDARD = {"frequency": r"3m|q|qtr|quarterly", "day_count": r"(a|act|actual)360"}
_SETTLEMENT_LAG = timedelta(days=7)


def leave_out_extras(row: BlotterRow) -> None:
    for column in row.find("index_tenor"):
        cell = str(row.cell(column))
        is_in_name = (row.type == "fra" or row.find("floating.frequency")) and any(
            re.search(rf"(?<!\d){parse_tenor(cell)}\b", str(row.cell(each)).upper())
            for each in row.find("floating.index", "index")
        )
        if is_in_name or key(cell) in ("1d", "d", "daily", "on", "overnight", "1b"):
            del row.names[column]
    _leave_out_settlement(row)
    if row.type == "cds":
        _leave_out_cds_terms(row)
    elif row.type == "bond":
        row.drop("value_date", "price")
    elif row.type == "commodity_swap":
        row.drop("settlement", "currency")
        row.names |= dict.fromkeys(row.find("price"), "strike")
    elif row.type.endswith(("forward", "option")):
        in_cash = [each for each in row.find("settlement") if find_choice(row.cell(each), ["cash"])]
        row.drop("start", "settlement", *(() if row.type.startswith("fx") else ("currency",)))
        _check_deliveries(row)
        for column in in_cash if row.find("delivery") else ():
            row.refuse(column, "only an option that is delivered takes a delivery date")
        _check_size(row)
        if row.type.endswith("forward"):
            _check_points(row)
            row.names |= dict.fromkeys(row.find("price"), "strike")


def _leave_out_settlement(row: BlotterRow) -> None:
    own = {key(str(row.cell(each))) for each in row.find("currency")}
    for column in row.find("settlement_currency") if not row.field("pair") else ():
        if own == {key(str(row.cell(column)))}:
            del row.names[column]
    starts = [row.day(each) for each in row.find("start", "value_date")] if row.type == "fra" else []
    for column in row.find("fixing_date") if starts else ():
        if starts[0] and (day := row.day(column)) and timedelta() <= starts[0] - day <= _SETTLEMENT_LAG:
            row.drop("fixing_date", reason="it fixes by its index's convention, or by fixing_days")


def _leave_out_cds_terms(row: BlotterRow) -> None:
    for column, name in list(row.names.items()):
        if re.fullmatch(_CDS_STANDARD.get(name.removeprefix("fixed."), "(?!)"), key(str(row.cell(column)))):
            del row.names[column]
    if row.find("coupon"):
        row.drop("spread", reason="the coupon is what it pays")
    for column in row.find("upfront"):
        is_amount = "amount" in words(column.header)
        if not is_amount and 0 < abs(row.read(column, "cds", "upfront") or 0) < 100:
            row.refuse(column, "it may be in points; give an amount, under the heading Upfront Amount")
    traded = [row.day(each) for each in row.find("trade_date")]
    for column in row.find("start", "value_date"):
        start = row.day(column)
        if not start or any(day and start > day + _SETTLEMENT_LAG for day in traded):
            row.refuse(column, "a CDS that starts later is not priced")
    row.drop("start", "value_date", reason="its protection is taken to have begun")


def _check_points(row: BlotterRow) -> None:
    """Beside forward points and no spot, a plain `Rate` may be the spot that they are added to."""
    others = {words(split_heading(each.header).text): each for each in row.table.ignored}
    points = others.get("forward points") or others.get("fwd points")
    if not points or points.rank == MAPPED or any(name.startswith("spot") for name in others):
        return
    cell = row.source.cells.get(points.index, "")
    for column in row.find("rate", "price", "strike") if is_number(cell) and not is_zero(cell) else ():
        if not re.search("all in|outright|forward|fwd|strike", words(column.header)):
            row.refuse(column, f"it may lack {points.header!r}; if it has them, set {how_to_ignore(points)}")


def _check_deliveries(row: BlotterRow) -> None:
    """An option ends on its expiry, and a forward on its delivery; the other date is a few days off."""
    order = ("expiry", "maturity", "end", "value_date")
    columns = [
        each for name in (order if row.type.endswith("option") else order[::-1]) for each in row.find(name)
    ]
    for column in columns[1:]:
        first, other = row.day(columns[0]), row.day(column)
        if first and other and first != other and abs(first - other) <= _SETTLEMENT_LAG:
            advice = "; map it to delivery to price the lag" * bool(row.field("delivery"))
            row.drop(row.names[column], reason=f"{columns[0].header!r} gives the date{advice}")
        elif (
            first and other and other > first and row.field("delivery") and row.names[column] == "value_date"
        ):
            row.names[column] = "delivery"


def _check_size(row: BlotterRow) -> None:
    """A notional beside a quantity restates it, unless the quantity is in lots."""
    sizes, strikes = row.find("quantity"), row.find("strike", "rate", "price")
    for column in row.find("notional") if sizes and strikes and row.field("quantity") else ():
        quantity, strike = row.read(sizes[0], row.type, "quantity"), row.read(strikes[0], row.type, "strike")
        if (
            quantity
            and strike
            and 0.5 < (row.read(column, "swap", "notional") or 0) / (quantity * strike) < 2
        ):
            row.drop("notional", reason="the quantity gives the size")
