"""Each quote of a table, with all that its row, its heading and its titles say of it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property, partial

from app.schemas.imports import ImportOptions
from app.sheets.dates import parse_when, when_reader
from app.sheets.errors import CellError, SheetError
from app.sheets.grid import Cell, Number, Row
from app.sheets.headings import is_value
from app.sheets.levels import TWO_WAY
from app.sheets.market.columns import PIPS, ROLES, heading_of, label_of
from app.sheets.market.labels import Fact, Label, read_label
from app.sheets.numbers import decimal_mark, parse_number
from app.sheets.table import Column, Table
from app.sheets.words import is_missing, read_code, read_text

WHENS = ("when", "tenor", "expiry", "start", "end", "date")
_CONVENTION = re.compile(
    r"(?i)\b(act(ual)? ?/ ?\w+|30e? ?/ ?360|(semi.?)?annual(ly)?|semi|quarterly|simple)\b"
)
_SETTLEMENT = re.compile(
    r"(?i)\b(value|settle(ment)?|effective|start|delivery|spot(?= date))( date)?\W+\w*\W?\d"
)


@dataclass(frozen=True, eq=False)
class Quote:
    table: Table
    row: Row
    column: Column
    number: Number
    side: str
    labels: tuple[Label, ...]  # from the nearest: its row's, its heading, then the titles

    def nearest(self, *slots: str) -> list[str]:
        for label in self.labels:
            if found := label.get(*slots):
                return found
        return []

    def near(self, *slots: str) -> list[str]:
        """In its row and its heading."""
        return [value for label in self.labels[:2] for slot, value in label.facts if slot in slots]

    def one(self, *slots: str) -> str:
        if len(found := self.nearest(*slots)) > 1:
            raise CellError(f"it may be for {found[0]} or {found[1]}; name one in its row or its heading")
        return found[0] if found else ""

    @cached_property
    def tags(self) -> set[str]:
        return {tag for label in self.labels for tag in label.get("tag")}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Notes a fault as this cell's, and goes on."""
        try:
            yield
        except CellError as error:
            self.refuse(error)

    def refuse(self, error: CellError) -> None:
        self.table.refuse(self.row, self.column, str(error), error.option)


