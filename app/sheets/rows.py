"""Sets aside the rows of a table that are not its data: totals, notes and dead trades."""

import re
from contextlib import suppress
from decimal import Decimal

from app.sheets.errors import CellError
from app.sheets.grid import Row
from app.sheets.headings import is_value, tidy
from app.sheets.notes import stated_units
from app.sheets.numbers import is_number, parse_number, scaled
from app.sheets.quote_headings import PROXY_COLUMNS
from app.sheets.table import Column, Note, Table, how_to_ignore
from app.sheets.terms import names_product, read_flag
from app.sheets.vocabulary import Vocabulary
from app.sheets.words import is_blank, key, words

DEAD = (
    r"cancell?ed|canc|cxl|cxld|terminated|matured|expired|void|voided|deleted|rejected|unwound|dead|inactive"
    r"|closed( ?out)?|torn ?up|compressed|reversed|superseded|withdrawn|novated ?out"
)
_LIVE = (
    r"live|active|open|outstanding|current|new|booked|done|executed|traded|amended|modified|ok|good|firm"
    r"|(bo|fo|mo)?(confirmed|verified|validated|valid|approved|authori[sz]ed|affirmed|matched)|ver"
    r"|alive|running"
)
_TOTAL = re.compile(r"\b(sub ?|grand ?)?totals?\b|^(sum|count|net|gross|summe|gesamt)\b")
_AVERAGE = re.compile(r"(\w+ )?(average|avg|mean|median)( \w+)?|min|max|minimum|maximum")
_OTHER_SIDE = re.compile(r"\b(client|customer|counterparty)s?( s)? (perspective|side|view|point view)\b")
_SECTOR = re.compile(
    r"(\b(financials?|banks?|insurance|insurers|corporates?|sovereigns?|industrials?|energy|utilities"
    r"|consumer"
    r"|autos?|tmt|telecoms?|technology|materials|health ?care|retail|transport|airlines|non|and|others?|ig|hy"
    r"|investment grade|high yield|crossover|europe|emea|americas?|north|asia|apac|us|uk|em|names"
    r"|sector)\b ?)+"
)
_REMARK = re.compile(
    r"[*†©#(\[]|(sources?|notes?|page|generated|printed|exported|prepared|disclaimer|confidential|copyright"
    r"|indicative|internal|end|as of|\d+ (rows?|records?|trades?|deals?|names?))\b|[-=_]+$",
    re.IGNORECASE,
)


def as_note(row: Row) -> Note:
    return Note(" | ".join(dict.fromkeys(tidy(cell) for _, cell in sorted(row.cells.items()))), row.number)


def keep_data(table: Table, vocabulary: Vocabulary) -> None:
    """Any row that is not plainly something else stays, to be read or refused."""
    keys = table.named(*vocabulary.in_every_row)
    rows, table.rows = table.rows, []
    last = max((row.number for row in rows if len(row.cells) > 2 and _filled(row, keys)), default=0)
    for position, row in enumerate(rows):
        is_below = row.number > last
        is_proxied = len(row.cells) > 1 and _filled(row, table.named(*PROXY_COLUMNS))  # it needs no tenor
        if (is_proxied or (len(row.cells) > 2 and len(_filled(row, keys)) > 1)) and not _is_prose(row):
            table.rows.append(row)
        elif _is_total(table, row, keys):
            table.warn(f"row {row.number} was left out: it holds totals")
        elif _is_remark(row, is_below) or _is_section(table, row, rows[position + 1 : position + 2]):
            table.notes.append(note := as_note(row))
            table.warn(f"row {row.number} was left out: it is a note, {note.text!r}")
            if table.rows and not is_below and stated_units(note.text):
                table.refuse(
                    row, "", f"{note.text!r} may hold for some rows only; put the unit in their cells"
                )
        elif len(row.cells) == 1 and not is_value(text := as_note(row).text):
            advice = "if it says something of the rows below, put that in a column, and delete the row"
            table.refuse(row, "", f"{text!r} stands alone; {advice}")
        else:
            table.rows.append(row)
    table.rows = [row for row in table.rows if _is_live(table, row)]
    _heed_remarks(table)
    if hidden := [str(row.number) for row in table.rows if row.number in table.grid.hidden_rows]:
        table.warn(f"hidden rows were read: {', '.join(hidden[:20])}{', ...' * (len(hidden) > 20)}")


