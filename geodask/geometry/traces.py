"""A fault's line in plan, and how it is found from sticks, triangles or a polygon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.numerics.arrays import Array

_STEEP = 0.25  # depth over distance in plan, beyond which a line runs down a fault and not along it
_NEARLY_CLOSED = 0.15  # of a line's length, that its ends may lie apart
_ALONG_A_POLYGON, _FEWEST_TRIANGLES = 60, 2000
_LEAST_DIP = 0.55  # depth over distance, of one fault between two of its lines
_SLACK = 0.05  # of a fault's length: a gap or a kink that means nothing
_LEAP = 8  # times the usual gap between sticks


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


def _is_steep(steps: Array) -> Array:
    return np.abs(steps[..., 2]) > _STEEP * np.hypot(steps[..., 0], steps[..., 1])


def sticks_among(lines: Sequence[Array]) -> list[Array]:
    """Give the lines that run down the fault, if most do."""
    known = [line[np.isfinite(line[:, 2])] for line in lines if len(line) > 1]
    sticks = [
        line for line in known if len(line) > 1 and _is_steep(line[-1] - line[0]) and _is_steep(np.ptp(line, axis=0))
    ]
    return sticks if 2 * len(sticks) > len(known) > 1 else []


def cut_of_lines(lines: Sequence[Array], level: Level, *, are_one: bool = False) -> Cut:
    """The lines are (n, 3), with NaN for no depth: sticks, polygons, the two sides of one, or the trace itself.

    Unless they `are_one` fault by their name, they must be so by their shape.
    """
    if sticks := sticks_among(lines):
        return _of_sticks(sticks, level)
    lines = [line for line in lines if np.ptp(line[:, :2], axis=0).any()]
    if not lines or any(np.mean(_is_steep(np.diff(line, axis=0))) > 0.5 for line in lines):
        raise InputError(
            "it has single points or one stick, or nothing tells where each stick ends. Give two sticks or more, "
            "numbered in a column called stick."
        )
    if len(lines) == 2 and _are_sides(*lines):
        return _between(*(shapely.LineString(line[:, :2]) for line in lines))
    cuts = [_between(*_sides_of(line[:, :2])) if _is_ring(line) else vertical_cut(line[:, :2]) for line in lines]
    found = cuts[0] if len(cuts) == 1 else _of_stacked(lines, cuts, level) or _chained(cuts, may_jump=are_one)
    if not found:
        raise InputError(
            f"its {len(lines)} lines are no sticks, and do not make one fault. Say which is meant: "
            "where = { part = 1 } is the first in the file."
        )
    return found


def _is_ring(line: Array) -> bool:
    length = np.hypot(*np.diff(line[:, :2], axis=0).T).sum()
    return bool(len(line) > 3 and np.hypot(*(line[0] - line[-1])[:2]) < _NEARLY_CLOSED * length)


def _dips_to(line: Array, other: Array) -> bool:
    """Tell whether the shorter of two lines lies up or down a fault's dip from the other."""
    short, long = sorted((shapely.linestrings(each) for each in (line, other)), key=shapely.length)
    own = short.interpolate(np.linspace(0, 1, _ALONG_A_POLYGON), normalized=True)
    facing = long.interpolate(long.project(own))
    drop = np.abs(np.median(shapely.get_z(own) - shapely.get_z(facing)))
    return bool(drop > _LEAST_DIP * np.median(shapely.distance(own, facing)))


def _are_sides(one: Array, other: Array) -> bool:
    """They lie close all along, and either meet at a tip or are the cuts of one horizon on a dipping fault."""
    plans = [shapely.LineString(line[:, :2]) for line in (one, other)]
    width = plans[0].hausdorff_distance(plans[1])
    if _is_ring(one) or _is_ring(other) or width > _NEARLY_CLOSED * plans[0].length:
        return False
    return plans[0].boundary.distance(plans[1].boundary) <= 0.2 * width or _dips_to(one, other)


def _of_stacked(lines: Sequence[Array], cuts: Sequence[Cut], level: Level) -> Cut | None:
    """Of one fault's lines at several horizons, take the nearest, and move it toward that across the level."""
    if not all(np.isfinite(line).all() for line in lines):
        return None
    depths = np.array([line[:, 2].mean() for line in lines])
    middles = [np.c_[cut.points, np.full(len(cut.points), z)] for cut, z in zip(cuts, depths, strict=True)]
    if not all(_dips_to(middles[a], middles[b]) for a, b in pairwise(np.argsort(depths))):
        return None
    misses = np.array([z - level(cut.points).mean() for cut, z in zip(cuts, depths, strict=True)])
    first, *others = np.argsort(np.abs(misses))
    second = next((n for n in others if misses[n] * misses[first] < 0), None)
    if second is None:
        return cuts[first]
    own, other = cuts[first].points, Trace.through(cuts[second].points, np.ptp(cuts[second].points, axis=0).max() / 50)
    along, across = other.locate(own)
    share = misses[first] / (misses[first] - misses[second])
    return cuts[first]._replace(points=own - share * across[:, None] * other.normals_at(along))


