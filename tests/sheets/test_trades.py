import pytest

from app.sheets.products import PRODUCTS
from tests.sheets.files import TEMPLATES, faults, trades

SWAP = {
    "id": "s1",
    "type": "swap",
    "currency": "USD",
    "notional": 10_000_000,
    "direction": "pay_fixed",
    "end": "2031-03-20",
    "fixed": {"rate": 0.04},
}
CELLS = {name: value for name, value in SWAP.items() if name != "fixed"} | {"fixed.rate": 0.04}


def sheet(*changes, delimiter="\t"):
    """A swap for each change. A column that is set to None is left out."""
    rows = [CELLS | {"id": f"s{number}"} | change for number, change in enumerate(changes, 1)]
    header = list(dict.fromkeys(name for row in rows for name, value in row.items() if value is not None))
    lines = [header, *([str(row.get(name) or "") for name in header] for row in rows)]
    return "\n".join(map(delimiter.join, lines))


def column(name, *cells, **options):
    read = trades(sheet(*({name: cell} for cell in cells)), **options)["trades"]
    return [trade["fixed"]["rate"] if name == "fixed.rate" else trade[name] for trade in read]


def test_a_plain_sheet_is_a_list_with_only_the_fields_that_it_gives():
    assert trades(sheet({})) == {"trades": [SWAP], "counterparties": {}, "warnings": []}


@pytest.mark.parametrize("header", ["fixed rate", "Fixed_Rate", "FixedRate", "rate", "fixed.rate (decimal)"])
def test_a_nested_field_may_be_spelt_in_any_way(header):
    assert trades(sheet({}).replace("fixed.rate", header))["trades"] == [SWAP]


def test_a_blotters_own_words():
    header = "Trade ID,Product,Ccy,Notional (m),Pay/Receive,Maturity Date,Fixed Rate %"
    assert trades(f"{header}\ns1,IRS,usd,10,Pay,20-Mar-31,4")["trades"] == [SWAP]


def test_every_kind_of_field():
    given = {
        "floating frequency": "Quarterly",
        "float day count": "act/365f",
        "floating.fixing_days": "2.0",
        "spread": "-12.5bp",
        "calendar": "target + uk",
        "end of month": "Yes",
        "amortisation": "20.03.2028: 7.5m | 48m: 5,000,000",
    }
    assert trades(sheet(given))["trades"] == [
        SWAP
        | {"calendar": "TARGET+UK", "end_of_month": True, "amortisation": {"2028-03-20": 7.5e6, "4Y": 5e6}}
        | {"floating": {"frequency": "3M", "day_count": "ACT/365F", "fixing_days": 2, "spread": -0.00125}}
    ]


def test_the_template_shows_every_type():
    answer = trades((TEMPLATES / "trades.csv").read_bytes())
    assert {trade["type"] for held in answer["trades"].values() for trade in held} == set(PRODUCTS)
    assert not answer["warnings"]


@pytest.mark.parametrize(
    "written",
    ["1234567.5", "1,234,567.5", "1.234.567,5", "1\xa0234\u202f567,5", "1'234'567.5", "12,34,567.5",
     "$1,234,567.50", "1.2345675E+06", "1234.5675k", "1.2345675 MM", "１２３４５６７.５"],
)  # fmt: skip
def test_amounts(written):
    assert column("notional", written) == [1234567.5]


@pytest.mark.parametrize("written", ["-0.00125", "−0,00125", "(0.125%)", "(0.125)%", "0.00125-", "-12.5 bps"])
def test_negative_rates(written):
    assert column("fixed.rate", written) == [-0.00125]


@pytest.mark.parametrize(
    "written",
    ["NaN", "inf", "1e999", "1,23,4", "1.2.3", "12 34", "about 5", "--5", "-5-", "(1)2", "1_000", "5%"],
)
def test_what_is_not_an_amount(written):
    assert list(faults(trades, sheet({"notional": written}))) == ["D2"]


def test_one_separator_is_settled_by_its_column_or_by_the_option():
    assert column("notional", "500,000", "1,000,000") == [500_000, 1_000_000]
    assert column("notional", "500,000", "2,5") == [500, 2.5]
    assert column("notional", "500,000", decimal="point") == [500_000]
    with_commas = sheet({"notional": "500,000", "fixed.rate": "0,04"})
    assert trades(with_commas, decimal="comma")["trades"][0]["notional"] == 500
    assert faults(trades, sheet({"notional": "1,234"}, {"notional": "2,000"})) == {
        "decimal": "row 2, column 'notional': '1,234' may be 1234 or 1.234; "
        "set decimal=point or decimal=comma"
    }


def test_three_decimals_need_the_rest_of_the_file_to_agree():
    assert column("notional", "1.105") == [1.105]  # beside a rate of 0.04
    for rate in ("0,04", "4%"):
        assert list(faults(trades, sheet({"notional": "500.000", "fixed.rate": rate}))) == ["decimal"]
    assert column("fixed.rate", "4.125%") == column("fixed.rate", "4,125%") == [0.04125]


@pytest.mark.parametrize(("group", "point"), [",.", ".,"])
def test_a_separator_means_what_it_has_meant_in_another_column(group, point):
    data = (
        "id;type;direction;maturity;strike;pair;notional;asset;quantity\n"
        "f;fx_forward;buy;1Y;1.105;EURUSD;10,000,000;;\n"
        "e;equity_forward;buy;1Y;5000;;;EQ:SPX;100,000"
    )
    forward, equity = trades(data.translate(str.maketrans(",.", group + point)))["trades"]
    assert (forward["strike"], equity["quantity"]) == (1.105, 100_000)


