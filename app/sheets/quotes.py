"""Reads credit quotes: a row for each quote, or a row for each name and a column for each tenor."""

import re
from collections.abc import Callable
from typing import Any

from app.schemas.credit import Credit
from app.schemas.imports import ImportedQuotes, ImportOptions
from app.sheets.dates import parse_tenor, when_reader
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import Cell, Row, SizeLimits
from app.sheets.layout import Vocabulary, find_table, reported
from app.sheets.numbers import Quantity, number_reader
from app.sheets.records import Record
from app.sheets.table import Column, Table
from app.sheets.words import Names, key, read_code, read_text

# The columns that can hold the quotes, with the field of a credit that each fills.
_CURVES: dict[str, tuple[str, Quantity]] = {
    "spread": ("par_spreads", "spread"),
    "quoted_spread": ("quoted_spreads", "spread"),
    "upfront": ("upfronts", "rate"),
    "default_probability": ("default_probabilities", "decimal"),
}
_NUMBERS_OF_A_NAME: dict[str, Quantity] = {"recovery": "recovery", "coupon": "rate", "spread_vol": "decimal"}
_SPELLINGS = {
    "name": ("ticker", "entity", "reference entity", "reference", "issuer", "counterparty", "credit"),
    "tenor": ("term", "maturity", "pillar"),
    "spread": ("spreads", "par spread", "par spreads", "cds spread"),
    "recovery": ("recovery rate",),
    "currency": ("ccy",),
}


def _tenor_header(header: str) -> str | None:
    return parse_tenor(re.sub(r"(par[ _])?spreads?|cds", "", header).strip(" _"))


_VOCABULARY = Vocabulary(
    "name, tenor, spread, recovery, currency",
    "recovery",
    {key(name): name for name in (*_CURVES, *_NUMBERS_OF_A_NAME, "rating")}
    | {key(spelling): name for name, others in _SPELLINGS.items() for spelling in (name, *others)},
    _tenor_header,
)


def read_quotes(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedQuotes:
    with reported() as report:
        table = find_table(data, _VOCABULARY, options, limits, report)
        credits = _credits(table, options)
    return ImportedQuotes.model_construct(credits=credits, warnings=table.warnings, **report)


def _credits(table: Table, options: ImportOptions) -> dict[str, Credit]:
    name_column, read_name = table.required("name"), Names()
    add_quotes = _long_layout(table, options) if table.column("tenor") else _wide_layout(table, options)
    readers: dict[Column, Callable[[Cell], Any]] = {}
    for column in table.columns:
        if column.name in _NUMBERS_OF_A_NAME:
            readers[column] = number_reader(table, column, _NUMBERS_OF_A_NAME[column.name], options)
        elif column.name in ("currency", "rating"):
            readers[column] = read_code if column.name == "currency" else read_text

    records: dict[str, Record] = {}
    for row in table.rows:
        if (name := table.read(row, name_column, read_name)) is None:
            continue
        record = records.setdefault(name, Record(table, row))
        for column, reader in readers.items():
            record.take(row, column, reader, (column.name,))
        add_quotes(record, row)
    table.raise_faults()  # a name's rows are all read before it is judged as a whole
    credits = {name: credit for name, record in records.items() if (credit := record.build(Credit))}
    table.raise_faults()
    return credits


def _long_layout(table: Table, options: ImportOptions) -> Callable[[Record, Row], None]:
    if stray := next((column for column in table.columns if parse_tenor(column.name)), None):
        message = f"row {table.header_row}: give the tenors in a column or as headers like {stray.header!r}"
        raise SheetError(Fault(f"{message}, not both"))
    tenors = table.required("tenor")
    read_when = when_reader(table, tenors, options)
    columns = [column for column in table.columns if column.name in _CURVES] or [table.required("spread")]
    readers = {column: number_reader(table, column, _CURVES[column.name][1], options) for column in columns}

    def add(record: Record, row: Row) -> None:
        if tenor := table.read(row, tenors, read_when):
            for column in [each for each in columns if each.index in row.cells] or columns[:1]:
                record.take_once(row, column, readers[column], (_CURVES[column.name][0], tenor))

    return add


def _wide_layout(table: Table, options: ImportOptions) -> Callable[[Record, Row], None]:
    columns = [column for column in table.columns if parse_tenor(column.name)]
    if not columns or any(column.name in _CURVES for column in table.columns):
        table.required("tenor")
    readers = {column: number_reader(table, column, "spread", options) for column in columns}

    def add(record: Record, row: Row) -> None:
        for column in [each for each in columns if each.index in row.cells] or columns[:1]:
            record.take_once(row, column, readers[column], ("par_spreads", column.name))

    return add
