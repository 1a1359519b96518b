from random import Random

import pytest

from tests import books
from tests.harness import long_request
from tests.in_process import run_job

LOADED = books.market(credits__ACME__loadings={"FX:EURUSD": -0.3})
CSA = {"csa": {}}


@pytest.mark.parametrize(
    ("market", "terms", "simulation", "measures"),
    [
        (books.MARKET, CSA, {"paths": 64}, ["allocation"]),
        (books.MARKET, {"netting": False}, {"paths": 300, "grid": "1Y"}, ["allocation"]),
        (LOADED, {}, {"target_error": 0.5, "grid": "2Y"}, []),
        (books.MARKET, {}, {"paths": 64, "grid": "2Y"}, ["sensitivities"]),
    ],
)
def test_no_bit_depends_on_where_a_job_pauses(market, terms, simulation, measures, monkeypatch):
    monkeypatch.setattr("app.engine.xva.exposure._COST_A_PART", 8)
    random, pauses = Random(1), []

    def should_pause(inside):
        pause = random.random() < 0.3 or (inside and not any(pauses))
        pauses.append(pause and inside)
        return pause

    request = books.job(books.ALL, market, terms, simulation, measures=measures)
    assert run_job(request, should_pause) == run_job(request)
    assert any(pauses)


def test_a_lane_can_pause_again_after_it_has_added_two_chunks():
    between_chunks = []

    def should_pause(inside):
        between_chunks.append(not inside)
        if sum(between_chunks) == 4:
            raise InterruptedError
        return True

    with pytest.raises(InterruptedError):
        run_job(long_request(sets=1, paths=10_000_000), should_pause)
