import pytest

from app.engine.market import conventions


@pytest.mark.parametrize(
    ("index", "currency", "tenor", "kind"),
    [
        ("SOFR", "USD", None, "compounded"),
        ("€STR", "EUR", None, "compounded"),
        ("SWESTR", "SEK", None, "compounded"),
        ("Euribor3m", "EUR", "3M", "term"),
        ("EURIBOR-12M", "EUR", "12M", "term"),
        ("USD-TERM-SOFR-1M", "USD", "1M", "term"),
        ("BBSW", "AUD", None, "term"),
        ("HOUSE", None, None, "compounded"),
    ],
)
def test_what_an_index_name_tells(index, currency, tenor, kind):
    assert conventions.index_currency(index) == currency
    assert conventions.index_tenor(index) == tenor
    assert conventions.standard_rate_type(currency or "USD", index) == kind
