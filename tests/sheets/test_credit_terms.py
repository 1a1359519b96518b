"""Sectors, proxies and jumps in a sheet of quotes."""

import pytest

from tests.sheets.files import TEMPLATES, faults, quotes, trades, workbook

TERMS = {"currency": "USD", "recovery": 0.4}
ALL = ["rating", "sector", "region"]
CLIENT = TERMS | {"rating": "BBB", "sector": "Energy", "region": "Europe"}
ACME = CLIENT | {"par_spreads": {"5Y": 0.012}}
DESK = (
    "Name,Rating,Sector,Region,Ccy,Recovery,5Y (bp),{}\n"
    "ACME,BBB,Energy,Europe,USD,40%,120,\n"
    "Net Client Ltd,BBB,energy,Europe,USD,40%,,{}\n"
)
FLAGGED = DESK.format("Proxy", "Y")
JUMP = "Name,Ccy,Recovery,5Y (bp),{}\nACME,USD,40%,120,{}\nBANK,USD,40%,60\n"
BY_ALL = {
    "a flag": FLAGGED,
    "a flag in each row": FLAGGED.replace("120,", "120,N"),
    "no quote": FLAGGED.replace(",,Y", ",n/a,Yes"),
    "in the quote's place": DESK.format("Trader", "").replace(",,", ",Proxy,"),
    "a source": DESK.format("Source", "Proxy"),
    "a curve type": DESK.format("Curve Type", "Proxy").replace("120,", "120,Quoted"),
    "the attributes": DESK.format("Proxy Method", "Rating / Sector / Region"),
    "the field's path": DESK.format("proxy.by", "rating | sector | region"),
    "a vendor's headings": FLAGGED.replace("Rating,Sector", "AvRating,GICS Sector"),
    "a row for each tenor": FLAGGED.replace("5Y (bp)", "Tenor,Spread (bp)")
    .replace("120", "5Y,120")
    .replace(",,Y", ",,,Y"),
}


@pytest.mark.parametrize("form", BY_ALL)
def test_a_desks_file_of_quoted_and_proxied_names(form):
    assert quotes(BY_ALL[form])["credits"] == {
        "ACME": ACME,
        "Net Client Ltd": CLIENT | {"proxy": {"by": ALL}},
    }


def test_a_bare_flag_says_what_it_was_taken_for():
    assert quotes(FLAGGED)["warnings"] == ["row 3: 'Net Client Ltd' is proxied by rating, sector, region"]


@pytest.mark.parametrize(
    ("headings", "cells", "proxy"),
    [
        ("Proxy", "ACME", {"peers": ["ACME"]}),
        ("Proxied,Proxy Name,Multiplier", "Y,ACME,1.5x", {"peers": ["ACME"], "multiple": 1.5}),
        (
            "proxy.by,proxy.peers,proxy.multiple",
            "sector,ACME | INDEX,150%",
            {"by": ["sector"], "peers": ["ACME", "INDEX"], "multiple": 1.5},
        ),
    ],
)
def test_peers_and_a_multiple(headings, cells, proxy):
    assert quotes(DESK.format(headings, cells))["credits"]["Net Client Ltd"]["proxy"] == proxy


def test_clients_may_have_a_sheet_of_their_own_before_their_peers():
    data = workbook(
        Clients=[["Client", "Ccy", "Recovery", "Proxy"], ["Widgets", "USD", 0.4, "ACME"]],
        Quotes=[["Name", "Ccy", "Recovery", "5Y (bp)"], ["ACME", "USD", 0.4, 120]],
        Trades=[
            ["id", "type", "currency", "notional", "direction", "end", "rate"],
            ["a", "swap", "USD", 1e6, "pay", "5Y", "4%"],
        ],
    )
    assert quotes(data)["credits"]["Widgets"] == TERMS | {"proxy": {"peers": ["ACME"]}}
    assert len(trades(data)["trades"]) == 1


