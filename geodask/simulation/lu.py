"""Simulation by one Cholesky factor of the samples and the targets together (Davis, 1987). Exact, and dense."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, solve_triangular

from geodask.errors import InputError
from geodask.kriging.dense import MOST_POINTS, covariance_factor
from geodask.model.grid import Box
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import normal_vectors
from geodask.numerics.once import Once
from geodask.simulation.method import Batch, Method, Problem


class _Factors(NamedTuple):
    whole: Array
    of_known: Array


class DenseSampler:
    """Draws at any points. The known points must all differ; a target may repeat or lie on one."""

    def __init__(self, model: Variogram, known: Array, targets: Array) -> None:
        if len(known) + len(targets) > MOST_POINTS:
            raise InputError(
                f"lu takes at most {MOST_POINTS:,} samples and cells or points together, and there are "
                f'{len(known) + len(targets):,}. Set method = "spectral" on a grid, or "sgs".'
            )
        every = np.vstack([known, targets]) + 0.0  # −0.0 is the same place as 0.0
        _, first, place_of = np.unique(every, axis=0, return_index=True, return_inverse=True)
        self.model, self.known, self.points = model, len(known), every[np.sort(first)]
        self.target_rows = np.argsort(np.argsort(first))[place_of[len(known) :]]
        self._factors: Once[_Factors] = Once()

    def _factor(self) -> _Factors:
        whole = covariance_factor(self.model, self.points)
        return _Factors(whole, np.asfortranarray(whole[: self.known, : self.known]))

    def draw(self, keys: Array, scores: Array) -> Array:
        """(target, realization), given `scores` (known point, realization)."""
        factors, noise = self._factors.get(self._factor), normal_vectors(keys, len(self.points))
        if self.known:
            noise[: self.known] = solve_triangular(factors.of_known, scores, lower=True, check_finite=False)
        return blas.dtrmm(1.0, factors.whole, noise, lower=True)[self.target_rows]

    def memory(self) -> int:
        return 8 * (len(self.points) ** 2 + self.known**2)


class LowerUpper(Method):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid = problem.grid
        # Too large a grid is refused by its count, before its cells are listed.
        targets = grid.box.cells() * grid.steps if grid.size <= MOST_POINTS else np.broadcast_to(0.0, (grid.size, 3))
        self.sampler = DenseSampler(problem.model, problem.cells * grid.steps, targets)

    def prepare(self, tile: Box) -> Box:
        return tile

    def draw(self, plan: Box, batch: Batch) -> Array:
        fields = self.sampler.draw(batch.keys, batch.scores).T.reshape(-1, *self.problem.grid.box.array_shape)
        return np.ascontiguousarray(fields[(slice(None), *plan.slices)], dtype=np.float32)

    def memory(self, tile: Box) -> int:
        return 400 * self.problem.grid.size

    def shared_memory(self) -> int:
        return self.sampler.memory()
