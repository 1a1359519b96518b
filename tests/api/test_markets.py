from tests.harness import market, metric, swap

HITS = 'cva_curve_cache_total{result="hit"}'


def test_a_stored_market_reads_back_and_stands_for_itself(service):
    answer = service.post("/v1/markets", json=market())
    id = answer.json()["id"]
    assert answer.status_code == 201
    assert service.get(answer.headers["Location"]).json() == market()
    assert service.post("/v1/markets", json=market()).json()["id"] == id
    assert service.post("/v1/markets", json=market(0.05)).json()["id"] != id
    by_id, inline = (
        service.post("/v1/prices", json={"market": m, "trades": [swap()]}) for m in (id, market())
    )
    assert by_id.is_success
    assert by_id.json() == inline.json()


def test_an_unknown_market_names_its_field(service):
    answer = service.post("/v1/prices", json={"market": "0123abcd", "trades": [swap()]})
    assert (answer.status_code, answer.json()["errors"][0]["path"]) == (404, "market")


def test_a_second_calibration_comes_from_the_cache(service):
    request = {"market": market()}
    request["market"]["credits"]["BANK"]["par_spreads"]["5Y"] = 0.00612345
    first = service.post("/v1/calibrations", json=request).json()
    hits = metric(service, HITS)
    second = service.post("/v1/calibrations", json=request).json()
    assert first["cached"] is False
    assert second == first | {"cached": True}
    assert metric(service, HITS) > hits
    assert service.get(f"/v1/calibrations/{first['id']}").json() == second
