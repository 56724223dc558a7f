"""Kriging in its dual form: the estimate in a tile is Σ weight × covariance to each sample.

Vertical wells make that a matrix product, deviated ones a sum of shifted copies of one table, and many a convolution.
The cheapest is chosen from counts alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodask.kriging.convolution import LagConvolution
from geodask.model.grid import Box, Grid, group_cells, triple
from geodask.model.variogram import Variogram, precision_for
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, bare_kernel, empty_rows, load, splat, store, write_lanes

_MOST_KEPT_VALUES = 2**25  # larger tables are made again for each batch
_LARGEST_TRANSFORM = 2**23
_BLOCK_SIDE = 64
_MOST_ROWS = 2048
_CELLS_AT_ONCE = 6
# Nanoseconds for a multiply-add in a matrix product, a covariance, and a cell of a convolution.
_PRODUCT_COST, _COVARIANCE_COST, _TRANSFORM_COST = 0.04, 10.0, 8.0
_SHIFT_COST = 0.4  # of one sample in one cell, for all the lanes


@dataclass(frozen=True, eq=False)
class _Product:
    """A block of the tile and some wells near it. A row of its table is one well and one vertical lag."""

    model: Variogram
    steps: Array
    block: Box
    rows: Array  # of the samples
    cells: Array  # well after well
    reach: int  # vertical

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        """The wells, the well of each sample, and the vertical lags."""
        is_first = np.r_[True, np.diff(self.cells[:, :2], axis=0).any(axis=1)]
        wells, well_of = self.cells[is_first, :2], np.cumsum(is_first) - 1
        lowest = max(self.block.start[2] - self.cells[:, 2].max(), -self.reach)
        highest = min(self.block.stop[2] - 1 - self.cells[:, 2].min(), self.reach)
        return wells, well_of, np.arange(lowest, highest + 1)

    @property
    def table_size(self) -> int:
        wells, _, lags = self._layout
        return len(wells) * len(lags) * self.block.flattened().size

    @property
    def cost(self) -> float:
        return self.table_size * self.block.counts[2] * LANES * _PRODUCT_COST

    def table(self, dtype: type) -> tuple[Array, Array, Array]:
        """The covariances, and for each (layer, row) pair that a sample fills, its place and that sample."""
        (wells, well_of, lags), block = self._layout, self.block
        table: Array = np.empty((len(wells), len(lags), *block.array_shape[1:]), dtype=dtype)
        # Wells that lie close together have mostly the same lags, which are then worked out once.
        is_shared = np.prod(np.ptp(wells, axis=0) + block.counts[:2]) < len(wells) * block.flattened().size
        for rows in np.arange(len(wells)).reshape((1, -1) if is_shared else (-1, 1)):
            low, high = wells[rows].min(axis=0), wells[rows].max(axis=0)
            x, y = (np.arange(block.start[k] - high[k], block.stop[k] - low[k]) * self.steps[k] for k in (0, 1))
            lengths = x, y[:, None], lags[:, None, None] * self.steps[2]
            around = self.model.covariance_at(*(each.astype(dtype) for each in lengths))
            for row, (left, south) in zip(rows, high - wells[rows], strict=True):
                table[row] = around[:, south : south + block.counts[1], left : left + block.counts[0]]
        layers = self.cells[:, 2:] + lags - block.start[2]
        sample, lag = np.nonzero((layers >= 0) & (layers < block.counts[2]))
        places = (layers[sample, lag] * len(wells) + well_of[sample]) * len(lags) + lag
        return table.reshape(len(wells) * len(lags), -1), places, self.rows[sample]

    def add(self, table: tuple[Array, Array, Array], weights: Array, fields: Array, tile: Box) -> None:
        covariances, places, samples = table
        left = np.zeros((len(weights), self.block.counts[2] * len(covariances)), dtype=weights.dtype)
        left[:, places] = weights[:, samples]
        sums = left.reshape(-1, len(covariances)) @ covariances
        fields[(slice(None), *self.block.slices_in(tile))] += sums.reshape(len(weights), *self.block.array_shape)


@dataclass(frozen=True, eq=False)
class _Transform:
    convolution: LagConvolution
    rows: Array
    cells: Array

    @property
    def table_size(self) -> int:
        return math.prod(self.convolution.shape)

    @property
    def cost(self) -> float:
        return self.table_size * LANES * _TRANSFORM_COST

    def table(self, dtype: type) -> Array:
        return self.convolution.spectrum(dtype)

    def add(self, table: Array, weights: Array, fields: Array, tile: Box) -> None:
        source = np.zeros(self.convolution.source.array_shape, dtype=weights.dtype)
        places = self.convolution.source.flat_index(self.cells)
        for field, lane in zip(fields, weights, strict=True):
            source.flat[places] = lane[self.rows]
            field += self.convolution.apply(table, source)


@dataclass(frozen=True, eq=False)
class _Shifts:
    """One table holds the covariance at every lag between the samples and the tile."""

    model: Variogram
    steps: Array
    tile: Box
    rows: Array
    cells: Array

    @property
    def _lags(self) -> Box:
        """The kernel reads a few cells past the end of a row."""
        return Box(
            triple(self.tile.start - self.cells.max(axis=0)),
            triple(self.tile.stop - self.cells.min(axis=0) + [_CELLS_AT_ONCE - 1, 0, 0]),
        )

    @property
    def table_size(self) -> int:
        return self._lags.size

    @property
    def cost(self) -> float:
        return (len(self.rows) + 2 * LANES) * self.tile.size * _SHIFT_COST

    def table(self, dtype: type) -> Array:
        lags = [np.arange(*ends) * step for *ends, step in zip(*self._lags, self.steps, strict=True)]
        return self.model.covariance_table([along.astype(dtype) for along in lags])

    def add(self, table: Array, weights: Array, fields: Array, tile: Box) -> None:
        starts = self._lags.flat_index(tile.start - self.cells).astype(np.uint64)
        by_sample = empty_rows(len(self.rows), np.float32)
        by_sample[...] = weights[:, self.rows].T
        nx, ny, nz = tile.counts
        shifts = ((np.arange(nz)[:, None] * table.shape[1] + np.arange(ny)) * table.shape[2]).astype(np.uint64).ravel()
        sums = empty_rows(nx + _CELLS_AT_ONCE, np.float32)
        _add_shifted(table.reshape(-1), starts, by_sample, shifts, sums, fields.reshape(LANES, -1))


@bare_kernel
def _add_shifted(table: Array, starts: Array, weights: Array, shifts: Array, sums: Array, fields: Array) -> None:
    """Six cells at a time, so that each weight is loaded once for them all, and no sum waits for its last term."""
    nx = len(sums) - _CELLS_AT_ONCE
    for row in range(len(shifts)):
        for x in range(0, nx, _CELLS_AT_ONCE):
            a = b = c = d = e = f = splat(np.float32(0))
            shift = shifts[row] + np.uint64(x)
            for sample in range(len(starts)):
                weight, at = load(weights, sample), starts[sample] + shift
                a, b = a + weight * table[at], b + weight * table[at + np.uint64(1)]
                c, d = c + weight * table[at + np.uint64(2)], d + weight * table[at + np.uint64(3)]
                e, f = e + weight * table[at + np.uint64(4)], f + weight * table[at + np.uint64(5)]
            for offset, total in enumerate((a, b, c, d, e, f)):
                store(sums, x + offset, total)
        write_lanes(sums, np.intp(0), np.intp(1), nx, fields, row * nx, np.bool_(True))


class DualSum:
    def __init__(self, model: Variogram, grid: Grid, cells: Array, tile: Box) -> None:
        self.tile, reach = tile, grid.in_cells(model.reach())
        near = np.flatnonzero(tile.grown(reach).holds(cells))
        self.dtype = precision_for(model)
        choices = [_products(model, grid, cells, near, tile, reach), _transforms(model, grid, cells, near, tile)]
        if len(near) and self.dtype is np.float32 and grid.ndim == 3:
            shifts = _Shifts(model, grid.steps, tile, near, cells[near])
            choices += [[shifts]] * (shifts.table_size <= _LARGEST_TRANSFORM)
        self.parts: list = min(choices, key=_cost)
        self._tables: list | None = None

    def memory(self) -> int:
        largest = max((part.table_size for part in self.parts), default=0)
        return self.kept_memory() + 5 * np.dtype(self.dtype).itemsize * largest

    def kept_memory(self) -> int:
        size = sum(part.table_size for part in self.parts)
        return np.dtype(self.dtype).itemsize * size * (size <= _MOST_KEPT_VALUES)

    def prepare(self) -> "DualSum":
        if sum(part.table_size for part in self.parts) <= _MOST_KEPT_VALUES:
            self._tables = [part.table(self.dtype) for part in self.parts]
        return self

    def add_to(self, fields: Array, weights: Array) -> None:
        """Add the sums for `weights` (sample, realization) to `fields` (realization, z, y, x)."""
        by_lane: Array = np.ascontiguousarray(weights.T, dtype=self.dtype)
        for number, part in enumerate(self.parts):
            part.add(self._tables[number] if self._tables else part.table(self.dtype), by_lane, fields, self.tile)


def _cost(parts: list) -> float:
    size = sum(part.table_size for part in parts)
    return sum(part.cost for part in parts) + size * _COVARIANCE_COST * (1 if size > _MOST_KEPT_VALUES else 0.2)


def _products(model: Variogram, grid: Grid, cells: Array, near: Array, tile: Box, reach: Array) -> list:
    near = near[np.lexsort(cells[near].T[::-1])]
    wells = np.cumsum(np.any(np.diff(cells[near, :2], axis=0, prepend=cells[near[:1], :2]), axis=1))
    wells_at_once = max(1, _MOST_ROWS // min(2 * reach[2] + 1, 2 * tile.counts[2]))
    parts = []
    for block in tile.split((_BLOCK_SIDE, _BLOCK_SIDE, tile.counts[2])):
        chosen = block.grown(reach).holds(cells[near])
        groups = np.unique(wells[chosen], return_inverse=True)[1] // wells_at_once
        for rows in np.split(near[chosen], np.flatnonzero(np.diff(groups)) + 1) if chosen.any() else []:
            parts.append(_Product(model, grid.steps, block, rows, cells[rows], reach[2]))
    return parts


def _transforms(model: Variogram, grid: Grid, cells: Array, near: Array, tile: Box) -> list:
    def part(rows: Array) -> _Transform:
        return _Transform(LagConvolution(model, grid, Box.around(cells[rows]), tile), rows, cells[rows])

    if len(near) and part(near).table_size <= _LARGEST_TRANSFORM:
        return [part(near)]
    return [part(near[rows]) for rows in group_cells(cells[near], tile.counts)]
