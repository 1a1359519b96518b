"""How names find their curves and fixings, and the conventions of dates, quotes, FX and assets."""

import math
from datetime import date

import pytest
from pytest import approx

from app.engine.errors import InputError
from app.engine.market.conventions import fx_delivery
from app.schemas.market import Market
from tests import books
from tests.engine.products.oracle import priced
from tests.in_process import job_and_pre_deal, price, run_job


def euro(index, **floating):
    return books.swap(currency="EUR", fixed={"rate": 0.025}, floating={"index": index, **floating})


def with_curves(**rates):
    return books.market(forward_curves={name: {"flat_rate": rate} for name, rate in rates.items()})


def answer(trade, on):
    found = price({"market": on, "trades": [trade]})
    return found["prices"][0]["npv"], [each for each in found["warnings"] if each.startswith("trade ")]


@pytest.mark.parametrize("key", ["EURIBOR-6M", "EUR-EURIBOR-6M", "EUR006M Index"])
@pytest.mark.parametrize("name", ["euribor 6m", "EUR-EURIBOR-Reuters", "EUR006M"])
def test_any_spelling_finds_the_curve(name, key):
    own = answer(euro("HOUSE-6M"), with_curves(house_6m=0.026))
    assert answer(euro(name), with_curves(**{key: 0.026, "EURIBOR-3M": 0.01})) == own


def test_a_name_with_no_tenor_takes_the_legs_frequency():
    on = with_curves(EUR003M=0.023, EUR006M=0.026)
    assert answer(euro("EURIBOR", frequency="3M"), on) == answer(euro("EUR003M"), on)
    npv, (warning,) = answer(euro("EUR003M"), with_curves(EURIBOR=0.023))
    assert npv == answer(euro("EUR003M"), on)[0]
    assert "whose name has no tenor" in warning


def test_of_two_keys_for_one_index_the_exact_one_wins():
    on = with_curves(EURIBOR6M=0.03, EUR006M=0.026)
    assert answer(euro("EUR006M"), on) == answer(euro("EUR006M"), with_curves(EUR006M=0.026))
    with pytest.raises(InputError, match="both 'EUR006M' and 'EURIBOR6M'"):
        answer(euro("EUR-EURIBOR-6M"), on)
    on = books.market(fixings={"EURIBOR-6M": {"2026-02-05": 0.021}, "EUR006M": {"2026-02-05": 0.05}})
    running = books.swap(**books.EURIBOR)
    assert answer(running, on) == answer(running, books.MARKET)
    with pytest.raises(InputError, match=r"0\.05 under 'EUR006M' and 0\.021 under 'EURIBOR-6M'"):
        answer(running | {"floating": {"index": "EUR-EURIBOR-6M"}}, on)


def test_an_index_with_no_curve():
    single = answer(euro("EURIBOR-3M"), with_curves(SOFR=0.04))
    assert single[1] == []
    for name, words in (("EURIBOR-3M", "has no EURIBOR-3M"), ("HOUSE-3M", "'HOUSE-3M' is not a known index")):
        npv, (warning,) = answer(euro(name), with_curves(EUR006M=0.026))
        assert npv == single[0]
        assert words in warning
    assert answer(euro("HOUSE-3M"), books.market(fixings={"HOUSE-3M": {}})) == single
    with pytest.raises(InputError, match=r"'EURIBRO-6M' .* did you mean 'EUR006M'") as refused:
        answer(euro("EURIBRO-6M"), with_curves(EUR006M=0.026))
    assert refused.value.path == ("trades", 0, "floating", "index")


def test_a_job_bumps_an_aliased_curve_and_passes_on_warnings():
    def job(*trades):
        return books.job(list(trades), simulation={"paths": 1024}, measures=["sensitivities"])

    plain, alias = (run_job(job(euro(name)))["netting_sets"][0] for name in ("EURIBOR-6M", "EUR006M"))
    assert alias["sensitivities"] == plain["sensitivities"]
    assert "IR:EURIBOR-6M" in [row["factor"] for row in alias["sensitivities"]]
    result, check = job_and_pre_deal(books.job([euro("EUR003M")], simulation={"paths": 1024}))
    assert "has no EURIBOR-3M" in " ".join(result["warnings"])
    swaption = {"id": "new", "type": "swaption", "direction": "buy", "expiry": "1Y", "settlement": "cash"}
    assert "has no ESTR" in " ".join(check(add=[swaption | {"swap": euro("€STR")}])["warnings"])


