"""Rating chains at their neutral setting, and their refusals. See also xva/test_drawn_outright.py."""

import pytest

from tests.books import flat_credit, forward, job, market
from tests.in_process import xva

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
