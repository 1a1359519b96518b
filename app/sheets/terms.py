"""A desk's words for a trade's terms: `P`, `Act/365`, `MF`, `LON+NYC`, `Payer Swaption`."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from app.engine.market.dates import HOLIDAYS
from app.sheets.errors import CellError
from app.sheets.grid import Cell
from app.sheets.products import PRODUCTS
from app.sheets.words import key, words

_FLOAT, _RECEIVE = "(float|floating|flt)", "(r|rec|rcv|recv|receives?|receiver)"
# Patterns of a cell's key.
_SPELLINGS = {
    "pay_fixed": rf"(we|bank)?((p|pays?|payer)(fix|fixed)?|{_RECEIVE}{_FLOAT})|fixed(rate)?payer",
    "receive_fixed": rf"(we|bank)?({_RECEIVE}(fix|fixed)?|pays?{_FLOAT})|fixed(rate)?receiver",
    "buy": r"(we|bank)?(b|buys?|buyer|bought|purchased?)(of)?(prot|protection)?|protectionbuyer|l"
    r"|long(protection)?",
    "sell": r"(we|bank)?(s|sells?|seller|sold)(of)?(prot|protection)?|protectionseller"
    r"|short(protection)?|written",
    "pay": "p|pays|paid|payer",
    "receive": f"{_RECEIVE}|received",
    "call": "c",
    "put": "p",
    "cash": "c|cashsettled|cashsettlement",
    "physical": "p|phys|physically(settled)?|physicalsettlement|delivery|deliverable|swap|swapsettled",
    "investor": "us|we|ours?|(the)?bank|self",
    "counterparty": "them|they|theirs?|(the)?(client|customer)|cpty|cp",
    "compounded": "compound(ing)?|daily|(daily|ois)compound(ed|ing)|ois",
    "averaged": "(arithmetic|weighted|simple)?(average|averaging|avg)|arithmetic",
    "spread_exclusive": "spreadexcl|(excl|excluding)spread",
    "both": "(initial|start)(and)?(final|end)",
    "true": "yes|y|1|x",
    "false": "no|n|0",
    "ACT/360": "(a|act|actual)360",
    "ACT/365F": "(a|act|actual)365(f|fix|fixed)?",
    "30/360": "30u?360(us|bond|bondbasis)?|360360|bondbasis",
    "30E/360": "30e360(eurobond|eurobondbasis)?|eurobond(basis)?|30360(isma|icma)",
    "ACT/ACT": "(aa|actact|actualactual)(isda)?",
    "ACT/ACT-ICMA": "(aa|actact|actualactual)(icma|isma|bond)",
    "modified_following": "mf|mod(ified)?f(ol|oll|ollow|ollowing)?",
    "following": "f|fol|foll|follow",
    "preceding": "p|prec|previous",
    "unadjusted": "u|none|unadj|noadjustment",
    "short_front": "short(first|initial|start)|frontshort",
    "long_front": "long(first|initial|start)|frontlong",
    "short_back": "short(last|final|end)|backshort",
    "long_back": "long(last|final|end)|backlong",
    "TARGET": "target2|tgt|euta|t2|eur",
    "US": "usny|nyc?|newyork",
    "US-BOND": "usgs",
    "UK": "gblo|lon|ldn|london|gb|gbp",
    "JP": "jpto|tky|tok|tokyo|jpy",
    "CH": "chzu|zur|zrh|zurich|chf",
    "CA": "cato|tor|toronto|cad",
    "AU": "ausy|syd|sydney|aud",
    "SE": "sest|stockholm|sek",
    "NO": "noos|oslo|nok",
    "DK": "dkco|copenhagen|dkk",
}
# What the words of a product's name say. Longer phrases come first.
_PRODUCT_WORDS = {
    "cross_currency_swap": r"(cross|x) ?currency( basis)?|xccy( basis)?|ccs|ccirs|cirs|xcs|currency(?= swap)",
    "fra": r"fras?|forward rate agreements?",
    "ndf forward": r"ndfs?",
    "ndf": r"non ?deliverable",
    "bermudan": r"bermudans?|bermuda|berm",
    "callable": r"callables?|cancell?ables?|putt?able",
    "resetting": r"(mtm|mark to market)( reset)?|resett(ing|able)",
    "floored": r"floored",
    "capped": r"capped",
    "floored capped": r"collared",
    "zero_coupon": r"zero coupon|zc",
    "zero_coupon swap": r"zcs",
    "basis": r"(tenor )?basis|floating (vs |v |for |to )?floating",
    "legs": r"multi ?(leg)?",
    "cds": r"credit default|cds",
    "swaption": r"swaptions?|swap options?|swpt|swptn",
    "cap floor": r"caps? (and )?floors?|capfloor",
    "cap": r"caps?",
    "floor": r"floors?",
    "": r"plain|vanilla|european|otc|single (name|currency)|standard|fixed (vs |v |for |to )?floating"
    r"|fixedfloat"
    r"|fixed (rate|coupon|income)|corporate|corp|government|deliverable|trades?|deals?|blotter|book"
    r"|derivatives?|non (mtm|resett(ing|able)|callable)",
    "rates": r"interest( rates?)?|rates?|ir|ird",
    "rates swap": r"irs|ois|irswap|(sofr|sonia|estr|saron|tona) (swap|ois)|overnight index(ed)?",
    "fx forward": r"fxfwd|fxforward|fxf|outrights?",
    "fx swap": r"fxswap",
    "fx option": r"fxo|fxopt|fxoption",
    "fx": r"fx|foreign exchange|forex|currency",
    "equity": r"equity|equities|eq|eqd|stock",
    "commodity": r"commodity|commodities|comm?|cmdty|cmd",
    "credit": r"credit",
    "swap": r"swaps?",
    "bond": r"bonds?",
    "forward": r"forwards?|fwds?",
    "option": r"options?|opt",
    "call option": r"call",
    "put option": r"put",
    "pay_fixed": r"payer|pay fixed",
    "receive_fixed": r"receiver|receive fixed",
}
_PRODUCT_WORD = re.compile(
    "|".join(rf"(?P<g{i}>\b(?:{each})\b)" for i, each in enumerate(_PRODUCT_WORDS.values()))
)
# Each product by the words that it needs, and those that it also allows.
_SIDES = "pay_fixed receive_fixed"
_PRODUCTS = [
    ("cross_currency_swap", "cross_currency_swap", "swap rates fx basis resetting"),
    ("cds", "cds", "swap credit"),
    ("swaption", "swaption", f"rates option bermudan {_SIDES}"),
    ("swaption", "bermudan", f"rates option {_SIDES}"),
    ("cap", "cap", "rates option"),
    ("floor", "floor", "rates option"),
    ("swap", "swap", f"rates callable zero_coupon floored capped {_SIDES}"),
    ("swap", "swap callable", f"rates bermudan zero_coupon {_SIDES}"),
    ("multi_leg_swap", "basis swap", "rates callable"),
    ("multi_leg_swap", "legs swap", "rates callable"),
    ("fra", "fra", "rates"),
    ("bond", "bond", "rates credit"),
    ("fx_forward", "ndf forward", "fx"),
    ("fx_swap", "fx swap", ""),
    ("commodity_swap", "commodity swap", ""),
    *(
        (f"{market}_{kind}", f"{market} {kind}", "call put" if kind == "option" else "")
        for market in ("fx", "equity", "commodity")
        for kind in ("forward", "option")
    ),
]
_TERMS = set(f"call put {_SIDES} ndf bermudan callable resetting zero_coupon floored capped".split())


class ProductName(NamedTuple):
    type: str
    terms: tuple[str, ...]  # what else the name says: call, pay_fixed, ndf


def find_choice(cell: Cell, choices: Collection[str]) -> str | None:
    return _find_choice(key(str(cell)), tuple(choices))


@lru_cache(1024)
def _find_choice(spelling: str, choices: tuple[str, ...]) -> str | None:
    exact = (choice for choice in choices if spelling == key(choice))
    spelt = (choice for choice in choices if re.fullmatch(_SPELLINGS.get(choice, "(?!)"), spelling))
    return next(exact, None) or next(spelt, None)


def read_choice(cell: Cell, choices: Collection[str]) -> str:
    if choice := find_choice(cell, choices):
        return choice
    raise CellError(f"{str(cell)!r} is not one of {', '.join(choices)}")


def read_flag(cell: Cell) -> bool:
    return read_choice(cell, ("true", "false")) == "true"


def read_calendar(cell: Cell) -> str:
    return "+".join(read_choice(part, ["none", *HOLIDAYS]) for part in re.split(r"[+,;/&]", str(cell)))


def find_product(*names: str) -> ProductName | None:
    """From the cells that together name it, such as `FX` and `Call Option`. Every word must be known."""
    if len(names) == 1 and (exact := find_choice(names[0], PRODUCTS)):
        return ProductName(exact, ())
    tags, said = list(_PRODUCT_WORDS), set[str]()
    for text in map(words, names):
        if _PRODUCT_WORD.sub("", text).strip():
            return None
        for found in _PRODUCT_WORD.finditer(text):
            tag = tags[int((found.lastgroup or "")[1:])]
            said.update(["rates", "option"] if tag == "cap floor" else tag.split())
    for product, needed, allowed in _PRODUCTS:
        if set(needed.split()) <= said <= set(f"{needed} {allowed}".split()):
            return ProductName(product, tuple(sorted(said & _TERMS)))
    return None


def names_product(title: str) -> bool:
    """Whether a title is a product or a class of them, such as `FX`."""
    return bool(title) and any(
        find_product(f"{title} {kind}") for kind in ("", "swap", "forward", "cds", "cap")
    )
