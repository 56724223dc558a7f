"""How a Gaussian field follows a weighted mean of its own, so that it can be conditioned on that mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from geodask.model.grid import Box, Grid
from geodask.model.variogram import Structure, Variogram, precision_for
from geodask.numerics.arrays import Array

# Where the samples leave less than this of the mean's variance, rounding would be a large part of it.
_LEAST_LEFT = 1e-3


class Pull(NamedTuple):
    weights: Array  # (y, x) on the box, the same in every layer of the grid
    layers: slice  # of the box, that are the grid's
    covariances: Array  # (z, y, x) on the box, with the mean
    at_samples: Array
    kriging: Array  # the samples' weights in the mean's estimate
    variance: float  # of the mean, given the samples

    @classmethod
    def of(
        cls, model: Variogram, grid: Grid, box: Box, cells: Array, columns: Array, solve: Callable[[Array], Array]
    ) -> "Pull":
        """`columns` (y, x) weigh the means of the grid's columns. `solve` divides by the samples' covariances."""
        layers, *plan = grid.box.slices_in(box)
        weights = np.zeros(box.array_shape[1:], dtype=precision_for(model))
        weights[*plan] = columns / grid.box.counts[2]
        covariances = np.zeros(box.array_shape, dtype=weights.dtype)
        covariances[layers] = model.nugget * weights
        for structure in model.structures:
            covariances += _convolved(structure, grid, weights, layers, len(covariances))
        at_samples = covariances.flat[box.flat_index(cells)].astype(float)
        kriging = solve(at_samples[:, None])[:, 0]
        prior = float((covariances[layers].sum(axis=0, dtype=float) * weights).sum())
        left = prior - kriging @ at_samples
        return cls(weights, layers, covariances, at_samples, kriging, left if left > _LEAST_LEFT * prior else 0.0)

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum()) * (self.layers.stop - self.layers.start)

    def apply(self, fields: Array, at_samples: Array, deviates: Array) -> Array:
        """Shift unconditional fields so that, once the samples are honoured, the mean's error is so many deviations.

        Give their new values (sample, LANES) in the samples.
        """
        errors = np.einsum("lyx,yx->l", fields[:, self.layers].sum(axis=1), self.weights, dtype=float)
        errors -= self.kriging @ at_samples
        shifts = (np.sqrt(self.variance) * deviates - errors) / self.variance
        for field, shift in zip(fields, shifts.astype(self.covariances.dtype), strict=True):
            field += shift * self.covariances
        return at_samples + np.outer(self.at_samples, shifts)


def _convolved(structure: Structure, grid: Grid, weights: Array, layers: slice, depth: int) -> Array:
    """Give Σ weight × covariance, as an array that broadcasts to the box. Each layer takes one FFT in plan."""
    model, changes = Variogram(0, [structure]), np.array(structure.reduction.any(axis=0))
    is_level = not changes[:2].any()
    reach = np.minimum(grid.in_cells(model.reach()), np.array([*weights.shape[::-1], depth]) - 1)
    reach *= [not is_level, not is_level, changes[2]]
    lags = [np.arange(-most, most + 1) for most in reach]
    table = model.covariance_table([(x * step).astype(weights.dtype) for x, step in zip(lags, grid.steps, strict=True)])
    sources = np.arange(depth)[:, None] - lags[2]
    takes = (sources >= layers.start) & (sources < layers.stop) if changes[2] else [[layers.stop - layers.start]]
    if not any(structure.angles[1:]):  # above is as below, so layers in mirrored places are alike
        takes = np.mean([takes, np.flip(takes, axis=1)], axis=0)
    distinct, places = np.unique(takes, axis=0, return_inverse=True)
    kernels = np.tensordot(distinct.astype(weights.dtype), table, 1)
    if is_level:
        return kernels[places.ravel()] * weights.sum()
    rows, columns = weights.shape
    shape = [fft.next_fast_len(int(size), real=True) for size in (rows + reach[1], columns + reach[0])]
    padded = np.pad(weights, [(0, shape[0] - rows), (0, shape[1] - columns)])
    waves = fft.rfft2(kernels, shape) * fft.rfft2(np.roll(padded, -reach[1::-1], axis=(0, 1)))
    return fft.irfft(fft.ifft(waves, axis=1, overwrite_x=True)[:, :rows], shape[1])[places.ravel(), :, :columns]
