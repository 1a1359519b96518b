"""Rating chains: from a published transition matrix to a name's chance of breaching a trigger."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm, logm
from scipy.optimize import brentq

from app.engine.arrays import Array
from app.engine.errors import InputError, nearest
from app.engine.market.market import Credit, Ratings

_NOT_RATED = {"NR", "WR", "N.R.", "NOT RATED"}
_ROW_ROUNDING = 0.005


def rating_chain(names: Sequence[str], rows: Sequence[Sequence[float]]) -> tuple[Ratings, list[str]]:
    """Cleans a one-year matrix. Returns its chain, and a note of each thing that was cleaned."""
    notes = []
    rated = [i for i, name in enumerate(names) if name.upper() not in _NOT_RATED]
    matrix = _checked(names, rows, len(rated))
    if np.median(matrix.sum(axis=1)) > 50:
        matrix = matrix / 100
        notes.append("read in percent")
    for i in np.flatnonzero(np.abs(matrix.sum(axis=1) - 1) > _ROW_ROUNDING).tolist():
        raise InputError(
            f"the row sums to {sum(rows[i]):.6g}, more than rounding explains", "probabilities", i
        )
    if (off := np.abs(matrix.sum(axis=1) - 1).max()) > 1e-9:
        notes.append(f"rows that missed 1 by up to {off:.2g} were renormalised")

    if len(rated) < len(names):
        matrix = (matrix[rated] if len(matrix) == len(names) else matrix)[:, rated]
        notes.append("the not-rated column was spread over the others")
    if len(matrix) < len(rated):
        matrix = np.vstack([matrix, np.eye(len(rated))[-1]])
        notes.append(f"an absorbing row was added for default, {names[rated[-1]]!r}")
    if matrix[-1, :-1].any():
        message = f"the last rating, {names[rated[-1]]!r}, must be default, and its row must stay there"
        raise InputError(message, "ratings")
    for i in np.flatnonzero(np.diag(matrix) == 0).tolist():
        raise InputError(f"no name rated {names[rated[i]]!r} keeps its rating for a year", "probabilities", i)
    matrix = matrix / matrix.sum(axis=1, keepdims=True)

    generator = _nearest_generator(matrix)
    if (moved := np.abs(expm(generator) - matrix).max()) > 1e-8:
        notes.append(f"the nearest valid generator moves a probability by at most {moved:.2g}")
    return Ratings(tuple(names[i] for i in rated), generator), notes


def _checked(names: Sequence[str], rows: Sequence[Sequence[float]], rated: int) -> Array:
    if len(set(names)) < len(names) or rated < 2:
        raise InputError(f"{list(names)} must name a rating and default, and none twice", "ratings")
    for i, row in enumerate(rows):
        if len(row) != len(names):
            raise InputError(f"the row has {len(row)} entries for {len(names)} ratings", "probabilities", i)
    if len(rows) not in (rated - 1, rated, len(names)):
        raise InputError(f"there are {len(rows)} rows for {rated - 1} ratings and default", "probabilities")
    return np.array(rows, float)


def _nearest_generator(matrix: Array) -> Array:
    """Projects each row of the logarithm on the rows that sum to 0 and are >= 0 off the diagonal."""
    eigenvalues = np.linalg.eigvals(matrix)
    if ((np.abs(eigenvalues.imag) < 1e-9) & (eigenvalues.real < 1e-6)).any():
        raise InputError("the matrix has no real logarithm, so no rating chain gives it", "probabilities")
    generator = np.real(logm(matrix))
    for i, row in enumerate(generator):
        others = np.sort(np.delete(row, i))[::-1]
        level = np.max(np.cumsum(np.append(row[i], others)) / np.arange(1, len(row) + 1))
        row[:] = np.where(np.arange(len(row)) == i, row - level, np.maximum(row - level, 0))
    generator[-1] = 0
    return np.asarray(generator)


def rank(ratings: Ratings, rating: str, *path: str | int) -> int:
    living = ratings.names[:-1]
    if rating not in living:
        hint = nearest(rating, living)
        raise InputError(f"the rating {rating!r} is not in market.transition_matrix{hint}", *path)
    return living.index(rating)


def breach_probabilities(ratings: Ratings, credit: Credit, minimum: str, reviews: Array) -> Array:
    """For each review period, the chance of falling below `minimum` or defaulting, if not before."""
    start, allowed = rank(ratings, credit.rating or ""), rank(ratings, minimum) + 1
    above = ratings.generator[:allowed, :allowed]
    chain_times = [chain_time(ratings, start, pd) for pd in -np.expm1(credit.survival.log(reviews))]
    intact = np.array([1.0, *(expm(time * above)[start].sum() for time in chain_times)])
    return np.asarray(np.clip(1 - intact[1:] / np.maximum(intact[:-1], 1e-300), 0, 1))


def chain_time(ratings: Ratings, start: int, default_probability: float) -> float:
    """The time change that makes the chain risk-neutral: when it reaches the market's PD."""

    def excess(time: float) -> float:
        return float(expm(time * ratings.generator)[start, -1] - min(default_probability, 1 - 1e-9))

    if default_probability == 0:
        return 0.0
    longest = 16.0
    while excess(longest) < 0:
        longest *= 8
        if longest > 1e8:
            rating = ratings.names[start]
            raise InputError(
                f"market.transition_matrix never takes {rating!r} to the name's default probability"
            )
    return float(brentq(excess, 0, longest, xtol=1e-12))
