import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.integrate import quad

from app.engine.market.hull_white import HullWhite, hermite_to_powers, polynomial
from tests.engine.products.oracle import curve


def test_bond_prices_against_quantlib():
    today, ours = curve("USD"), HullWhite(0.05, 0.012)
    forward_rate = today.forwardRate(3.0, 3.0, ql.Continuous).rate()
    for y in (-0.04, 0, 0.03):
        theirs = ql.HullWhite(today, 0.05, 0.012).discountBond(3.0, 20.0, forward_rate + y)
        assert today.discount(20.0) / today.discount(3.0) * ours.bond_shock(3.0, 20.0, y) == approx(theirs)


@pytest.mark.parametrize("reversion", [-0.1, 0, 1e-9, 0.0019, 0.0021, 0.03, 5])
def test_a_step_has_the_exact_covariances(reversion):
    model, span = HullWhite(reversion, 0.01), np.array(10.0)
    # Each row is what one independent standard normal adds to (x, ∫x).
    roots = np.empty((2, 2))
    model.innovations(span, np.array([np.sqrt(span), 0]), np.array([0, 1]), out=tuple(roots.T))

    def kernels(s):
        return np.array([np.exp(-reversion * s), quad(lambda u: np.exp(-reversion * u), 0, s)[0]])

    exact = [
        [1e-4 * quad(lambda s, i=i, j=j: kernels(s)[i] * kernels(s)[j], 0, 10)[0] for i in (0, 1)]
        for j in (0, 1)
    ]
    assert roots.T @ roots == approx(np.array(exact), rel=1e-7)
    closed = [model.variance(span), model.shift(span), model.integral_variance(span)]
    assert closed == approx([exact[0][0], exact[0][1], exact[1][1]], rel=1e-7)


@pytest.mark.parametrize("model", [HullWhite(0.03, 0.01), HullWhite(0, 0.015)])
def test_the_series_is_the_bond_price(model):
    time, term = 10.0, np.array([20.0])
    y = np.linspace(-3, 3, 13) * np.sqrt(model.variance(time))
    powers = hermite_to_powers(model.series(term, model.series_length(30)), model.variance(time))
    assert polynomial(powers, y) == approx(model.bond_shock(time, time + term, y), abs=2e-6)
