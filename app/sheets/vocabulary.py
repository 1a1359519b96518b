"""What a reader knows of headings: those that it reads, checks, or knows to change no figure."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

from app.sheets.table import IGNORE
from app.sheets.words import key, split_heading, words

# A heading with one of these words is about people, systems or reports...
_INERT_WORD = re.compile(
    r"\b(traders?|dealer|sales\w*|marketer|broker\w*|user\w*|owner|analyst|author|contact|manager"
    r"|approver|reviewer|colou?r|e?mail|phone|by"
    r"|comments?|notes?|remarks?|memo|text|description|desc|tags?|label|purpose|reason"
    r"|desk|book|portfolio|folder|strategy|department|division|team|office|location|region"
    r"|country|domicile|sector|subsector|industry|segment|rating|ratings|moodys?|fitch|outlook|parent"
    r"|lei|uti|usi|upi|isin|cusip|sedol|figi|ric|red|redcode|bic|source|system|venue|platform|vendor|provider"
    r"|created|updated?|amended|entered|timestamp|time|version|revision|confirm\w*"
    r"|mtm|npv|pv|pnl|r?pv01|dv01|cs01|ir01|cr01|bpv|delta|gamma|vega|theta|duration|convexity|accrued"
    r"|cva|dva|fva|xva|pfe|exposure|rwa|ifrs|accounting)\b"
)
# ...unless it has one of these too.
_TERM_WORD = re.compile(
    r"\b(reset\w*|trigger|netting|threshold|break|csa|multipl\w+|divid\w+|scaled?|side|direction"
    r"|buys?|pays?|paid by|bought|sold|guarant\w+|barrier|(high|low) strike)\b"
    r"|^(?=.*\b(amended|updated|confirmed|desc\w*|text)\b)"
    r".*\b(notional|rate|maturity|end|index|strike|coupon|spread|recovery)\b"
)
_INERT = re.compile(
    r"(as|asof|report|run|valuation|pricing|business|cob|close|snapshot|entry|input|booking|quote"
    r"|price)( date)"
    r"|as|asof|cob|date|row( number)?|line( number)?|item|s n|number|seq\w*|s p|p l|last modified"
    r"|modified( date| on)?"
    r"|(market|fair|present|book) value|mark to market|business (unit|line)|hedge (id|designation"
    r"|relationship)"
)
_PAST = re.compile(
    r"\b(chg|chng|changes?|moves?|diff\w*|prev\w*|prior|yesterday|ago|high|low|dod|wow|mom|mtd|ytd|δ)\b"
)
_SHARED = {
    "status": "status, trade status, deal status, state, trade state, deal state, lifecycle,"
    "lifecycle status,"
    "lifecycle state, booking status, quote status",
    "live": "live, active, is live, is active, live flag, active flag, include, included",
    "cancelled": "cancelled, canceled, is cancelled, cancelled flag, deleted, is deleted, exclude,terminated",
}


@dataclass(frozen=True)
class Check:
    """A column that no field holds, and that is harmless while all of its cells say the usual thing."""

    headings: str  # patterns, of a heading's words and of a cell's key
    usual: str
    otherwise: str


@dataclass(frozen=True)
class Vocabulary:
    example: str
    names: Mapping[str, str]  # by the key of each spelling, the plainest first
    is_table: Callable[[Collection[str]], bool]  # tells its table from a summary, by the columns' names
    foreign: str  # a pattern of the headings that show the other reader's table
    inert: str  # a pattern of its own headings that change no figure
    checks: tuple[Check, ...]
    in_every_row: tuple[str, ...]  # columns that a row of totals leaves empty
    stated: tuple[str, ...]  # columns that a title such as `Currency: USD` can stand for
    other: Callable[[str], str | None] = lambda _: None
    path_of: Callable[[str], str | None] = lambda _: None  # for a field with a key, from the heading as typed
    more_fields: tuple[str, ...] = ()
    ranks: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.ranks.update({spelling: rank for rank, spelling in enumerate(self.names)})

    @property
    def fields(self) -> list[str]:
        return [*sorted(set(self.names.values())), *self.more_fields]

    def name_of(self, heading: str) -> str | None:
        """A field, IGNORE, or None for a heading that is not known."""
        if path := self.path_of(heading[:100]):
            return path
        text = split_heading(heading[:100]).text
        spelt = words(text)
        if name := self.names.get(key(text)) or self.names.get(key(spelt)) or self.other(text):
            return name
        if name := self.names.get(_unordered(spelt)):
            return name
        if self.check_of(heading) or re.fullmatch(self.inert, spelt) or _INERT.fullmatch(spelt):
            return IGNORE
        return (
            IGNORE if (_INERT_WORD.search(spelt) or is_past(text)) and not _TERM_WORD.search(spelt) else None
        )

    def rank_of(self, heading: str) -> int:
        return self.ranks.get(key(words(split_heading(heading[:100]).text)), len(self.ranks))

    def check_of(self, heading: str) -> Check | None:
        spelt = words(split_heading(heading[:100]).text)
        return next((check for check in self.checks if re.fullmatch(check.headings, spelt)), None)

    def misspelt(self, heading: str) -> str | None:
        """The name that an unknown heading is a slip of the hand from."""
        typed = key(split_heading(heading).text)
        alike = [known for known in self.names if abs(len(known) - len(typed)) <= 2]
        return next((self.names[known] for known in get_close_matches(typed, alike, 1, 0.82)), None)


def is_past(heading: str) -> bool:
    """Of an earlier day's figure, or the change since."""
    return bool(_PAST.search(words(heading)))


def _unordered(spelt: str) -> str:
    """`Frequency (Fixed)` is `Fixed Frequency`."""
    return " ".join(sorted(spelt.split()))


def by_key(spellings: Mapping[str, str]) -> dict[str, str]:
    """From each name's spellings, which commas divide."""
    return {
        form: name
        for name, listed in {**spellings, **_SHARED}.items()
        for spelling in (name, *listed.split(","))
        for form in (key(words(spelling)), key(spelling), _unordered(words(spelling)))
        if form
    }
