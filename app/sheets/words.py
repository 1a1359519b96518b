"""Headers, names and keywords, however they are spelt."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from app.sheets.errors import CellError
from app.sheets.grid import Cell

# Each unit's power of ten.
UNITS = {
    unit: power
    for power, units in {
        -4: "bp bps",
        -2: "% pct percent",
        0: "decimal",
        3: "k thousand thousands tsd",
        6: "m mm mn mio mln mil million millions",
        9: "b bn bln billion billions",
    }.items()
    for unit in units.split()
}
CURRENCIES = (
    "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|hkd|sgd|cny|cnh|krw|inr|mxn|brl|zar|try|pln|czk|huf|ils"
)
NIL = r"0|n|no|none|false|nil"
SIGNS = {"€": "eur", "£": "gbp", "$": "", "¥": ""}  # several currencies share the last two
_ABBREVIATIONS = {
    short: word
    for word, shorts in {
        "": "leg the of",
        "adjustment": "adj",
        "calendar": "cal",
        "convention": "conv",
        "instrument": "instr inst",
        "option": "opt",
        "product": "prod",
        "amount": "amt amounts",
        "amortisation": "amortization amort",
        "counterparty": "cpty cparty ctpy cp cpy cntrpty",
        "coupon": "cpn",
        "currency": "ccy cur curr crncy",
        "date": "dt",
        "daycount": "dc dcc dcf dcb",
        "effective": "eff",
        "fixed": "fix fxd",
        "floating": "float flt fltg",
        "frequency": "freq frq",
        "index": "idx",
        "maturity": "mat mty",
        "notional": "notionals ntl notl nominal principal",
        "number": "no nr num nb nbr",
        "payment": "pmt pymt",
        "probability": "prob probs probabilities",
        "quantity": "qty",
        "receive": "rec recv rcv receiving",
        "pay": "paying",
        "settlement": "settle",
        "spread": "spreads sprd spd",
    }.items()
    for short in shorts.split()
}
# What a heading may say of its dates, as a unit.
_DATE_UNITS = {
    "dmy": re.compile(r"\bdd[-/.]mm[-/.]y+"),
    "mdy": re.compile(r"\bmm[-/.]dd[-/.]y+"),
    "years": re.compile(r"\((y|yrs?|years)\)|\bin years"),
    "months": re.compile(r"\((mths|months)\)|\bin months"),
}
_ASIDE = re.compile(
    r"\bdd.mmm.y+|\byyyy.?mm.?dd|\((local( ccy| currency)?|lcy|bank|ours?|y/n|live/\w+)\)|[(/](bbls?"
    r"|oz|shares?)\)"
)
_NO_VALUE = re.compile(r"[-–—]+|n/a|n\.a\.?|na|null", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A.*|[A-Z/0]+[!?]|#+)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@lru_cache(1024)
def key(text: str) -> str:
    """What is left of a spelling without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def plain(text: str) -> str:
    """In lower case, with one spelling for the units that take several words or none."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    text = re.sub(r"basis points?|\bb\.p\.", "bp", text).replace("per cent", "%")
    text = re.sub(r"(?<![\d,.'’])(?:x ?1,?|['’])?000['’]?s?(?![\w,.])", " thousands", text)
    text = re.sub(rf"\b([tkm])({CURRENCIES})\b", lambda each: f"{each[2]} {each[1].replace('t', 'k')}", text)
    return re.sub(r"\bp\.a\.?|per annum", "", text)


def words(text: str) -> str:
    """`FltLegFreq` as `floating frequency`."""
    parts = re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)|#", _gap, text)))
    return " ".join(filter(None, (_ABBREVIATIONS.get(part, part) for part in parts)))


def _gap(found: re.Match[str]) -> str:
    return " number " if found[0] else " "


class Heading(NamedTuple):
    text: str
    unit: str
    currency: str


@lru_cache(1024)
def split_heading(heading: str) -> Heading:
    """`Notional (USD m)` as `notional`, `m` and `USD`."""
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID|USD|EUR|GBP)", " ", heading))
    text, unit = _ASIDE.sub(" ", text), ""
    for name, pattern in _DATE_UNITS.items():
        text, count = pattern.subn(" ", text)
        unit = name if count else unit
    text = re.sub(r"[€£$¥%]", lambda sign: f" {SIGNS.get(sign[0], '%')} ", text)
    text = re.sub(rf"\b({CURRENCIES})(?=(?:k|mm?|mn|bn)\b)", r"\1 ", text)
    currency, rest = "", list[str]()
    for part in re.findall(r"\d+[.,]\d+[a-z]*|[^\W_]+|[%#]", text):
        # A lone letter is no unit in `B/S`, `P/R/M` or `6 M`.
        is_letter = part in ("b", "k", "m") and not re.search(rf"(?<![/\d])(?<!\d )\b{part}[])]?$", text)
        if part in UNITS and not unit and not is_letter:
            unit = part
        elif re.fullmatch(CURRENCIES, part) and not currency:
            currency = part.upper()
        else:
            rest.append(part)
    return Heading(" ".join(part for part in rest if part != "in" or not (unit or currency)), unit, currency)


def is_blank(cell: Cell) -> bool:
    """A dash or `n/a`."""
    return isinstance(cell, str) and bool(_NO_VALUE.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Blank, or a look-up that found nothing."""
    return is_blank(cell) or str(cell).upper().startswith("#N/A")


def read_text(cell: Cell) -> str:
    text = str(cell)
    if _ERROR_VALUE.fullmatch(text):
        raise CellError(f"{text!r} is a spreadsheet error")
    if _CONTROL.search(text):
        raise CellError(f"{text!r} holds a line break or another control character")
    return text.replace("\xa0", " ")


def read_code(cell: Cell) -> str:
    """A currency or a pair of them: `usd`, `EUR/USD`."""
    return key(read_text(cell)).upper() or str(cell)


class Names:
    """Reads names that group rows, and refuses two spellings of one, which would split its group."""

    def __init__(self) -> None:
        self._seen: dict[str, str] = {}

    def __call__(self, cell: Cell) -> str:
        name = read_text(cell)
        loose = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (first := self._seen.setdefault(loose, name)) != name:
            raise CellError(f"{name!r} is spelt {first!r} in an earlier row")
        return name