@pytest.mark.parametrize(
    ("data", "cell", "message"),
    [
        (DESK.format("Proxy", ""), "G3", "give 'Net Client Ltd' a quote, or write Y in a column Proxy"),
        (DESK.format("Proxy", "N"), "G3", "the cell is empty"),
        (FLAGGED.replace("120,", "120,Y"), "G2", "'120' is a quote, but 'ACME' is proxied"),
        (DESK.format("Proxy", "ACNE"), "H3", "'ACNE' is not a name in the file"),
        (DESK.format("proxy.by", "country"), "H3", "'country' is not one or more of rating"),
        (DESK.format("Proxy", "sector").replace("energy", ""), "C3", "has no sector"),
        (FLAGGED.replace("BBB,energy,Europe", ",,"), "H3", "'Y' needs a rating"),
        (FLAGGED.replace("Energy", "#REF!"), "C2", "'#REF!'"),
        (DESK.format("Proxy,Multiple", "Y,150"), "I3", "150"),
        (DESK.format("Proxy,Proxy Rating", "Y,BB"), "I3", "'BB' may change a proxy"),
        (JUMP.format("Multiple", "2"), "E2", "'2' is a proxy's multiple, but 'ACME' is not proxied"),
        (JUMP.format("Mean Reversion", "10"), "E2", "10"),
        (JUMP.format("USDBRL Jump", "30"), "E2", "30 has no unit"),
        (JUMP.format("default_jumps.FX:USDBRL", "1.3"), "E2", "1.3 has no unit"),
        (JUMP.format("Jump EQ:ACME", "-100%"), "E2", "a jump of -1 must be above -1"),
        (JUMP.format("Jump IR:USD", "+1%"), "E2", "'IR:USD' cannot jump"),
        (JUMP.format("FX Jump", "30%"), "E2", "'30%' does not say what jumps"),
        (JUMP.format("Jumps", "BRL 30%"), "E2", "'BRL' is not a factor"),
        (JUMP.format("Jump Pair,Jump", "USDBRL,"), "E2", "'USDBRL' has no size"),
        (JUMP.format("USDBRL Devaluation", "30%"), "E1", "is not known"),
    ],
)
def test_a_fault_names_its_cell_and_value(data, cell, message):
    assert message in faults(quotes, data)[cell]


@pytest.mark.parametrize(
    ("heading", "cell", "jumps", "warning"),
    [
        ("default_jumps.FX:USDBRL", "0.3", {"FX:USDBRL": 0.3}, None),
        ("default_jumps.EQ:Acme.B", "-80%", {"EQ:Acme.B": -0.8}, None),
        ("default_jumps.EQ:BP", "-0.5", {"EQ:BP": -0.5}, None),
        ("Jump at default usd/brl", "+30%", {"FX:USDBRL": 0.3}, None),
        ("Default Jumps", "FX:USDBRL: +30% | EQ:ACME -80%", {"FX:USDBRL": 0.3, "EQ:ACME": -0.8}, None),
        ("USDBRL Jump (%)", "30", {"FX:USDBRL": 0.3}, "a rise of 30% in FX:USDBRL, so that BRL weakens"),
        ("USDBRL Jump (%)", "-0.3", {"FX:USDBRL": -0.003}, "a fall of 0.3%"),
        ("Jump Factor,Jump Size", "EQ:ACME,80%", {"EQ:ACME": 0.8}, "a rise of 80% in EQ:ACME"),
        ("EQ:ACME Jump（%）", "-80", {"EQ:ACME": -0.8}, "a fall of 80%"),
        ("EQ:ACME Jump", "#N/A", None, "'#N/A' was read as empty"),
        ("EQ:ACME Jump", "-0.8", {"EQ:ACME": -0.8}, "a fall of 80%"),
    ],
)
def test_a_jump_whose_cell_lacks_its_sign_or_unit_is_spelt_out(heading, cell, jumps, warning):
    answer = quotes(JUMP.format(heading, cell))
    assert [each.get("default_jumps") for each in answer["credits"].values()] == [jumps, None]
    assert [warning in each for each in answer["warnings"]] == [True] * bool(warning)


def test_columns_are_mapped_to_the_new_fields():
    mappings = ["Deval=default_jumps.FX:USDBRL", "Branche=sector", "K=spread_mean_reversion"]
    credit = quotes(JUMP.format("Deval,Branche,K", "+30%,Energie,5%"), column=mappings)["credits"]["ACME"]
    assert credit.items() >= {"sector": "Energie", "spread_mean_reversion": 0.05}.items()
    assert credit["default_jumps"] == {"FX:USDBRL": 0.3}


@pytest.mark.parametrize("other", ["Oil", "#REF!"])
def test_without_proxies_a_bad_sector_refuses_nothing(other):
    rows = f"ACME,1Y,80bp,40%,USD,Energy\nACME,5Y,120bp,40%,USD,{other}"
    answer = quotes(f"Region,Europe\nname,tenor,spread,recovery,currency,Sector\n{rows}")
    assert answer["credits"]["ACME"]["par_spreads"] == {"1Y": 0.008, "5Y": 0.012}
    assert other in answer["warnings"][-1]


def test_the_template_shows_a_proxy_and_a_jump():
    answer = quotes((TEMPLATES / "quotes.csv").read_bytes())
    shown = {"proxy": {"peers": ["ACME"], "multiple": 1.5}, "default_jumps": {"FX:EURUSD": -0.1}}
    assert (answer["credits"]["INITECH"], answer["warnings"]) == (TERMS | shown, [])
