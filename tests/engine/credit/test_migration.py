"""Rating chains at their neutral setting, and their refusals. See also xva/test_drawn_outright.py."""

import pytest

from tests.books import agree, flat_credit, forward, job, market
from tests.in_process import run_job, xva

CREDITS = {
    "plain": flat_credit(0.03),
    "safe": flat_credit(0),
    "distressed": flat_credit(1),
    "with gaps": {
        "currency": "USD",
        "recovery": 0.4,
        "default_probabilities": {"6M": 0, "1Y": 0.3, "18M": 0.3, "2Y": 0.35},
    },
}


@pytest.mark.parametrize("credit", CREDITS.values(), ids=CREDITS)
@pytest.mark.parametrize("model", ["first_passage", "intensity"])
@pytest.mark.parametrize("timing", ["continuous", "bucket_end"])
def test_the_lowest_minimum_closes_nothing(credit, model, timing):
    quotes, rules = (
        market(credits__ACME=credit | {"rating": "A"}),
        {"credit": model, "default_timing": timing},
    )
    trigger = {"counterparty_minimum": "BB", "investor_minimum": "BB", "rule": "chain", "review": "3M"}
    first, second = (
        xva(job([forward()], quotes, terms, {"paths": 256, "grid": "1M"}, model=rules))
        for terms in ({"rating_trigger": trigger}, {})
    )
    assert first["estimator"] == second["estimator"]
    for figure in ("cva", "dva"):
        assert first[figure]["value"] == pytest.approx(second[figure]["value"])


def test_the_intensity_model_has_only_the_chain():
    def run(**rule):
        terms = {"rating_trigger": {"counterparty_minimum": "A"} | rule}
        return xva(job([forward()], terms=terms, simulation={"paths": 64}, model={"credit": "intensity"}))

    assert run() == run(rule="chain")
    with pytest.raises(Exception, match="'memoryless' cannot be used"):
        run(rule="memoryless")


def test_a_credit_bump_counts_the_reviews_that_a_jump_s_drift_turns():
    """The investor's hazard moves the drift, so who owes at a review. A wide difference sees that."""

    def body(hazard, paths, **fields):
        quotes = market(credits__BANK=flat_credit(hazard, default_jumps={"FX:EURUSD": -0.2}))
        trigger = {"counterparty_minimum": "A", "rule": "chain", "review": "6M"}
        return job([forward()], quotes, {"rating_trigger": trigger}, {"paths": paths}, **fields)

    up, down = (xva(body(0.04 + move, 16384))["cva"]["value"] for move in (0.01, -0.01))
    rows = run_job(body(0.04, 1024, measures=["sensitivities"]))["netting_sets"][0]["sensitivities"]
    (row,) = (each for each in rows if each["factor"] == "CREDIT:BANK")
    assert agree(row["cva"], (up - down) / 200, 0.05)
