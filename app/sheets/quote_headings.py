"""The headings of quote screens and vendors' files."""

import re
from collections.abc import Collection
from typing import NamedTuple

from app.sheets.dates import parse_tenor
from app.sheets.jump_headings import JUMPS, jump_path
from app.sheets.vocabulary import Check, Vocabulary, by_key
from app.sheets.words import words

# In the order in which they are preferred. Each is a pattern of words.
MEASURES = {
    "spread": r"(par ?)?spread|par",
    "quoted_spread": r"(quoted?|conv|convention|conventional|flat) ?spread|quoted|conventional",
    "upfront": r"(points |pts )?up ?fronts?( points| pts)?|puf",
    "default_probability": r"(cumulative |cum )?(default probability|probability default|pds?"
    r"|default rates?)",
    "survival_probability": r"survival( probability)?",
}
PROXY_COLUMNS = ("proxy", "proxy.by", "proxy.peers")  # any of which calls a row proxied
_SIDES = {"bid": "bid", "ask": "ask|offer|ofr", "mid": "mid|middle", "last": "last|close|closing|latest"}
_FILLER = (
    r"cds|px|quotes?|levels?|value|composite|market|eod|today|current|curve|term structure|tenors?|implied"
)
_PAR = r"(cds)?(par)?(spreads?)?|mid|composite|singlename|corp|corporate|sovereign|financial"
_NOT_PAR = "it may not be a par spread, and a column's heading must say what its quotes are"
_TENOR = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)? ?(?:y|yrs?|years?|m|mos?|mths?|months?)(?: ?\d+m)?|\d+[dw])\b"
)


class Quote(NamedTuple):
    """What a column of quotes holds. Any part may be unsaid."""

    measure: str
    tenor: str
    side: str

    @property
    def name(self) -> str:
        return ".".join(filter(None, self)) or "quote"


def parse_quote(heading: str) -> Quote | None:
    """`Spread5y`, `5Y Bid`, `PX_LAST`, `Upfront mid`; or the name of one of these."""
    heading = heading.lower()
    tenor = _TENOR.search(heading)
    text = words(_TENOR.sub(" ", heading, 1))
    if tenor and not parse_tenor(tenor[0]):
        return None
    measure, rest = _take(dict(reversed(MEASURES.items())), text)
    if re.search(r"\bbid (ask|offer)\b", rest):  # both in a cell, but `Bid-ask spread` is their distance
        side, rest = "mid", "?" if measure == "spread" else re.sub(r"bid (ask|offer)", "", rest)
    else:
        side, rest = _take(_SIDES, rest)
    if side:
        rest = rest.replace("price", "")  # as a terminal calls any quote
    if re.sub(rf"\b({_FILLER})\b", "", rest).strip() or not (
        tenor or measure or side or re.search("quote|level", rest)
    ):
        return None
    return Quote(measure, (tenor and parse_tenor(tenor[0])) or "", side)


def _take(patterns: dict[str, str], text: str) -> tuple[str, str]:
    for name, pattern in patterns.items():
        if found := re.search(rf"\b({pattern})\b", text):
            return name, text[: found.start()] + text[found.end() :]
    return "", text


def quote_of(name: str) -> Quote | None:
    return parse_quote(name.replace(".", " "))


def _is_table(names: Collection[str]) -> bool:
    is_named = len(names) > 2 and bool({"name", "recovery"} & set(names))
    if is_named and "name" in names and set(PROXY_COLUMNS) & set(names):
        return True
    return any(map(quote_of, names)) and (is_named or "tenor" in names)


VOCABULARY = Vocabulary(
    example="name, tenor, spread, recovery, currency",
    names=by_key(
        {
            "name": "ticker, entity, reference entity, reference, issuer, counterparty, credit,"
            "counterparty name,"
            "entity name, ref entity, reference name, reference entity name, issuer name,"
            "credit name, obligor,"
            "obligor name, client, client name, customer, company, company name, short name,"
            "long name, legal name,"
            "legal entity, borrower, curve, curve name, curve id, credit curve, markit ticker, bbg ticker,"
            "bloomberg ticker, issuer ticker, symbol, counterparty id, entity id, underlying, security,"
            "security name, security des,"
            "instrument, id",
            "tenor": "term, pillar, bucket, tenor bucket, cds tenor, horizon, period, maturity,"
            "maturity date,"
            "end date, expiry",
            "recovery": "recovery rate, cds recovery rate, cds recovery, rr, rec, rec rate, recov,"
            "recov rate,"
            "assumed recovery, recovery assumption, market recovery, composite recovery,"
            "real recovery, recovery rate assumption",
            "lgd": "loss given default",
            "currency": "currency code, quote currency, cds currency, curve currency, denomination",
            "coupon": "running coupon, running, fixed coupon, standard coupon, std coupon,"
            "coupon rate, cds coupon,"
            "running spread, contract coupon",
            "spread_vol": "spread volatility",
            "spread_mean_reversion": "mean reversion, mean reversion speed, spread reversion, kappa",
            "rating": "",
            "proxy": "proxied, is proxy, is proxied, use proxy, proxy flag, proxy curve, proxied by,"
            "proxy method, proxy type, proxy rule",
            "proxy.by": "proxy attributes",
            "proxy.peers": "peers, peer, proxy peer, proxy name, proxy names, proxy ticker, proxy index,"
            "proxy entity, proxied to, mapped to",
            "proxy.multiple": "multiple, multiplier, proxy multiplier, spread multiple, spread multiplier,"
            "proxy factor, proxy scaling",
            JUMPS: "default jump, jump, jumps, jump size, jump at default, jumps at default,"
            "jump on default, fx jump, fx jump at default, equity jump",
            "jump_factor": "jump pair, jump asset, jump underlying",
            "seniority": "tier, rank, debt type, subordination, payment rank",
            "doc_clause": "restructuring, restructuring type, restructuring clause, clause, doc",
            "spread": "",
            "quoted_spread": "",
            "upfront": "",
            "default_probability": "",
            "survival_probability": "",
            "bid": "",
            "ask": "",
            "mid": "",
        }
    ),
    is_table=_is_table,
    foreign=r"\b(notional|trade id|deal id|quantity)\b",
    inert=r".*\b(depth|contributors?|dealers|liquidity|score|count|width|size|volume|range|hazard"
    r"|stdev|cds01)\b.*"
    r"|(bid (ask|offer)|b [ao])( spread)?|\w*rating\w*|timezone|composite ?(depth|level)\w*|group|ig hy|grade"
    r"|red ?\d|(bloomberg|bbg) id|curve date|open|(z|asw|bond|oas) spread|(equity|stock|share) (price"
    r"|ticker)|market cap|clearing date|observed derived",
    checks=(
        Check(r"curve type", rf"{_PAR}|quoted|market|direct|proxy|proxied", _NOT_PAR),
        Check(
            r"(cds )?(quote|quoting|spread|price|curve|instrument|data) (type|convention|style)|type|product",
            _PAR,
            _NOT_PAR,
        ),
        Check(r"stale|is stale|defaulted|suspended", r"0|n|no|false", "the quote may not hold"),
    ),
    in_every_row=("tenor", "currency"),
    stated=("name", "currency", "recovery", "coupon"),
    other=lambda heading: quote.name if (quote := parse_quote(heading)) else None,
    path_of=jump_path,
    more_fields=("region", "sector", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"),
)
