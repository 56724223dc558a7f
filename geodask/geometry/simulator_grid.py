"""A study's grid as corner points with K from the top, as simulators have it."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.upright import UprightLayers
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

_FORWARD, _BACKWARD = slice(None), slice(None, None, -1)


@dataclass(frozen=True, eq=False)
class SimulatorGrid:
    cells: CornerPoints
    frame: Frame  # whose x runs along I, and y along J, from the first pillar
    order: tuple[slice, slice] = (_FORWARD, _FORWARD)  # from the study's z and y to K and J

    @classmethod
    def of_corner_points(cls, cells: CornerPoints, frame: Frame) -> "SimulatorGrid":
        """A grid that the study was given keeps its I, J and K."""
        x, y = frame.to_map(frame.from_map(cells.pillars[..., :2]).min(axis=(0, 1, 2))).tolist()
        return cls(cells, replace(frame, anchor=(x, y)))

    @classmethod
    def of_layers(cls, layers: UprightLayers, *, is_top_last: bool = False) -> "SimulatorGrid":
        """J runs against the study's y, which makes the grid right-handed. `is_top_last` is of the study's z."""
        surfaces = [surface[::-1, :, ::-1] for surface in layers.surfaces]
        cells = replace(layers, y=layers.y[::-1], surfaces=surfaces, precision=np.float32).corner_points()
        x, y = cells.pillars[0, 0, 0, :2].tolist()
        frame = Frame(layers.frame.rotation, (x, y), is_mirrored=True)
        return cls(cells, frame, (_BACKWARD if is_top_last else _FORWARD, _BACKWARD))

    def ordered(self, values: Array | float) -> Array:
        """Give an array of the study's, which is (z, y, x) or broadcasts to that, as (K, J, I)."""
        return np.broadcast_to(values, self.cells.active.shape)[self.order]

    def with_active(self, flags: Array) -> "SimulatorGrid":
        return replace(self, cells=replace(self.cells, active=self.cells.active & self.ordered(flags)))
