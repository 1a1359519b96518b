from concurrent.futures import ThreadPoolExecutor

from tests.harness import figures, job_request, metric, submit, swap, until

MISSES = 'cva_pre_deal_cache_total{result="miss"}'


def check(client, id, netting_set="set-1"):
    request = {"job_id": id, "netting_set": netting_set, "add": [swap("new", end="3Y")]}
    return client.post("/v1/pre-deal", json=request)


def test_checks_that_arrive_together_share_one_simulation(desk):
    id = submit(desk, job_request(sets=2))
    result, misses = figures(desk, id), metric(desk, MISSES)
    with ThreadPoolExecutor(4) as pool:
        answers = [answer.json() for answer in pool.map(lambda _: check(desk, id), range(4))]
    assert answers[0]["before"]["npv"] == result["netting_sets"][1]["npv"]
    assert answers == [answers[0]] * 4
    assert metric(desk, MISSES) == misses + 1


def test_the_pre_deal_measure_simulates_before_the_first_check(desk):
    misses = metric(desk, MISSES)
    id = submit(desk, job_request(sets=2, measures=["pre_deal"]))
    until(lambda: metric(desk, MISSES) == misses + 2)
    assert check(desk, id).is_success
    assert metric(desk, MISSES) == misses + 2


def test_an_unknown_netting_set_gets_the_nearest(desk):
    id = submit(desk, job_request())
    figures(desk, id)
    [error] = check(desk, id, "set0").json()["errors"]
    assert error["path"] == "netting_set"
    assert "did you mean 'set-0'" in error["message"]
