from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.special import ndtr

from app.engine.claims.book import Book
from app.engine.simulation.draws import Draws
from app.engine.simulation.earlier import log_forward_at, rate_gap_at
from app.engine.simulation.model import Model
from app.engine.simulation.past import PastRates, Terms
from app.engine.simulation.paths import Paths, draw_shocks
from app.schemas.trades import Trade
from tests import books
from tests.in_process import load

MARKET, STEPPED = load(books.MARKET).engine, load(books.STEPPED).engine
either_market = pytest.mark.parametrize("market", [MARKET, STEPPED], ids=["constant", "stepped"])


def simulate(model, days, paths, replicate=1):
    times = np.asarray(days) / 365
    return Paths(model, times, draw_shocks(model, times, Draws(np.random.SeedSequence(5), paths, replicate)))


def assert_mean(samples, expected, replicate=1, slack=0.0):
    """On every row."""
    means = samples.reshape(len(samples), -1, replicate).mean(axis=-1)
    error = means.std(axis=1, ddof=1) / np.sqrt(means.shape[1])
    np.testing.assert_array_less(np.abs(means.mean(axis=1) - expected), 4.5 * error + slack + 1e-12)


@pytest.mark.parametrize(
    "credit",
    [
        books.MARKET["credits"]["ACME"],
        books.flat_credit(1.5),
        {"currency": "USD", "recovery": 0, "default_probabilities": {"1Y": 0.05, "2Y": 0.05, "5Y": 0.6}},
        books.flat_credit(0.03, loadings={"IR:USD": 0.6, "FX:EURUSD": 0.6}),
    ],
)
def test_simulated_defaults_match_the_market_at_every_date(credit):
    market = load(books.market(credits={"N": credit})).engine
    paths = simulate(
        Model(market, "USD", ["EUR"], ["N"]), [0, 1, 30, 180, 365, 500, 730, 1200, 1826], 200_000
    )
    expected = 1 - market.credits["N"].survival(paths.times)
    assert_mean(paths.distances[0] == 0, expected, slack=1e-5)


def test_names_move_with_the_factors_that_they_load_on():
    market = load(books.market(credits__ACME__loadings={"IR:USD": 0.5, "FX:EURUSD": -0.4})).engine
    model = Model(market, "USD", ["EUR"], ["ACME"])
    drivers = simulate(model, [0, 30], 100_000).shocks.drivers[:, 0]
    assert model.factors == ["IR:EUR", "IR:USD", "FX:EURUSD"]
    np.testing.assert_allclose(np.corrcoef(drivers)[3], [0.05, 0.58, -0.5, 1], atol=0.012)


@either_market
@pytest.mark.parametrize("unit", ["USD", "EUR", "JPY", "EQ:DAX", "COM:OIL"])
def test_discounted_bonds_currencies_and_assets_are_martingales_on_long_steps(market, unit):
    model, step = Model(market, "USD", [unit]), np.arange(4)
    paths = simulate(model, [0, 100, 1000, 2500, 3650], 32_768, 1024)
    within = paths.state_within(step, np.array([90, 800, 1001, 3000]) / 365, 0 * step, paths.count)
    for state in (paths.state(step + 1), within):
        bond = state.discount * state.price(unit) * state.zero_bonds(unit, np.full(4, 12.0), np.arange(4))
        assert_mean(bond, model.spot(unit) * market.curve(unit)(12.0), 1024, slack=1e-6 * model.spot(unit))


@pytest.mark.parametrize("whole", [True, False])
def test_a_step_across_knots_has_the_covariances_of_its_integrals(whole):
    model, time, row = Model(STEPPED, "USD", ["EUR", "EQ:DAX"]), 700 / 365, np.zeros(1, int)
    paths = simulate(model, [0, 700 if whole else 1200], 65_536, 1024)
    state = paths.state(row + 1) if whole else paths.state_within(row, row + time, row, paths.count)
    s = (np.arange(700) + 0.5) / 365
    eur, usd = STEPPED.rates("EUR"), STEPPED.rates("USD")
    kernels = np.array(
        [each.volatility(s) * each.decay(time - s) for each in (eur, usd)]
        + [each.volatility(s) * each.duration(time - s) for each in (eur, usd)]
        + [STEPPED.assets["EQ:DAX"].volatility(s), STEPPED.fx["EURUSD"].volatility(s)]
    )
    driver = [0, 1, 0, 1, 2, 3]
    expected = kernels @ kernels.T / 365 * model.correlation[np.ix_(driver, driver)]
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(
        np.cov(np.vstack([state.factors.x, state.factors.integral, state.factors.lognormal])[:, 0]) / scale,
        expected / scale,
        atol=0.015,
    )


