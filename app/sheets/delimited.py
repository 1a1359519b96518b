"""Reads CSV and its kin: text with commas, semicolons or tabs between the cells."""

import csv
import io
import re
from collections.abc import Iterator

from app.sheets.errors import Fault, SheetError
from app.sheets.grid import Grid, collect_rows

DELIMITERS = ",;\t|"
_LONGEST_LINE = 100_000
# Excel's `sep=;` and the fence around text copied from a chat.
_NOT_A_ROW = re.compile(r'"?sep=.?"?\s*|```\w*\s*')


def read_delimited(text: str, delimiter: str, max_rows: int) -> Grid:
    return Grid(collect_rows(split(text, delimiter), max_rows), delimiter=delimiter)


def split(text: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for cells in reader:
            done = reader.line_num
            yield cells
    except csv.Error as error:
        raise SheetError(Fault(f"line {done + 1}: a quotation mark is not matched ({error})")) from None


def _lines(text: str, delimiter: str) -> Iterator[str]:
    # Strict reading finds a quote that never closes, but would also refuse a space after one that does.
    padding = re.compile(rf'(?<=") +(?=[{delimiter}\n]|$)')
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > _LONGEST_LINE:
            raise SheetError(Fault(f"line {number} is over {_LONGEST_LINE} characters long: not a table"))
        yield "" if _NOT_A_ROW.fullmatch(line) else padding.sub("", line)
