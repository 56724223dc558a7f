"""The spread of the domain mean, without sampling: by theory, and as a plan of SGS really has it."""

import numpy as np
from numba import njit
from scipy.signal import fftconvolve

from geodask.model.grid import Box, Grid, triple
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.sgs import SequentialGaussian, shared_cells


def exact_deviation(grid: Grid, model: Variogram, cells: Array) -> float:
    """√(C̄(V,V) − c̄ᵀC⁻¹c̄), for samples inside the grid."""
    counts = np.array(grid.box.counts)
    lags = Box(triple(1 - counts), triple(counts))
    table = model.covariance(lags.cells() * grid.steps).reshape(lags.array_shape)
    to_domain = fftconvolve(table, np.ones(grid.box.array_shape), mode="valid") / grid.size
    to_samples = to_domain.flat[grid.box.flat_index(cells)]
    among = model.covariance_matrix(cells * grid.steps, cells * grid.steps)
    return float(np.sqrt(to_domain.mean() - to_samples @ np.linalg.solve(among, to_samples)))


@njit
def _pull_back(pull, near, weights, deviations):
    """Turn the total's sensitivity to each value into its sensitivity to each cell's noise."""
    patterns, to_noise = near.patterns.ravel(), np.zeros(len(pull))
    for cell in range(len(pull) - 1, -1, -1):
        pattern = patterns[cell]
        if pattern >= 0:
            to_noise[cell] = pull[cell] * deviations[pattern]
            for k in range(near.starts[pattern] + near.sample_counts[pattern], near.starts[pattern + 1]):
                pull[cell + near.jumps[k]] += pull[cell] * weights[k]
    return to_noise


def sgs_deviation(method: SequentialGaussian, tiles: list[Box]) -> float:
    """One backward pass over the plan of each tile."""
    grid = method.problem.grid
    to_noise = np.zeros(grid.box.array_shape)
    for tile in tiles:
        levels = method.prepare(tile).levels
        pull = np.zeros(levels[-1].window.array_shape)
        pull[tile.slices_in(levels[-1].window)] = 1 / grid.size
        for number, level in reversed(list(enumerate(levels))):
            part = _pull_back(pull.reshape(-1), level.near, level.weights, level.deviations)
            x, y, z = level.lattice.strides
            to_noise[::z, ::y, ::x][level.window.slices] += part.reshape(pull.shape)
            if number:
                here, there = shared_cells(level, levels[number - 1])
                finer, pull = pull, np.zeros(levels[number - 1].window.array_shape)
                pull[there] = finer[here]
    return float(np.sqrt((to_noise**2).sum()))