class Cells:
    def __init__(self, table: Table, options: ImportOptions) -> None:
        self._table, self._options = table, options
        self.days: list[tuple[str, Row, Column | str]] = []  # each statement of the market's date
        self._labels = {each: when_reader(table, each, options) for each in table.named(*ROLES)}
        self._headings = {
            each: self._dated(heading_of(each)) for each in table.columns if each.name not in ROLES
        }
        self._marks = {each: options.decimal or decimal_mark(table, each) for each in self._headings}
        if not self._headings:
            table.required("quote")
        self._titles = tuple(self._read_notes())

    def _read_notes(self) -> Iterator[Label]:
        """From the nearest title. A footer gives no more than a unit, a shift or a doubt."""
        table, top = self._table, self._table.rows[0].number
        for note in sorted(table.notes, key=lambda each: (each.row > top, -each.row)):
            if re.match(r"(?i)\W*(source|generated|printed|exported|prepared)\b", note.text):
                table.warn(f"{note.text!r} was left out")
                continue
            label = read_label(note.text)
            if 0 < note.row < top and label.get("own"):
                table.warn(f"in {note.text!r}, {label.get('own')[0]!r} is not known, and was left out")
            if found := _CONVENTION.search(note.text):
                table.warn(
                    f"{found[0]!r} in {note.text!r} was left out: quotes take the standard conventions"
                )
                label = Label(label.text, (*label.facts, ("tag", f"convention {found[0].lower()}")))
            if label.get("date") and "as_of" not in label.get("kind") and _SETTLEMENT.search(note.text):
                table.warn(
                    f"the date in {note.text!r} was not taken for the market's; if it is, write 'as of'"
                )
            elif note.row < top or "as_of" in label.get("kind"):
                self.days += [(day, Row(note.row, {}), "") for day in self._dated(label).get("date")]
            facts = [each for each in label.without("date").facts if each != ("kind", "as_of")]
            kept = (each for each in facts if note.row < top or each[0] in ("unit", "shift", "tag"))
            yield Label(label.text, tuple(kept))

    def _dated(self, label: Label) -> Label:
        """With the dates within its text in ISO form."""
        order, epoch = self._options.date_order, self._table.grid.epoch
        try:
            days = [("date", parse_when(text, order, epoch)) for text in label.get("date")]
        except CellError as error:
            raise SheetError(self._table.fault(f"in {label.text!r}, {error}", error.option)) from None
        return Label(label.text, (*label.without("date").facts, *days))

    def quotes(self) -> Iterator[Quote]:
        table = self._table
        for row in table.rows:
            if (label := self._row_label(row)) is None:
                continue
            if "smile" in label.get("tag"):
                table.warn(f"row {row.number} was left out: only volatilities at the money are read")
                continue
            given = [each for each in self._headings if each.index in row.cells]
            if not given:
                table.warn(f"row {row.number} was left out: it has no quote")
            for column in given:
                heading = self._headings[column]
                if is_missing(row.cells[column.index]):
                    table.warn(f"row {row.number} has no quote under {column.header!r}")
                elif "as_of" in label.get("kind") + heading.get("kind"):
                    if day := table.read(row, column, when_reader(table, column, self._options)):
                        self.days.append((day, row, column))
                elif self._is_labelled(row):
                    side = next(iter(heading.get("side") or label.get("side")), "")
                    for own, number in table.read(row, column, partial(self._numbers, column)) or ():
                        yield Quote(table, row, column, number, own or side, (label, heading, *self._titles))

    def _is_labelled(self, row: Row) -> bool:
        """An empty label may mean the one above, so no title stands in for it."""
        for columns in (self._table.named("name", "currency", "ticker"), self._table.named("type")):
            if columns and not any(each.index in row.cells for each in columns):
                self._table.refuse(row, columns[0], "the cell is empty")
                return False
        return True

    def _numbers(self, column: Column, cell: Cell) -> list[tuple[str, Number]]:
        if not isinstance(cell, str):
            return [("", parse_number(cell, None))]
        text, is_pips = PIPS.subn("", cell)
        both = TWO_WAY.fullmatch(text[:100])
        sides = {"bid": both[1] + both[3], "ask": both[2] + both[3]} if both else {"": text}
        numbers = {side: parse_number(each, self._marks[column]) for side, each in sides.items()}
        if both and _is_clipped(numbers["bid"].value, numbers["ask"].value, both[2]):
            raise CellError(
                f"{cell!r} may give only the last digits of its ask; write both in full, with their signs"
            )
        return [(side, Number(each.value, "pips") if is_pips else each) for side, each in numbers.items()]

    def _row_label(self, row: Row) -> Label | None:
        facts: list[Fact] = []
        for column, read_when in self._labels.items():
            if not is_missing(row.cells.get(column.index, "-")):
                if (found := self._table.read(row, column, partial(self._facts, column, read_when))) is None:
                    return None
                facts += found
        return Label("", tuple(facts))

    def _facts(self, column: Column, read_when: Callable[[Cell], str], cell: Cell) -> list[Fact]:
        role, text = column.name, read_text(cell)
        if role == "currency" and re.fullmatch("[A-Za-z]{3}", text):
            return [(role, read_code(cell))]
        label = label_of(text)
        if (
            role == "type"
            and isinstance(cell, datetime)
            and cell.day == 1
            and "date" not in column.header.lower()
        ):
            return [("when", read_when(cell)), ("month", f"{cell:%b-%y}")]  # as a spreadsheet takes Dec-26
        if role in WHENS or (role == "type" and is_value(cell) and not label.get("tag")):
            if label.get("own") or label.get("date") or is_value(cell) or not label.facts:
                return [(role if role in WHENS else "when", read_when(cell))]
            return [(role if slot == "when" else slot, value) for slot, value in label.facts]
        if role == "over":
            return [(role, next(iter(label.get("index")), text) if not label.get("own") else text)]
        if role == "unit" and (label.get("own") or not label.facts):
            raise CellError(f"{text!r} is not a unit such as %, bp, pips or decimal")
        if role in ("name", "ticker") and (label.get("own") or not label.facts):
            if re.fullmatch(r"(EQ|COM|CREDIT):[^:]*", text):
                return [("factor" if text.startswith("CREDIT") else "asset", text)]
            return [("own" if role == "name" else "ticker", text)]
        return list(self._dated(label).facts)


def _is_clipped(bid: Decimal, ask: Decimal, written: str) -> bool:
    """Dealers drop what the ask shares with the bid: `1.1000/02`, `18.20/25`, or the sign in `-12/10`."""
    if bid < 0 < ask and "+" not in written:
        return True
    bid_places, ask_places = (-int(each.as_tuple().exponent) for each in (bid, ask))
    return bid_places != ask_places and (abs(ask) > 2 * abs(bid) or (ask_places == 0 and bid_places > 1))
