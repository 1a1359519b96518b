"""Builds the files that the tests read."""

import io
import json
import zipfile
from importlib.resources import files

import openpyxl
import pytest

from app.schemas.imports import ImportOptions
from app.sheets.errors import SheetError
from app.sheets.grid import SizeLimits
from app.sheets.market.reader import read_market
from app.sheets.quotes import read_quotes
from app.sheets.trades import read_trades

LIMITS = SizeLimits(bytes=2**20, rows=1000)
TEMPLATES = files("app.sheets") / "templates"


def quotes(data, **options):
    return _read(read_quotes, data, options)


def trades(data, **options):
    return _read(read_trades, data, options)


def market(data, **options):
    return _read(read_market, data, options)


def _read(reader, data, options):
    answer = whole_answer(reader, data, **options)
    return {name: part for name, part in answer.items() if name not in ("columns", "fields", "named_sets")}


def whole_answer(reader, data, **options):
    data = data.encode() if isinstance(data, str) else data
    return json.loads(reader(data, ImportOptions(**options), LIMITS).model_dump_json(exclude_unset=True))


def faults(reader, data, **options):
    """The refusal, as {path: message}."""
    with pytest.raises(SheetError) as refusal:
        reader(data, **options)
    return {fault.path: fault.message for fault in refusal.value.faults}


def workbook(*rows, epoch=None, change=None, **sheets):
    """A cell given as a tuple is a value and its number format. `change` is given each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, lines in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for row, line in enumerate(lines, 1):
            for column, content in enumerate(line, 1):
                value, number_format = content if isinstance(content, tuple) else (content, None)
                cell = sheet.cell(row, column, value)
                cell.number_format = number_format or cell.number_format
        if change:
            change(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, old, new):
    """The workbook with a change to its first sheet's XML."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    parts[sheet] = parts[sheet].replace(old, new)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in parts.items():
            target.writestr(name, content)
    return file.getvalue()
