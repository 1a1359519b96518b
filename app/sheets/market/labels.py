"""What a title, a heading or a row's label says of a quote: `EURIBOR 6M swaps (%)`, `1Yx5Y`, `SFRZ6`."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from app.engine.market.indexes import known_index
from app.sheets.dates import parse_tenor
from app.sheets.words import CURRENCIES

Fact = tuple[str, str]  # a slot and its value, as ("currency", "USD")

# Patterns by slot and value. A phrase comes before the words within it.
_PHRASES = {
    ("tag", "smile"): r"(\d+ ?(d|delta) ?)?(rr|bf|fly|butterfl\w+|risk reversals?|strangles?|smiles?|skews?)"
    r"( ?\d+ ?d?)?|\d+ ?(d|delta) ?(c|p|calls?|puts?)|\d+ ?delta|atmf? ?[-+] ?\d+ ?(bps?)?|[-+]\d+ ?bps?",
    ("tag", "other"): r"caps?|floors?|caplets?|inflation|cpi|hicp\w*|rpi|cds|credit|hazard|bonds?|govt|repo"
    r"|government|treasur(y|ies)|bills?|premi(um|a)s?|(per|a) day|/ ?day|bp ?/ ?d(ay)?"
    r"|daily( (bps?|normal|atm|swaption))* (vol\w*|bps?|[nb]p?vols?)|(vol\w*|bps?)\W*daily"
    r"|\d+ ?d(ay)? (average|avg)s?"
    r"|(co)?variances?|reali[sz]ed|historical vol\w*|(forward|fwd|local|instantaneous) vol\w*|shocks?"
    r"|stress\w*|sensitivit\w+|vegas?|dv01|changes?|chg|previous|prior|yesterday|scenarios?"
    r"|strikes|old|stale|otm|cms|asw|(asset|zc) swaps?",
    ("tag", "transposed"): r"expir\w+ (across|in columns)|tenors? (down|in rows)",
    ("kind", "as_of"): r"as ?of( date)?|(valuation|market|curve|pricing|cob) date|cob",
    ("kind", "mean_reversion"): r"mean reversions?( speed)?",
    ("kind", "discount_factor"): r"discount factors?|dfs?",
    ("kind", "zero_rate"): r"zeros?( coupon)?",
    ("tag", "cross_currency"): r"(cross currency|cross ccy|xccy|x ccy|ccs|ccbs)( swaps?)?",
    ("kind", "basis"): r"(tenor )?basis(?! points?)( swaps?)?( spreads?)?",
    ("unit", "bp"): r"basis points?|bps?",
    ("kind", "forward_points"): r"((forward|fwd|swap) )?(points|pts)|fx swaps?",
    ("kind", "outright"): r"((forward|fwd) )?outrights?( forwards?)?",
    ("kind", "fra"): r"fras?|forward rate agreements?",
    ("tag", "projection"): r"(forward|fwd) curves?|projection|forecast\w*|forwarding",
    ("tag", "discount"): r"discount(ing)?|disc",
    ("kind", "forward"): r"forwards?|fwds?",
    ("kind", "deposit"): r"deposits?|depos?|cash|money market|mm",
    ("kind", "convexity"): r"(convexity|cvx)( adj\w*)?",
    ("kind", "future"): r"futures?|fut",
    ("tag", "swaption"): r"swaptions?",
    ("tag", "tenor"): r"(swap|underlying) (tenors?|terms?|length|maturity)|tails?",
    ("tag", "expiry"): r"option (tenors?|terms?|maturity)|(option )?expir(y|ies|ation)",
    ("kind", "swap"): r"(par )?swaps?|irs|par",
    ("tag", "ois"): r"ois",
    ("kind", "fixing"): r"fixings?|resets?",
    ("when", "SN"): r"s/?n|spot next",
    ("kind", "spot"): r"spots?",
    ("tag", "lognormal"): r"log ?normal|black|sln|ln",
    ("tag", "normal"): r"normal(i[sz]ed)?|bachelier|nvols?|bpvols?",
    ("tag", "shifted"): r"shifted|displaced",
    ("kind", "shift"): r"shifts?|displacement",
    ("tag", "atm"): r"atmf?|at the money",
    ("kind", "volatility"): r"vols?|volatilit(y|ies)|iv",
    ("kind", "dividend_yield"): r"(dividend|div|convenience) (yields?|yld)",
    ("tag", "yield"): r"yields?",
    ("kind", "correlation"): r"correlations?|correl|corr",
    ("class", "EQ"): r"equity|equities|eq|stocks?",
    ("class", "COM"): r"commodity|commodities|comdty",
    ("tag", "fx"): r"fx|foreign exchange",
    ("side", "mid"): r"mid|bid ?/? ?(ask|offer)(?! spread)",
    ("side", "bid"): r"bid",
    ("side", "ask"): r"ask|offer",
    ("side", "last"): r"last|close|closing|settle(ment)?",
    ("unit", "percent"): r"percent|per cent|pct",
    ("unit", "decimal"): r"decimals?|price units?",
    ("unit", "pips"): r"pips?",
    ("when", "ON"): r"o/n|(?-i:ON)|^on$|^overnight$",
    ("when", "TN"): r"t/?n|tom next",
    ("when", "1W"): r"s/?w",
    ("when", "1M"): r"one month",
    ("when", "3M"): r"three month",
    ("tag", "price"): r"prices?|px",
    ("tag", "spread"): r"spreads?",
    ("tag", "quote"): r"quotes?|rates?|values?|levels?",
    ("", ""): r"curves?|market|data|implied|index|indices|matrix|surface|term structure|tenors?|interest|ir"
    r"|options?|in|and|of|the|all|vs|versus|against|v|curncy|sheet ?\d*|p\.a",
}
_PATTERNS = {
    fact: re.compile(rf"(?<!\w)(?:{pattern.replace(' ', '[- ]')})(?!\w)", re.I)
    for fact, pattern in _PHRASES.items()
}
KINDS = sorted(value for slot, value in _PHRASES if slot == "kind")
_TENOR = r"\d{1,4}(?:[.,]\d\d?)? ?(?:y(?:ea)?rs?|y|months?|mths?|mos?|m|w(?:ee)?ks?|w|days?|d)"
_AMOUNT = r"\d+(?:[.,]\d+)? ?(?:%|bps?)?"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# Each has the slot that its first group fills.
_FIRST = {
    "date": rf"\b(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}}|(?<=\| )[45]\d{{4}}$"
    rf"|\d\d?[- ]?{_MONTH}[a-z]*[- ]?\d{{2,4}}"
    rf"|{_MONTH}[a-z]* \d\d?,? \d{{4}}|20\d{{6}})\b(?: 00:00:00)?",
    "shift": rf"\b(?:shift|displacement)(?:ed)?(?: of| by)?[ :=|(]*({_AMOUNT})(?!\w)",
    "shift ": rf"({_AMOUNT}) shift(?:ed)?\b",
    "factor": r"\b((?:IR|FX|CREDIT):\S+)",
    "asset": r"\b((?:EQ|COM):\S+)",
    "cross": r"\b([0-9]{1,3}[mwy]? ?[x×*] ?[0-9]{1,3}[my]?|[0-9]{1,3}[mwy][ /]?[0-9]{1,3}y)\b",
}
_CONTRACT = (
    rf"\b((?-i:(?:SFR|SR3|SRA|ER|FEI|SFI|SO3|TKY|ESR)? ?[FGHJKMNQUVXZ]) ?\d\d?"
    rf"|{_MONTH}[a-z]{{0,6}}[-' ]?(?:20)?\d\d)\b"
)
_CODE = rf"(?:{CURRENCIES})"
_LAST = {
    "pair": rf"\b({_CODE}[-/ ]?{_CODE}|(?-i:{_CODE.upper()}/?[A-Z]{{3}}|[A-Z]{{3}}/?{_CODE.upper()}))\b",
    "currency": rf"\b({CURRENCIES})(?![a-z])",
    "when": rf"\b({_TENOR}(?: ?\d\d?m)?)\b",
}
_TOKEN = re.compile(r"(?:[^\W_]|€)+")
_LONGEST_INDEX = 6  # in words


class Label(NamedTuple):
    text: str
    facts: tuple[Fact, ...] = ()

    def get(self, *slots: str) -> list[str]:
        found = [value for slot, value in self.facts if slot in slots]
        return list(dict.fromkeys(found)) if len(found) > 1 else found

    def without(self, *slots: str) -> "Label":
        return Label(self.text, tuple(fact for fact in self.facts if fact[0] not in slots))


@lru_cache(4096)
def read_label(text: str) -> Label:
    """Words that are not known stay together, in the slot `own`: they may be a name."""
    rest, facts = unicodedata.normalize("NFKC", text[:300]).replace("_", " "), list[Fact]()
    rest = re.sub(rf"(?i)\b({CURRENCIES})(?=(ois|irs|atm|vol|fra)\b)", r"\1 ", rest)

    def take(patterns: dict[str, str]) -> None:
        nonlocal rest
        for slot, pattern in patterns.items():
            facts.extend(_fact(slot.strip(), found) for found in re.findall(pattern, rest, re.I))
            rest = re.sub(pattern, "|", rest, flags=re.I)

    take(_FIRST)
    rest = re.sub(r"(?i)\b\w+[- ]discounted\b|[(,|] ?\w+ discounting", "|", rest)  # not the quoted curve
    for start, end, name in reversed(list(_indexes(rest))):
        over = re.search(r"(?i)\b(over|minus|less) $", rest[:start])
        facts[:0] = [("over" if over else "index", name)]
        facts += [("tag", "ois")] * ("ois" in rest[start:end].lower())
        rest = f"{rest[: over.start() if over else start]}|{rest[end:]}"
    take({"contract": _CONTRACT})
    if legs := re.search(r"(?i)\b(\d\d?)s ?/?(\d\d?)s\b|\b(\d\d?)m ?(?:/|vs?\.?) ?(\d\d?)m\b", rest):
        facts += [("leg", f"{months}M") for months in legs.groups() if months]
        rest = rest.replace(legs[0], "|")
    rest = re.sub(r"\b([136]|12)s\b", r"\1M", rest)  # as in `vs 6s`
    facts += [("unit", "percent")] * ("%" in rest)
    for fact, pattern in _PATTERNS.items():
        rest, count = pattern.subn("|", rest)
        facts += [fact] * bool(count and fact[0])
    take(_LAST)
    if own := " ".join(re.findall(r"[^\W_](?:[\w&.-]*[^\W_])?", rest)):
        facts.append(("own", own))
    return Label(text, tuple(facts))


def _fact(slot: str, text: str) -> Fact:
    if slot == "when":
        return (slot, tenor) if (tenor := parse_tenor(text)) else ("own", text)
    if slot in ("pair", "currency"):
        return slot, re.sub(r"\W", "", text).upper()
    return slot, text


def _indexes(text: str) -> Iterator[tuple[int, int, str]]:
    """The longest runs of words that spell an index."""
    tokens, at = list(_TOKEN.finditer(text)), 0
    while at < len(tokens):
        for last in reversed(range(at, min(at + _LONGEST_INDEX, len(tokens)))):
            start, end = tokens[at].start(), tokens[last].end()
            if "|" not in text[start:end] and (index := known_index(text[start:end])):
                yield start, end, index.name
                at = last
                break
        at += 1
