"""A market's columns hold labels, which say what a row is, or quotes, whose heading says the rest."""

import re

from app.sheets.dates import parse_tenor
from app.sheets.errors import SheetError
from app.sheets.grid import Cell, Row
from app.sheets.headings import Headings, is_value, tidy, upper_labels
from app.sheets.levels import TWO_WAY
from app.sheets.market.labels import KINDS, Label, read_label
from app.sheets.numbers import is_number
from app.sheets.table import IGNORE, MAPPED, Column, Note, Table, column_letter
from app.sheets.vocabulary import Vocabulary, by_key
from app.sheets.words import key, split_heading, words

ROLES = {
    "type": "instrument, instrument type, kind, product, quote type, category, class, asset class, measure,"
    "vol type, volatility type, data type, field, side, strike, delta, moneyness,"
    "contract, contract month, month, imm",
    "name": "curve, curve name, curve id, index, index name, floating index, pair, currency pair, fx pair,"
    "underlying, asset, factor, factor 1, factor 2, factor a, factor b,"
    "index 1, index 2, versus, vs, against",
    "ticker": "symbol, code, ric, bbg ticker, bloomberg ticker, security",
    "currency": "currency code",
    "over": "over index, spread over, base index, base curve",
    "tenor": "tenors, term, pillar, period, swap tenor, underlying tenor, swap term, swap length, tail",
    "expiry": "expiries, expiry date, expiration, option expiry, option, option tenor, option term,"
    "expiry tenor, exp tenor, option swap, expiry swap tenor, option expiry swap tenor, expiry tail",
    "start": "start date, from, effective date",
    "end": "end date, to, maturity, maturity date, delivery, delivery date",
    "date": "fixing date, reset date, as of, as of date, valuation date, quote date, cob date, curve date",
    "unit": "units, quote unit",
}
_MOST_COLUMNS = 500
SIDES = ("quote", "bid", "ask", "mid", "last")
PIPS = re.compile(r"(?i)(?<=\d) ?pips?$")
# A strike's distance from the money, or its moneyness.
_STRIKE = re.compile(r"[-+−]\d[\d.,]* ?(bps?|%)?|(?!100\b)\d[\d.,]* ?(bps?|%)")


def is_quote(cell: Cell) -> bool:
    """A number, or a bid and an ask. `3M` is a tenor."""
    both = TWO_WAY.fullmatch(text := PIPS.sub("", str(cell)[:100]))
    return is_number(both[1] if both else text) and not parse_tenor(both[1] if both else text)


def label_of(text: str) -> Label:
    if _STRIKE.fullmatch(text):
        return Label(text, (("tag", "smile"),))
    return Label(text, (("tag", "atm"),)) if text == "100%" else read_label(text)


def _quotes_name(heading: str) -> str | None:
    label = label_of(heading)
    if label.get("own") or not label.facts or "other" in label.get("tag"):
        return None
    return next(iter(label.get("side") or label.get("kind")), "quote")


VOCABULARY = Vocabulary(
    example="type, name, tenor, quote",
    names={spelling: name for spelling, name in by_key(ROLES).items() if name in ROLES},
    is_table=bool,
    foreign=r"\b(notional|trade id|deal id|quantity|recovery)\b",
    inert=r"bid (ask|offer) spread|width|volume|open( interest)?|days|contributor",
    checks=(),
    in_every_row=(),
    stated=(),
    other=_quotes_name,
    more_fields=(*SIDES, *KINDS),
)


def role_of(heading: str) -> str | None:
    parts = split_heading(heading[:100])
    spelt = words(parts.text)
    if spelt == "tenor expiry":  # the corner of a matrix, whose rows are named first
        return "tenor"
    return (
        None if parts.currency else VOCABULARY.names.get(key(spelt)) or VOCABULARY.names.get(key(parts.text))
    )


def name_columns(table: Table, header: list[Row], headings: Headings) -> None:
    low = header[-1].cells if header else {}
    upper = upper_labels(table.grid, header[0], header[1]) if len(header) > 1 else {}
    used = sorted({*low, *upper, *(index for row in table.rows for index in row.cells)})
    if len(used) > _MOST_COLUMNS:
        raise SheetError(table.fault(f"row {table.header_row}: the table has over {_MOST_COLUMNS} columns"))
    titles = [read_label(note.text) for note in table.notes]
    takes_names = any(each.get("class") or "correlation" in each.get("kind") for each in titles)
    for index in used:
        own = tidy(low.get(index, ""))
        whole = own if role_of(own) else " ".join(dict.fromkeys(filter(None, (upper.get(index), own))))
        shown = whole or column_letter(index)
        mapped = headings.mapping(shown)
        column = Column(index, shown, "", split_heading(whole).unit, rank=MAPPED if mapped else bool(whole))
        cells = list(table.cells(column))
        name = mapped or role_of(whole) or _known(table, whole, takes_names and any(map(is_quote, cells)))
        is_label = index == used[0] and not any(map(is_quote, cells))
        if not header and not mapped:
            name = "quote" if index == used[-1] else "" if any(map(is_quote, cells)) else "type"
        elif is_label and cells and not mapped and name not in (*ROLES, IGNORE):
            name = "type"  # the corner of a table may be empty, or hold its title
            table.notes.append(Note(whole, table.header_row))
        elif name == "date" and not any(map(is_value, cells)):
            name = mapped or ""
        table.columns.append(Column(index, shown, name, column.unit, rank=column.rank))


def _known(table: Table, heading: str, may_be_name: bool) -> str:
    if not heading:
        return ""
    if "smile" in label_of(heading).get("tag"):
        table.warn(f"column {heading!r} is a smile's: only volatilities at the money are read")
        return IGNORE
    name = _quotes_name(heading) or VOCABULARY.name_of(heading)
    return (name if name not in ROLES else None) or ("quote" if may_be_name else "")


def heading_of(column: Column) -> Label:
    """A mapping has the last word on what a column holds; its heading still gives the name and the unit."""
    label = label_of(column.header) if column.rank else Label("")
    if column.rank != MAPPED:
        return label
    label = Label(label.text, tuple(each for each in label.facts if each[1] not in ("smile", "other")))
    label = label.without("own")
    if column.name in KINDS:
        return Label(label.text, (*label.without("kind").facts, ("kind", column.name)))
    return Label(
        label.text, (*label.without("side").facts, *[("side", column.name)] * (column.name != "quote"))
    )
