"""The outside of a 3-D grid, as quadrilaterals in map coordinates and true depth."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from geodask.geometry.corner_points import CornerPoints
from geodask.numerics.arrays import Array

from .plan import Plan
from .run import Run

_MOST_ACROSS, _MOST_LAYERS = 150, 100
_THROW = 0.01  # neighbouring faces whose depths differ by this much are parted by a fault


class Skin(NamedTuple):
    corners: Array  # (face, 4, 3), in order around each
    values: Array


class Solid:
    """A grid's cells, thinned if they are many. `realization` is that of the horizons; None takes their means."""

    def __init__(self, run: Run, realization: int | None) -> None:
        self.run, self.realization = run, realization
        columns, rows, layers = run.grid["shape"]
        self.step, self.layer_step = -(-max(columns, rows) // _MOST_ACROSS), -(-layers // _MOST_LAYERS)
        self.edges = [np.r_[0:count:step, count] for count, step in zip(run.grid["shape"], self._steps, strict=True)]

    @property
    def _steps(self) -> tuple[int, int, int]:
        return self.step, self.step, self.layer_step

    def thinned(self, array: xr.DataArray) -> Array:
        steps = {axis: slice(None, None, step) for axis, step in zip("xyz", self._steps, strict=True)}
        return array.isel(steps, missing_dims="ignore").values

    def _cells(self, active: Array) -> CornerPoints:
        if "corner_points" in self.run:
            stored = self.run["corner_points"]
            pillars = stored["pillars"].values[np.ix_(self.edges[1], self.edges[0])]
            depths = stored["depths"].values[:, :: self.step, :: self.step]
            tops, bases = depths[self.edges[2][:-1], :, :, 0], depths[self.edges[2][1:] - 1, :, :, 1]
            return CornerPoints(pillars, np.stack([tops, bases], axis=3), active)
        x, y, z = (
            self.run.edges(axis)[0] + self.edges[n] * self.run.grid["spacing"][n] for n, axis in enumerate("xyz")
        )
        places = Plan(self.run).to_map(np.stack(np.meshgrid(x, y), axis=-1))
        pillars = np.stack(
            [np.pad(places, ((0, 0), (0, 0), (0, 1)), constant_values=level) for level in (0, 1)], axis=2
        )
        if self.run.is_field:
            faces = self._between_horizons()
        else:
            faces = np.broadcast_to(z[:, None, None], (len(z), len(y), len(x)))
        return CornerPoints(pillars, np.lib.stride_tricks.sliding_window_view(faces, (2, 2, 2)), active)

    def _horizon(self, name: str) -> Array:
        """Give a horizon's depths where the columns meet."""
        if self.realization is not None and (ensemble := self.run.ensemble(name)):
            depths = self.thinned(ensemble.realization(self.realization))
        else:
            depths = self.thinned(self.run[f"maps/{name}"]["mean"])
        around = np.lib.stride_tricks.sliding_window_view(np.pad(depths, 1, constant_values=np.nan), (2, 2))
        return np.nansum(around, axis=(2, 3), dtype=float) / np.maximum(np.isfinite(around).sum(axis=(2, 3)), 1)

    def _between_horizons(self) -> Array:
        """Give the top of each layer, and the base of the last."""
        faces = []
        for zone in self.run.summary["layers"].values():
            top, base = self._horizon(zone["top"]), self._horizon(zone["base"])
            faces += [*np.linspace(top, base, zone["last"] - zone["first"] + 1, endpoint=False)]
        return np.array([*faces, base])[self.edges[2]]

    def skin(self, values: Array, first: tuple[int, int, int]) -> Skin:
        """Give the outer faces and their `values`, which are thinned. Cells before `first` (x, y, z) are cut away."""
        is_shown = np.isfinite(values)
        for axis, (start, step) in enumerate(zip(first, self._steps, strict=True)):
            is_shown.swapaxes(0, 2 - axis)[: start // step] = False
        cells, faces, colours = self._cells(is_shown), [np.empty((0, 4, 3))], [np.empty(0)]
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
