"""Reads the sheets of an XLSX workbook."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape

from app.sheets.errors import Fault, SheetError, TooLargeError
from app.sheets.grid import Cell, Grid, Number, Row, SizeLimits, Unreadable, collect_rows
from app.sheets.words import UNITS

_EXCEL_ROWS = 1_048_576
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_HIDDEN_ROW = re.compile(rb'row (?=[^<>]{0,300}hidden="(?:1|true)")[^<>]{0,300}?\br="(\d+)"')
_STRUCK = Unreadable("the cell is struck through; delete what no longer holds, or clear its format")
_NEVER_CALCULATED = Unreadable("a formula has no saved value; open and save the workbook")
_LITERAL = re.compile(r'"[^"]*"|\\.|_.')
_NOT_SHOWN = re.compile(r'\[[^]]*]|[_*].|general|e[-+]0|["\\]')


def read_workbook(data: bytes, limits: SizeLimits) -> list[Grid]:
    try:
        _check_unpacked_size(data, limits.bytes)
        book = _Workbook(data, limits.bytes)
        return [book.grid(name, limits.rows) for name in book.sheets()]
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part happens to raise
        raise SheetError(Fault(f"the file is not a readable XLSX workbook ({error})")) from None


def _check_unpacked_size(data: bytes, max_bytes: int) -> None:
    # The stated sizes can be trusted: zipfile never reads a part past its own.
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if size > max_bytes:
        message = f"the workbook unpacks to {size} bytes, over the limit of {max_bytes} (CVA_MAX_BODY_MB)"
        raise TooLargeError(Fault(message))


class _Workbook:
    def __init__(self, data: bytes, max_bytes: int) -> None:
        self._formulas = self._open(data, data_only=False)
        self._values = cache(lambda: self._open(data, data_only=True))
        self._room = max_bytes // 8  # in cells: a few bytes of XML can span millions of them

    @staticmethod
    def _open(data: bytes, data_only: bool) -> Any:
        book: Any = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a size that would cut rows off
        return book

    def sheets(self) -> list[str]:
        return [sheet.title for sheet in self._formulas.worksheets]

    def grid(self, name: str, max_rows: int) -> Grid:
        rows = collect_rows(self._lines(name), max_rows)
        sheet = self._formulas[name]
        with sheet._get_source() as source:  # read row by row, openpyxl reports no merged cell or hidden row
            xml = source.read()
        self._spend(len(xml) // 32, 1)  # any number of sheets can name the same part
        return Grid(
            rows,
            sheet=name,
            epoch=self._formulas.epoch,
            hidden=sheet.sheet_state != "visible",
            hidden_rows=frozenset(map(int, _HIDDEN_ROW.findall(xml))),
            spans=self._fill_merged(xml, {row.number: row for row in rows}),
        )

    def _fill_merged(self, xml: bytes, rows: dict[int, Row]) -> dict[tuple[int, int], int]:
        """A cell merged over several rows counts in each. Returns how far right each merged cell reaches."""
        spans = {}
        for left, top, right, bottom in _MERGED.findall(xml):
            column, first = column_index_from_string(left.decode()) - 1, rows.get(int(top))
            spans[int(top), column] = column_index_from_string(right.decode()) - 1
            if first and column in first.cells:
                self._spend(int(bottom) - first.number, first.number)
                for row in filter(None, map(rows.get, range(first.number, int(bottom) + 1))):
                    row.cells[column] = first.cells[column]
        return spans

    def _spend(self, cells: int, row: int) -> None:
        self._room -= max(cells, 1)
        if self._room < 0 or row > _EXCEL_ROWS:
            raise TooLargeError(Fault(f"row {row}: the sheet spans too many empty cells; delete them"))

    def _lines(self, name: str) -> Iterator[list[Cell]]:
        """Formulas are read first, because among saved values a missing one looks like an empty cell."""
        saved_rows = None
        for number, row in enumerate(self._formulas[name].rows, 1):
            self._spend(len(row), number)
            if saved_rows is None and any(cell.data_type == "f" for cell in row):
                saved_rows = self._values()[name].iter_rows(min_row=number)
            saved = next(saved_rows) if saved_rows else row
            yield [_cell(each, typed.data_type == "f") for each, typed in zip(saved, row, strict=True)]


def _cell(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        return _NEVER_CALCULATED if is_formula and cell.data_type == "n" else ""
    if cell.has_style and cell.font.strike:
        return _STRUCK
    if isinstance(value, datetime):
        return value
    if type(value) in (int, float) and math.isfinite(value):
        # Excel works to 15 digits, and the rest is noise from its arithmetic.
        return _number(Decimal(value if isinstance(value, int) else f"{value:.15g}"), cell.number_format)
    return unescape(str(value))


def _number(value: Decimal, number_format: str) -> Number:
    if "%" in _LITERAL.sub("", number_format):
        return Number(value * 100, "%")
    unit, scale = _shown(number_format)
    return Number(value.scaleb(-scale), unit) if unit else Number(value, scale=scale)


@lru_cache(256)
def _shown(number_format: str) -> tuple[str, int]:
    """The unit that a format writes beside a number, and the power of ten that its last commas hide."""
    positive = number_format.partition(";")[0].lower()
    labels = re.findall(r"[a-z]+|%", _NOT_SHOWN.sub("", positive))
    commas = re.search(r"[0#?](,+)(?![,0#?])", _LITERAL.sub("", positive))
    unit = next((label for label in labels if label in UNITS or label in ("y", "yr")), "")
    return unit, 3 * len(commas[1]) if commas else 0
