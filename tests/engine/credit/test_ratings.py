import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm, logm
from scipy.optimize import brentq, lsq_linear

from app.engine.credit.ratings import breach_probabilities, rating_chain
from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.market.market import Credit

NAMES = ["A", "B", "C", "D"]
GENERATOR = np.array(
    [[-0.1, 0.08, 0.015, 0.005], [0.05, -0.17, 0.1, 0.02], [0.01, 0.09, -0.3, 0.2], [0, 0, 0, 0]]
)
MATRIX = expm(GENERATOR)
WITHDRAWN = np.array([[0.03], [0.06], [0.15]])


def credit(hazard, rating="A"):
    return Credit("USD", 0.4, Curve.flat(hazard), rating=rating)


def test_a_valid_matrix_gives_its_generator_and_no_note():
    chain, notes = rating_chain(NAMES, MATRIX.tolist())
    assert (chain.generator, notes) == (approx(GENERATOR, abs=1e-12), [])


@pytest.mark.parametrize(
    ("names", "rows", "said"),
    [
        (NAMES, 100 * MATRIX, "percent"),
        (NAMES, MATRIX[:3], "absorbing row"),
        (NAMES, 99.99 * MATRIX, "renormalised"),
        ([*NAMES, "NR"], np.hstack([MATRIX[:3] * (1 - WITHDRAWN), WITHDRAWN]), "not-rated"),
        ([*NAMES[:3], "WR", "D"], np.insert(MATRIX[:3] * (1 - WITHDRAWN), [3], WITHDRAWN, 1), "not-rated"),
    ],
)
def test_published_layouts(names, rows, said):
    chain, notes = rating_chain(names, rows.tolist())
    assert chain.names == tuple(NAMES)
    assert chain.generator == approx(GENERATOR, abs=1e-12)
    assert said in " ".join(notes)


def test_with_no_defaults_at_the_top_the_generator_is_the_least_squares_one():
    matrix = np.array([[0.9, 0.1, 0, 0], [0.04, 0.85, 0.09, 0.02], [0, 0.1, 0.7, 0.2], [0, 0, 0, 1]])
    chain, notes = rating_chain(NAMES, matrix.tolist())
    for i, row in enumerate(logm(matrix)[:3]):
        moves = np.delete(np.eye(4), i, 0) - np.eye(4)[i]
        assert chain.generator[i] == approx(
            lsq_linear(moves.T, row, (0, np.inf), "bvls").x @ moves, abs=1e-12
        )
    assert "nearest valid generator" in notes[0]


@pytest.mark.parametrize(
    ("names", "rows", "path", "words"),
    [
        (["A", "D"], [[0.9, 0.05]], ("probabilities", 0), "sums to 0.95"),
        (["A", "D"], [[0.9, 0.05, 0.05]], ("probabilities", 0), "3 entries"),
        (["A", "D"], [[0.9, 0.1], [0.1, 0.9]], ("ratings",), "must be default"),
        (["A", "A", "D"], [[0.9, 0.1, 0]] * 2, ("ratings",), "none twice"),
        (["A", "B", "D"], [[0.9, 0.1, 0]], ("probabilities",), "1 rows"),
        (["A", "B", "D"], [[0.1, 0.9, 0], [0.9, 0.1, 0]], ("probabilities",), "no real logarithm"),
        (["A", "D", "NR"], [[0, 0, 1]], ("probabilities", 0), "keeps its rating"),
    ],
)
def test_refusals(names, rows, path, words):
    with pytest.raises(InputError, match=words) as refusal:
        rating_chain(names, rows)
    assert refusal.value.path == path


def test_breaches_against_the_closed_form():
    """A falls to B at 0.1 and defaults at 0.01; B defaults at 0.2. Staying an A is then exponential."""
    chain, _ = rating_chain(["A", "B", "D"], expm([[-0.11, 0.1, 0.01], [0, -0.2, 0.2], [0, 0, 0]]).tolist())

    def excess(time, alive):
        return np.exp(-0.11 * time) + 0.1 / 0.09 * (np.exp(-0.11 * time) - np.exp(-0.2 * time)) - alive

    reviews = np.array([0.25, 1, 5])
    times = [0, *(brentq(excess, 0, 100, (alive,)) for alive in np.exp(-0.03 * reviews))]
    assert breach_probabilities(chain, credit(0.03), "A", reviews) == approx(
        -np.expm1(-0.11 * np.diff(times))
    )


@pytest.mark.parametrize("hazard", [0, 1e-6, 0.03, 2])
def test_at_the_lowest_minimum_only_default_breaches(hazard):
    chain, _ = rating_chain(NAMES, MATRIX.tolist())
    breaches = breach_probabilities(chain, credit(hazard, "B"), "C", np.array([1.0, 2, 3]))
    assert breaches == approx([-np.expm1(-hazard)] * 3, rel=1e-6)


def test_a_rating_that_never_defaults_is_refused():
    chain, _ = rating_chain(["A", "B", "D"], [[1, 0, 0], [0.1, 0.8, 0.1]])
    with pytest.raises(InputError, match="never takes 'A'"):
        breach_probabilities(chain, credit(0.02), "A", np.array([1.0]))
