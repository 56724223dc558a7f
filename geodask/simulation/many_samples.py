"""The kriging system of more samples than can be factored, by conjugate gradients (Hestenes and Stiefel, 1952).

A product with the covariance matrix is a convolution, since the samples lie on a grid (Fritz, Neuweiler and Nowak,
2009). Sequential simulation's weights give a sparse, nearly exact inverse to precondition with (Vecchia, 1988).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from geodask.errors import InputError, RunError
from geodask.kriging.convolution import LagConvolution
from geodask.kriging.dense import MOST_POINTS
from geodask.kriging.search import Search
from geodask.model.grid import Box, Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.numerics.once import Once
from geodask.simulation.multigrid import search_metric
from geodask.simulation.sequence import plan_sequence

_NEIGHBOURS, _MOST_STEPS = 40, 300
# The root mean square of what is left unexplained at the samples, as a share of the field's standard deviation.
_TOLERANCE = 1e-4
_LARGEST_TRANSFORM = 2**26


class _Operators(NamedTuple):
    spectrum: Array
    whitening: csr_array  # its square is nearly the inverse of the covariance matrix
    transposed: csr_array


class ManySamples:
    def __init__(self, model: Variogram, grid: Grid, cells: Array) -> None:
        self.model, self.grid, self.cells = model, grid, cells
        box = Box.around(cells)
        self.convolution = LagConvolution(model, grid, box, box)
        if math.prod(self.convolution.shape) > _LARGEST_TRANSFORM:
            raise InputError(
                f"spectral takes at most {MOST_POINTS:,} cells with samples when they and their range span more than "
                f'{_LARGEST_TRANSFORM:,} cells, and there are {len(cells):,}. Set method = "sgs", which has no limit, '
                "or use larger cells."
            )
        self._operators: Once[_Operators] = Once()

    def solve(self, right: Array) -> Array:
        """Give the weights (sample, realization) whose sums of covariances are `right`."""
        spectrum, whitening, transposed = self._operators.get(self._prepare)
        weights, left = np.zeros(right.shape), np.array(right, dtype=float, order="C")
        direction, last_size = np.zeros(right.shape), np.ones(right.shape[1])
        for _ in range(_MOST_STEPS):
            if np.mean(left**2, axis=0).max() <= _TOLERANCE**2 * self.model.sill:
                return weights
            nudge = transposed @ (whitening @ left.astype(np.float32))
            size = _dots(left, nudge)
            direction = nudge + size / last_size * direction
            change = self._times_covariance(spectrum, direction)
            step = size / _dots(direction, change)
            weights, left, last_size = weights + step * direction, left - step * change, size
        raise RunError("the samples' covariance matrix is nearly singular. Add a small nugget to the variogram.")

    def _times_covariance(self, spectrum: Array, weights: Array) -> Array:
        box = self.convolution.source
        source, places = np.zeros(box.array_shape), box.flat_index(self.cells)
        sums = np.empty(weights.shape[::-1])
        for lane, own in enumerate(np.ascontiguousarray(weights.T)):
            source.reshape(-1)[places] = own
            sums[lane] = self.convolution.apply(spectrum, source).ravel()[places]
        return np.ascontiguousarray(sums.T)

    def _prepare(self) -> _Operators:
        count = len(self.cells)
        path = generator(0, "many samples").permutation(count)
        metric = search_metric(self.grid, self.model) / np.where(self.grid.steps > 0, self.grid.steps, 1)
        plan = plan_sequence(
            self.model, self.cells[path] * self.grid.steps, 0, lambda points: Search(points, metric, _NEIGHBOURS)
        )
        from_earlier = csr_array((plan.weights, path[plan.rows], plan.starts), shape=(count, count))
        deviations = np.sqrt(np.maximum(plan.variances, 1e-8 * self.model.sill))
        whitening = diags_array(1 / deviations) @ (eye_array(count, format="csr")[path] - from_earlier)
        # Back in the cells' order, successive rows read the same neighbours, which stay in the cache.
        whitening = csr_array(whitening)[np.argsort(path)].astype(np.float32)
        return _Operators(self.convolution.spectrum(np.float64), whitening, csr_array(whitening.T))

    def shared_memory(self) -> int:
        return 8 * math.prod(self.convolution.shape) + 64 * _NEIGHBOURS * len(self.cells)

    def memory(self) -> int:
        return 32 * math.prod(self.convolution.shape) + 64 * LANES * len(self.cells)


def _dots(first: Array, second: Array) -> Array:
    """Give one for each column, and never 0, so that a column that is already solved stays so."""
    return np.maximum(np.einsum("sl,sl->l", first, second), np.finfo(float).tiny)
