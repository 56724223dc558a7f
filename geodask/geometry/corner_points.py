"""A corner-point grid: straight pillars, and on them the depths of every cell's eight corners."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array

_MOST_STEPS, _ON_AN_EDGE = 60, 1e-6
_SIDES = np.arange(2)


@dataclass(frozen=True, eq=False)
class CornerPoints:
    pillars: Array  # (J + 1, I + 1, 2, 3): two points of each, in map coordinates
    depths: Array  # (K, J, I, 2, 2, 2): the top and the base, the sides along J, and those along I
    active: Array  # (K, J, I)
    pore_factors: Array | None = None  # (K, J, I): what multiplies each cell's pore volume, as MULTPV does
    stored: Array | None = None  # (K, J, I): the cells for which a simulator's files hold values

    @property
    def shape(self) -> tuple[int, ...]:
        """The cells along I, J and K."""
        return self.active.shape[::-1]

    def _on_pillars(self, j: Array, i: Array, depths: Array) -> Array:
        upper, lower = self.pillars[j, i, 0], self.pillars[j, i, 1]
        span = lower[..., 2] - upper[..., 2]
        share = (depths - upper[..., 2]) / np.where(np.abs(span) > 1e-6, span, np.inf)
        return upper[..., :2] + share[..., None] * (lower[..., :2] - upper[..., :2])

    def _around(self, j: Array, i: Array, depths: Array) -> Array:
        """Give the places (n, ..., 2, 2, xy) of the columns' four pillars, at depths (n, ..., 2, 2)."""
        shape = (-1, *[1] * (depths.ndim - 1))
        return self._on_pillars(j.reshape(shape) + _SIDES[:, None], i.reshape(shape) + _SIDES, depths)

    def corners(self, cells: Array, shifts: Array | None = None, strains: Array | float = 0.0) -> Array:
        """Give the corners (cell, 2, 2, 2, 3) of the cells with these flat indices, as x, y and depth.

        Each cell may be shifted down its pillars, and stretched about its middle.
        """
        k, j, i = np.unravel_index(cells, self.active.shape)
        depths = self.depths[k, j, i].astype(float)
        if shifts is not None:
            depths += ((depths - depths.mean(axis=1, keepdims=True)).T * strains + shifts).T
        return np.concatenate([self._around(j, i, depths), depths[..., None]], axis=-1)

    @cached_property
    def _middles(self) -> Array:
        """Give each column's mean depth, as (J, I). One with no active cell has that of the nearest."""
        counts = self.active.sum(axis=0)
        sums = np.where(self.active, self.depths.mean(axis=(3, 4, 5), dtype=float), 0).sum(axis=0)
        return (sums / np.maximum(counts, 1))[_nearest(counts > 0)]

    @cached_property
    def widening(self) -> Array:
        """Give the share by which each column's area (J, I) grows with a unit of depth, where its pillars spread."""
        j, i = np.indices(self._middles.shape).reshape(2, -1)
        pillars = self._around(j, i, self._middles.reshape(-1, 1, 1, 1) + _SIDES[:, None, None])
        first, second = pillars[:, :, 1, 1] - pillars[:, :, 0, 0], pillars[:, :, 1, 0] - pillars[:, :, 0, 1]
        upper, lower = np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]).T
        return np.reshape((lower - upper) / np.maximum(upper, 1e-6), self._middles.shape)

    def between_pillars(self, j: Array, i: Array, shares: Array, depths: Array) -> Array:
        """Give the places (n, 2) at some depths, these shares of the way along I and J through their columns."""
        along, across = (np.column_stack([1 - share, share]) for share in shares.T)
        return np.asarray(np.einsum("njia,nj,ni->na", self._around(j, i, depths[:, None, None]), across, along))

    def nodes(self) -> tuple[Array, Array]:
        """Give each pillar's place halfway down the grid, and whether an active cell touches it."""
        touched = ndimage.maximum_filter(np.pad(self.active.any(axis=0), ((0, 1), (0, 1))), size=2, mode="constant")
        j, i = np.indices(touched.shape)
        return self._on_pillars(j, i, np.pad(self._middles, ((0, 1), (0, 1)), mode="edge")), touched

    def top(self, layers: Array) -> Array:
        """Give the depth (J, I) of each column's highest active face in some layers, or NaN."""
        faces = self.depths[layers, :, :, 0].mean(axis=(3, 4), dtype=float)
        tops = np.where(self.active[layers], faces, np.inf).min(axis=0)
        return np.where(np.isfinite(tops), tops, np.nan)

    @cached_property
    def _columns(self) -> tuple[KDTree, Array, Array]:
        j, i = np.nonzero(self.active.any(axis=0))
        return KDTree(self._around(j, i, self._middles[j, i, None, None]).mean(axis=(1, 2))), j, i

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Give each point's column (I, J), or −1, and the weights (2, 2) of its pillars, which may lean.

        It walks from the nearest column toward the point.
        """
        tree, rows, columns = self._columns
        nearest = tree.query(np.nan_to_num(points[:, :2]))[1]
        found, shares = np.column_stack([columns[nearest], rows[nearest]]), np.full((len(points), 2), np.inf)
        walking = np.flatnonzero(np.isfinite(points).all(axis=1))
        for _ in range(_MOST_STEPS):
            if not len(walking):
                break
            quadrangles = self._around(found[walking, 1], found[walking, 0], points[walking, 2, None, None])
            shares[walking] = own = _shares_in(quadrangles, points[walking, :2])
            is_beyond, is_before = own > 1 + _ON_AN_EDGE, own < -_ON_AN_EDGE
            moved = np.clip(found[walking] + is_beyond - is_before, 0, np.array(self.shape[:2]) - 1)
            has_moved = np.any(moved != found[walking], axis=1)
            found[walking], walking = moved, walking[has_moved]
        is_inside = np.all(np.abs(shares - 0.5) <= 0.5 + _ON_AN_EDGE, axis=1)
        is_inside &= np.any(self.active[:, found[:, 1], found[:, 0]], axis=0)
        along, across = (np.column_stack([1 - share, share]) for share in np.clip(shares, 0, 1).T)
        return np.where(is_inside[:, None], found, -1), across[:, :, None] * along[:, None]

    def faces(self, columns: Array, weights: Array, layers: slice) -> Array:
        """Give the depths (layer, point, 2) of the cells' tops and bases at located points, or NaN."""
        depths = np.einsum("knsji,nji->kns", self.depths[layers, columns[:, 1], columns[:, 0]], weights)
        return np.where(columns[:, :1] < 0, np.nan, depths)


def _nearest(flags: Array) -> tuple[Array, ...]:
    return tuple(ndimage.distance_transform_edt(~flags, return_distances=False, return_indices=True))


def _shares_in(quadrangles: Array, points: Array) -> Array:
    """Invert bilinear interpolation by Newton's method. Far outside, the result only tells the direction."""
    origin, shares = quadrangles[:, 0, 0], np.full(points.shape, 0.5)
    along, across = quadrangles[:, 0, 1] - origin, quadrangles[:, 1, 0] - origin
    twist = quadrangles[:, 1, 1] - origin - along - across
    for _ in range(6):
        u, v = np.hsplit(np.clip(shares, -0.05, 1.05), 2)
        miss = points - origin - u * along - v * across - u * v * twist
        (a, b), (c, d) = (along + v * twist).T, (across + u * twist).T  # the Jacobian's columns
        area = np.where(np.abs(a * d - b * c) > 1e-12, a * d - b * c, 1e-12)
        step = np.column_stack([miss[:, 0] * d - miss[:, 1] * c, miss[:, 1] * a - miss[:, 0] * b]) / area[:, None]
        shares = np.hstack([u, v]) + step
    return shares
