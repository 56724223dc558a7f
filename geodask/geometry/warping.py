"""The frame of a corner-point grid, in which its columns form an even lattice."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.maps import corners_around
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class WarpedFrame(Frame):
    """The rotated frame that fits the pillars best, and each pillar's shift from its place in that."""

    spacing: Array
    shifts: Array = field(repr=False)  # (J + 1, I + 1, 2), on the map

    @classmethod
    def of(cls, cells: CornerPoints) -> "WarpedFrame":
        nodes, touched = cells.nodes()
        places = np.moveaxis(np.indices(touched.shape)[::-1], 0, -1) - 0.5
        steps = np.linalg.lstsq(np.c_[places[touched], np.ones(touched.sum())], nodes[touched])[0][:2]
        turned = Frame(round(math.degrees(math.atan2(*steps[0, ::-1])), 4), is_mirrored=bool(np.linalg.det(steps) < 0))
        spacing = np.array([_mean_step(nodes, touched), _mean_step(nodes.swapaxes(0, 1), touched.T)])
        shifts = nodes - (places * spacing) @ turned.axes
        x, y = shifts[touched].mean(axis=0).tolist()
        nearest = ndimage.distance_transform_edt(~touched, return_distances=False, return_indices=True)
        return cls(turned.rotation, (x, y), turned.is_mirrored, spacing=spacing, shifts=shifts[tuple(nearest)] - (x, y))

    @property
    def is_turned(self) -> bool:
        return True

    @property
    def longest_step(self) -> float:
        return float(self.spacing.min()) / 4

    def to_map(self, points: Array) -> Array:
        places = np.nan_to_num(points[..., :2].reshape(-1, 2)) / self.spacing + 0.5
        nodes, weights = corners_around(places, np.array(self.shifts.shape[1::-1]))
        moved = np.array(super().to_map(points))
        shifts = np.einsum("nc,nca->na", weights, self.shifts[nodes[..., 1], nodes[..., 0]])
        moved[..., :2] += shifts.reshape(*points.shape[:-1], 2)
        return moved

    @cached_property
    def _inverse(self) -> tuple[Any, KDTree]:
        from scipy.interpolate import LinearNDInterpolator  # slow to load, and only bent grids need it

        places = (np.moveaxis(np.indices(self.shifts.shape[:2])[::-1], 0, -1) - 0.5) * self.spacing
        nodes = (places @ self.axes + self.shifts).reshape(-1, 2)
        return LinearNDInterpolator(nodes, self.shifts.reshape(-1, 2)), KDTree(nodes)

    def from_map(self, points: Array) -> Array:
        (between, nearest), places = self._inverse, np.nan_to_num(points[..., :2] - self.anchor)
        shifts, moved = between(places).reshape(places.shape), np.array(points, dtype=float)
        moved[..., :2] -= np.where(np.isnan(shifts), self.shifts.reshape(-1, 2)[nearest.query(places)[1]], shifts)
        return super().from_map(moved)


def _mean_step(nodes: Array, touched: Array) -> float:
    lengths = np.linalg.norm(np.diff(nodes, axis=1), axis=-1)
    return round(float(lengths[touched[:, 1:] & touched[:, :-1]].mean()), 3)
