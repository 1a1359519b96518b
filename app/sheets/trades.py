"""Reads trades: a row for each, and a column for each field."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from app.schemas.imports import ImportedTrades, ImportOptions
from app.schemas.trades.base import TradeBase
from app.sheets.blotter import read_trade
from app.sheets.blotter_row import BlotterRow
from app.sheets.columns import keep_first
from app.sheets.features import settle_mtm, titled
from app.sheets.fees import settle_premiums
from app.sheets.grid import Row, SizeLimits, Unreadable
from app.sheets.layout import open_tables
from app.sheets.market.reader import holds_market
from app.sheets.netting_sets import GROUPING, NettingSets
from app.sheets.plain_cells import leave_out_plain_columns
from app.sheets.products import PRODUCTS
from app.sheets.table import MAPPED, Table
from app.sheets.terms import ProductName, find_product
from app.sheets.trade_cells import TradeCells
from app.sheets.trade_headings import VOCABULARY
from app.sheets.words import is_blank, key

_NOT_TERMS = (*GROUPING, "type", "status", "live", "cancelled")


def read_trades(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedTrades:
    with open_tables(data, VOCABULARY, options, limits, holds_market) as layout:
        tables = [table for table in layout.tables if table.rows]
        sets = NettingSets(tables)
        for table in tables:
            _settle_columns(table)
            for row, trade in _trades(table, options):
                sets.add(table, row, trade)
            table.raise_faults()
    fields: dict[str, Any] = {
        "trades": sets.trades.get("", sets.trades),
        "counterparties": sets.counterparties,
        "named_sets": list(sets.named),
    }
    return ImportedTrades.model_construct(**fields, **layout.report())


def _settle_columns(table: Table) -> None:
    """Settles the headings whose meaning depends on the others."""
    if (
        not table.column("id")
        and (reference := table.column("reference"))
        and key(reference.header) == "reference"
    ):
        table.rename(reference, name="id")
    keep_first(table, "id")
    settle_mtm(table)
    leave_out_plain_columns(table)
    settle_premiums(table)
    for column in table.named("lookback_days"):  # a desk's lookback is also a term rate's fixing lag
        if column.rank != MAPPED and column.header != column.name:
            table.rename(column, name="fixing_days")
    if not any(column.name.startswith("receive.") for column in table.columns):
        for column in table.named("pay.frequency", "pay.day_count"):  # of payments, and not of a paid leg
            table.rename(column, name=column.name.removeprefix("pay."))
    notionals = table.named("notional")
    if own := next((column for column in notionals if not column.currency), None):
        for column in [each for each in notionals if each.currency and each.rank != MAPPED]:
            table.leave_out(column, f"it restates {own.header!r} in {column.currency}")
    if not table.column("type"):
        for note in reversed(table.notes):
            if product := find_product(note.text):
                table.add("type", note.text, dict.fromkeys((row.number for row in table.rows), note.text))
                table.warn(f"each row was read as the type {product.type!r}, as {note.text!r} says")
                break
    table.required("type")
    table.required("id")


def _trades(table: Table, options: ImportOptions) -> Iterator[tuple[Row, TradeBase | None]]:
    find = cache(find_product)
    titles = [(note, find(note.text)) for note in table.notes]

    def product_of(row: Row) -> ProductName | None:
        filled = {
            each: cell for each in table.named("type") if not is_blank(cell := row.cells.get(each.index, "-"))
        }
        names = [str(cell) for cell in filled.values()]
        # `Cap/Floor` or `Option` leaves the rest to the column that says which.
        kinds = [str(row.cells.get(each.index, "")) for each in table.named("option")]
        market = ["fx" for each in table.named("pair") if not is_blank(row.cells.get(each.index, "-"))]
        if names and (product := find(*names) or find(*names, *kinds) or find(*names, *market)):
            return titled(product, [each for note, each in titles if each and note.row < row.number])
        column = next((each for each, cell in filled.items() if not find(str(cell))), table.required("type"))
        cell = row.cells.get(column.index, Unreadable("the cell is empty"))
        unknown = f"{' '.join(names) or str(cell)!r} is not one of {', '.join(PRODUCTS)}"
        table.refuse(row, column, cell.reason if isinstance(cell, Unreadable) else unknown)
        return None

    products = {row.number: product for row in table.rows if (product := product_of(row))}
    if not table.column("tenor") and all(product.type != "cds" for product in products.values()):
        for column in table.named("trade_date"):
            table.leave_out(column, "a trade starts on its start date, or else at spot")
    cells = TradeCells(table, options, {number: product.type for number, product in products.items()})
    columns = [column for column in table.columns if column.name not in _NOT_TERMS]
    for row in table.rows:
        product = products.get(row.number)
        yield row, read_trade(BlotterRow(table, cells, row, product, columns)) if product else None
