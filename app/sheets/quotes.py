"""Reads credit quotes: a row for each quote, or a row for each name and a column for each tenor."""

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from app.schemas.credit import Credit
from app.schemas.imports import ImportedQuotes, ImportOptions
from app.sheets.attributes import Attributes
from app.sheets.columns import keep_first
from app.sheets.dates import when_reader
from app.sheets.errors import Fault, SheetError
from app.sheets.grid import Cell, Row, SizeLimits
from app.sheets.jump_headings import JUMPS
from app.sheets.jumps import Jumps
from app.sheets.layout import open_tables
from app.sheets.levels import Level, Levels
from app.sheets.market.reader import holds_market
from app.sheets.numbers import Quantity, number_reader
from app.sheets.proxies import Proxies, proxy_marks
from app.sheets.quote_headings import MEASURES, VOCABULARY
from app.sheets.records import Record
from app.sheets.table import Column, Table
from app.sheets.tabs import choice_of
from app.sheets.words import Names, is_blank, is_missing, key, read_code, read_text, words

# The field of a credit that each measure fills.
_CURVES = {
    "spread": "par_spreads",
    "quoted_spread": "quoted_spreads",
    "upfront": "upfronts",
    "default_probability": "default_probabilities",
    "survival_probability": "default_probabilities",
}
_NUMBERS: dict[str, Quantity] = {
    "recovery": "recovery",
    "lgd": "recovery",
    "coupon": "rate",
    "spread_vol": "decimal",
    "spread_mean_reversion": "decimal",
}
_DAY = re.compile(r"((as|asof|cob|quote|price|curve|business|close) )?date|as|asof|(last )?updated?( date)?")
_SECURITY = re.compile(
    r"(?P<name>.+) CDS (?P<currency>[A-Z]{3}) (?P<seniority>SR|SUB) (?P<tenor>\d+[YM])\b.*"
)


def read_quotes(data: bytes, options: ImportOptions, limits: SizeLimits) -> ImportedQuotes:
    credits: dict[str, Credit] = {}
    with open_tables(data, VOCABULARY, options, limits, holds_market) as layout:
        read_name, tables = Names(), [each for each in layout.tables if each.rows]
        attributes = Attributes(tables, has_proxies=any(map(proxy_marks, tables)))
        names: set[str] = set()  # of all the tables, as a proxy's peers may be in a later one
        for table, reader in [(each, _Credits(each, options, attributes, names)) for each in tables]:
            found = reader.read(read_name)
            if twice := next((name for name in found if name in credits), None):
                advice = f"; {choice_of(layout.tables)}" if table.grid.sheet else ""
                message = f"row {table.header_row}: {twice!r} is in an earlier table too{advice}"
                raise SheetError(table.fault(message, "sheet" if advice else ""))
            credits |= found
        if not credits:
            raise SheetError(Fault("no row has a quote"))
    return ImportedQuotes.model_construct(credits=credits, **layout.report())


