"""Floating-rate indexes: their conventions, and the names that they go by."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from app.engine.market.conventions import SWAPS
from app.engine.market.dates import DayCount

_WEEKS, _MONTHS = ("1W", "2W"), range(1, 13)


class Index(NamedTuple):
    """An index of the user's own has no day count, calendar or fixing lag: each leg lends it its own."""

    family: str
    currency: str
    overnight: bool
    tenor: str | None = None  # of a term index, once its name or its leg tells it
    day_count: DayCount | None = None
    calendar: str | None = None
    fixing_days: int | None = None  # business days from a term rate's fixing to its start
    publication_days: int = 0  # business days from a fixing's date to its publication
    aliases: tuple[str, ...] = ()

    @property
    def known(self) -> bool:
        return self.day_count is not None

    @property
    def name(self) -> str:
        return f"{self.family}-{self.tenor}" if self.known and self.tenor else self.family


def _overnight(family: str, currency: str, basis: DayCount, calendar: str, lag: int, aliases: str) -> Index:
    return Index(family, currency, True, None, basis, calendar, None, lag, tuple(aliases.split()))


def _term(family: str, currency: str, basis: DayCount, calendar: str, lag: int, aliases: str) -> Index:
    return Index(family, currency, False, None, basis, calendar, lag, 0, tuple(aliases.split()))


# Any name may follow its currency's code. An overnight one may take one of _OVERNIGHT_ENDINGS, and a term one
# a tenor before or after it. An alias with {} is only a name with a number of months there.
# A currency's first overnight index is its main one.
INDEXES = (
    _overnight("SOFR", "USD", "ACT/360", "US-SOFR", 1, "SOFRRATE"),
    _overnight("FED-FUNDS", "USD", "ACT/360", "US-FED", 1,
               "FED-FUND FEDERAL-FUNDS FEDERAL-FUNDS-H.15-OIS-COMPOUND EFFR FEDL01"),
    _overnight("ESTR", "EUR", "ACT/360", "TARGET", 1, "ESTER EURO-STR"),
    _overnight("EONIA", "EUR", "ACT/360", "TARGET", 1, "EONIA-OIS-COMPOUND-BLOOMBERG"),
    _overnight("SONIA", "GBP", "ACT/365F", "UK", 1, "WMBA-SONIA SONIO/N"),
    _overnight("TONA", "JPY", "ACT/365F", "JP", 1, "TONAR MUTAN MUTKCALM"),
    _overnight("SARON", "CHF", "ACT/360", "CH", 0, "SRFXON3 SSARON"),
    _overnight("CORRA", "CAD", "ACT/365F", "CA", 1, "CAONREPO"),
    _overnight("AONIA", "AUD", "ACT/365F", "AU", 1, "AONIA-OIS-COMPOUND-SWAPMARKER RBACOR"),
    _overnight("NZIONA", "NZD", "ACT/365F", "NZ", 0, "NZONIA NZD-OCR NZOCR NZOCRS"),
    _overnight("SWESTR", "SEK", "ACT/360", "SE", 1, ""),
    _overnight("NOWA", "NOK", "ACT/365F", "NO", 1, ""),
    _overnight("DESTR", "DKK", "ACT/360", "DK", 1, ""),
    _term("TERM-SOFR", "USD", "ACT/360", "US-SOFR", 2,
          "SOFR-TERM SOFR-CME-TERM CME-TERM-SOFR TSOFR TSFR SOFR-{}M SR{}M"),
    _term("BSBY", "USD", "ACT/360", "US-SOFR", 2, ""),
    _term("EURIBOR", "EUR", "ACT/360", "TARGET", 2,
          "EURIBOR-REUTERS EURIBOR-TELERATE EURIBOR-REFERENCE-BANKS EUR{:03}M EURIBOR{}MD="),
    _term("TERM-ESTR", "EUR", "ACT/360", "TARGET", 2, "ESTR-TERM EURO-STR-TERM EFTERM ESTR-{}M ESTER-{}M"),
    _term("TERM-SONIA", "GBP", "ACT/365F", "UK", 0,
          "SONIA-TERM SONIA-ICE-TERM SONIA-REFINITIV-TERM SONIA-FTSE-TERM SONIA-{}M"),
    _term("TIBOR", "JPY", "ACT/365F", "JP", 2,
          "DTIBOR TIBOR-DTIBOR01 TIBOR-JAPAN TIBOR-TIBM TIBOR-17097 TI{:04}M"),
    _term("EUROYEN-TIBOR", "JPY", "ACT/360", "JP", 2, "ZTIBOR TIBOR-ZTIBOR TIBOR-EUROYEN EYTIBOR EUYN{:02}M"),
    _term("TORF", "JPY", "ACT/365F", "JP", 2, "TORF-QUICK TONA-{}M TONAR-{}M"),
    _term("CDOR", "CAD", "ACT/365F", "CA", 0, "BA-CDOR BA-CDOR-BLOOMBERG CAD-BA CDOR{:02}"),
    _term("TERM-CORRA", "CAD", "ACT/365F", "CA", 2, "CORRA-TERM CORRA-CANDEAL-TMX-TERM CORRA-{}M"),
    _term("BBSW", "AUD", "ACT/365F", "AU", 0, "BBR-BBSW BBR-AUBBSW BBR-BBSW-BLOOMBERG AUD-BBR"),
    _term("BKBM", "NZD", "ACT/365F", "NZ", 0, "BKBM-FRA BBR-FRA NZD-BBR NFIX{}FRA"),
    _term("STIBOR", "SEK", "ACT/360", "SE", 2, "STIBOR-SIDE STIBOR-BLOOMBERG STIBOR-REFERENCE-BANKS STIB{}M"),
    _term("NIBOR", "NOK", "ACT/360", "NO", 2,
          "NIBOR-NIBR NIBOR-OIBOR NIBOR-NIBR-BLOOMBERG NIBOR-REFERENCE-BANKS OIBOR"),
    _term("CIBOR", "DKK", "ACT/360", "DK", 2,
          "CIBOR2 CIBOR-DKNA13 CIBOR2-DKNA13 CIBOR-DKNA13-BLOOMBERG CIBOR2-BLOOMBERG CIBO{:02}M"),
    _term("USD-LIBOR", "USD", "ACT/360", "UK", 2, "USD-LIBOR-BBA USD-LIBOR-BBA-BLOOMBERG US{:04}M"),
    _term("GBP-LIBOR", "GBP", "ACT/365F", "UK", 0, "GBP-LIBOR-BBA GBP-LIBOR-BBA-BLOOMBERG BP{:04}M"),
    _term("JPY-LIBOR", "JPY", "ACT/360", "UK", 2, "JPY-LIBOR-BBA JPY-LIBOR-BBA-BLOOMBERG JY{:04}M"),
    _term("CHF-LIBOR", "CHF", "ACT/360", "UK", 2, "CHF-LIBOR-BBA CHF-LIBOR-BBA-BLOOMBERG SF{:04}M"),
)  # fmt: skip
_OVERNIGHT_ENDINGS = ("", "COMPOUND", "COMPOUNDED", "OIS", "OIS-COMPOUND", "OIS-COMPOUND-1D", "ON", "1D")

