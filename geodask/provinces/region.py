"""The ground that a province covers: its outline, the cells that are simulated, and the coarser cells of its maps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from geodask.model.domain import cells_inside
from geodask.model.grid import Box, Grid
from geodask.model.polygons import Outline, inside_outline
from geodask.numerics.arrays import Array

_TILE = 256
_FEWEST_IN_A_MAP_CELL, _LONGEST_MAP = 4, 400


@dataclass(frozen=True, eq=False)
class Region:
    outline: Outline
    grid: Grid
    coarsening: int  # cells along the side of a map's cell
    tile: int = _TILE

    @classmethod
    def within(cls, outline: Outline, cell: float, tile: int = _TILE) -> "Region":
        corners = np.concatenate(rings_of(outline))
        longest = np.ptp(corners, axis=0).max() / cell
        coarsening = max(min(_FEWEST_IN_A_MAP_CELL, math.ceil(longest / 50)), math.ceil(longest / _LONGEST_MAP))
        step = cell * coarsening
        first, stop = np.floor(corners.min(axis=0) / step), np.ceil(corners.max(axis=0) / step)
        shape = np.maximum(stop - first, 1) * coarsening
        return cls(outline, Grid(shape, first * step + cell / 2, (cell, cell)), coarsening, tile)

    @property
    def cell(self) -> float:
        return self.grid.spacing[0]

    @property
    def map_grid(self) -> Grid:
        step = self.cell * self.coarsening
        return Grid(np.array(self.grid.shape) // self.coarsening, self.grid.corners[0] + step / 2, (step, step))

    def tiles(self) -> list[Box]:
        return self.grid.box.split((self.tile, self.tile, 1))

    def axes(self, tile: Box) -> tuple[Array, Array]:
        x, y = (self.grid.axis(axis)[tile.start[axis] : tile.stop[axis]] for axis in (0, 1))
        return x, y

    def map_cells(self, tile: Box) -> Array:
        """Give each cell (y, x) of the tile the flat index of its cell in a map."""
        columns, rows = (np.arange(tile.start[axis], tile.stop[axis]) // self.coarsening for axis in (0, 1))
        return rows[:, None] * self.map_grid.shape[0] + columns

    def active_cells(self) -> Array:
        """How many cells inside the outline each cell (y, x) of a map holds."""
        counts = np.zeros(self.map_grid.size, dtype=np.int64)
        for tile in self.tiles():
            is_inside = cells_inside(self.outline, self.grid, tile)
            counts += np.bincount(self.map_cells(tile)[is_inside], minlength=len(counts))
        return counts.reshape(self.map_grid.shape[::-1])


def rings_of(outline: Outline) -> list[Array]:
    return [ring for piece in outline for ring in piece]


def encloses(outline: Outline, places: Array) -> Array:
    return np.array([inside_outline(outline, place[:1], place[1:])[0, 0] for place in places], dtype=bool)


def outline_around(places: Array, margin: float) -> Outline:
    """The convex hull, widened by the margin."""
    turns = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    points = (places[:, None] + margin * np.column_stack([np.cos(turns), np.sin(turns)])).reshape(-1, 2)
    return [[points[ConvexHull(points).vertices]]]
