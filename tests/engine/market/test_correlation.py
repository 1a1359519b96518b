import numpy as np
from pytest import approx

from app.engine.market.correlation import cholesky, nearest_correlation


def test_nearest_matrix_of_highams_example():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[np.triu_indices(3, 1)] == approx([0.7607, 0.1573, 0.7607], abs=5e-5)


def test_a_root_of_any_rank():
    draw = np.random.default_rng(1)
    for rank in (1, 2, 5, 8):
        loadings = draw.normal(size=(8, rank))
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        root = cholesky(loadings @ loadings.T)
        assert root @ root.T == approx(loadings @ loadings.T, abs=1e-8)
        assert not np.triu(root, 1).any()
