import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from app.engine.market import dates
from app.engine.market.indexes import INDEXES, index_currency, index_of, known_index
from tests.engine.products.oracle import DAY_COUNTS, day

SPELLINGS = {
    "SOFR": "sofr|USD-SOFR|USD-SOFR-COMPOUND|USD-SOFR-OIS Compound|SOFRRATE Index|USD-SOFR-1D",
    "FED-FUNDS": "USD-FedFunds|USD-Federal Funds-H.15-OIS-COMPOUND|FEDL01 Index|EFFR",
    "ESTR": "€STR|EUR-ESTER|EUR-EuroSTR-COMPOUND|ESTRON Index",
    "SONIA": "GBP-SONIA|GBP-WMBA-SONIA-COMPOUND|SONIO/N Index",
    "TONA": "JPY-TONAR|JPY-TONA-OIS-COMPOUND|MUTKCALM",
    "SARON": "CHF-SARON-OIS-COMPOUND|SRFXON3 Index",
    "CORRA": "CAD-CORRA|CAONREPO Index",
    "AONIA": "AUD-AONIA-OIS-COMPOUND|RBACOR",
    "NZIONA": "NZD-OCR|NZD-NZIONA-OIS Compound",
    "TERM-SOFR": "USD-SOFR CME Term|Term SOFR",
    "TERM-SOFR-3M": "TSFR3M|USD-SOFR-3M|USD-SOFR CME Term 3M|3M Term SOFR|USD-TERM-SOFR-3M",
    "EURIBOR": "EUR-EURIBOR-Reuters|EUR-EURIBOR",
    "EURIBOR-1W": "EUR-EURIBOR-1W|EUR001W",
    "EURIBOR-6M": "Euribor6m|EUR-EURIBOR-6M|EUR006M Index|6M EURIBOR|EUR-EURIBOR-Reuters 6M|EURIBOR6MD=",
    "EURIBOR-12M": "EURIBOR-1Y|EUR012M",
    "TIBOR-6M": "JPY-TIBOR-6M|TI0006M",
    "CDOR-3M": "CAD-BA-CDOR-3M|CDOR03 Index",
    "BBSW-3M": "AUD-BBR-BBSW-3M|BBSW3M Index",
    "BKBM-3M": "NZD-BKBM-3M|NFIX3FRA Index",
    "STIBOR-3M": "SEK-STIBOR-3M|STIB3M Index|SEK-STIBOR-SIDE-3M",
    "NIBOR-6M": "NOK-NIBOR-OIBOR-6M|NIBOR6M Index",
    "CIBOR-6M": "DKK-CIBOR2-DKNA13-6M|CIBO06M Index|DKK-CIBOR2-6M",
    "USD-LIBOR-3M": "USD-LIBOR-BBA-3M|US0003M Index",
}
OVERNIGHT = {
    "SOFR": ql.Sofr, "FED-FUNDS": ql.FedFunds, "ESTR": ql.Estr, "EONIA": ql.Eonia, "SONIA": ql.Sonia,
    "TONA": ql.Tonar, "SARON": ql.Saron, "CORRA": ql.Corra, "AONIA": ql.Aonia, "NZIONA": ql.Nzocr,
    "SWESTR": ql.Swestr, "DESTR": ql.Destr,
}  # fmt: skip
TERM = {
    "EURIBOR": ql.Euribor, "TIBOR": ql.Tibor, "CDOR": ql.Cdor, "BBSW": ql.Bbsw, "BKBM": ql.Bkbm,
    "NIBOR": ql.Nibor, "USD-LIBOR": ql.USDLibor, "GBP-LIBOR": ql.GBPLibor, "JPY-LIBOR": ql.JPYLibor,
    "CHF-LIBOR": ql.CHFLibor,
}  # fmt: skip


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_are_one_index(name):
    assert known_index(name).name == name
    assert {known_index(each) for each in SPELLINGS[name].split("|")} == {known_index(name)}


def test_no_alias_is_taken_by_another_index():
    for index in INDEXES:
        assert {known_index(each.format(3)).family for each in (index.family, *index.aliases)} == {
            index.family
        }


@pytest.mark.parametrize(
    "name", ["LIBOR-3M", "USD-EURIBOR-6M", "USD-SOFR Average 30D", "EUR-EURIBOR-Act/365"]
)
def test_a_name_that_may_be_another_rate_is_not_known(name):
    assert known_index(name) is None


@pytest.mark.parametrize("name", OVERNIGHT | TERM)
def test_conventions_are_quantlibs(name):
    ours, theirs = known_index(name), TERM[name](ql.Period("3M")) if name in TERM else OVERNIGHT[name]()
    assert (ours.currency, ours.overnight) == (theirs.currency().code(), name in OVERNIGHT)
    assert DAY_COUNTS[ours.day_count] == theirs.dayCounter()
    assert (ours.fixing_days or 0) == theirs.fixingDays()
    days = np.arange("2024", "2029", dtype="datetime64[D]")
    open_days = np.is_busday(days, busdaycal=dates.business_days(ours.calendar))
    assert open_days.tolist() == [theirs.isValidFixingDate(day(each)) for each in days]


@pytest.mark.parametrize(
    ("name", "currency", "tenor", "overnight"),
    [("HOUSE", None, None, True), ("USD-3M", "USD", "3M", False), ("WIBOR", None, None, False)],
)
def test_what_a_name_of_the_users_own_tells(name, currency, tenor, overnight):
    index = index_of(name, "PLN")
    assert (index_currency(name), index.tenor, index.overnight, index.known) == (
        currency,
        tenor,
        overnight,
        False,
    )
