import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pytest import approx
from scipy.integrate import quad

from app.engine.market.hull_white import HullWhite, hermite_to_powers, polynomial
from app.engine.market.volatility import Volatility
from tests.engine.products.oracle import curve

STEPS = Volatility.up_to([0.3, 2, 2.01, 7, 9], [0.004, 0.016, 0.03, 0, 0.011])


def test_bond_prices_against_quantlib():
    today, ours = curve("USD"), HullWhite(0.05, Volatility((0.012,)))
    forward_rate = today.forwardRate(3.0, 3.0, ql.Continuous).rate()
    for y in (-0.04, 0, 0.03):
        theirs = ql.HullWhite(today, 0.05, 0.012).discountBond(3.0, 20.0, forward_rate + y)
        assert today.discount(20.0) / today.discount(3.0) * ours.bond_shock(3.0, 20.0, y) == approx(theirs)


@pytest.mark.parametrize("reversion", [-0.1, 0, 1e-9, 0.0019, 0.0021, 0.03, 5])
def test_a_step_has_the_exact_covariances(reversion):
    model, span = HullWhite(reversion, Volatility((0.01,))), np.array(10.0)
    # Each row is what one independent standard normal adds to (x, ∫x).
    roots = np.empty((2, 2))
    model.innovations(span, 0.01, np.array([np.sqrt(span), 0]), np.array([0, 1]), out=roots.T)

    def kernels(s):
        return np.array([np.exp(-reversion * s), quad(lambda u: np.exp(-reversion * u), 0, s)[0]])

    exact = [
        [1e-4 * quad(lambda s, i=i, j=j: kernels(s)[i] * kernels(s)[j], 0, 10)[0] for i in (0, 1)]
        for j in (0, 1)
    ]
    assert roots.T @ roots == approx(np.array(exact), rel=1e-7)
    closed = [model.variance(span), model.shift(span), model.integral_variance(span)]
    assert closed == approx([exact[0][0], exact[0][1], exact[1][1]], rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [HullWhite(0.03, Volatility((0.01,))), HullWhite(0, Volatility((0.015,))), HullWhite(0.02, STEPS)],
)
def test_the_series_is_the_bond_price(model):
    time, term = 10.0, np.array([20.0])
    y = np.linspace(-3, 3, 13) * np.sqrt(model.variance(time))
    powers = hermite_to_powers(model.series(term, model.series_length(30)), model.variance(time))
    assert polynomial(powers, y) == approx(model.bond_shock(time, time + term, y), abs=2e-6)


@pytest.mark.parametrize("reversion", [-0.05, 0, 0.03, 1.5])
@pytest.mark.parametrize(("now", "later"), [(0, 0.2), (0, 2), (0.1, 25), (2.005, 7.5), (3, 5), (8, 8)])
def test_piecewise_moments_are_their_integrals(reversion, now, later):
    model = HullWhite(reversion, STEPS)

    def integral(start, *kernels):
        def integrand(s):
            return STEPS(s) ** 2 * np.prod([kernel(later - s) for kernel in kernels])

        return quad(integrand, start, later, points=STEPS.knots, epsabs=1e-16)[0]

    decay, duration = model.decay, model.duration
    assert model.variance(later) == approx(integral(0, decay, decay))
    assert model.shift(later) == approx(integral(0, decay, duration))
    assert model.integral_variance(later) == approx(integral(0, duration, duration))
    assert model.variance_ahead(now, later) == approx(integral(now, decay, decay), rel=1e-6, abs=1e-16)
    assert model.integral_variance_ahead(now, later) == approx(
        integral(now, duration, duration), rel=1e-6, abs=1e-15
    )
