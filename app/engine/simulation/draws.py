"""Random numbers for a batch of paths: plain, or independent replicates of one Sobol set."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from app.engine.arrays import Array

LARGEST_REPLICATE = 1024
_SOBOL_POINTS = 2048  # the replicates of a pre-deal check are larger than a job's
_SOBOL_DIMENSIONS = 192  # later ones matter little, and are pseudo-random
_CELL_BITS = 14
_TAIL_CELLS = 32


class Draws:
    """Paths come in runs of `replicate`, and the runs are independent. Runs of one are plain draws.

    Each call uses the next Sobol dimensions, so ask for what matters most first.
    """

    def __init__(self, seed: np.random.SeedSequence, paths: int, replicate: int) -> None:
        self.paths, self.replicate = paths, replicate
        self._seed, self._random = seed, np.random.default_rng(seed)
        self._used = 0 if replicate > 1 else _SOBOL_DIMENSIONS

    def uniforms(self, count: int) -> Array:
        """[count, paths], strictly inside (0, 1)."""
        return (self._bits(count) + 0.5) / 2**32

    def normals(self, count: int) -> Array:
        """[count, paths]."""
        return self.noise(count) if self.replicate == 1 else _to_normal(self._bits(count))

    def noise(self, *shape: int) -> Array:
        """Normals [*shape, paths] that are not worth a Sobol dimension."""
        if self.replicate == 1:
            return self._random.standard_normal((*shape, self.paths))
        return _to_normal(self._random_bits(*shape, self.paths))

    def side_noise(self, *shape: int) -> Array:
        """Normals of any shape from a stream of their own: the same ones, whenever they are asked for."""
        side = np.random.SeedSequence(self._seed.entropy, spawn_key=(*self._seed.spawn_key, 0))
        return _to_normal(Draws(side, self.paths, self.replicate)._random_bits(*shape))

    def jitter(self, *shape: int) -> Array:
        """Pseudo-random uniforms of any shape, strictly inside (0, 1)."""
        return (self._random_bits(*shape) + 0.5) / 2**32

    def brownian(self, times: Array, clocks: Sequence[Array]) -> Array:
        """Independent normals [drivers, steps, paths] for Brownian motions that run on the given clocks.

        The paths' broad shapes are drawn first.
        """
        drivers, steps = len(clocks), len(times) - 1
        if self.replicate == 1:
            return self.noise(drivers, steps)
        components = self.normals(steps * drivers).reshape(steps, drivers, self.paths)
        normals = np.empty((drivers, steps, self.paths))
        for i, clock in enumerate(clocks):
            np.matmul(
                _principal_components(times.tobytes(), clock.tobytes()), components[:, i], out=normals[i]
            )
        return normals

    def _bits(self, count: int) -> Array:
        points = _sobol_points()[self._used : self._used + count, : self.replicate]
        self._used += count
        shifts = self._random_bits(len(points), self.paths // self.replicate, 1)
        shifted = (points[:, None] ^ shifts).reshape(len(points), self.paths)
        return np.concatenate([shifted, self._random_bits(count - len(points), self.paths)])

    def _random_bits(self, *shape: int) -> Array:
        size = int(np.prod(shape))
        return (
            np.asarray(self._random.bit_generator.random_raw(-(-size // 2)))
            .view(np.uint32)[:size]
            .reshape(shape)
        )


@cache
def _sobol_points() -> Array:
    """One scramble serves every job: a random digital shift alone makes a replicate unbiased."""
    points = qmc.Sobol(_SOBOL_DIMENSIONS, bits=32, rng=0).random(_SOBOL_POINTS)
    return np.ascontiguousarray(points.T * 2**32, np.uint32)


@cache
def _cell_means() -> Array:
    edges = ndtri(np.linspace(0, 1, 2**_CELL_BITS + 1))
    return np.asarray(-np.diff(np.exp(-(edges**2) / 2)) * 2**_CELL_BITS / np.sqrt(2 * np.pi))


def _to_normal(bits: Array) -> Array:
    """N⁻¹ from a table, six times as fast. The tails are exact, and the variance is 1 to 1e-7."""
    normals = _cell_means().take(bits >> (32 - _CELL_BITS), mode="wrap")
    tail = np.uint32(_TAIL_CELLS << (32 - _CELL_BITS))
    outer = np.flatnonzero(bits + tail < 2 * tail)  # the sum wraps round, joining both tails
    normals.reshape(-1)[outer] = ndtri((bits.reshape(-1)[outer] + 0.5) / 2**32)
    return normals


@lru_cache(maxsize=8)
def _principal_components(grid: bytes, clock: bytes) -> Array:
    """The rotation from a Brownian path's principal components, largest first, to its steps' normals.

    It is [steps, steps]: the eigenvectors of M[j, k] = √(Δc[j]·Δc[k])·min(T − t[j], T − t[k]), for a clock c
    and steps that start at t. For the steps' normals Z, ZᵀMZ is the path's ∫W² dt. See docs/numerics.md.

    It must be the same on every processor, so nothing may hang on rounding: the tilt parts eigenvalues that
    would be equal, and each vector takes its sign from its first large entry.
    """
    times = np.frombuffer(grid)
    root, left = np.sqrt(np.diff(np.frombuffer(clock))), times[-1] - times[:-1]
    root *= np.linspace(1, 1.01, len(root))
    vectors = np.linalg.eigh(np.outer(root, root) * np.minimum.outer(left, left))[1][:, ::-1]
    first_large = np.argmax(np.abs(vectors) > 0.37 * np.abs(vectors).max(axis=0), axis=0)
    return np.ascontiguousarray(vectors * np.sign(vectors[first_large, np.arange(len(root))]))
