"""A blotter's row as a trade. Products share its columns, and each reads them in its own way."""

from datetime import date

from app.engine.errors import InputError
from app.engine.market import dates
from app.schemas.trades.base import TradeBase
from app.sheets.blotter_row import BlotterRow
from app.sheets.dates import parse_tenor
from app.sheets.extras import leave_out_extras
from app.sheets.features import check_features, pop_features
from app.sheets.fees import pop_fees, read_fees
from app.sheets.leg_terms import complete_legs, name_terms
from app.sheets.legs import name_legs, name_sides, share_terms, split_margins
from app.sheets.plain_cells import drop_plain_cells
from app.sheets.products import PRODUCTS, TradeField, field_of
from app.sheets.table import Column, Note
from app.sheets.trade_cells import split_currency
from app.sheets.words import is_blank


def read_trade(row: BlotterRow) -> TradeBase | None:
    row.put(row.table.required("type"), "type", row.type)
    drop_plain_cells(row)
    name_sides(row)
    name_legs(row)
    name_terms(row)
    features, fees = pop_features(row), pop_fees(row)
    share_terms(row)
    split_margins(row)
    leave_out_extras(row)
    later = {name: row.pop(name) for name in ("tenor", "trade_date", "notional_currency")}
    if row.type.startswith("fx"):
        later["notional_currency"] += row.pop("currency")
    for column, name in row.names.items():
        row.take(column, name)
    for tenor in later["tenor"]:
        _count_tenor(row, tenor, later["trade_date"])
    _note_maturity_tenor(row)
    check_features(row, features)
    complete_legs(row)
    read_fees(row, fees)
    for column in row.find("notional", "size") if 0 < (row.get("notional") or 0) < 1000 else ():
        row.table.warn(f"column {column.header!r} has notionals under 1,000; head it (m) if in millions")
    _check_currency(row, later["notional_currency"])
    for column in row.columns:  # so that a missing field is blamed on its empty cell
        if column not in row.names and isinstance(field := field_of(row.type, column.name), TradeField):
            row.record.expect(row.source, column, field.path)
    return row.record.build(PRODUCTS[row.type].model)


def _count_tenor(row: BlotterRow, column: Column, trade_dates: list[Column]) -> None:
    """A column `Tenor` counts from the trade's start, where the API's tenors count from the market's date."""
    if row.get("tenor") is not None:
        row.table.warn(f"column {column.header!r} was left out where the row gives its last date")
        return
    tenor, start = row.read(column, "swap", "end"), row.get("start")
    if not tenor or not parse_tenor(tenor):
        row.put(column, "tenor", tenor)
    elif start and not parse_tenor(start):
        try:
            row.put(column, "tenor", dates.resolve(tenor, date.fromisoformat(start)).isoformat())
        except InputError as error:
            row.refuse(column, error.message)
    elif start and start[-1] in "MY" and tenor[-1] in "MY":
        row.put(column, "tenor", parse_tenor(f"{dates.months_of(start) + dates.months_of(tenor)}M"))
    elif start or (row.type != "swaption" and (trade_dates or _has_start(row))):
        row.refuse(column, "it may count from an earlier day than the market's; give the maturity date")
    else:
        row.put(column, "tenor", tenor)


def _note_maturity_tenor(row: BlotterRow) -> None:
    for column in row.find("maturity") if row.get("start") and parse_tenor(row.get("end") or "") else ():
        advice = "map it to tenor if it counts from the start"
        row.table.warn(f"a tenor in column {column.header!r} counts from the market's date; {advice}")


def _has_start(row: BlotterRow) -> bool:
    return any(
        each.name == "start" and not is_blank(row.source.cells.get(each.index, "-")) for each in row.columns
    )


def _check_currency(row: BlotterRow, columns: list[Column]) -> None:
    """Wherever the sheet gives the notional's currency, it must be the one that the product counts it in."""
    said = [(each, row.read(each, "swap", "currency"), each.header) for each in columns]
    titled, title = row.table.units.get("currency", ("", Note("")))
    for column in row.find("notional", "size", "far.notional"):
        code = split_currency(row.cell(column))[1] or column.currency
        said.append((column, code, column.header) if code else (column, titled, title.text))
    for column, code, source in [each for each in said if each[1]]:
        if row.field("currency") and not row.get("currency"):
            row.put(column, "currency", code)
        if (own := row.get("currency") or (row.get("pair") or "")[:3]) and own != code:
            advice = ", or give the bought and the sold currency and amount" * (row.type == "fx_forward")
            row.refuse(column, f"by {source!r} the notional may be in {code}; give it in {own}{advice}")
