"""Reads trades: a row for each, and a column for each field."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from app.engine.market.dates import HOLIDAYS
from app.schemas.imports import ImportedTrades, ImportOptions
from app.schemas.trades.base import TradeBase
from app.sheets.dates import parse_when, read_tenor, when_reader
from app.sheets.errors import CellError
from app.sheets.grid import Cell, Row, SizeLimits
from app.sheets.layout import Vocabulary, find_table, reported
from app.sheets.numbers import number_reader, parse_number, read_count, scaled
from app.sheets.products import PRODUCTS, Kind, TradeField, field_of
from app.sheets.records import Record
from app.sheets.table import Column, Table
from app.sheets.words import Names, key, read_choice, read_code, read_flag, read_text

_GROUPING = ("netting_set", "counterparty")
_SPELLINGS = {
    "netting_set": ("netting set", "netting set id"),
    "counterparty": ("counterparty", "counterparty name", "counterparty id", "cpty"),
    "id": ("trade id", "deal id"),
    "type": ("trade type", "product"),
    "currency": ("ccy",),
    "pair": ("currency pair", "ccy pair"),
    "direction": ("side", "buy/sell", "pay/receive"),
    "start": ("effective date",),
    "end": ("termination date",),
}


def _vocabulary() -> Vocabulary:
    names = {key(spelling): name for name, spellings in _SPELLINGS.items() for spelling in spellings}
    for field in (field for product in PRODUCTS.values() for field in product.fields):
        for name in field.names:
            spellings = {name, name.replace("floating", "float"), name.replace("amortis", "amortiz")}
            names |= dict.fromkeys(map(key, spellings), name)
            if field.kind == "when":
                names[key(f"{name} date")] = name
    return Vocabulary("id, type, currency, notional, direction, end, fixed.rate", "type", names)


_VOCABULARY = _vocabulary()


def read_trades(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedTrades:
    with reported() as report:
        table = find_table(data, _VOCABULARY, options, limits, report)
        trades, sets = _TradeReader(table, options), _NettingSets(table)
        for row in table.rows:
            sets.add(row, trades.read(row))
        table.raise_faults()
    fields: dict[str, Any] = {
        "trades": sets.trades.get("", sets.trades),
        "counterparties": sets.counterparties,
        "named_sets": list(sets.trades) if table.column("netting_set") else [],
    }
    return ImportedTrades.model_construct(**fields, **report, warnings=table.warnings)


class _TradeReader:
    def __init__(self, table: Table, options: ImportOptions) -> None:
        self._table, self._options = table, options
        self._columns = [column for column in table.columns if column.name not in _GROUPING]
        self._type = table.required("type")
        self._read_type = cache(lambda cell: read_choice(cell, PRODUCTS))
        self._reader = cache(self._new_reader)

    def read(self, row: Row) -> TradeBase | None:
        if (name := self._table.read(row, self._type, self._read_type)) is None:
            return None
        record = Record(self._table, row)
        for column in self._columns:
            if isinstance(field := field_of(name, column.name), TradeField):
                record.take(row, column, self._reader(column, field.kind, field.choices), field.path)
            elif column.index in row.cells:
                record.refuse(row, column, f"'{row.cells[column.index]}': {field}")
        return record.build(PRODUCTS[name].model)

    def _new_reader(self, column: Column, kind: Kind, choices: tuple[str, ...]) -> Callable[[Cell], Any]:
        table, options = self._table, self._options
        match kind:
            case "amount" | "rate" | "spread":
                return cache(number_reader(table, column, kind, options, self._rows_of(column, kind)))
            case "when":
                return cache(when_reader(table, column, options))
            case "choice":
                return cache(partial(read_choice, choices=choices))
            case "schedule":
                return partial(_read_schedule, options=options, table=table)
        simple = {"count": read_count, "flag": read_flag, "tenor": read_tenor, "code": read_code}
        return (simple | {"calendar": _read_calendar}).get(kind, read_text)

    def _rows_of(self, column: Column, kind: Kind) -> list[Row]:
        """A column of strikes holds caps' rates and options' prices, and each shows its own unit."""
        fields = {name: field_of(name, column.name) for name in PRODUCTS}
        names = {name for name, each in fields.items() if isinstance(each, TradeField) and each.kind == kind}
        return [row for row in self._table.rows if self._type_of(row) in names]

    def _type_of(self, row: Row) -> str | None:
        try:
            return self._read_type(row.cells.get(self._type.index, ""))
        except CellError:
            return None


def _read_calendar(cell: Cell) -> str:
    return "+".join(read_choice(part, ["none", *HOLIDAYS]) for part in str(cell).split("+"))


def _read_schedule(cell: Cell, options: ImportOptions, table: Table) -> dict[str, float]:
    """Amounts by date in one cell: `3Y: 7.5m | 5Y: 5m`."""
    amounts = {}
    for entry in re.split(r"[|;\n]", str(cell).strip("|;")):
        when, colon, amount = entry.partition(":")
        if not colon:
            raise CellError(f"{str(cell)!r} is not a list such as '3Y: 7500000 | 5Y: 5000000'")
        if (when := parse_when(when.strip(), options.date_order, table.grid.epoch)) in amounts:
            raise CellError(f"{when} is given twice in {cell!r}")
        amounts[when] = scaled(parse_number(amount, options.decimal), "amount")
    return amounts


class _NettingSets:
    """Trades by netting set, whose id is empty where the sheet names none."""

    def __init__(self, table: Table) -> None:
        self._table, self._id = table, table.required("id")
        self._readers = {column: cache(Names()) for column in map(table.column, _GROUPING) if column}
        self._rows: dict[tuple[str, str], int] = {}
        self.trades: dict[str, list[TradeBase]] = {}
        self.counterparties: dict[str, str] = {}

    def add(self, row: Row, trade: TradeBase | None) -> None:
        table = self._table
        names = {column: table.read(row, column, reader) for column, reader in self._readers.items()}
        if trade is None or None in names.values():
            return
        id = next(iter(names.values()), None) or ""
        for column, name in names.items():
            if (
                column.name == "counterparty"
                and (first := self.counterparties.setdefault(id, name or "")) != name
            ):
                table.refuse(
                    row, column, f"{name!r} differs from {first!r}, which {id!r} has in an earlier row"
                )
        if (earlier := self._rows.setdefault((id, trade.id), row.number)) != row.number:
            table.refuse(row, self._id, f"{trade.id!r} is already the id of row {earlier}")
        self.trades.setdefault(id, []).append(trade)