def usd(as_of, curve=None, **more):
    on = {"as_of": as_of, "discount_curves": {"USD": curve or {"flat_rate": 0.04}}}
    return on | {name: books.MARKET[name] for name in ("rate_models",)} | more


@pytest.mark.parametrize(
    ("as_of", "terms", "end"),
    [
        ("2026-06-26", {"end": "18M", "end_of_month": True}, "2027-12-31"),
        ("2026-06-26", {"end": "18M"}, "2027-12-30"),
        ("2026-06-30", {"start": "0D", "end": "6M", "end_of_month": True}, "2026-12-31"),
        ("2026-06-26", {"end": "7D", "end_of_month": True}, "2026-07-07"),
        ("2026-10-28", {"end": "1D"}, "2026-11-02"),
        ("2026-10-21", {"end": "2D", "roll": "preceding"}, "2026-10-26"),
    ],
)
def test_a_tenor_end(as_of, terms, end):
    assert priced(books.swap(**terms), usd(as_of))["conventions"]["end"] == end


@pytest.mark.parametrize(
    ("as_of", "expiry", "terms", "moved"),
    [
        ("2026-03-18", "1M", {}, "2026-04-20"),
        ("2026-03-18", "1M", {"start": "1M"}, "2026-04-20"),
        ("2026-03-18", "1M", {"roll": "preceding"}, "2026-04-17"),
        ("2026-03-18", "1M", {"calendar": "none"}, "2026-04-18"),
        ("2026-03-18", "2026-04-18", {}, "2026-04-18"),
        ("2026-10-30", "1D", {}, "2026-11-02"),
    ],
)
def test_a_swaptions_expiry(as_of, expiry, terms, moved):
    option = {"type": "swaption", "direction": "buy", "expiry": expiry, "settlement": "cash"}
    assert priced(option | {"swap": books.swap(**terms)}, usd(as_of))["conventions"]["expiry"] == moved


@pytest.mark.parametrize(
    "days",
    [
        ("03-19", "03-20", "03-23", "03-24"),
        ("10-29", "10-30", "11-02", "11-03"),
        ("10-31", "11-02", "11-03", "11-04"),
    ],
)
def test_one_day_quotes_and_quotes_a_day_apart(days):
    days = [f"2026-{each}" for each in days]
    short, long = (
        {"ON": 0.043, "TN": 0.0425, "SN": 0.042},
        {"1W": 0.041, "2029-03-20": 0.04, "2029-03-21": 0.04001},
    )
    on = usd(days[0], {"swap_rates": long | short})
    for rate, start, end in zip(short.values(), days, days[1:], strict=False):
        assert priced(books.swap(start=start, end=end, roll="unadjusted"), on)["par_rate"] == approx(
            rate, abs=1e-10
        )
    for end, rate in long.items():
        assert priced(books.swap(end=end), on)["par_rate"] == approx(rate, abs=1e-10)


def test_one_day_quotes_are_bumped():
    on = books.market(discount_curves__USD={"swap_rates": {"2Y": 0.04, "TN": 0.041, "ON": 0.042}})
    job = books.job([books.swap(end="2Y")], on, simulation={"paths": 1024}, measures=["sensitivities"])
    rows = run_job(job)["netting_sets"][0]["sensitivities"]
    assert [row["pillar"] for row in rows if row["factor"] == "IR:USD"] == ["ON", "TN", "2Y"]


def test_a_quote_that_has_fixed_is_fitted_on_the_forecast():
    curves = {"EUR006M": {"swap_rates": {"6M": 0.0215, "2Y": 0.026}}}
    on = books.market(forward_curves=curves, fixings={"EURIBOR-6M": {books.AS_OF: 0.03}})
    assert priced(euro("EURIBOR-6M") | {"end": "2Y"}, on)["par_rate"] == approx(0.026, abs=1e-10)
    next_day = euro("EURIBOR-6M", fixing_days=0) | {"end": "6M"}
    assert priced(next_day, on)["par_rate"] == approx(0.0215, abs=1e-10)


