"""Maps that can be read at any place: on a lattice of their own, or from scattered points."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from geodask.numerics.arrays import Array

_MOST_CODES = 64
_PLACES_AT_ONCE = 2**13  # so that the steps between stay in the processor's cache
# Points are taken for a lattice only if they fill this share of its nodes.
_FILLED = 0.3
# Bilinear weights this close count as a tie. The R2 sequence's steps break it, so that no side is favoured.
_NEAR_TIE, _R2_STEPS = 0.02, np.array([0.7548777, 0.5698403])


def corners_around(places: Array, counts: Array) -> tuple[Array, Array]:
    """For places (n, 2) in steps of a lattice, give the nodes around each (n, 4, 2) and their bilinear weights."""
    places = np.clip(places, 0, counts - 1)
    first = np.minimum(np.floor(places), np.maximum(counts - 2, 0)).astype(np.int64)
    (east, north), last = (places - first).T, np.minimum(first + 1, counts - 1)
    nodes = np.column_stack([first, last[:, 0], first[:, 1], first[:, 0], last[:, 1], last])
    weights = np.column_stack([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
    return nodes.reshape(-1, 4, 2), weights


def interpolate(values: Array, places: Array, *, nearest: bool = False) -> Array:
    """Read values (row, column) at places (n, 2), given as (column, row). A place is defined if its nearest node is."""
    if len(places) > _PLACES_AT_ONCE:
        blocks = np.array_split(places, -(-len(places) // _PLACES_AT_ONCE))
        return np.concatenate([interpolate(values, block, nearest=nearest) for block in blocks])
    counts = np.array(values.shape[::-1])
    is_inside = np.all((places >= -0.5 - 1e-6) & (places <= counts - 0.5 + 1e-6), axis=1)
    nodes, weights = corners_around(np.where(is_inside[:, None], np.round(places, 7), 0), counts)
    around = values[nodes[..., 1], nodes[..., 0]]
    # Cells often lie midway between nodes. Always choosing one side would shift a map of codes by half a step.
    leanings = _NEAR_TIE * np.modf(nodes.reshape(-1, 2) @ _R2_STEPS)[0].reshape(-1, 4) if nearest else 0
    closest = np.where(is_inside, around[np.arange(len(places)), (weights + leanings).argmax(axis=1)], np.nan)
    if nearest:
        return closest
    # About the nearest node, so that a constant stays exactly that.
    weights = np.where(np.isnan(around), 0, weights)
    return closest + np.nansum(weights * (around - closest[:, None]), axis=1) / np.maximum(weights.sum(axis=1), 1e-9)


def holds_codes(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool(np.all(known == np.round(known)) and len(np.unique(known)) <= _MOST_CODES)


@dataclass(frozen=True, eq=False)
class LatticeMap:
    values: Array  # (row, column), NaN where undefined
    origin: Array  # of the first node
    steps: Array  # (2, 2): from one column to the next, and from one row to the next

    @classmethod
    def turned(cls, values: Array, origin: Any, spacing: Any, rotation: float = 0.0) -> "LatticeMap":
        cosine, sine = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
        return cls(values, np.array(origin, float), np.array([[cosine, sine], [-sine, cosine]]) * np.c_[list(spacing)])

    @property
    def rotation(self) -> float:
        return round(math.degrees(math.atan2(self.steps[0, 1], self.steps[0, 0])), 5)

    def outermost(self) -> Array:
        """Give points around all that is defined."""
        rows, columns = (np.flatnonzero(np.isfinite(self.values).any(axis=axis))[[0, -1]] for axis in (1, 0))
        return self.origin + np.array([[column, row] for column in columns for row in rows]) @ self.steps

    def at(self, points: Array, *, nearest: bool = False) -> Array:
        return interpolate(self.values, (points - self.origin) @ np.linalg.inv(self.steps), nearest=nearest)


@dataclass(frozen=True, eq=False)
class ScatteredMap:
    """A map that is linear on the triangles between its points, and undefined beyond them."""

    points: Array
    values: Array
    rotation = 0.0

    @cached_property
    def _triangles(self) -> Delaunay:
        return Delaunay(self.points - self.points[0])

    def outermost(self) -> Array:
        return self.points

    def at(self, points: Array, *, nearest: bool = False) -> Array:
        local, triangles = np.nan_to_num(points - self.points[0], nan=1e30), self._triangles
        found = triangles.find_simplex(local, tol=1e-7)
        shares = np.einsum("nij,nj->ni", triangles.transform[found, :2], local - triangles.transform[found, 2])
        if nearest:
            values = self.values[KDTree(triangles.points).query(local)[1] % len(self.values)]
        else:
            values = (np.c_[shares, 1 - shares.sum(axis=1)] * self.values[triangles.simplices[found]]).sum(axis=1)
        return np.where(found < 0, np.nan, values)

    def as_lattice(self) -> LatticeMap | None:
        """Recover the lattice from which the points were exported, if any, so that a hole among them is undefined."""
        tree = KDTree(self.points)
        centre = self.points[tree.query(np.median(self.points, axis=0))[1]]
        offsets = self.points - centre
        near = offsets[tree.query(centre, k=min(40, len(offsets)))[1][1:]]
        across = [step for step in near if abs(step @ near[0]) < 0.02 * np.linalg.norm(step) * np.linalg.norm(near[0])]
        if not across:
            return None
        steps = np.array([near[0], across[0], -near[0], -across[0]])
        # The first step is the one that runs from east up to north, and the second lies to its left.
        angles = (np.arctan2(steps[:, 1], steps[:, 0]) + 1e-3) % (2 * np.pi)
        fit = np.vstack([steps[np.argsort(angles)[:2]], np.zeros(2)])
        for reach in (3, 30, 300, np.inf):  # coordinates are rounded, so the steps are refined from near to far
            nodes = np.c_[np.round((offsets - fit[2]) @ np.linalg.inv(fit[:2])), np.ones(len(offsets))]
            within = np.abs(nodes).max(axis=1) <= reach
            fit = np.linalg.lstsq(nodes[within], offsets[within])[0]
            if np.abs(nodes[within] @ fit - offsets[within]).max() > 0.03 * np.linalg.norm(near[0]):
                return None
        first, counts = nodes[:, :2].min(axis=0), np.ptp(nodes[:, :2], axis=0).astype(int) + 1
        if len(nodes) < _FILLED * counts.prod():
            return None
        values = np.full(counts[::-1], np.nan)
        values[tuple((nodes[:, :2] - first).astype(int).T[::-1])] = self.values
        return LatticeMap(values, centre + np.r_[first, 1] @ fit, fit[:2])


@dataclass(frozen=True, eq=False)
class TriangleMap(ScatteredMap):
    """A map on triangles of its own, which keep its holes, its faults and its outline."""

    triangles: Array  # (n, 3), the numbers of their points

    @cached_property
    def _faces(self) -> tuple[Array, shapely.STRtree]:
        """Give the triangles that do not stand upright."""
        shapes = shapely.polygons(self.points[self.triangles])
        lies = shapely.area(shapes) > 1e-9 * shapely.length(shapes) ** 2
        return self.triangles[lies], shapely.STRtree(shapes[lies])

    def overlap(self) -> float:
        """Give the share of the triangles that lie over or under another."""
        faces, tree = self._faces
        middles = shapely.points(self.points[faces[:: len(faces) // 1000 + 1]].mean(axis=1))
        return float(np.mean(np.bincount(tree.query(middles, "intersects")[0]) > 1)) if len(faces) else 1.0

    def at(self, points: Array, *, nearest: bool = False) -> Array:
        (faces, tree), values = self._faces, np.full(len(points), np.nan)
        rows, found = tree.query(shapely.points(np.nan_to_num(points, nan=1e30)), "dwithin", 1e-6)
        corners, own = self.points[faces[found]], self.values[faces[found]]
        sides = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
        shares = np.linalg.solve(sides, (points[rows] - corners[:, 0])[..., None])[..., 0]
        shares = np.c_[1 - shares.sum(axis=1), shares]
        values[rows] = own[np.arange(len(own)), shares.argmax(axis=1)] if nearest else (shares * own).sum(axis=1)
        return values


Map = LatticeMap | ScatteredMap


class Surface(Protocol):
    """A map, or something that is worked out from maps."""

    @property
    def rotation(self) -> float: ...

    def outermost(self) -> Array: ...

    def at(self, points: Array) -> Array: ...
