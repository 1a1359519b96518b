import re

import pytest
from pydantic import ValidationError

from app.engine.errors import InputError
from app.schemas.base import dotted, problems
from tests import books
from tests.books import job
from tests.in_process import run_job


def triggered(**trigger):
    return {"rating_trigger": trigger}


@pytest.mark.parametrize(
    ("request_", "path", "words"),
    [
        (
            job([books.swap(), books.forward(pair="GBPUSD")]),
            "netting_sets.0.trades.1",
            "trade 'forward': 'GBP'",
        ),
        (
            job([books.forward()], books.market(fx={}, correlations=[])),
            "netting_sets.0.trades.0",
            "EURUSD cannot be built",
        ),
        (job([books.swap()], books.market(rate_models={})), "market.rate_models", "'USD' is not in"),
        (
            job([books.forward()], books.market(fx__EURUSD={"spot": 1.1})),
            "market.fx.EURUSD.volatility",
            "needs a volatility",
        ),
        (job([], investor="ACME"), "netting_sets.0.counterparty", "'ACME' is the investor too"),
        (job([], investor="BANC"), "investor", "did you mean 'BANK'"),
        (
            job([], terms=triggered(counterparty_minimum="CCC")),
            "netting_sets.0.rating_trigger.counterparty_minimum",
            "'CCC'",
        ),
        (
            job([], books.market(credits__ACME__rating="AA"), triggered(counterparty_minimum="A")),
            "market.credits.ACME.rating",
            "'AA'",
        ),
        (
            job([], books.market(credits__BANK__rating="BB"), triggered(investor_minimum="A")),
            "netting_sets.0.rating_trigger.investor_minimum",
            "already breached",
        ),
        (
            job([], books.market(transition_matrix=None), triggered(investor_minimum="A")),
            "market.transition_matrix",
            "needs",
        ),
        (
            job([], terms=triggered(investor_minimum="A"), investor=None),
            "netting_sets.0.rating_trigger.investor_minimum",
            "investor",
        ),
        (job([books.swap()], simulation={"grid": ["1Y", "12M"]}), "simulation.grid.12M", "both fall on"),
        (job([books.swap(end="30Y")], simulation={"grid": "1D"}), "simulation.grid", "CVA_MAX_GRID_DATES"),
        (
            job(
                [books.swap(str(i)) for i in range(100)],
                books.market(discount_curves__USD={"zero_rates": {f"{n}M": 0.04 for n in range(1, 61)}}),
                terms={"netting": False},
                simulation={"paths": 10**7},
                measures=["sensitivities"],
            ),
            "netting_sets.0",
            "CVA_MAX_CHUNKS",
        ),
        (job([books.swap(end="101Y")]), "netting_sets.0.trades.0", "CVA_MAX_YEARS"),
        (job([books.swap()], simulation={"paths": 10**7 + 1}), "simulation.paths", "CVA_MAX_PATHS"),
        (job([books.forward()], books.market(fx__EURUSD__volatility=5)), "netting_sets.0", "log variance"),
    ],
)
def test_a_job_that_cannot_be_priced_is_refused_with_its_place_and_cause(request_, path, words):
    with pytest.raises(InputError, match=re.escape(words)) as refusal:
        run_job(request_)
    assert dotted(refusal.value.path) == path


@pytest.mark.parametrize(
    ("terms", "path", "words"),
    [
        ({"csa": {"counterparty_threshold": -1}}, "netting_sets.0.csa.counterparty_threshold", "got -1"),
        ({"csa": {}, "netting": False}, "netting_sets.0.csa", "needs netting"),
        ({"trades": [books.swap(), books.swap()]}, "netting_sets.0.trades.1.id", "'swap' is used twice"),
    ],
)
def test_bad_terms_are_refused(terms, path, words):
    with pytest.raises(ValidationError) as refusal:
        run_job(job([], terms=terms))
    ((place, message),) = problems(refusal.value.errors())
    assert place == path
    assert words in message


def test_a_cash_swaption_on_too_long_a_swap_is_refused_when_it_is_submitted():
    swaption = {"id": "long", "type": "swaption", "direction": "buy", "expiry": "1Y", "settlement": "cash"}
    market = books.market(rate_models__USD={"mean_reversion": 0, "volatility": 0.02})
    with pytest.raises(InputError, match=r"trade 'long'.*too widely"):
        run_job(job([swaption | {"swap": books.swap(end="50Y")}], market))
