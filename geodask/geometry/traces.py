"""A fault's line in plan, and how it is found from sticks, triangles or a polygon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.numerics.arrays import Array

_STEEP = 0.25  # depth over distance in plan, beyond which a line runs down a fault and not along it
_NEARLY_CLOSED = 0.15  # of a line's length, that its ends may lie apart
_ALONG_A_POLYGON = 60


@dataclass(frozen=True, eq=False)
class Trace:
    """`along` counts from its first vertex, and `across` is positive on its left. Beyond its ends it goes straight."""

    vertices: Array  # (n, 2)

    @classmethod
    def through(cls, points: Array, step: float) -> "Trace":
        """Add vertices until none is more than `step` from the next."""
        return cls(
            shapely.get_coordinates(
                shapely.segmentize(shapely.remove_repeated_points(shapely.LineString(points), step / 100), step)
            )
        )

    @cached_property
    def along(self) -> Array:
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))]

    @property
    def length(self) -> float:
        return float(self.along[-1])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.vertices)

    @cached_property
    def _tangents(self) -> Array:
        return np.diff(self.vertices, axis=0) / np.diff(self.along)[:, None]

    @cached_property
    def normals(self) -> Array:
        """At the vertices, to the left."""
        tangents = np.vstack([self._tangents[:1], self._tangents]) + np.vstack([self._tangents, self._tangents[-1:]])
        return tangents[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*tangents.T), 1e-9)[:, None]

    def normals_at(self, along: Array) -> Array:
        return np.column_stack([np.interp(along, self.along, each) for each in self.normals.T])

    def near(self, points: Array, reach: float) -> Array:
        """Give the rows of the points within about `reach`."""
        low, high = self.vertices.min(axis=0) - reach, self.vertices.max(axis=0) + reach
        rows = np.flatnonzero(np.all((points >= low) & (points <= high), axis=1))
        return rows[np.isfinite(self._tree.query(points[rows], distance_upper_bound=reach)[0])]

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Give `along` and `across`."""
        nearest, last = self._tree.query(points)[1], len(self.vertices) - 2
        pieces = np.clip([nearest - 1, nearest], 0, last)
        offsets, tangents = points - self.vertices[pieces], self._tangents[pieces]
        ahead = (offsets * tangents).sum(axis=2)
        ahead = np.where(pieces > 0, np.maximum(ahead, 0), ahead)
        ahead = np.where(pieces < last, np.minimum(ahead, np.diff(self.along)[pieces]), ahead)
        misses = offsets - ahead[..., None] * tangents
        best = np.hypot(misses[..., 0], misses[..., 1]).argmin(axis=0), np.arange(len(points))
        along, misses = (self.along[pieces] + ahead)[best], misses[best]
        # Rounded, so that the centres on a fault all fall to one side.
        return along, np.copysign(np.hypot(*misses.T), (misses * self.normals_at(along)).sum(axis=1)).round(6)


class Cut(NamedTuple):
    """Where a fault meets the reservoir. Each array has a row for each point."""

    points: Array
    leanings: Array  # (n, 2): how far the plane moves in plan for each unit of depth
    widths: Array  # of a polygon


Level = Callable[[Array], Array]  # the reservoir's depth at points in plan


def vertical_cut(points: Array) -> Cut:
    return Cut(points, np.zeros_like(points), np.zeros(len(points)))


def cut_of_lines(lines: Sequence[Array], level: Level) -> Cut:
    """The lines are (n, 3), with NaN for no depth: sticks, a polygon, its two sides, or the trace itself."""
    drops, spans = np.transpose([(np.ptp(line[:, 2]), np.hypot(*np.ptp(line[:, :2], axis=0))) for line in lines])
    if np.mean(drops > _STEEP * spans) > 0.5 and len(lines) > 1:
        return _of_sticks([line for line in lines if np.ptp(line[:, 2]) > 0], level)
    plans = [shapely.LineString(line[:, :2]) for line in lines if len(line) > 1]
    if len(plans) == 1:
        points = shapely.get_coordinates(plans[0])
        is_ring = len(points) > 3 and np.hypot(*(points[0] - points[-1])) < _NEARLY_CLOSED * plans[0].length
        return _between(*_sides_of(points)) if is_ring else vertical_cut(points)
    are_sides = len(plans) == 2 and not shapely.is_closed(plans).any()
    if are_sides and plans[0].hausdorff_distance(plans[1]) < 0.5 * plans[0].length:
        return _between(*plans)
    raise InputError(
        f"it has {len(lines)} lines that are not steep enough for sticks. Give one fault's sticks, or its one polygon "
        "at the reservoir's level."
    )