def _chained(cuts: Sequence[Cut], *, may_jump: bool) -> Cut | None:
    """Join pieces end to end, from the longest, if each goes on the way that the last went."""

    def heading(rows: Array) -> Array:
        return np.asarray((step := rows[-1, :2] - rows[len(rows) * 3 // 4 - 1, :2]) / max(np.hypot(*step), 1e-9))

    chain, *rest = sorted(map(np.column_stack, cuts), key=lambda rows: -np.hypot(*np.ptp(rows[:, :2], axis=0)))
    slack = _SLACK * np.hypot(*np.ptp(chain[:, :2], axis=0))
    while rest:
        ends = np.array([piece[[0, -1], :2] for piece in rest])
        gaps = np.linalg.norm(ends[:, :, None] - chain[[-1, 0], :2], axis=3)
        number, its_end, own_end = np.unravel_index(gaps.argmin(), gaps.shape)
        chain, piece = chain[:: 1 - 2 * own_end], rest.pop(number)[:: 1 - 2 * its_end]
        if shapely.distance(shapely.points(piece[:, :2]), shapely.LineString(chain[:, :2])).max() < slack / 10:
            continue
        ahead = (piece[:, :2] - chain[-1, :2]) @ heading(chain)
        is_reached = gaps.min() < slack or (may_jump and ahead[0] > 0.7 * gaps.min())
        if not is_reached or heading(chain) @ heading(piece[::-1]) > 0:
            return None
        chain = np.vstack([chain, piece[np.argmax(ahead > 0) :]])
    return Cut(chain[:, :2], chain[:, 2:4], chain[:, 4])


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
    _check_one_line(points[reaches][order])
    return Cut(points[reaches][order], leanings[reaches][order], np.zeros(len(order)))


def _along_the_strike(points: Array) -> Array:
    """Sticks that were added later stand last in their file."""
    centred = points - points.mean(axis=0)
    orders = [np.arange(len(points)), np.argsort(centred @ np.linalg.svd(centred)[2][0], kind="stable")]
    return min(orders, key=lambda order: np.hypot(*np.diff(points[order], axis=0).T).sum().round(3))


def _check_one_line(points: Array) -> None:
    """From one fault's sticks to another's, the line turns back or leaps."""
    gaps = np.hypot(*np.diff(points, axis=0).T)
    outline = shapely.simplify(shapely.LineString(points), _SLACK * np.hypot(*np.ptp(points, axis=0)))
    steps = np.diff(shapely.get_coordinates(outline), axis=0)
    turns_back = np.any((steps[1:] * steps[:-1]).sum(axis=1) < -0.1 * np.hypot(*steps[1:].T) * np.hypot(*steps[:-1].T))
    if turns_back or gaps.max() > max(0.3 * gaps.sum(), _LEAP * np.median(gaps)):
        raise InputError(
            "its sticks do not follow one line, so they seem to be of several faults. Name each in a column called "
            "fault, or save each on its own."
        )


def _quartered(triangles: Array) -> Array:
    middles = (triangles + np.roll(triangles, -1, axis=1)) / 2
    return np.concatenate([triangles, middles], axis=1)[:, [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]]].reshape(
        -1, 3, 3
    )


def cut_of_triangles(triangles: Array, level: Level) -> Cut:
    """The triangles are (n, 3, 3). The cut is their contour of no height above the level."""
    while len(triangles) < _FEWEST_TRIANGLES:  # the level is not flat across a large one
        triangles = _quartered(triangles)
    depths, levels = triangles[..., 2], level(triangles[..., :2].reshape(-1, 2)).reshape(-1, 3)
    below, height = depths - levels, float(np.ptp(depths))
    if not height > 0 or max(below.min(), -below.max()) > 0.5 * height:
        raise InputError(
            f"it runs from {depths.min():.0f} to {depths.max():.0f}, and the reservoir lies at about "
            f"{np.median(levels):.0f}. Give a fault that reaches it, in depth and in grid.unit."
        )
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    if np.hypot(*normals[:, :2].T).sum() < _STEEP * np.abs(normals[:, 2]).sum():
        raise InputError("it is too flat for a fault, and seems to be a horizon. Check the path.")
    leanings = -normals[:, :2] * (normals[:, 2] / np.maximum((normals[:, :2] ** 2).sum(axis=1), 1e-12))[:, None]
    # One that stops just short of the level is cut near its edge, and continued down its dip.
    short = np.clip(0, *np.quantile(below, [0.1, 0.9])) if below.min() * below.max() >= 0 else 0.0
    below = below - short + 1e-7 * height
    rows = np.flatnonzero(np.ptp(1 * (below > 0), axis=1))
    corners = np.concatenate([triangles[rows, :, :2], below[rows, :, None]], axis=2)
    corners = np.take_along_axis(corners, np.argsort(below[rows], axis=1)[..., None], axis=1)
    is_upper = corners[:, 1, 2:] > 0  # the cut passes above the middle corner
    edges = [(corners[:, 0], corners[:, 2]), [np.where(is_upper, corners[:, n], corners[:, n + 1]) for n in (0, 1)]]
    ends = np.stack([(a + (b - a) * a[:, 2:] / (a - b)[:, 2:])[:, :2] for a, b in edges], axis=1).round(3)
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ends))) if len(rows) else []
    cuts, tree = [], KDTree(ends.mean(axis=1))
    for points in (shapely.get_coordinates(line) for line in lines if not line.is_closed):
        own = leanings[rows[tree.query(points)[1]]]
        cuts.append(Cut(points - short * own, own, np.zeros(len(points))))
    if not (found := _chained(cuts, may_jump=True) if cuts else None):
        raise InputError("its triangles do not cut the reservoir in one line. Save each fault or branch on its own.")
    return found
