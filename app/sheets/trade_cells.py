"""Reads the cells of a table of trades, each by the kind of field that it fills."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

from app.schemas.imports import ImportOptions
from app.sheets.dates import parse_when, read_frequency, split_dates, when_reader
from app.sheets.errors import CellError
from app.sheets.grid import Cell, Number, Row
from app.sheets.numbers import decimal_mark, is_number, number_reader, parse_number, read_count, scaled
from app.sheets.products import Kind, TradeField, field_of
from app.sheets.table import Column, Table
from app.sheets.terms import find_choice, read_calendar, read_choice, read_flag
from app.sheets.words import CURRENCIES, UNITS, read_code, read_text

Reader = Callable[[Cell], Any]
# The highest rate that passes for a decimal. In other currencies it is 1.
_CEILINGS = dict.fromkeys(("JPY", "CHF"), 0.06) | dict.fromkeys(
    ("USD", "EUR", "GBP", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "SGD", "HKD"), 0.2
)
# Swaps in these were struck near zero for years, so that 0.15 is likelier to be in percent.
_SWAP_CEILINGS = _CEILINGS | dict.fromkeys(("EUR", "SEK", "DKK"), 0.1)
_MARGIN_CEILING = 0.04
_STEP_CEILINGS = {"rate": 0.06, "spread": 0.01}
_CURRENCY = re.compile(rf"^({CURRENCIES})|({CURRENCIES})$", re.IGNORECASE)
_OF_A_LEG = re.compile(r"(?!fee|premium|settlement).*currency")
_DAYS = re.compile(r"(?<=\d) ?(b?d|(business )?days?)$", re.IGNORECASE)
_SIMPLE: dict[str, Reader] = {
    "count": lambda cell: read_count(_DAYS.sub("", cell) if isinstance(cell, str) else cell),
    "flag": read_flag,
    "tenor": read_frequency,
    "code": read_code,
    "calendar": read_calendar,
}


def split_currency(cell: Cell) -> tuple[Cell, str]:
    """`USD 10m` as its amount and its currency."""
    text = cell.replace("€", "EUR").replace("£", "GBP") if isinstance(cell, str) else ""
    found = _CURRENCY.search(text)
    return (text.replace(found[0], "").strip(), found[0].upper()) if found else (cell, "")


class TradeCells:
    def __init__(self, table: Table, options: ImportOptions, types: dict[int, str]) -> None:
        self._table, self._options, self._types = table, options, types
        self.reader = cache(self._new_reader)
        self._numbers = cache(self._new_numbers)

    def _new_reader(self, column: Column, product: str, field: TradeField) -> Reader:
        name = field.path[-1]
        match field.kind:
            case "amount" if name == "notional":
                return cache(
                    partial(self._read_notional, self._numbers(self._headed(column, name), "amount"))
                )
            case "amount" if name == "gearing":
                return partial(_read_gearing, self._options.decimal or decimal_mark(self._table, column))
            case "amount" if name == "amount":
                read = self._numbers(self._headed(column, name), "amount")
                return lambda cell: read(split_currency(cell)[0])
            case "amount":
                # In a blotter of several products, `Rate (%)` speaks of its interest rates alone.
                is_fx_rate = product.startswith("fx") and UNITS.get(column.unit, 0) < 0
                is_mixed = any(not each.startswith("fx") for each in self._types.values())
                headed = replace(column, unit="") if is_fx_rate and is_mixed else self._headed(column, name)
                return self._numbers(headed, "amount")
            case "rate" | "spread":
                return self._numbers(column, field.kind)
            case "when":
                return cache(when_reader(self._table, column, self._options))
            case "dates":
                read = when_reader(self._table, column, self._options)
                return lambda cell: [read(entry) for entry in split_dates(cell)]
            case "choice" if name == "exchange":
                return lambda cell: (
                    "none" if find_choice(cell, ["false"]) else read_choice(cell, field.choices)
                )
            case "choice":
                return cache(partial(read_choice, choices=field.choices))
            case "schedule" if name == "steps":
                step = partial(self._step, column, "spread" if "floating" in field.path else "rate")
                return partial(self._read_schedule, step, "3Y: 4% | 5Y: 4.5%")
            case "schedule":
                return partial(
                    self._read_schedule, partial(self._amortised, column), "3Y: 7500000 | 5Y: 5000000"
                )
        if name == "asset":
            return partial(_read_asset, "EQ:" if product.startswith("equity") else "COM:")
        return _SIMPLE.get(field.kind, read_text)

    def _headed(self, column: Column, name: str) -> Column:
        """With the unit that a title gives its amounts."""
        table = self._table
        cells = [split_currency(cell)[0] for cell in table.cells(column)]
        bare = [cell for cell in cells if is_number(cell) and str(cell)[-1].isdigit()]
        if column.unit or name == "strike" or not bare:
            return column
        unit, title = table.units.get(name) or table.units.get("amount") or ("", None)
        is_large = any(
            re.match(r"\D*\d{7}|\D*\d+([., '])\d{3}\1\d{3}", str(each))
            for each in bare
            if not _is_scaled(each)
        )
        if title and (is_large or name not in ("notional", *table.units)):
            row = next(row for row in table.rows if column.index in row.cells)
            advice = f"head the column ({unit}) if it does, or (decimal) if it does not"
            table.refuse(row, column, f"{title.text!r} may not hold here; {advice}")
        return replace(column, unit=table.stated_unit(name, column) or table.stated_unit("amount", column))

    def _new_numbers(self, column: Column, kind: Any) -> Reader:
        rows = self._rows_of(column, kind)
        ceiling = partial(self._ceiling, kind)
        return cache(number_reader(self._table, column, kind, self._options, rows, ceiling))

    def _rows_of(self, column: Column, kind: Kind) -> list[Row]:
        """A column of strikes holds caps' rates and options' prices, and each shows its own unit."""
        fields = {name: field_of(name, column.name) for name in set(self._types.values())}
        names = {
            name for name, each in fields.items() if not isinstance(each, TradeField) or each.kind == kind
        }
        return [row for row in self._table.rows if self._types.get(row.number) in names]

    def _ceiling(self, kind: Kind, row: Row) -> float:
        if kind == "spread":
            return _MARGIN_CEILING
        ceilings = _CEILINGS if self._types[row.number] in ("bond", "cds") else _SWAP_CEILINGS
        columns = [each for each in self._table.columns if _OF_A_LEG.fullmatch(each.name)]
        codes = [str(row.cells[each.index]).upper() for each in columns if each.index in row.cells]
        return max((ceilings.get(code, 1) for code in codes), default=1)

    @staticmethod
    def _read_notional(read: Reader, cell: Cell) -> float:
        amount: float = read(split_currency(cell)[0])
        if amount < 0:
            reason = "its sign may repeat the direction or reverse it"
            raise CellError(f"a notional must be greater than 0; got {cell}, and {reason}")
        return amount

    def _read_schedule(
        self, value_of: Callable[[Number], float], example: str, cell: Cell
    ) -> dict[str, float]:
        """Values by date in one cell: `3Y: 7.5m | 5Y: 5m`."""
        options, values = self._options, {}
        for entry in re.split(r"[|;\n]", str(cell).strip("|;")):
            when, colon, value = entry.partition(":")
            if not colon:
                raise CellError(f"{str(cell)!r} is not a list such as {example!r}")
            if (when := parse_when(when.strip(), options.date_order, self._table.grid.epoch)) in values:
                raise CellError(f"{when} is given twice in {cell!r}")
            values[when] = value_of(parse_number(value, options.decimal))
        return values

    def _amortised(self, column: Column, number: Number) -> float:
        is_scaled = {"notional", "amount"} & self._table.units.keys() or any(
            each.unit for each in self._table.named("notional")
        )
        if is_scaled and not (number.unit or column.unit) and 0 < number.value < 100_000:
            raise CellError(f"{number} may be in the notional's unit; write its own, as in 7.5m")
        return scaled(Number(number.value, number.unit or column.unit), "amount")

    def _step(self, column: Column, kind: Any, number: Number) -> float:
        table, option = self._table, f"{kind}_unit"
        unit = number.unit or column.unit or getattr(self._options, option) or table.stated_unit(kind, column)
        has_units = any(UNITS.get(each.unit, 0) < 0 for each in table.columns)
        if not unit and abs(number.value) > (0 if has_units else _STEP_CEILINGS[kind]):
            raise CellError(
                f"{number} has no unit; write its own, as in 4.5% or 25bp, or set {option}", option
            )
        return scaled(Number(number.value, unit), kind)


def _read_gearing(mark: str | None, cell: Cell) -> float:
    """`1.5`, `1.5x` or `150%`."""
    return scaled(
        parse_number(cell.rstrip("xX× ") or cell if isinstance(cell, str) else cell, mark), "decimal"
    )


def _is_scaled(cell: Cell) -> bool:
    return isinstance(cell, Number) and bool(cell.scale)


def _read_asset(prefix: str, cell: Cell) -> str:
    name = read_text(cell)
    return name if name.startswith(("EQ:", "COM:")) else prefix + name