def test_a_quote_that_starts_today_needs_no_earlier_fixing():
    curves = {"EUR006M": {"swap_rates": {"2Y": 0.026}, "swap": {"currency": "EUR", "start": "0D"}}}
    quoted = euro("EUR006M", fixing_days=0) | {"start": "0D", "end": "2Y"}
    assert priced(quoted, books.market(forward_curves=curves))["par_rate"] == approx(0.026, abs=1e-10)


@pytest.mark.parametrize(("today", "days"), [(20, 2), (21, 1)])
def test_a_cds_lives_until_its_last_coupon(today, days):
    cds, on = books.cds(maturity="2026-06-20"), usd(f"2026-06-{today}", credits=books.MARKET["credits"])
    owed = approx(-1e7 * 0.03 * 93 / 360 * math.exp(-0.04 * days / 365))
    assert answer(cds, on) == (owed, [])
    scenario = {"date": on["as_of"], "distances": {"REF": 1}}
    assert priced(cds, on | {"as_of": books.AS_OF}, scenario=scenario)["npv"] == owed
    assert run_job(books.job([cds], on))["netting_sets"][0]["npv"] == owed
    assert answer(cds, on | {"as_of": "2026-06-22"}) == (0, ["trade 'cds': it has matured, and is worth 0"])


@pytest.mark.parametrize(
    ("pair", "today", "days", "delivery"),
    [
        ("EURUSD", "2026-01-16", 2, "2026-01-20"),  # a US holiday on the way
        ("EURUSD", "2026-01-15", 2, "2026-01-20"),  # and on the day
        ("EURGBP", "2026-01-15", 2, "2026-01-20"),
        ("USDJPY", "2026-03-19", 2, "2026-03-24"),  # a Japanese one on the way
        ("USDCAD", "2026-03-20", 1, "2026-03-23"),
    ],
)
def test_the_fx_spot_date(pair, today, days, delivery):
    assert str(fx_delivery(pair, date.fromisoformat(today), days)) == delivery


def test_a_spot_for_later_delivery_is_carried_back_to_today():
    rates = {name: {"flat_rate": rate} for name, rate in {"USD": 0.04, "EUR": 0.02, "JPY": 0}.items()}
    lagged = books.market(discount_curves=rates, fx__EURUSD__spot_days=2)
    today = books.market(discount_curves=rates, fx__EURUSD__spot=1.1 * math.exp(-0.02 * 4 / 365))
    for trade in (each for each in books.EVERY_PRODUCT if "pair" in each):
        assert priced(trade, lagged)["npv"] == approx(priced(trade, today)["npv"], rel=1e-12)


def test_spot_days_of_0_leave_a_markets_id():
    on = {"as_of": books.AS_OF, "fx": {"EURUSD": {"spot": 1.1, "spot_days": 0}}}
    assert Market.model_validate(on).content_id == "36cf2a316cd0bcc4539afb9b0fe6a8ee"


@pytest.mark.parametrize("days", [100, 365, 1000, 2555, 4000])
def test_forwards_are_log_linear_in_price(days):
    on = books.market(**{"assets__COM:OIL__forwards": {"365D": 70, "2555D": 90}})
    forward = 80 * (70 / 80) ** (days / 365) if days < 365 else 70 * (90 / 70) ** ((days - 365) / 2190)
    terms = {"asset": "COM:OIL", "direction": "buy", "quantity": 1, "strike": forward}
    trade = terms | {"type": "commodity_forward", "maturity": f"{days}D"}
    assert priced(trade, on)["npv"] == approx(0, abs=1e-10)
    assert priced(trade, on, scenario={"date": "90D"})["npv"] == approx(0, abs=1e-10)
    option = terms | {"type": "commodity_option", "expiry": f"{days}D"}
    call, put = (priced(option | {"option": kind}, on)["npv"] for kind in ("call", "put"))
    assert call == approx(put)