def _sides_of(ring: Array) -> tuple[shapely.LineString, shapely.LineString]:
    """Part a polygon at its tips: the two vertices that are farthest apart."""
    first = np.hypot(*(ring - ring[np.hypot(*(ring - ring.mean(axis=0)).T).argmax()]).T).argmax()
    ring = np.roll(ring, -first, axis=0)
    second = np.hypot(*(ring - ring[0]).T).argmax()
    return shapely.LineString(ring[: second + 1]), shapely.LineString(np.vstack([ring[second:], ring[:1]]))


def _between(one: shapely.LineString, other: shapely.LineString) -> Cut:
    shares = np.linspace(0, 1, _ALONG_A_POLYGON)
    first, second = (shapely.get_coordinates(each.interpolate(shares, normalized=True)) for each in (one, other))
    second = min(second, second[::-1], key=lambda points: np.abs(points - first).sum())
    middles = shapely.points((first + second) / 2)
    # The nearest points of both sides, which face each other even where a polygon's ends are square.
    first, second = (shapely.get_coordinates(each.interpolate(each.project(middles))) for each in (one, other))
    return vertical_cut((first + second) / 2)._replace(widths=np.hypot(*(first - second).T))


def _of_sticks(sticks: Sequence[Array], level: Level) -> Cut:
    sticks = [stick[np.unique(stick[:, 2], return_index=True)[1]] for stick in sticks]
    points = np.array([stick[:, :2].mean(axis=0) for stick in sticks])
    leanings = np.zeros_like(points)
    for _ in range(3):  # the level depends on the place
        for row, (stick, depth) in enumerate(zip(sticks, level(points), strict=True)):
            below = np.clip(np.searchsorted(stick[:, 2], depth), 1, len(stick) - 1)
            step = stick[below] - stick[below - 1]
            leanings[row] = step[:2] / step[2]
            points[row] = stick[below, :2] + leanings[row] * (depth - stick[below, 2])
    tops, bases = np.transpose([stick[[0, -1], 2] for stick in sticks])
    misses = np.maximum(tops - level(points), level(points) - bases)
    reaches = misses < 0.5 * (bases - tops)
    if reaches.sum() < 2:
        raise InputError(
            f"its sticks run from {tops.min():.0f} to {bases.max():.0f}, and the reservoir lies at about "
            f"{np.median(level(points)):.0f}. Give two or more that reach it, in depth and in grid.unit."
        )
    order = _along_the_strike(points[reaches])
    return Cut(points[reaches][order], leanings[reaches][order], np.zeros(len(order)))


def _along_the_strike(points: Array) -> Array:
    """Sticks that were added later stand last in their file."""
    centred = points - points.mean(axis=0)
    orders = [np.arange(len(points)), np.argsort(centred @ np.linalg.svd(centred)[2][0], kind="stable")]
    return min(orders, key=lambda order: np.hypot(*np.diff(points[order], axis=0).T).sum().round(3))


def cut_of_triangles(triangles: Array, level: Level) -> Cut:
    """The triangles are (n, 3, 3). Each that a flat cut meets gives a stick down its dip."""
    depths = triangles[..., 2]
    usual = float(np.median(level(triangles[:, :, :2].mean(axis=1))))
    height = float(np.ptp(depths))
    if not height or max(depths.min() - usual, usual - depths.max()) > 0.5 * height:
        raise InputError(
            f"it runs from {depths.min():.0f} to {depths.max():.0f}, and the reservoir lies at about {usual:.0f}. "
            "Give a fault that reaches it, in depth and in grid.unit."
        )
    depth = np.clip(usual, depths.min() + 0.05 * height, depths.max() - 0.05 * height) + 1e-7 * height
    triangles = triangles[np.ptp(1 * (depths > depth), axis=1) > 0]
    triangles = np.take_along_axis(triangles, np.argsort(triangles[..., 2], axis=1)[..., None], axis=1)
    is_upper = (triangles[:, 1, 2] > depth)[:, None]  # the cut passes above the middle corner
    edges = [
        (triangles[:, 0], triangles[:, 2]),
        tuple(np.where(is_upper, triangles[:, n], triangles[:, n + 1]) for n in (0, 1)),
    ]
    ends = np.stack([a + (b - a) * ((depth - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None] for a, b in edges], axis=1)[
        ..., :2
    ]
    line = max(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ends.round(3)))), key=shapely.length)
    points = shapely.get_coordinates(line)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    leanings = -normals[:, :2] * (normals[:, 2] / np.maximum((normals[:, :2] ** 2).sum(axis=1), 1e-12))[:, None]
    leanings = leanings[KDTree(ends.mean(axis=1)).query(points)[1]]
    moved = points
    for _ in range(3):
        moved = points + leanings * (level(moved) - depth)[:, None]
    return Cut(moved, leanings, np.zeros(len(points)))
