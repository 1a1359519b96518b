"""What titles and footers say of a table: `Notionals in USD thousands`, `Recovery: 40%`."""

import re

from app.sheets.errors import SheetError
from app.sheets.table import Note, Table
from app.sheets.vocabulary import Vocabulary
from app.sheets.words import CURRENCIES, SIGNS, UNITS, plain

_MONEY = rf"(?:\b(?:{CURRENCIES})|[€£$¥])"
_LONG_UNITS = "|".join(unit for unit in UNITS if len(unit) > 1)
_STATEMENT = re.compile(
    rf"(?<![\d.,])(?<!\d )(?:(?P<before>{_MONEY}) ?|\bin |\(|\b)"
    rf"(?P<unit>%|(?:{_LONG_UNITS})\b|(?:(?<=[a-z$€£¥(] )|(?<=[(€£$¥])|\B)[km](?=$|[).,;]))"
    rf"(?: (?:of )?(?P<after>{_MONEY}))?"
)
_SUBJECTS = {
    "notional": r"notional|nominal|principal|\bface\b|\bsizes?\b",
    "quantity": r"quantit|volume",
    "recovery": r"recover",
    "decimal": r"probabilit|\bpds?\b",
    "rate": r"(?<!recovery )\brates?\b|coupon|strike|upfront",
    "spread": r"spread|margin|quotes|levels",
    "": r"\b(mtm|n?pv|p&l|pnl|[a-z]+01|market values?|exposures?|limits?|risk|changes?)\b",
}
_OTHER_SCALE = re.compile(
    r"\bin (\w+ )?(lakhs?|crores?|hundreds|tens|lots|yards|trillions?|tausend|milliers|miles"
    r"|million[ei]\w*)\b"
)
_AMOUNTS = {"notional", "quantity", "amount"}


def stated_units(text: str) -> list[tuple[str, str, str]]:
    """Each (quantity, unit, currency) that a note states. A unit is of what is named just before it."""
    found, start, text = [], 0, plain(text[:2000])
    for statement in _STATEMENT.finditer(text):
        unit, money = statement["unit"], statement["before"] or statement["after"] or ""
        if unit in ("k", "m") and statement[0] == unit:
            continue  # the last letter of a word
        about, start = re.split(r";|\. ", text[start : statement.start()])[-1], statement.end()
        subjects = {name for name, pattern in _SUBJECTS.items() if re.search(pattern, about)}
        if statement[0] == unit and not subjects and unit in ("mm", "mn", "mil", "mio", "bn", "tsd"):
            continue  # as in `MM desk`
        fitting = {name for name in subjects if name and (name in _AMOUNTS) == (UNITS[unit] > 0)}
        if not fitting and "" not in subjects:
            fitting = (
                {"amount"} if UNITS[unit] > 0 else {"spread"} if UNITS[unit] == -4 else {"spread", "rate"}
            )
        found += [(name, unit, SIGNS.get(money, money).upper()) for name in sorted(fitting)]
    return found


def read_notes(tables: list[Table], vocabulary: Vocabulary) -> None:
    """A unit that is stated anywhere on a sheet holds for each of its tables that states none."""
    by_sheet: dict[str, dict[str, tuple[str, Note]]] = {}
    for table in tables:
        for note in table.notes:
            _read_units(table, note)
            _read_terms(table, vocabulary, note)
        by_sheet[table.grid.sheet] = table.units | by_sheet.get(table.grid.sheet, {})
    for table in tables:
        table.units = table.units or by_sheet[table.grid.sheet]


def _read_units(table: Table, note: Note) -> None:
    if _OTHER_SCALE.search(plain(note.text[:2000])) and table.named("notional", "size"):
        message = f"{note.text!r} gives a unit that is not known; write the amounts in full, and delete it"
        raise SheetError(table.fault(message))
    for quantity, unit, currency in stated_units(note.text):
        first, source = table.units.setdefault(quantity, (unit, note))
        if UNITS[first] != UNITS[unit]:
            message = f"{source.text!r} gives the unit {first}, but {note.text!r} gives {unit}"
            raise SheetError(table.fault(f"{message}; put each unit in its column's heading"))
        if currency and quantity in _AMOUNTS:
            table.units["currency"] = currency, note


def _read_terms(table: Table, vocabulary: Vocabulary, note: Note) -> None:
    """A term of the whole table stands for a column that it lacks."""
    for label, value in re.findall(r"([^:=;|]+)[:=] *\|? *([^:=;|]+)(?=[;|]|$)", note.text[:2000]):
        name = vocabulary.name_of(label) or ""
        wanted = name in vocabulary.stated or (name == "counterparty" and table.is_one_of_several)
        if wanted and not table.column(name):
            table.add(name, label.strip(), dict.fromkeys((row.number for row in table.rows), value.strip()))
            table.warn(f"each row's {name} was read from {note.text!r}")
        elif name == "counterparty" and not table.named(name, "netting_set"):
            table.warn(f"{note.text!r} was left out: only a column counterparty chooses the netting set")