def test_a_number_that_contradicts_the_option_is_refused():
    assert "'0.04' is not a number with a decimal comma" in faults(trades, sheet({}), decimal="comma")["G2"]


@pytest.mark.parametrize("bare", ["4", "0.5"])
def test_a_bare_rate_that_may_be_in_percent_needs_its_unit(bare):
    assert list(faults(trades, sheet({"fixed.rate": bare}))) == ["rate_unit"]
    assert column("fixed.rate", bare, rate_unit="percent") == [float(bare) / 100]


def test_rate_unit_scales_a_caps_strike_but_not_a_forwards():
    data = (
        "id,type,direction,notional,strike,maturity,currency,pair\n"
        "c,cap,buy,1m,4.5,5Y,USD,\nf,FX Forward,buy,1m,1.105,1Y,,eur/usd"
    )
    assert [trade["strike"] for trade in trades(data, rate_unit="percent")["trades"]] == [0.045, 1.105]
    assert [trade["strike"] for trade in trades(data.replace("4.5", "0.045"))["trades"]] == [0.045, 1.105]


@pytest.mark.parametrize(
    "written",
    ["2026-03-20", "2026/3/20", "20260320", "20-Mar-2026", "20-MAR-26", "20mar2026", "20th March 2026",
     "Mar 20, 2026", "20.03.2026", "20/03/2026", "3/20/26", "46101", "2026-03-20 00:00:00", "3/20/2026 0:00"],
)  # fmt: skip
def test_dates(written):
    assert column("end", written) == ["2026-03-20"]


@pytest.mark.parametrize(
    "written",
    ["2026-02-30", "31/31/2026", "Mar-26", "26-03-20", "20-Mar-99", "2026", "2026-03-20 23:00", "1.1Y"],
)
def test_what_is_not_a_date(written):
    assert list(faults(trades, sheet({"end": written}))) == ["F2"]


def test_tenors_have_one_spelling():
    written = "5y", "5 Y", "5YR", "60M", "5 years", "1Y6M", "0.5y", "2 wk", "10d"
    assert column("end", *written) == [*["5Y"] * 5, "18M", "6M", "2W", "10D"]


def test_day_and_month_are_settled_by_their_column_or_by_the_option():
    assert column("end", "03/04/2026", "13/04/2026") == ["2026-04-03", "2026-04-13"]
    assert column("end", "03/04/2026", "04/13/2026") == ["2026-03-04", "2026-04-13"]
    assert column("end", "03.04.2026", "04/04/2026") == ["2026-04-03", "2026-04-04"]
    assert column("end", "03/04/2026", date_order="mdy") == ["2026-03-04"]
    assert faults(trades, sheet({"end": "03/04/2026"})) == {
        "date_order": "row 2, column 'end': '03/04/2026' may be 2026-04-03 or 2026-03-04; "
        "set date_order=dmy or date_order=mdy"
    }
    assert list(faults(trades, sheet({"end": "13/04/2026"}), date_order="mdy")) == ["F2"]
    both_orders = sheet({"end": "13/04/2026"}, {"end": "04/13/2026"}, {"end": "03/04/2026"})
    assert list(faults(trades, both_orders)) == ["date_order"]


@pytest.mark.parametrize(
    ("names", "ids", "counterparties"),
    [
        ({"netting set": "xyx"}, {"x": ["s1", "s3"], "y": ["s2"]}, {}),
        ({"counterparty": "ABA"}, {"A": ["s1", "s3"], "B": ["s2"]}, {"A": "A", "B": "B"}),
        (
            {"counterparty": "AAA", "netting_set": "xyx"},
            {"x": ["s1", "s3"], "y": ["s2"]},
            {"x": "A", "y": "A"},
        ),
    ],
)
def test_trades_come_by_netting_set(names, ids, counterparties):
    answer = trades(sheet(*({header: cells[row] for header, cells in names.items()} for row in range(3))))
    assert {id: [trade["id"] for trade in held] for id, held in answer["trades"].items()} == ids
    assert answer["counterparties"] == counterparties


@pytest.mark.parametrize(
    ("rows", "path", "message"),
    [
        ([{"type": "swop"}], "B2", "'swop' is not one of swap, fx_forward"),
        ([{"direction": "buy"}], "E2", "'buy' is not one of pay_fixed, receive_fixed"),
        ([{"notional": "-5"}], "D2", "greater than 0; got -5"),
        ([{}, {"fixed.rate": ""}], "G3", "row 3, column 'fixed.rate': 'fixed' is required"),
        ([{"notional": None}, {"notional": None}], "", "row 2, column 'notional': 'notional' is required"),
        ([{"pair": "EURUSD"}], "H2", "the type 'swap' has no such field"),
        ([{"frequency": "6M"}], "H2", "may be fixed.frequency or floating.frequency"),
        ([{"floating.sprad": "5bp"}], "H1", "did you mean 'floating.spread'?"),
        ([{"maturity": "7Y"}], "H2", "'7Y' differs from '2031-03-20' in row 2 (F2)"),
        ([{"amortisation": "1Y: 5 | 12M: 4"}], "H2", "1Y is given twice"),
        ([{}, {"id": "s1"}], "A3", "'s1' is already the id of row 2"),
        ([{"netting_set": "x"}, {}], "H3", "the cell is empty"),
        ([{"netting_set": "x", "counterparty": name} for name in "AB"], "I3", "'B' differs from 'A'"),
    ],
)
def test_one_bad_trade_refuses_the_sheet(rows, path, message):
    found = faults(trades, sheet(*rows))
    assert list(found) == [path]
    assert message in found[path]


def test_a_trade_called_total_is_not_a_row_of_totals():
    assert column("id", "s1", "Total") == ["s1", "Total"]
