"""Credit deltas that hold the times of default, against plain runs on widely bumped markets."""

import numpy as np
import pytest

from app.cli import tables
from app.engine.xva.design import Design
from app.jobs import sensitivities
from app.loading.bumps import all_bumps
from tests import books
from tests.in_process import run_job, xva_by_seed
from tests.jobs.test_sensitivities import bumped

QUOTES = ["credits ACME par_spreads 1Y", "credits ACME par_spreads 5Y", "credits BANK hazard_rate"]
# Wrong-way risk, and parties that tend to default together.
MARKET = books.market(
    credits__ACME__loadings={"IR:USD": -0.5, "CREDIT:SECTOR": 0.6},
    credits__BANK__loadings={"IR:USD": 0.2, "CREDIT:SECTOR": 0.6},
)


@pytest.fixture(autouse=True)
def credits_alone(monkeypatch):
    monkeypatch.setattr(
        sensitivities, "all_bumps", lambda *of: [each for each in all_bumps(*of) if each.credit]
    )


def request(market, **simulation):
    return books.job([books.swap()], market, {}, {"grid": "1Y", **simulation})


def priced(market, **simulation):
    return run_job(request(market, **simulation) | {"measures": ["sensitivities"]})


def credit_rows(market, **simulation):
    """[quotes, (cva, dva, hedge), (value, error)]."""
    rows = priced(market, **simulation)["netting_sets"][0]["sensitivities"][: len(QUOTES)]
    return np.array(
        [
            [[*row["cva"].values()], [*row["dva"].values()], [row["hedge_notional"], row["hedge_std_error"]]]
            for row in rows
        ]
    )


def mean_and_error(runs):
    return np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs))


@pytest.fixture(scope="module")
def by_plain_runs():
    """[quotes, (cva, dva)] for a basis point, from 30 on either side."""

    def runs(quote, size):
        results = xva_by_seed(request(bumped(MARKET, quote, size), paths=4096), range(100, 106))
        return np.array([[each["cva"]["value"], each["dva"]["value"]] for each in results])

    return mean_and_error(
        np.stack([(runs(each, 0.003) - runs(each, -0.003)) / 60 for each in QUOTES], axis=1)
    )


@pytest.mark.parametrize("is_dear", [False, True])
def test_wrong_way_deltas_are_unbiased_and_their_errors_honest(by_plain_runs, is_dear, monkeypatch):
    monkeypatch.setattr(Design, "is_dear", is_dear)
    runs = np.array([credit_rows(MARKET, paths=2048 if is_dear else 1024, seed=seed) for seed in range(8)])
    (mean, error), (expected, its_error) = mean_and_error(runs[..., 0]), by_plain_runs
    assert (abs(mean[:, :2] - expected) < 4 * np.hypot(error[:, :2], its_error)).all()

    spread_over_stated = runs[..., 0].std(axis=0, ddof=1) / np.sqrt((runs[..., 1] ** 2).mean(axis=0))
    assert spread_over_stated.max() < 2
    assert spread_over_stated.mean() == pytest.approx(1, abs=0.25)


def test_without_loadings_sampled_defaults_give_the_closed_forms_deltas_and_hedges():
    exact, sampled = (
        credit_rows(books.MARKET, paths=4096, estimator=each) for each in ("auto", "default_time")
    )
    assert (abs(sampled[..., 0] - exact[..., 0]) < 4 * np.hypot(sampled[..., 1], exact[..., 1])).all()
    assert sampled[1, 2, 1] < 0.02 * sampled[1, 2, 0]


def test_the_command_line_shows_a_hedges_error():
    row = priced(books.MARKET, paths=256)["netting_sets"][0]["sensitivities"][0]
    hedge = {"value": row["hedge_notional"], "std_error": row["hedge_std_error"]}
    assert tables._hedge(row) == tables.estimate(hedge) != tables.money(hedge["value"])
