"""The outside of a 3-D grid, as quadrilaterals in map coordinates and true depth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from geodask.geometry.corner_points import CornerPoints
from geodask.numerics.arrays import Array

from .run import Run

_MOST_ACROSS, _MOST_LAYERS = 150, 100
_THROW = 0.01  # neighbouring faces whose depths differ by this much are parted by a fault


class Skin(NamedTuple):
    corners: Array  # (face, 4, 3), in order around each
    values: Array


class Solid:
    """A grid's cells, thinned if they are many. `realization` is that of the horizons; None takes their means."""

    def __init__(self, run: Run, realization: int | None) -> None:
        columns, rows, layers = run.framework.grid.shape
        self.step, self.layer_step = -(-max(columns, rows) // _MOST_ACROSS), -(-layers // _MOST_LAYERS)
        self.outline = run.framework.outline(realization, self.step, self.layer_step)

    @property
    def _steps(self) -> tuple[int, int, int]:
        return self.step, self.step, self.layer_step

    def thinned(self, array: xr.DataArray) -> Array:
        steps = {axis: slice(None, None, step) for axis, step in zip("xyz", self._steps, strict=True)}
        return array.isel(steps, missing_dims="ignore").values

    def skin(self, values: Array, first: tuple[int, int, int]) -> Skin:
        """Give the outer faces and their `values`, which are thinned. Cells before `first` (x, y, z) are cut away."""
        is_shown = np.isfinite(values)
        for axis, (start, step) in enumerate(zip(first, self._steps, strict=True)):
            is_shown.swapaxes(0, 2 - axis)[: start // step] = False
        cells, faces, colours = replace(self.outline, active=is_shown), [np.empty((0, 4, 3))], [np.empty(0)]
        for axis in range(3):
            for side in (0, 1):
                if len(bare := np.flatnonzero(_is_bare(cells, axis, side))):
                    faces.append(cells.corners(bare).take(side, axis + 1).reshape(-1, 4, 3)[:, [0, 1, 3, 2]])
                    colours.append(values.ravel()[bare])
        return Skin(np.concatenate(faces), np.concatenate(colours))


def _is_bare(cells: CornerPoints, axis: int, side: int) -> Array:
    """Flag the cells whose face on this side has no neighbour, or one that a fault has moved."""
    neighbour = np.roll(cells.active, 1 - 2 * side, axis)
    neighbour.swapaxes(0, axis)[-side] = False
    own, other = cells.depths.take(side, axis + 3), np.roll(cells.depths.take(1 - side, axis + 3), 1 - 2 * side, axis)
    return cells.active & ~(neighbour & (np.abs(own - other) < _THROW).all(axis=(3, 4)))