@either_market
@pytest.mark.parametrize("trade", books.ALL, ids=lambda trade: trade["id"])
def test_discounted_value_plus_paid_flows_is_a_martingale(market, trade):
    book = Book(TypeAdapter(Trade).validate_python(trade).product(market).claims(market))
    days = np.union1d(book.needs.days, np.arange(0, book.needs.days[-1], 45))
    paths = simulate(Model(market, "USD", book.needs.units, book.needs.references), days, 8192, 256)
    state, alive = paths.state(np.arange(1, len(days))), paths.distances > 0
    defaults = np.where(alive[:, :-1] & ~alive[:, 1:], paths.times[:-1, None], np.inf)
    before_flows = replace(state, paid_until=paths.times[:-1], unsettled=defaults)
    value = book.value(state) * state.discount
    paid = np.cumsum(book.value(before_flows) * state.discount - value, axis=0)
    # A default's payment is counted at the end of its step here, and with no accrued premium.
    # Where rates stand still, the options' table is read at one point, so its error does not average out.
    slack = (3e-4 if book.needs.references else 1e-6 if market is MARKET else 3e-6) * trade.get(
        "notional", 1e7
    )
    assert paid[-1].std() > 0
    assert_mean(value + paid, book.npv(market, "USD"), 256, slack)


@pytest.mark.parametrize(("market", "replicate"), [(MARKET, 1), (MARKET, 64), (STEPPED, 64)])
@pytest.mark.parametrize("now", [730, 650.4])
def test_rates_between_two_nodes_have_their_joint_law(market, replicate, now, monkeypatch):
    """Against Hull-White's covariances, for dates that are days or months apart, and for their integrals."""
    # So large a batch would share some 2,000 walks, which measure a variance only to 3%.
    monkeypatch.setattr("app.engine.simulation.walks._MOST_DAYS", 2**24)
    rates, count = market.rates("USD"), 131_072
    paths = simulate(Model(market, "USD", []), [0, 365, 730], count, replicate)
    row, times = np.zeros(1, int), np.array([200, 400, 401, 404, 470, 640, 650]) / 365
    state = paths.state(row + 2) if now == 730 else paths.state_within(row + 1, row + now / 365, row, count)
    past = [rate_gap_at(state, "USD", row, row + time)[0] for time in times]
    rises, times = np.diff([*past, state.rate_gap("USD")[0]], axis=0), np.append(times, now / 365)
    covariance = rates.variance(np.minimum.outer(times, times)) * np.exp(-0.03 * abs(times - times[:, None]))
    expected = np.diff(np.diff(covariance, axis=0), axis=1)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose((np.cov(rises) / scale)[:-1, :-1], (expected / scale)[:-1, :-1], atol=0.035)
    assert np.var(rises[-2:].sum(axis=0)) == pytest.approx(expected[-2:, -2:].sum(), rel=0.035)

    days, zero = np.array([480, 510, 540]), np.zeros(3, int)
    terms = Terms(days / 365, zero, np.array([1.0, -2, 1]), zero, zero + 1)
    change = PastRates(state, "USD", row, terms).add_to(np.zeros((1, count)))
    assert np.var(change) == pytest.approx(2 / 3 * rates.volatility(1.4) ** 2 * (30 / 365) ** 3, rel=0.035)


def test_the_detail_of_two_currencies_rates_is_correlated():
    state = simulate(Model(MARKET, "USD", ["EUR"]), [0, 365], 65_536).state(np.array([1]))
    days = np.array([150, 157]) / 365
    usd, eur = (
        np.diff(rate_gap_at(state, unit, np.zeros(2, int), days), axis=0)[0] for unit in ("USD", "EUR")
    )
    assert np.corrcoef(usd, eur)[0, 1] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("market", "variance"),
    [(MARKET, 3 * 0.12**2), (STEPPED, 0.04**2 + 2 * 0.5**2)],
    ids=["constant", "stepped"],
)
def test_two_expiries_in_a_margin_period_have_their_joint_law(market, variance):
    paths = simulate(Model(market, "USD", ["EUR"]), [0, 100, 114], 65_536)
    shocks, areas = paths.shocks.drivers[:, 1:], paths.shocks.areas[:, 1:]
    close = paths.state(np.array([1])).unpaid_for(14 / 365, shocks, areas)
    first, second = (
        log_forward_at(close, "EUR", "USD", np.zeros(1, int), time, time)
        for time in np.array([[104], [107]]) / 365
    )
    assert np.var(second - first) == pytest.approx(variance / 365, rel=0.035)


def test_table_normals_are_normal_out_to_the_tails():
    normals = Draws(np.random.SeedSequence(1), 2**14, 1024).noise(256).ravel()
    levels = np.array([-4, -3.2, -1, 0, 2, 3.2, 4])
    assert_mean(normals < levels[:, None], ndtr(levels))
    assert_mean(normals[None] ** 2, 1)
