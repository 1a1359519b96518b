"""Writes a job's result as a workbook, or as one CSV table."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from pydantic import BaseModel

from app.schemas.results import JobResult

Line = dict[str, Any]
_EXCEL_ROWS = 1_048_576
_FORMATS = {"bump": "General", "paths": "#,##0", "seed": "0"}
# How a spreadsheet knows a formula in CSV.
_FORMULA = re.compile(r'[\s"]*[=+\-@＝＋－＠]|[\t\r]')
# Opened with another separator, a file's quotation marks protect nothing, and a cell starts after each one.
_INNER_FORMULA = re.compile(r'(?<=[,;|\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
# XML cannot hold these, and a workbook spells them _x001B_; so text that looks like that is escaped too.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def as_xlsx(result: JobResult) -> bytes:
    book = Workbook(write_only=True)
    for name, lines in _tables(result).items():
        for part, start in enumerate(range(0, len(lines), _EXCEL_ROWS - 1), 1):
            title = name.capitalize() + (f" {part}" if start else "")
            _fill(book.create_sheet(title), lines[start : start + _EXCEL_ROWS - 1])
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_csv(result: JobResult) -> bytes:
    """The workbook's sheets under one header, told apart by the column `table`."""
    lines = [{"table": name} | line for name, table in _tables(result).items() for line in table]
    writer = csv.DictWriter(file := io.StringIO(), _header(lines))
    writer.writeheader()
    for line in lines:
        writer.writerow({name: _inert(value) for name, value in line.items()})
    return file.getvalue().encode("utf-8-sig")  # without the mark, Excel reads its own code page


def _tables(result: JobResult) -> dict[str, list[Line]]:
    tables: dict[str, list[Line]] = {"summary": [], "profiles": [], "allocation": [], "sensitivities": []}
    for each in result.netting_sets:
        place = {"netting_set": each.id}
        named = place | {"counterparty": each.counterparty, "currency": result.currency}
        tables["summary"].append(named | {name: value for name, value in _flat(each) if name != "id"})
        profile = {name.removesuffix("s"): column for name, column in each.profile}
        for row in zip(*profile.values(), strict=True):
            tables["profiles"].append(place | dict(zip(profile, row, strict=True)))
        for share in each.allocation or ():
            tables["allocation"].append(place | {"trade": share.id, "cva": share.cva, "dva": share.dva})
        tables["sensitivities"] += [place | dict(_flat(bump)) for bump in each.sensitivities or ()]
    tables["summary"].append(
        {"netting_set": "Total", "currency": result.currency} | dict(_flat(result.total))
    )
    holders = [*((each.id, each) for each in result.netting_sets), ("Total", result.total)]
    for name in ("stresses", "explain"):
        tables[name] = [
            {"netting_set": id} | dict(_flat(row))
            for id, each in holders
            for row in getattr(each, name) or ()
        ]
    tables["failed"] = [
        {"netting_set": each.id, "counterparty": each.counterparty} | dict(fault)
        for each in result.failed
        for fault in each.errors
    ]
    tables["run"] = [dict(result.run)]
    tables["warnings"] = [{"warning": text} for text in result.warnings]
    return tables


def _flat(model: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The single values in a model, a figure being two: cva and cva_std_error."""
    for name, value in model:
        column = prefix if name == "value" else f"{prefix}_{name}".lstrip("_")
        if isinstance(value, BaseModel):
            yield from _flat(value, column)
        elif value is not None and not isinstance(value, list):
            yield column, value


def _header(lines: list[Line]) -> list[str]:
    return list(dict.fromkeys(name for line in lines for name in line))


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * bool(_FORMULA.match(value)) + _INNER_FORMULA.sub("'", value)


def _fill(sheet: Any, lines: list[Line]) -> None:
    header = _header(lines)
    sheet.freeze_panes = "B2"
    for number, name in enumerate(header, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(18, len(name) + 3)
    titles = [WriteOnlyCell(sheet, name) for name in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    for line in lines:
        sheet.append([_cell(sheet, name, line.get(name)) for name in header])


def _cell(sheet: Any, column: str, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        cell.data_type = "s"  # else `=1+1` would be a formula, and `#N/A` an error
        cell.quotePrefix = bool(_FORMULA.match(value))  # and it stays text when it is edited
        return cell
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = "yyyy-mm-dd" if isinstance(value, date) else _FORMATS.get(column, "#,##0.00")
    return cell
