"""Proxies, jumps, and the two credit models."""

from copy import deepcopy

import pytest
from playwright.sync_api import expect

from tests.harness import JOBS, job_request, swap
from tests.web.desk import BOOK, money, number

RATINGS = {"ratings": ["A", "BB", "D"], "probabilities": [[0.9, 0.09, 0.01], [0.1, 0.85, 0.05]]}


def small_job(**credit):
    request = deepcopy(job_request(paths=256))
    request["market"]["credits"]["ACME"] |= credit
    return request


def test_a_name_is_proxied_and_follows_its_renamed_peer(desk):
    desk.go("Credit")
    desk.field("All fields").check()
    desk.field("Halvern Air, Default jumps (%)").fill("FX:EURUSD -10; EQ:SPX 2.5")
    desk.field("Halvern Air, Spread mean reversion (%)").fill("20")
    desk.field("Quillon Life, Given as").select_option("Proxy")
    desk.field("Quillon Life, Peers").fill("Halvern Air; Our Bank")
    desk.field("Quillon Life, Multiple").fill("1.5")
    expect(desk.card("Peers")).to_contain_text("2 peers · RMS error")
    assert sorted(desk.rows("Peers")) == [["Halvern Air", "50.00%"], ["Our Bank", "50.00%"]]

    desk.field("Quillon Life, By").get_by_label("Sector").check()
    desk.expect_fault("Quillon Life, Sector", "needs a sector")
    for name, sector in (("Quillon Life", "finance"), ("Our Bank", "finance"), ("Halvern Air", "air")):
        desk.field(f"{name}, Sector").fill(sector)
    expect(desk.page.get_by_text("rests on only 1 peer")).to_be_visible()
    assert desk.rows("Peers")[0] == ["Our Bank", "100.00%", "finance"]

    desk.click("Our Bank")
    desk.page.get_by_role("dialog").get_by_label("Name").fill("Us")
    desk.click("OK")
    expect(desk.field("Quillon Life, Peers")).to_have_value("Halvern Air; Us")
    credits = desk.draft()["market"]["credits"]
    assert credits["Quillon Life"]["proxy"] == {
        "peers": ["Halvern Air", "Us"],
        "multiple": 1.5,
        "by": ["sector"],
    }
    assert "par_spreads" not in credits["Quillon Life"]
    assert credits["Halvern Air"]["default_jumps"] == {"FX:EURUSD": -0.1, "EQ:SPX": 0.025}
    assert credits["Halvern Air"]["spread_mean_reversion"] == 0.2


def test_a_loaded_request_with_many_peers_is_shown_priced_and_saved_unchanged(desk):
    request = small_job() | {"model": {"credit": "intensity"}, "measures": ["sensitivities"]}
    credits, terms = request["market"]["credits"], {"currency": "USD", "recovery": 0.4}
    for k in range(200):
        spreads = {"3Y": 0.01 + k / 1e4, "5Y": 0.012 + k / 1e4}
        credits[f"Peer; {k}"] = terms | {"par_spreads": spreads, "sector": f"sector {k % 10}"}
    credits["ACME"] = terms | {
        "proxy": {"by": ["sector"], "peers": None},
        "sector": "sector 3",
        "region": None,
        "spread_vol": 0.4,
        "spread_mean_reversion": 0.07,
        "loadings": {"IR:USD": 0.3},
        "default_jumps": {},
    }
    desk.load(request)
    desk.go("Credit")
    desk.field("Name shown").select_option("ACME (proxy)")
    expect(desk.card("Calibrated curve")).to_contain_text("Hazard volatility")
    expect(desk.card("Peers")).to_contain_text("1–50 of 200")
    assert desk.rows("Peers")[0][1:] == ["5.00%", "sector 3"]
    assert desk.draft() == request

    desk.run()
    expect(desk.card("Sensitivities")).to_contain_text("Proxied: ACME")
    desk.field("Factor shown").select_option("Peer; 13")
    assert set(desk.series("Sensitivities")["CVA"]["x"][0]) == {"Peer; 13"}
    desk.field("Kind of factor").select_option("Spread volatilities, per point")
    assert "ACME" in desk.series("Sensitivities")["CVA"]["x"]


