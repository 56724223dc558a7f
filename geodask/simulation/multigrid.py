"""The path of sequential simulation: ever finer lattices of the grid, each visited row by row.

The path is the same for every tile, and is so regular that most cells of a lattice have their
neighbours in the same places. They then share one kriging system.
"""

from typing import NamedTuple

import numpy as np

from geodask.model.grid import Box, Grid, triple
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array

# Only a part of the offsets lead to known cells: an eighth of three quarters in a corner.
_OFFSETS_FOR_A_NEIGHBOUR = 12
# A tile's halo, in search radii. The effect of cutting the lattice there dies out within it.
_HALO_RADII = 2.0
_LARGEST_ANISOTROPY = 100.0


class Lattice(NamedTuple):
    """Every `strides`-th cell of the grid."""

    strides: Array
    refined_axis: int  # cells at odd places along it are new; −1 for the first lattice, a single cell
    neighbours: int
    offsets: Array  # to the lattice cells nearby, nearest first
    distances: Array  # their squared distances in the search metric


def search_metric(grid: Grid, model: Variogram) -> Array:
    """The matrix that takes offsets in cells to a space where the nearest cells are the most alike."""
    form = np.zeros((3, 3))
    for structure in model.structures:
        per_cell = structure.sill * structure.reduction * grid.steps
        form += per_cell.T @ per_cell
    # A zonal or pure nugget model leaves directions in which all cells are equally near.
    form += np.eye(3) * (np.trace(form) / _LARGEST_ANISOTROPY**2 or 1.0)
    return np.linalg.cholesky(form / np.trace(form)).T


def refinements(grid: Grid, metric: Array) -> list[tuple[Array, int]]:
    """Strides and the axis just refined, coarsest first. The axis whose cells are least alike is halved."""
    counts, lengths = np.array(grid.box.counts), np.linalg.norm(metric, axis=0)
    strides = np.ones(3, dtype=np.int64)
    steps = []
    while np.any(strides < counts):
        axis = int(np.argmin(np.where(strides < counts, np.round(strides * lengths, 9), np.inf)))
        steps.append((strides.copy(), axis))
        strides[axis] *= 2
    return [(strides, -1), *reversed(steps)]


def lattice_counts(grid: Grid, strides: Array) -> Array:
    return -(-np.array(grid.box.counts) // strides)


def build_lattice(grid: Grid, metric: Array, strides: Array, axis: int, neighbours: int) -> Lattice:
    scaled, longest = metric * strides, lattice_counts(grid, strides) - 1
    half_widths = np.linalg.norm(np.linalg.inv(scaled), axis=1)
    wanted, radius = _OFFSETS_FOR_A_NEIGHBOUR * neighbours, 2 / half_widths.max()
    while True:
        reach = np.minimum(np.ceil(radius * half_widths), longest)
        offsets = Box(triple(-reach), triple(reach + 1)).cells()
        distances = np.round(((offsets @ scaled.T) ** 2).sum(axis=1), 9)
        if np.all(reach == longest) or np.count_nonzero(distances <= radius**2) > wanted:
            break
        radius *= 1.5
    nearest = np.argsort(distances, kind="stable")[1 : wanted + 1]
    return Lattice(strides, axis, neighbours, np.ascontiguousarray(offsets[nearest]), distances[nearest])


def windows(grid: Grid, lattices: list[Lattice], tile: Box) -> list[Box]:
    """The part of each lattice that a tile simulates, in that lattice's indices.

    Each tile works through its own halo, which widens with the stride. The noise is a function of the
    cell, so tiles that overlap agree there, and no tile waits for another.
    """
    first, last = np.array(tile.start), np.array(tile.stop) - 1
    low, high = first, last
    boxes = []
    for lattice in reversed(lattices):
        radius = np.abs(lattice.offsets[: 3 * lattice.neighbours // 2]).max(axis=0, initial=0)
        halo, strides = np.ceil(_HALO_RADII * radius).astype(int), lattice.strides
        start = np.maximum(np.minimum(first // strides - halo, low // strides), 0)
        stop = np.maximum(last // strides + halo, -(-high // strides)) + 1
        stop = np.minimum(stop, lattice_counts(grid, strides))
        boxes.append(Box(triple(start), triple(stop)))
        low, high = start * strides, (stop - 1) * strides
    return boxes[::-1]
