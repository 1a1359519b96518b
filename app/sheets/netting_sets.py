"""Groups a file's trades by netting set."""

import re
from collections import defaultdict
from functools import cache, partial

from app.schemas.trades.base import TradeBase
from app.sheets.columns import keep_first
from app.sheets.errors import CellError, Fault, SheetError
from app.sheets.grid import Cell, Row
from app.sheets.table import MAPPED, Column, Table, how_to_ignore
from app.sheets.tabs import choice_of
from app.sheets.terms import names_product
from app.sheets.words import Names, is_blank, key, words

_CLIENT = re.compile(r"\b(counterparty|client|customer|lei|parent)\b(?! (ref|reference|trade))")
GROUPING = ("netting_set", "agreement", "counterparty", "entity")


class NettingSets:
    """Trades by netting set, whose id is empty where the file names none."""

    def __init__(self, tables: list[Table]) -> None:
        self.trades: dict[str, list[TradeBase]] = {}
        self.counterparties: dict[str, str] = {}
        self.named: dict[str, None] = {}
        self._tables = tables
        self._names = {name: cache(Names()) for name in GROUPING}
        self._rows: dict[tuple[str, str], tuple[Table, Row]] = {}
        self._firsts: dict[tuple[str, str], str] = {}
        self._seconds = {id(table): _choose_columns(table) for table in tables}
        self._is_shared = _settle_agreements(tables)
        _check_tables_agree(tables)

    def add(self, table: Table, row: Row, trade: TradeBase | None) -> None:
        columns = {each.name: each for each in table.named("netting_set", "agreement", "counterparty")}
        names = {name: table.read(row, each, partial(self._read, name)) for name, each in columns.items()}
        if trade is None or None in names.values():
            return
        party, agreement = names.get("counterparty") or "", names.get("agreement")
        named = names.get("netting_set") or (
            f"{party} {agreement}" if agreement and self._is_shared else agreement
        )
        set_id = named or party
        if named:
            self.named[named] = None
        if party and (first := self.counterparties.setdefault(set_id, party)) != party:
            message = f"{party!r} differs from {first!r}, which {set_id!r} has in an earlier row"
            table.refuse(row, columns["counterparty"], message)
        for column in self._seconds[id(table)]:
            self._check_one_value(table, row, column, set_id)
        other, earlier = self._rows.setdefault((set_id, trade.id), (table, row))
        if earlier is not row:
            where = (
                f" of sheet {other.grid.sheet!r}; {choice_of(self._tables)}"
                if other.grid is not table.grid
                else ""
            )
            table.refuse(
                row, table.required("id"), f"{trade.id!r} is already the id of row {earlier.number}{where}"
            )
        self.trades.setdefault(set_id, []).append(trade)

    def _read(self, name: str, cell: Cell) -> str:
        if is_blank(cell) and str(cell) != "NA":
            raise CellError(f"{cell!r} is no name")
        return self._names[name](cell)

    def _check_one_value(self, table: Table, row: Row, column: Column, set_id: str) -> None:
        """Trades net only between the same two parties."""
        cell = str(row.cells.get(column.index, ""))
        if cell and key(first := self._firsts.setdefault((set_id, column.header), cell)) != key(cell):
            advice = f"give a column netting_set, or set {how_to_ignore(column)}"
            table.refuse(row, column, f"{cell!r} would be netted with {first!r} of an earlier row; {advice}")


def _choose_columns(table: Table) -> list[Column]:
    """Keeps one column for each name. Returns those that must still not differ within a set."""
    seconds = [each for name in ("counterparty", "agreement") for each in keep_first(table, name)]
    keep_first(table, "netting_set")
    for column in table.named("entity"):
        table.leave_out(column, "it is taken for the investor")
        seconds.append(column)
    if not table.column("counterparty"):  # then `Client LEI` is all that tells clients apart
        seconds += [
            each for each in table.ignored if each.rank != MAPPED and _CLIENT.search(words(each.header))
        ]
    if not (named := table.column("netting_set")):
        return seconds
    for column in table.named("agreement"):
        table.leave_out(column, f"{named.header!r} gives the netting set")
    return []


def _settle_agreements(tables: list[Table]) -> bool:
    """Whether counterparties share an agreement's name, such as `ISDA 2002`, which is then no set's id."""
    parties, agreements = defaultdict(set), defaultdict(set)
    for table in tables:
        if (agreement := table.column("agreement")) and (party := table.column("counterparty")):
            for row in table.rows:
                name, client = row.cells.get(agreement.index), row.cells.get(party.index)
                parties[name].add(client)
                agreements[client].add(name)
    is_shared = any(len(each) > 1 for each in parties.values())
    is_named = all(
        name and not is_blank(name) and key(str(name)) not in ("n", "no", "none") for name in parties
    )
    for table in tables:
        for column in table.named("agreement"):
            for row in table.rows if not is_named else ():
                if key(str(row.cells.get(column.index, ""))) in ("n", "no", "none"):
                    table.refuse(
                        row, column, "trades without an agreement do not net; give a column netting_set"
                    )
            if is_named and is_shared and all(len(each) == 1 for each in agreements.values()):
                table.leave_out(column, "each counterparty has one agreement")
    return is_shared


def _check_tables_agree(tables: list[Table]) -> None:
    """Tables that name their sets in different ways, or not at all, might net what must not be netted."""
    ways = [
        (bool(each.named("netting_set", "agreement")), bool(each.column("counterparty"))) for each in tables
    ]
    ways = [(True, True) if named else (named, party) for named, party in ways]
    by_product = all(any(names_product(note.text) for note in table.notes) for table in tables)
    if len(tables) > 1 and (len(set(ways)) > 1 or (ways[0] == (False, False) and not by_product)):
        table = tables[ways.index(min(ways))] if len(set(ways)) > 1 else tables[1]
        wanted = "netting_set" if (True, True) in ways else "counterparty"
        message = f"row {table.header_row}: with several tables, each needs a column {wanted}"
        advice = f"; add it, or {choice_of(tables)}" if table.grid.sheet else ""
        raise SheetError(Fault(table.fault(message + advice).message, "sheet" if advice else ""))
