"""Cells that say that a trade lacks a term: `N` under `Callable`, 1 under `Gearing`."""

import re
from functools import cache

from app.sheets.blotter_row import BlotterRow
from app.sheets.grid import Cell
from app.sheets.numbers import is_nil, is_zero
from app.sheets.table import Table
from app.sheets.words import NIL, is_missing, key

# By a column's name: what it says of a plain trade, beside 0 and `None`.
_PLAIN = {
    r"(fee|premium)\..*|fixing_date|settlement_currency|ndf|.*steps|.*compounding(\.\w+)?": "",
    r"exercise_dates|next_exercise|cancellation\..*": "",
    r"break_date|break_type|callable|resetting|.*fx_reset": "bullet|non(mtm|resett(ing|able)|callable)",
    r"style": "european|euro?|e|vanilla",
}
# `N` under one of these is the plain case, but for the products named.
_SWITCHES = {"imm": (), "observation_shift": (), "exchange": ("cross_currency_swap", "multi_leg_swap")}
_NUMBERS = re.compile(r"(.*\.)?(floor|cap|first_rate|gearing|lockout_days)")  # of which 0 is a value


def _is_plain(name: str, cell: Cell) -> bool:
    if _NUMBERS.fullmatch(name):
        is_one = name.endswith("gearing") and re.fullmatch(r"1([.,]0+)?x?", str(cell), re.IGNORECASE)
        return bool(is_one or is_missing(cell) or (re.fullmatch(NIL, key(str(cell))) and not is_zero(cell)))
    usual = next((each for names, each in _PLAIN.items() if re.fullmatch(names, name)), None)
    return usual is not None and (is_nil(cell) or bool(usual and re.fullmatch(usual, key(str(cell)))))


def leave_out_plain_columns(table: Table) -> None:
    for column in list(table.columns):
        if (cells := set(table.cells(column))) and all(_is_plain(column.name, cell) for cell in cells):
            table.leave_out(column)


def drop_plain_cells(row: BlotterRow) -> None:
    for column, name in list(row.names.items()):
        cell = row.cell(column)
        is_idle = name in _SWITCHES and row.type not in _SWITCHES[name] and is_nil(cell)
        if is_idle or (_may_be_plain(name) and _is_plain(name, cell)):
            del row.names[column]


@cache
def _may_be_plain(name: str) -> bool:
    """Spares most cells the patterns."""
    return _is_plain(name, "none")
