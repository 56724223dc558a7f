"""A store's grid as corner points, right-handed and with K from the top, as simulators have it."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.errors import InputError
from geodask.export.layering import layering
from geodask.export.source import Source
from geodask.geometry import hexahedra
from geodask.geometry.corner_points import CornerPoints
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class SimulatorGrid:
    cells: CornerPoints
    frame: Frame  # whose x runs along I, and y along J, from the first pillar
    order: tuple[slice, slice]  # from the store's z and y to K and J

    def ordered(self, values: Array) -> Array:
        """Give an array of the store's as (K, J, I)."""
        return np.broadcast_to(values, self.cells.active.shape)[self.order]

    def with_active(self, flags: Array) -> "SimulatorGrid":
        return replace(self, cells=replace(self.cells, active=self.cells.active & self.ordered(flags)))

    def measures(self) -> Array:
        """Give (2, K, J, I): each cell's volume and its mean depth."""
        layers = np.arange(self.cells.active.size).reshape(len(self.cells.active), -1)
        found = np.hstack([hexahedra.measure(self.cells.corners(layer))[:2] for layer in layers])
        return found.reshape(2, *self.cells.active.shape)


def simulator_grid(source: Source, realization: int | None) -> SimulatorGrid:
    """A grid that the study was given keeps its I, J and K. On any other, J runs against the grid's y."""
    if source.has_own_cells:
        raise InputError("this format needs the study's [grid], and these maps have other cells. Choose another.")
    frame, forward, backward = source.frame, slice(None), slice(None, None, -1)
    if cells := source.corner_points:
        x, y = frame.to_map(frame.from_map(cells.pillars[..., :2]).min(axis=(0, 1, 2))).tolist()
        return SimulatorGrid(cells, replace(frame, anchor=(x, y)), (forward, forward))
    grid, layers = source.grid, layering(source, realization)
    faces = np.array(
        [[layers.face(k), layers.face(k, is_base=True)] for k in range(grid.box.counts[2])], dtype=np.float32
    )
    # Each cell takes the 2 × 2 corners around it, from (K, face, J + 1, I + 1) to (K, J, I, face, 2, 2).
    windows = np.lib.stride_tricks.sliding_window_view(faces[:, :, ::-1], (2, 2), axis=(2, 3))
    depths = windows.transpose(0, 2, 3, 1, 4, 5)
    x, y = (grid.corners[0][axis] + grid.spacing[axis] * np.arange(grid.shape[axis] + 1) for axis in (0, 1))
    ends = np.array([faces.min(), max(faces.max(), faces.min() + 1)])
    pillars = frame.to_map(np.stack(np.broadcast_arrays(x[:, None], y[::-1, None, None], ends), axis=-1))
    cells = CornerPoints(pillars, depths, np.ones(grid.box.array_shape, dtype=bool))
    x, y = pillars[0, 0, 0, :2].tolist()
    order = (backward if layers.is_top_last else forward, backward)
    return SimulatorGrid(cells, Frame(frame.rotation, (x, y), is_mirrored=True), order)
