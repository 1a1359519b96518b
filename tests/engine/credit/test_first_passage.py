import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from app.engine.credit import first_passage
from app.engine.market.curve import Curve


def root(q, driver):
    """The step's law, solved on whichever tail keeps its digits. Distances are in steps."""
    if log_ndtr(driver) <= np.log(2) + log_ndtr(-q):
        return 0.0

    def excess(w):
        if driver < 0:
            return np.logaddexp(log_ndtr(w - q), log_ndtr(-w - q)) - log_ndtr(driver)
        return ndtr(-driver) - (ndtr(q - w) - ndtr(-w - q))

    return brentq(excess, 0, q + 10, xtol=1e-14)


@pytest.mark.parametrize("q", [1e-6, 1e-3, 0.05, 0.5, 1, 2, 4, 8, 20, 34])
def test_a_step_against_a_root_finder(q):
    edge = ndtri_exp(np.log(2) + log_ndtr(-q))
    drivers = np.concatenate([np.linspace(-6, 6, 97), edge + np.array([-1e-3, 1e-6, 1e-3, 0.02, 0.3])])
    start, step = np.full(len(drivers), 0.3 * q), np.array(0.3)
    moved, expected = (
        first_passage.advance(start, step, drivers),
        np.array([root(q, each) for each in drivers]),
    )
    assert moved / 0.3 == approx(expected, abs=2e-5)
    assert (first_passage.defaults(start, step, drivers) == (expected == 0)).all()
    alive = expected > 0
    assert first_passage.driver_between(start[alive], 0.3 * expected[alive], step) == approx(
        drivers[alive], abs=1e-6
    )


def test_a_still_clock_and_a_defaulted_name_do_not_move():
    drivers = np.array([-9.0, 0, 9])
    assert first_passage.advance(np.ones(3), np.array(0.0), drivers).tolist() == [1, 1, 1]
    assert not first_passage.defaults(np.ones(3), np.array(0.0), drivers).any()
    assert not first_passage.advance(np.zeros(3), np.array(1.0), drivers).any()


def test_the_tail_is_exact():
    log = first_passage.log_default_probability(np.array([8.0, 100]), np.array(1.0))
    assert -ndtri_exp(log[0]) == approx(7.91420, abs=5e-6)
    assert log[1] == approx(np.log(2 / np.sqrt(2 * np.pi) / 100 * (1 - 1e-4)) - 5000, abs=1e-6)


@pytest.mark.parametrize("hazard", [1e-200, 1e-9, 0.02, 5])
def test_the_clock_gives_back_the_curve(hazard):
    curve, times = Curve.flat(hazard), np.array([1e-4, 1, 30])
    clock = first_passage.clock(curve, times)
    assert 2 * ndtr(-1 / np.sqrt(clock)) == approx(-np.expm1(-hazard * times), rel=1e-10, abs=0)
    assert first_passage.survival_probability(np.array(1), clock) == approx(
        np.exp(-hazard * times), rel=1e-10, abs=0
    )
    assert first_passage.time_on_clock(curve, clock) == approx(times, rel=1e-9)


@pytest.mark.parametrize("drift", [-0.4, 0, 0.3])
def test_the_density_and_the_default_probability_with_drift(drift):
    def hitting(time):
        return 1.5 / np.sqrt(2 * np.pi * time**3) * np.exp(-((1.5 + drift * time) ** 2) / (2 * time))

    defaulted = first_passage.default_probability(1.5, 4, drift)
    assert defaulted == approx(quad(hitting, 0, 4)[0])
    assert quad(lambda end: first_passage.density(1.5, end, 4, drift), 0, 40)[0] == approx(1 - defaulted)
    halves = quad(
        lambda z: first_passage.density(1.5, z, 1, drift) * first_passage.density(z, 2, 3, drift), 0, 40
    )
    assert first_passage.density(1.5, 2, 4, drift) == approx(halves[0])


@pytest.mark.parametrize("chance", [1e-6, 0.1, 0.9])
def test_elasticity_is_that_of_the_default_probability_to_the_distance(chance):
    up, down = (np.log(ndtr(ndtri(chance / 2) * np.exp(by))) for by in (1e-5, -1e-5))
    assert first_passage.spread_elasticity(np.log1p(-chance)) == approx((down - up) / 2e-5, rel=1e-7)
