"""The corner points of layers that lie between surfaces, on vertical pillars."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.corners import at_corners, dips_up_to_faults
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class UprightLayers:
    """It holds only a few surfaces, and gives the corners of its cells one layer at a time."""

    frame: Frame
    x: Array  # of the pillars along I, in the frame
    y: Array  # along J
    surfaces: Sequence[Array]  # each the depths (J, I, 2, 2) of the columns' corners
    levels: Array  # (K, 2): each layer's top and base, counted in surfaces. 0.5 lies halfway between the first two
    precision: type = np.float64

    @classmethod
    def level(cls, grid: Grid, frame: Frame, depths: Array) -> "UprightLayers":
        """Give flat layers, between these K + 1 depths."""
        planes = [np.broadcast_to(depth, (*grid.shape[1::-1], 2, 2)) for depth in (0.0, 1.0)]
        return cls(frame, edges(grid, 0), edges(grid, 1), planes, _pairs(depths))

    @classmethod
    def under(cls, grid: Grid, frame: Frame, top: Array, thickness: Array, shares: Array) -> "UprightLayers":
        """Give layers that divide a thickness at these K + 1 shares. Both maps are the columns' own, as (y, x)."""
        top, thickness = (at_corners(np.broadcast_to(values, grid.shape[1::-1])) for values in (top, thickness))
        return cls(frame, edges(grid, 0), edges(grid, 1), [top, top + thickness], _pairs(shares))

    @classmethod
    def of_zones(
        cls, grid: Grid, frame: Frame, zones: Iterable[tuple[Array, Array, int]], is_cut: Array | None = None
    ) -> "UprightLayers":
        """Each zone is its columns' top and base, as (y, x), and the number of layers that divide it evenly."""
        surfaces, levels, dips = list[Array](), [], None
        for top, base, count in zones:
            levels.append(_pairs(len(surfaces) + np.linspace(0, 1, count + 1)))
            own = [at_corners(each.astype(float), is_cut) for each in (top, base)]
            # All follow the first top's dip, so that none crosses another.
            dips = dips_up_to_faults(top.astype(float), is_cut) if dips is None and is_cut is not None else dips
            surfaces += own if dips is None else [each + dips for each in own]
        return cls(frame, edges(grid, 0), edges(grid, 1), surfaces, np.vstack(levels))

    def face(self, level: float) -> Array:
        upper = int(np.clip(level, 0, len(self.surfaces) - 2))
        above, below = self.surfaces[upper : upper + 2]
        return (above + (level - upper) * (below - above)).astype(self.precision, copy=False)

    @property
    def pillars(self) -> Array:
        top, bottom = self.face(self.levels[0, 0]).min(), self.face(self.levels[-1, 1]).max()
        ends = np.array([top, max(bottom, top + 1)])
        return self.frame.to_map(np.stack(np.broadcast_arrays(self.x[:, None], self.y[:, None, None], ends), axis=-1))

    @property
    def depths(self) -> Iterator[Array]:
        """Give each layer's corners (J, I, 2, 2, 2)."""
        for levels in self.levels:
            yield np.stack([self.face(level) for level in levels], axis=2)

    def corner_points(self) -> CornerPoints:
        depths = np.array(list(self.depths))
        return CornerPoints(self.pillars, depths, np.ones(depths.shape[:3], dtype=bool))


def edges(grid: Grid, axis: int) -> Array:
    return grid.corners[0][axis] + grid.spacing[axis] * np.arange(grid.shape[axis] + 1)


def _pairs(levels: Array) -> Array:
    return np.column_stack([levels[:-1], levels[1:]])