_MAIN_OVERNIGHT = {index.currency: index for index in reversed(INDEXES) if index.overnight}
_CURRENCY_WORDS = {index.family: index.currency for index in INDEXES} | {"€STR": "EUR"}
_CURRENCY_WORDS |= {currency: currency for currency, _ in SWAPS}


def letters(name: str) -> str:
    """A name without its case and punctuation."""
    return "".join(filter(str.isalnum, name.upper().replace("€", "E")))


@cache
def _spellings() -> dict[str, Index]:
    tenors = {f"{n}M": f"{n}M" for n in _MONTHS} | {"1Y": "12M"} | {each: each for each in _WEEKS}
    table: dict[str, Index] = {}
    for index in INDEXES:
        at = {tenor: index._replace(tenor=tenor) for tenor in tenors.values()}
        for alias in (index.family, *index.aliases):
            word = letters(alias)
            if index.overnight:
                names = {word + letters(ending): index for ending in _OVERNIGHT_ENDINGS}
            elif "{" in alias:
                names = {letters(alias.format(n)): at[f"{n}M"] for n in _MONTHS}
                if "{:0" in alias and alias.endswith("M"):  # Bloomberg's EUR001W
                    names[letters(alias[:-1].format(1)) + "W"] = at["1W"]
            else:
                names = {word: index} | {word + text: at[tenor] for text, tenor in tenors.items()}
                for currency in ("", index.currency):
                    table |= {text + currency + word: at[tenor] for text, tenor in tenors.items()}
            table |= names | {index.currency + name: each for name, each in names.items()}
    return table


def known_index(name: str) -> Index | None:
    """The index that `name` spells, with or without Bloomberg's " Index"."""
    return _spellings().get(letters(name).removesuffix("INDEX"))


def index_currency(name: str) -> str | None:
    """The currency that a name gives away, as even one of the user's own may: "USD-HOUSE-3M"."""
    if index := known_index(name):
        return index.currency
    words = re.split(r"[-_ .0-9]", name.upper())
    return next((_CURRENCY_WORDS[word] for word in words if word in _CURRENCY_WORDS), None)


@lru_cache(maxsize=1024)
def index_of(name: str | None, currency: str) -> Index:
    """The index of a leg in `currency`. Of an unknown one, it is what its name tells."""
    if name and (index := known_index(name)):
        return index
    lag = _MAIN_OVERNIGHT[currency].publication_days if currency in _MAIN_OVERNIGHT else 1
    if name is None:
        only_term = (currency, "term") in SWAPS and (currency, "compounded") not in SWAPS
        return Index(currency, currency, not only_term, publication_days=lag)
    tenor = re.search(r"(?<![0-9])[1-9][0-9]?[MY]$", name.upper())
    overnight = not (tenor or re.search("IBOR|BBSW|BKBM", name.upper()))
    currency = index_currency(name) or currency
    return Index(name, currency, overnight, tenor[0] if tenor else None, publication_days=lag)