def test_both_models_are_compared_after_a_refusal_is_put_right(desk, service):
    request = small_job(loadings={"IR:USD": 0.3}, rating="A", spread_vol=None)
    request["market"]["transition_matrix"] = RATINGS
    request["netting_sets"][0]["rating_trigger"] = {"counterparty_minimum": "A", "review": "1Y"}
    request["market"]["credits"]["PLAIN"] = {"currency": "USD", "recovery": 0.4, "hazard_rate": 0.02}
    request["netting_sets"].append({"id": "plain", "counterparty": "PLAIN", "trades": [swap()]})
    desk.load(request)
    desk.click("Compare models")
    # The calibration passes under the chosen model, and must leave the mark.
    expect(desk.card("Calibrated curve")).to_be_visible()
    desk.expect_fault("ACME, Spread vol (%)", "Refused under the intensity model")
    desk.field("ACME, Spread vol (%)").fill("40")
    desk.click("Compare models")

    moved, plain, total = desk.rows("Bilateral CVA by model")
    assert (plain[4], total[4]) == ("0± 0", moved[4])
    links = [desk.page.get_by_role("link", name=name) for name in ("First passage", "Intensity")]
    ids = [link.get_attribute("href").split("/")[-1] for link in links]
    results = [service.get(f"{JOBS}/{id}/result").json() for id in ids]
    assert [result["run"]["estimator"] == "weighted" for result in results] == [False, True]
    first, second = (result["total"]["bilateral_cva"]["value"] for result in results)
    assert list(map(number, total[2:5])) == pytest.approx([first, second, second - first], abs=0.5)
    expect(desk.page.get_by_text("set-0: the rating trigger has no rule")).to_be_visible()

    desk.go("Settings")
    desk.field("Credit model").select_option("Intensity")
    desk.go("Portfolio")
    desk.field("Rule").select_option("Chain")
    desk.go("Model risk")
    expect(desk.page.get_by_text("Since these jobs ran, you changed the portfolio.")).to_be_visible()
    desk.click("Compare again")
    expect(desk.page.get_by_text("Out of date")).to_have_count(0)
    expect(desk.tile("CVA gap")).to_be_visible()
    expect(desk.page.get_by_text("has no rule")).to_have_count(0)


def test_the_pricers_scenario_follows_the_model(desk):
    for model, label, field in (
        ("First passage", "Distances", "distances"),
        ("Intensity", "Hazard multiples", "hazard_multiples"),
    ):
        desk.go("Settings")
        desk.field("Credit model").select_option(model)
        desk.go("Pricer")
        desk.page.get_by_text("Scenario, under").click()
        desk.field("Scenario date").fill("1Y")
        desk.expect_fault(label, "'Halvern Air' needs")
        request, answer = desk.answer_to(
            "/v1/prices", lambda at=label: desk.field(at).fill("Halvern Air 0.6")
        )
        assert request["scenario"] == {"date": "1Y", field: {"Halvern Air": 0.6}}
        expect(desk.tile("NPV")).to_have_text(money(answer["prices"][0]["npv"]))


def test_an_imported_proxy_replaces_the_quotes_and_keeps_the_rest(desk):
    book, proxy = deepcopy(BOOK), {"peers": ["Our Bank"], "multiple": 2}
    kept = {"sector": "air", "region": "us", "default_jumps": {"EQ:SPX": -0.1}, "spread_mean_reversion": 0.2}
    book["market"]["credits"]["Halvern Air"] |= kept
    desk.load(book)
    desk.go("Credit")
    desk.click("Import quotes")
    desk.page.get_by_label("Or cells pasted").fill(
        "name,currency,recovery,proxy.peers,proxy.multiple\nHalvern Air,USD,40%,Our Bank,2"
    )
    expect(desk.page.get_by_role("dialog")).to_contain_text("with a proxy on Our Bank times 2")
    desk.click("Import")
    expect(desk.field("Halvern Air, Multiple")).to_have_value("2")
    expected = book["market"]["credits"]["Halvern Air"] | {"proxy": proxy}
    del expected["par_spreads"]
    assert desk.draft()["market"]["credits"]["Halvern Air"] == expected