def _filled(row: Row, columns: list[Column]) -> list[str]:
    cells = (row.cells.get(column.index, "") for column in columns)
    return [str(cell) for cell in cells if cell and not is_blank(cell)]


def _is_total(table: Table, row: Row, keys: list[Column]) -> bool:
    texts = [words(cell) for cell in row.cells.values() if isinstance(cell, str) and not is_number(cell)]
    if not texts:
        return _is_sum(table, row)
    if any(not _TOTAL.search(words(text)) for text in _filled(row, keys)):
        return False
    if any(map(_AVERAGE.fullmatch, texts)):
        return True
    # A company may be called Total.
    own = [text for text in _filled(row, table.named("id", "type")) if not _TOTAL.search(words(text))]
    is_credit = not keys and _filled(row, table.named("recovery"))
    return any(map(_TOTAL.search, texts)) and len(own) < 2 and not is_credit


def _is_sum(table: Table, row: Row) -> bool:
    """A notional alone, that the rows just above add up to."""
    read = [column for column in table.columns if column.index in row.cells]
    if [column.name for column in read] != ["notional"]:
        return False
    with suppress(CellError):
        mark = "comma" if table.grid.delimiter == ";" else "point"
        rest = Decimal(0)
        for each in (row, *reversed(table.rows)):
            amount = Decimal(str(scaled(parse_number(each.cells.get(read[0].index, ""), mark), "amount")))
            if not (rest := amount if each is row else rest - amount):
                return True
    return False


def _is_prose(row: Row) -> bool:
    """A remark that its commas have split into cells."""
    if (first := str(row.cells[min(row.cells)])).endswith(":") and _REMARK.match(first):
        return True
    return (
        bool(_REMARK.match(first))
        and " " in first
        and (":" in first or not any(map(is_value, row.cells.values())))
    )


def _is_remark(row: Row, is_below: bool) -> bool:
    if not isinstance(first := row.cells[min(row.cells)], str) or len(row.cells) > 2:
        return _is_prose(row)
    return bool(_REMARK.match(first)) or (is_below and (":" in first or len(first.split()) > 2))


def _is_section(table: Table, row: Row, following: list[Row]) -> bool:
    """The title of some rows, that says only what they say: their client, their product, a name's sector."""
    if len(set(row.cells.values())) != 1 or not following or is_value(text := as_note(row).text):
        return False
    said = key(text.rpartition(":")[2])
    if any(key(str(cell)) in (said, said.removesuffix("s")) for cell in following[0].cells.values()):
        return True
    if table.column("name"):
        return bool(_SECTOR.fullmatch(words(text)))
    return bool(table.column("type")) and names_product(text)


def _is_live(table: Table, row: Row) -> bool:
    for column in table.named("status", "live", "cancelled"):
        if (cell := row.cells.get(column.index)) is None or is_blank(cell):
            continue
        try:
            is_live = (
                _read_status(str(cell))
                if column.name == "status"
                else read_flag(cell) == (column.name == "live")
            )
        except CellError:
            advice = f"write Live or Cancelled, or set {how_to_ignore(column)} to read every row"
            table.refuse(row, column, f"{str(cell)!r} does not say whether the row counts; {advice}")
            continue
        if not is_live:
            table.warn(f"row {row.number} was left out: its {column.header!r} is {str(cell)!r}")
            return False
    return True


def _read_status(text: str) -> bool:
    if not re.fullmatch(f"{_LIVE}|{DEAD}", key(text)):
        raise CellError(text)
    return not re.fullmatch(DEAD, key(text))


def _heed_remarks(table: Table) -> None:
    """A note may say that trades are dead, or that they are seen from the other side."""
    ids = {str(cell) for column in table.named("id") for cell in table.cells(column)}
    last = table.rows[-1].number if table.rows and ids else 0
    for note in table.notes:
        text = words(note.text)
        if ids and _OTHER_SIDE.search(text):
            advice = "give each direction from the investor's side, and delete the note"
            table.refuse(Row(note.row, {}), "", f"{note.text!r} may reverse every trade; {advice}")
        is_title = 0 < note.row < last and re.fullmatch(rf"({DEAD})( \w+){{0,2}}", text)
        is_named = re.search(rf"\b({DEAD})\b", text) and ids & set(
            re.findall(r"[\w-]*[^\W\d][\w-]*", note.text)
        )
        if is_named or is_title:
            advice = "delete them, or give a column Status in place of the note"
            table.refuse(
                Row(note.row, {}), "", f"{note.text!r} speaks of trades that may not count; {advice}"
            )
