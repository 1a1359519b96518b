"""Each claim's gradient against its plain valuation, for slopes drawn at random."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from app.engine.claims.book import Book, Sized
from app.engine.claims.caplets import Caplets
from app.engine.simulation.slopes import Slopes
from app.engine.xva.blocks import Block
from app.loading.netting_set import PreparedSet
from app.schemas.cva import JobRequest
from app.schemas.trades import Trade
from tests import books
from tests.in_process import LIMITS, load

TRADES = [
    *books.ALL,
    *(books.swap(f"swap {k}", start=f"{k}D", end="4Y") for k in range(9, 300, 40)),
]
MOVED = {
    "USD": {"zero_rates": {"1Y": 0.035002, "5Y": 0.039999, "10Y": 0.042003}},
    "EUR": {"flat_rate": 0.020002},
    "JPY": {"flat_rate": -0.002001},
}


@cache
def prepared_and_state(layout):
    simulation = {"grid": "6M", "estimator": "default_time" if layout == "one column" else "auto"}
    model = {"default_timing": "bucket_end" if layout == "whole rows" else "continuous"}
    terms = {"csa": {"margin_period_days": 25}} if layout != "within steps" else {}
    request = JobRequest.model_validate(books.job(TRADES, books.STEPPED, terms, simulation, model=model))
    prepared = PreparedSet(request, 0, load(request.market), LIMITS)
    weighted = prepared.seed.sample(prepared.design, Block(0, 256, 64)).defaults[0]
    return prepared, weighted.at.close, weighted.replicate


@pytest.mark.parametrize("layout", ["within steps", "whole rows", "one column"])
def test_sizes_times_the_gradient_give_each_trades_value_and_its_change(layout):
    prepared, state, replicates = prepared_and_state(layout)
    (rows, columns), book, model = state.shape, prepared.portfolio.book, state.model
    run = min(columns, 64)
    replicate = replicates[::run].reshape(-1, columns // run)[state.group]
    slopes = Slopes(np.random.default_rng(1).uniform(-1, 2, (2, rows, columns)), replicate, 4)

    def applied(claim, on=state):
        value = np.zeros(state.shape)
        own = claim.value(on) * on.model.market.curve(claim.unit)(state.time[: len(claim.value(on)), None])
        value[: len(own)] = own / model.market.curve(claim.unit)(state.time[: len(own), None])
        sums = slopes.sums(value)
        return slopes.add_up(sums, np.zeros(rows, int), 1)[0], np.abs(value).sum() / 4

    market = load(books.STEPPED | {"discount_curves": MOVED}).engine
    moved = replace(state, model=prepared.design.on(market).market_model)
    bumped = Book(
        claim
        for trade in TRADES
        for claim in TypeAdapter(Trade).validate_python(trade).product(market).claims(market)
    )
    for pool, members, after in zip(book.claims, book.members, bumped.claims, strict=True):
        if not isinstance(pool, Sized):
            continue
        gradient, sizes = pool.gradient(state, slopes), pool.sizes(model)
        places = np.zeros(2, int)
        for claim in (prepared.portfolio.claims[member] for member in members):
            own = [slice(first, first + count) for first, count in zip(places, claim.counts, strict=True)]
            share, places = (
                sum(s[at] @ g[at] for s, g, at in zip(sizes, gradient, own, strict=True)),
                places + claim.counts,
            )
            if claim.counts[0]:
                expected, scale = applied(claim)
                # A short cap has a finer option table alone than in a pool with longer ones.
                error = 2e-4 if isinstance(claim, Caplets) else 5e-5
                np.testing.assert_allclose(
                    share, expected, atol=error * scale + 1e-3, err_msg=repr(type(claim))
                )
        # Single precision would drown so small a change in an option, and an exercise can jump.
        if layout == "within steps" and len(pool.units) == 1 and not hasattr(pool, "terms"):
            change = (np.concatenate(after.sizes(moved.model)) - np.concatenate(sizes)) @ np.concatenate(
                gradient
            )
            np.testing.assert_allclose(change, applied(after, moved)[0] - applied(pool)[0], rtol=1e-4)
