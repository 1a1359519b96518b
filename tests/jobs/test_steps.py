from random import Random

import pytest

from tests import books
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
def test_no_bit_depends_on_where_a_job_pauses(market, terms, simulation, measures):
    random, pauses = Random(1), []

    def should_pause(inside):
        pauses.append(inside)
        return random.random() < 0.3

    request = books.job(books.EVERY_PRODUCT, market, terms, simulation, measures=measures)
    assert run_job(request, should_pause) == run_job(request)
    assert sum(pauses) > 1
