"""Finds a header, of one row or two, and names its columns."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import islice

from app.sheets.dates import parse_tenor
from app.sheets.grid import Cell, Grid, Row
from app.sheets.numbers import is_number
from app.sheets.table import IGNORE, MAPPED, Column, column_letter
from app.sheets.vocabulary import Vocabulary, is_past
from app.sheets.words import split_heading

_MOST_COLUMNS = 500
_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+")


@dataclass(frozen=True)
class Header:
    rows: list[Row]
    columns: list[Column]  # a name is a field, IGNORE, or empty where it is not known
    titles: list[str]  # upper headings that name no column, but may give a unit

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns} - {"", IGNORE}


def is_value(cell: Cell) -> bool:
    """A number or a date, which no heading is."""
    return not parse_tenor(text := str(cell)) and (
        not isinstance(cell, str) or is_number(cell) or bool(_DATE.fullmatch(text))
    )


def tidy(cell: Cell) -> str:
    return " ".join(str(cell).split())[:200]


class Headings:
    """A vocabulary, and the user's own mappings."""

    def __init__(self, vocabulary: Vocabulary, mapped: dict[str, str]) -> None:
        self.vocabulary = vocabulary
        self._mapped = {tidy(heading).casefold(): name for heading, name in mapped.items()}
        self._used: set[str] = set()
        self._known = cache(vocabulary.name_of)

    def mapping(self, *spellings: str) -> str | None:
        found = next((each for each in map(str.casefold, spellings) if each in self._mapped), None)
        if found is None:
            return None
        self._used.add(found)
        return self._mapped[found]

    def is_used(self, heading: str) -> bool:
        return tidy(heading).casefold() in self._used

    def count_known(self, cells: Iterable[Cell]) -> int:
        return len({self._name(tidy(cell)) for cell in islice(cells, _MOST_COLUMNS) if cell} - {None, IGNORE})

    def header_at(self, grid: Grid, position: int) -> Header:
        """A row as a header, with the next one where that is its lower half."""
        top, *below = grid.rows[position : position + 2]
        if below and self._are_halves(grid, top, below[0]):
            return self._header([top, *below], upper_labels(grid, top, below[0]))
        return self._header([top], {})

    def _name(self, heading: str) -> str | None:
        return self._mapped.get(heading.casefold()) or self._known(heading)

    def _are_halves(self, grid: Grid, top: Row, low: Row) -> bool:
        cells = [*top.cells.values(), *low.cells.values()]
        if (
            top.cells == low.cells
            or low.number != top.number + 1
            or len(cells) > 2 * _MOST_COLUMNS
            or any(map(is_value, cells))
        ):
            return False
        is_indented = min(top.cells) > min(low.cells)
        is_prose = len(tidy(cells[0]).split()) > 3
        if (len(top.cells) == 1 and (is_prose or not is_indented)) or any(
            ":" in str(cell) for cell in top.cells.values()
        ):
            return False  # a title
        labels = upper_labels(grid, top, low)
        pairs = [(labels.get(index, ""), tidy(cell)) for index, cell in low.cells.items()]
        joined = [
            self._name(f"{a} {b}") not in (None, IGNORE, self._name(a), self._name(b)) for a, b in pairs
        ]
        known = [
            is_joined or a == b or (len(pairs) > 1 and self._name(b)) or not split_heading(b).text
            for (a, b), is_joined in zip(pairs, joined, strict=True)
        ]
        speaks = any(self._name(each) not in (None, IGNORE) or is_past(each) for each in labels.values())
        is_merged = any((top.number, index) in grid.spans for index in top.cells)
        is_heading = 2 * sum(map(bool, known)) > len(known) or len(low.cells) > len(top.cells)
        return is_heading and (is_indented or is_merged or speaks or any(joined))

    def _header(self, rows: list[Row], labels: dict[int, str]) -> Header:
        parts = {}
        for index in sorted({*labels, *rows[-1].cells})[: 2 * _MOST_COLUMNS]:
            label, own = labels.get(index, ""), tidy(rows[-1].cells.get(index, ""))
            is_own = split_heading(own).text and own != label
            parts[index] = (label, own) if is_own else ("", _join(label, own))
        counts = Counter(_join(*each).casefold() for each in parts.values())
        columns = [
            self._column(index, label, own, counts[_join(label, own).casefold()] > 1)
            for index, (label, own) in parts.items()
        ]
        used = {label for label, own in parts.values() if self._known(_join(label, own))}
        titles = dict.fromkeys(label for label, _ in parts.values() if label and label not in used)
        return Header(rows, columns, list(titles))

    def _column(self, index: int, label: str, own: str, is_repeated: bool) -> Column:
        whole, vocabulary = _join(label, own), self.vocabulary
        shown = f"{whole} ({column_letter(index)})" if is_repeated else whole
        mapped = self.mapping(shown, whole, own)
        # `Details` over `Notional` adds nothing, but only its label says what `5Y` holds.
        needs_label = (
            is_past(label) or vocabulary.other(split_heading(own).text) or vocabulary.check_of(whole)
        )
        is_whole = needs_label or self._known(whole) not in (None, IGNORE) or not self._known(own)
        meant = whole if is_whole else own
        parts = split_heading(own), split_heading(label if is_whole else "")
        _, unit, currency = (a or b for a, b in zip(*parts, strict=True))
        rank = MAPPED if mapped else vocabulary.rank_of(meant)
        return Column(index, shown, mapped or self._known(meant) or "", unit, currency, rank)


def _join(label: str, own: str) -> str:
    return label if own in (label, "-") else f"{label} {own}".strip()


def upper_labels(grid: Grid, top: Row, low: Row) -> dict[int, str]:
    """The upper heading of each column. Where cells are not merged, one reaches to the next, or to a gap."""
    labels = {}
    is_merged = any(row == top.number and last > first for (row, first), last in grid.spans.items())
    for first, cell in top.cells.items():
        labels[first], index = tidy(cell), first + 1
        last = grid.spans.get((top.number, first), first) if is_merged else max(low.cells)
        while index <= last and index - 1 in low.cells and index in low.cells and index not in top.cells:
            labels[index], index = labels[first], index + 1
    return labels
