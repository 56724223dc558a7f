"""The boundaries of a corner-point grid's zones as horizons, and the grid moved to other depths of those."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.corners import at_corners
from geodask.numerics.arrays import Array

_ROUNDING, _THINNEST = 5e-7, 1e-3  # of a depth that is stored as float32; and a thickness that can be stretched


@dataclass(frozen=True, eq=False)
class Interfaces:
    names: list[str]
    layers: list[int]  # above each
    corners: Array  # (horizon, J, I, 2, 2), with NaN in a column that has no active cell

    @classmethod
    def of(cls, cells: CornerPoints, zones: Iterable[tuple[str, str, slice]]) -> "Interfaces":
        """Each zone, from the top down, is the names of its top and its base, and its layers."""
        faces: dict[str, tuple[int, int]] = {}
        for top, base, layers in zones:
            faces |= {top: (layers.start, 0), base: (layers.stop - 1, 1)}
        is_active = cells.active[..., None, None]
        has_rock = is_active.any(axis=0)
        highest = np.where(has_rock, cells.depths[:, :, :, 0].min(axis=0, where=is_active, initial=np.inf), np.nan)
        lowest = np.where(has_rock, cells.depths[:, :, :, 1].max(axis=0, where=is_active, initial=-np.inf), np.nan)
        own = np.array([cells.depths[layer, :, :, side] for layer, side in faces.values()]).astype(float)
        # Some programs give inactive cells any depth, such as 0.
        within = np.clip(own, highest, lowest)
        corners = np.where(np.abs(own - within) <= 2 * np.nanmax(lowest - highest), own, within)
        return cls(list(faces), [sum(face) for face in faces.values()], np.maximum.accumulate(corners))

    @cached_property
    def columns(self) -> Array:
        """Give the depths (horizon, J, I) at the columns' centres."""
        return self.corners.mean(axis=(3, 4))

    def column_of(self, places: Array) -> tuple[Array, Array, Array]:
        """For places (n, 2) in cells from the first centre, give J, I and the shares of the way across that column."""
        own = np.clip(np.nan_to_num(places).round(), 0, np.array(self.corners.shape[2:0:-1]) - 1).astype(int)
        return own[:, 1], own[:, 0], places - own + 0.5

    def at(self, places: Array) -> Array:
        """Give (horizon, place), with NaN beyond the grid."""
        j, i, shares = self.column_of(places)
        along, across = (np.column_stack([1 - share, share]) for share in shares.T)
        depths = np.einsum("hnji,nj,ni->hn", self.corners[:, j, i], across, along)
        return np.where(np.all(np.abs(shares - 0.5) < 0.501, axis=1), depths, np.nan)

    @cached_property
    def steps(self) -> Array:
        """Give (2, horizon, J, I, 2, 2): how far below each corner the highest and lowest on its pillar lie."""
        rows, columns = self.corners.shape[1:3]
        extremes = np.full((2, len(self.names), rows + 1, columns + 1), np.nan)
        for j, i in np.ndindex(2, 2):
            for own, choose in zip(extremes[:, :, j : j + rows, i : i + columns], (np.fmin, np.fmax), strict=True):
                choose(own, self.corners[..., j, i], out=own)
        return np.nan_to_num(np.lib.stride_tricks.sliding_window_view(extremes, (2, 2), axis=(2, 3)) - self.corners)

    def shifts(self, depths: Array, part: tuple[slice, ...] = ()) -> Array:
        """Give how far below their own some depths (..., horizon, J, I) lie, in a part of the plan."""
        own = self.columns[:, *part]
        return np.where(np.abs(depths - own) <= _ROUNDING * np.abs(own), 0, depths - own)

    def moved(self, cells: CornerPoints, depths: Array, is_cut: Array | None = None) -> CornerPoints:
        """Slide the corners along their pillars, until the horizons have these depths (horizon, J, I).

        All the corners on a pillar move alike, so the grid keeps its faults, but for those at the faces `is_cut`.
        Each zone is stretched by a factor of 0 or more, so no cell turns inside out, and no pinch-out opens.
        """
        shifts = self.shifts(depths)
        if not np.nan_to_num(shifts).any():
            return cells
        # Each pillar takes the columns' strains by the thickness that they have on it, which keeps their volume.
        thicknesses = np.diff(self.corners + 0 * shifts[..., None, None], axis=0)
        growths = thicknesses * strain(np.diff(shifts, axis=0), np.diff(self.columns, axis=0))[..., None, None]
        both = np.array([[at_corners(each, is_cut) for each in maps] for maps in (growths, thicknesses)])
        first, strains, own = at_corners(shifts[0], is_cut), strain(*both), np.nan_to_num(self.corners)
        layers = [carried(layer.transpose(2, 0, 1, 3, 4), own, first, strains) for layer in cells.depths]
        return replace(cells, depths=np.ascontiguousarray(np.moveaxis(np.array(layers), 1, 3), cells.depths.dtype))


def strain(growth: Array, thickness: Array) -> Array:
    return np.maximum(growth / np.where(thickness > _THINNEST, thickness, np.inf), -1)


def carried(depths: Array, horizons: Array, shift: Array, strains: Array) -> Array:
    """Give where some depths go when the first of the horizons is shifted, and the rock between them is stretched."""
    zones = zip(strains, horizons[:-1], horizons[1:], strict=True)
    return np.asarray(depths + shift + sum(own * (np.clip(depths, top, base) - top) for own, top, base in zones))
