import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from app.engine.credit.zhou import joint_default_probability

CHANCES = [(0.095, 0.095), (0.003, 0.2), (0.7, 0.4)]


def both_survive_by_images(first, second, mirrors):
    """At a correlation of −cos(π/mirrors), the two barriers' reflections form a finite group."""
    correlation, point = -np.cos(np.pi / mirrors), -ndtri(np.array([first, second]) / 2)
    law, total = multivariate_normal(cov=[[1, correlation], [correlation, 1]], seed=1), 0
    for k in range(2 * mirrors):
        total += (-1) ** k * law.cdf(point)
        point = point - 2 * point[k % 2] * np.roll([1, correlation], k)
    return total


@pytest.mark.parametrize("chances", CHANCES)
@pytest.mark.parametrize("mirrors", [2, 3, 4, 10, 40])
def test_against_the_method_of_images(chances, mirrors):
    expected = sum(chances) - 1 + both_survive_by_images(*chances, mirrors)
    assert joint_default_probability(*chances, -np.cos(np.pi / mirrors)) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("chances", CHANCES)
@pytest.mark.parametrize("correlation", [0.3, 0.9])
def test_against_a_simulation(chances, correlation):
    """Between steps, each name crosses with a Brownian bridge's chance."""
    draw, paths, steps = np.random.default_rng(1), 40_000, 50
    distance, alive = np.tile(-ndtri(np.array(chances) / 2), (paths, 1)), np.ones((paths, 2))
    root = np.linalg.cholesky([[1, correlation], [correlation, 1]]) / np.sqrt(steps)
    for _ in range(steps):
        moved = np.maximum(distance + draw.normal(size=(paths, 2)) @ root.T, 0)
        alive, distance = alive * -np.expm1(-2 * steps * distance * moved), moved
    both = (1 - alive).prod(axis=1)
    assert joint_default_probability(*chances, correlation) == approx(both.mean(), abs=4 * both.std() / 200)


@pytest.mark.parametrize("chances", [*CHANCES, (1e-8, 1e-8), (1e-8, 0.5), (0.99, 0.99), (1 - 1e-8, 1 - 1e-8)])
def test_it_rises_with_the_correlation_to_its_limits(chances):
    near = 10.0 ** -np.arange(1, 13)
    correlations = np.sort([-1, 0, 1, *(near - 1), *(1 - near)])
    joint = np.array([joint_default_probability(*chances, each) for each in correlations])
    assert (np.diff(joint) >= -1e-9).all()
    assert joint[0] >= max(sum(chances) - 1, 0)
    assert joint[0] == approx(joint[8], abs=1e-5)
    assert joint[correlations == 0] == approx(np.prod(chances), abs=1e-13)
    assert joint[-1] == min(chances) == approx(joint[-6], rel=2e-3, abs=1e-11)