class _Credits:
    def __init__(self, table: Table, options: ImportOptions, attributes: Attributes, names: set[str]) -> None:
        for name in ("name", "tenor", "recovery"):
            keep_first(table, name)
        _split_securities(table, table.required("name"))
        names.update(map(str, table.cells(table.required("name"))))
        _note_days(table)
        _note_failed_look_ups(table)
        self._attributes, self._jumps = attributes, Jumps(table, options)
        self._proxies = Proxies(table, options, names)
        self._table, self._levels, self._tenors = table, Levels(table, options), table.column("tenor")
        headed = [
            each for (_, tenor), group in self._levels.groups.items() if tenor for each in group.values()
        ]
        if self._tenors and headed:
            message = f"give the tenors in a column or as headers like {headed[0].header!r}, not both"
            raise SheetError(table.fault(f"row {table.header_row}: {message}"))
        if self._levels.groups or not self._proxies.marks:  # a table of proxies alone needs neither column
            if not headed or any(not tenor for _, tenor in self._levels.groups):
                self._read_when = when_reader(table, table.required("tenor"), options)
            if not self._levels.groups:
                table.required("spread")
        currencies = {each.currency for each in self._levels.columns}
        if not table.column("currency") and len(currencies) == 1:
            table.add(
                "currency", "currency", dict.fromkeys((row.number for row in table.rows), currencies.pop())
            )
        self._readers: dict[Column, Callable[[Cell], Any]] = {
            column: number_reader(table, column, _NUMBERS[column.name], options)
            for column in table.named(*_NUMBERS)
        }
        self._readers |= dict.fromkeys(table.named("currency"), read_code)
        self._readers |= dict.fromkeys(table.named("rating"), read_text)

    def read(self, read_name: Names) -> dict[str, Credit]:
        table, rows = self._table, defaultdict[str, list[Row]](list)
        for row in table.rows:
            if (name := table.read(row, table.required("name"), read_name)) is not None:
                rows[name].append(row)
        records = {name: self._record(name, own) for name, own in rows.items()}
        table.raise_faults()  # a name's rows are all read before it is judged as a whole
        credits = {name: credit for name, each in records.items() if each and (credit := each.build(Credit))}
        table.raise_faults()
        return credits

    def _record(self, name: str, rows: list[Row]) -> Record | None:
        table, record = self._table, Record(self._table, rows[0])
        is_proxied = any(row.number in self._proxies.marks for row in rows)
        if is_proxied:
            self._refuse_quotes(record, name, rows)
        levels = [] if is_proxied else [level for row in rows for level in self._levels_of(name, row)]
        if not (levels or is_proxied):
            table.warn(f"row {rows[0].number} was left out: {name!r} has no quote, nor Y under Proxy")
            return None
        measures = self._measures(levels) if levels else []
        for level in [each for each in levels if each.measure in measures]:
            value = _complement(level.value) if level.measure == "survival_probability" else level.value
            record.put_once(level.row, level.column, value, (_CURVES[level.measure], level.tenor))
        for column, reader in self._readers.items():
            if column.name == "coupon" and not {"quoted_spread", "upfront"} & set(measures):
                if any(column.index in row.cells for row in rows):
                    kind = _CURVES[measures[0]] if measures else "a proxy's"
                    table.warn(f"column {column.header!r} was left out where the quotes are {kind}")
                continue
            for row in [each for each in rows if not is_missing(each.cells.get(column.index, ""))]:
                if column.name != "lgd":
                    record.take(row, column, reader, (column.name,))
                elif column.index in row.cells and (lgd := table.read(row, column, reader)) is not None:
                    record.put(row, column, _complement(lgd), ("recovery",))
        for column in table.named("seniority", "doc_clause"):
            kinds = {key(str(row.cells[column.index])): row for row in rows if column.index in row.cells}
            if len(kinds) > 1:
                message = (
                    f"{name!r} is quoted for {' and '.join(map(str.upper, kinds))}; keep the rows of one"
                )
                record.refuse(list(kinds.values())[1], column, message)
        self._attributes.put(table, record, rows)
        self._proxies.put(record, name, rows)
        for row in rows:
            self._jumps.put(record, row)
        return record

    def _refuse_quotes(self, record: Record, name: str, rows: list[Row]) -> None:
        """Neither a quote nor a proxy comes before the other."""
        for row in rows:
            marks = self._proxies.marks.get(row.number, ())
            for column in self._levels.columns:
                if column not in marks and not is_missing(cell := row.cells.get(column.index, "-")):
                    record.refuse(row, column, f"'{cell}' is a quote, but {name!r} is proxied; keep only one")
                    return

    def _levels_of(self, name: str, row: Row) -> list[Level]:
        table, tenor = self._table, ""
        if not any(each.index in row.cells for each in self._levels.columns):
            advice = f"give {name!r} a quote, or write Y in a column Proxy"
            first = next(iter(self._levels.columns), None) or "spread"
            table.refuse(row, first, f"the cell is empty; {advice}")
            return []
        if self._tenors and not (tenor := table.read(row, self._tenors, self._read_when) or ""):
            return []
        levels = [level._replace(tenor=level.tenor or tenor) for level in self._levels.of(row)]
        columns = [
            (each, at or tenor) for (_, at), group in self._levels.groups.items() for each in group.values()
        ]
        for level in [each for each in levels if each.measure.endswith("spread") and not each.value]:
            table.warn(
                f"row {row.number}: {name!r} has a spread of 0 for {level.tenor}; write n/a for no quote"
            )
        quoted = {level.tenor for level in levels}
        if missing := {at: None for each, at in columns if each.index in row.cells and at not in quoted}:
            table.warn(f"row {row.number}: {name!r} has no quote for {', '.join(missing)}")
        return levels

    def _measures(self, levels: list[Level]) -> list[str]:
        """The first form that gives all of a name's tenors; else every form, for the credit to refuse."""
        tenors = {each: {level.tenor for level in levels if level.measure == each} for each in MEASURES}
        every = {level.tenor for level in levels}
        chosen = next((each for each in MEASURES if tenors[each] == every), None)
        for level in [each for each in levels if chosen and each.measure != chosen]:
            self._table.warn(f"column {level.column.header!r} was left out where the {chosen} is given too")
        return [chosen] if chosen else [each for each in MEASURES if tenors[each]]


def _split_securities(table: Table, names: Column) -> None:
    """A terminal's `ACME CDS USD SR 5Y D14 Corp` holds both a name and its terms."""
    found = {row.number: _SECURITY.fullmatch(str(row.cells.get(names.index, ""))) for row in table.rows}
    parts = {number: each for number, each in found.items() if each}
    if len(parts) < len(found):
        return
    for row in table.rows:
        row.cells[names.index] = parts[row.number]["name"]
    for term in ("currency", "seniority", "tenor"):
        if not table.column(term):
            table.add(term, names.header, {number: each[term] for number, each in parts.items()})


def _note_days(table: Table) -> None:
    """Every quote is taken for the market's date, so an older one is pointed out."""
    for column in [each for each in table.ignored if _DAY.fullmatch(words(each.header))]:
        seen = dict.fromkeys(re.sub(r"[ T]?\d+:\d\d.*", "", str(cell)) for cell in table.cells(column))
        if len(days := [day for day in seen if day and not is_missing(day)]) > 1:
            both = f"{days[0]} and {days[1]}"
            table.warn(f"column {column.header!r} has several days, such as {both}: a quote may be stale")


def _note_failed_look_ups(table: Table) -> None:
    """These terms have defaults, behind which a `#N/A` would go unseen."""
    for column in [each for each in table.columns if each.name.startswith((JUMPS, "proxy", "spread_mean"))]:
        for row in table.rows:
            if is_missing(cell := row.cells.get(column.index, "-")) and not is_blank(cell):
                table.warn(f"row {row.number}, column {column.header!r}: '{cell}' was read as empty")


def _complement(share: float) -> float:
    return float(1 - Decimal(str(share)))
