"""Proxy curves, on peers whose spreads are a known product, and their sensitivities against reruns."""

from copy import deepcopy

import pytest

from tests.books import flat_credit, forward, job, market
from tests.in_process import calibrate, run_job, xva

RATINGS, SECTORS, TERMS = (
    {"A": 0.005, "BB": 0.03},
    {"oil": 1.5, "banks": 1, "food": 0.7},
    {"1Y": 1, "5Y": 1.4},
)
PATHS = {"paths": 256}


def quoted(level, **fields):
    spreads = {tenor: level * slope for tenor, slope in TERMS.items()}
    return {"currency": "USD", "recovery": 0.4, "par_spreads": spreads} | fields


PEERS = {
    f"{rating} {sector}": quoted(level * multiple, rating=rating, sector=sector)
    for rating, level in RATINGS.items()
    for sector, multiple in SECTORS.items()
    if (rating, sector) != ("BB", "oil")
}


def proxied(proxy, peers=PEERS, **fields):
    own = {"currency": "USD", "recovery": 0.25, "proxy": proxy} | fields
    return market(credits=deepcopy(peers) | {"ACME": own, "BANK": flat_credit(0.04)})


def test_an_empty_cell_is_the_product_of_its_effects():
    quotes = proxied({"by": ["rating", "sector"], "multiple": 2}, rating="BB", sector="oil")
    found = calibrate({"market": quotes})
    own = found["credits"]["ACME"]
    assert [row["par_spread"] for row in own["curve"]] == pytest.approx([0.09, 0.126])
    assert own["proxy"]["rms_error"] == pytest.approx(0, abs=1e-7)
    assert sum(own["proxy"]["weights"].values()) == pytest.approx(1)
    assert any("1 peer with the sector 'oil'" in each for each in found["warnings"])


@pytest.mark.parametrize("model", [{}, {"credit": "intensity"}])
def test_a_proxy_of_one_peer_is_that_peer(model):
    quotes = proxied({"peers": ["A oil"]}, recovery=0.4)
    direct = market(credits=quotes["credits"] | {"ACME": PEERS["A oil"]})
    first, second = (xva(job([forward()], each, simulation=PATHS, model=model)) for each in (quotes, direct))
    assert first["cva"] == pytest.approx(second["cva"], rel=1e-6)


def rows_and_rerun(quotes):
    def cva(changed):
        return xva(job([forward()], changed, simulation=PATHS))["cva"]["value"]

    found = run_job(job([forward()], quotes, simulation=PATHS, measures=["sensitivities"]))["netting_sets"][0]
    rows = {(row["factor"], row["pillar"]): row["cva"]["value"] for row in found["sensitivities"]}

    def rerun(*path):
        node = changed = deepcopy(quotes)
        for key in path[:-1]:
            node = node[key]
        node[path[-1]] += 1e-4
        return cva(changed) - cva(quotes)

    return rows, rerun


def test_peers_take_the_proxy_s_sensitivities_whatever_the_sign_of_their_weights():
    rows, rerun = rows_and_rerun(proxied({"by": ["rating", "sector"]}, rating="BB", sector="oil"))
    names = [factor for factor, _ in rows if factor.startswith("CREDIT:")]
    assert names == sorted(names)
    assert "CREDIT:ACME" not in names
    for peer in ("A oil", "A food", "BB banks"):
        for tenor in TERMS:
            expected = rerun("credits", peer, "par_spreads", tenor)
            assert rows[f"CREDIT:{peer}", tenor] == pytest.approx(expected, rel=5e-3)


def test_a_peer_that_is_a_party_too_gets_the_sum():
    rows, rerun = rows_and_rerun(proxied({"peers": ["BANK", "A oil"], "multiple": 3}))
    assert rows["CREDIT:BANK", None] == pytest.approx(rerun("credits", "BANK", "hazard_rate"), rel=5e-3)


def test_a_rate_bump_moves_the_peers_spreads_that_rest_on_it():
    """This peer's hazard is steep, so its par spreads depend on the discount curve of its currency."""
    peer = {"currency": "JPY", "recovery": 0.4, "default_probabilities": {"1Y": 0.01, "10Y": 0.5}}
    quotes = proxied({"peers": ["PEER"]}, {"PEER": peer})
    rows, rerun = rows_and_rerun(quotes)
    expected = rerun("discount_curves", "JPY", "flat_rate")
    assert rows.get(("IR:JPY", None), 0) == pytest.approx(expected, rel=0.05)


def test_a_rate_bump_leaves_a_proxy_that_copies_a_peer_s_probabilities():
    peer = {"currency": "USD", "recovery": 0.25, "default_probabilities": {"1Y": 0.01, "10Y": 0.5}}
    rows, rerun = rows_and_rerun(proxied({"peers": ["PEER"]}, {"PEER": peer}))
    expected = rerun("discount_curves", "USD", "zero_rates", "10Y")
    assert rows["IR:USD", "10Y"] == pytest.approx(expected, abs=0.01)


TANGLED = {name: PEERS[name] for name in ("A oil", "BB food")}
FALLING = {"PEER": quoted(0, par_spreads={"1Y": 0.05, "5Y": 0.02})}


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (proxied({}), "give by, peers or both"),
        (proxied({"by": ["region"]}), "needs a region"),
        (proxied({"by": ["sector"], "peers": ["BANK"]}, sector="oil"), "BANK needs a sector"),
        (proxied({"peers": ["NONE"]}), "NONE"),
        (proxied({"peers": ["BANK", "BANK"]}), "given twice"),
        (proxied({"peers": ["ACME"]}), "a proxy itself"),
        (proxied({"peers": ["SAFE"]}, {"SAFE": flat_credit(0)}), "a spread of 0"),
        (proxied({"by": ["sector"]}, sector="toys"), "no peer has the sector 'toys'"),
        (proxied({"by": ["rating", "sector"]}, TANGLED, rating="BB", sector="oil"), "A oil, BB food"),
        (proxied({"peers": ["PEER"], "multiple": 20}, FALLING), "no curve fits"),
        (proxied({"peers": ["BANK"], "multiple": 101}), "100"),
    ],
)
def test_a_proxy_that_cannot_be_made_is_refused(quotes, message):
    with pytest.raises(Exception, match=message):
        calibrate({"market": quotes})
