"""Correlation matrices: checking, repairing and factoring them."""

import numpy as np

from app.engine.arrays import Array

ROUNDING = 1e-10


def smallest_eigenvalue(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(matrix)[0]) if matrix.size else 1.0


def nearest_correlation(matrix: Array) -> Array:
    """The nearest valid matrix, by alternating projections (Higham 2002)."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(200):
        values, vectors = np.linalg.eigh(unit - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction += valid - unit
        unit = valid.copy()
        np.fill_diagonal(unit, 1.0)
        if np.abs(unit - valid).max() < ROUNDING:
            break
    scale = np.sqrt(np.diag(valid))
    return np.asarray(valid / np.outer(scale, scale))


def cholesky(matrix: Array) -> Array:
    """A lower-triangular root. Unlike LAPACK's, it takes a singular matrix: a correlation of 1."""
    root = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - root[j:, :j] @ root[j, :j]
        if column[0] > ROUNDING:
            root[j:, j] = column / np.sqrt(column[0])
    return root


def correlate(correlation: Array, normals: Array) -> Array:
    """From independent normals [drivers, ...]."""
    if np.count_nonzero(correlation) == len(correlation):
        return normals
    return np.asarray(np.tensordot(cholesky(correlation), normals, 1))
