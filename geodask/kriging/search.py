"""Choosing the samples for each target: by an ellipsoid, octants, a limit for each well, and faults."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import inlined, kernel
from geodask.numerics.neighbours import STACK_SIZE, Tree, build_tree, find_nearest

_FEW = 100


@dataclass(frozen=True, eq=False)
class Search:
    points: Array  # (n, 3)
    metric: Array  # takes a lag to a space in which the search is a sphere
    neighbours: int
    radius: float = np.inf  # in that space
    fewest: int = 1
    per_octant: int | None = None
    per_well: int | None = None
    wells: Array | None = None  # a number from 0 for each sample
    faults: Array = field(default_factory=lambda: np.empty((0, 4)))  # vertical walls: x0, y0, x1, y1

    @cached_property
    def _tree(self) -> Tree:
        return build_tree(self.points @ self.metric.T)

    @property
    def takes_all(self) -> bool:
        is_limited = self.radius < np.inf or self.per_octant or self.per_well or len(self.faults)
        return self.neighbours >= len(self.points) >= self.fewest and not is_limited

    @property
    def is_small(self) -> bool:
        """Cross-validating so few samples takes NumPy less time than Numba takes to compile the kernels."""
        return len(self.points) <= _FEW and not (self.per_octant or self.per_well or len(self.faults))

    def find(self, targets: Array, barred: tuple[Array, Array] | None = None, before: Array | None = None) -> Array:
        """Rows (target, neighbour), nearest first and padded with −1.

        `barred` gives each sample and each target a group, and a target takes no sample of its own.
        With `before`, it takes only the rows below its number.
        """
        count, most = len(self.points), min(self.neighbours, len(self.points))
        groups, own = barred or (np.zeros(count, dtype=int), np.full(len(targets), -1))
        wells = np.arange(count) if self.wells is None else self.wells
        limits = (self.per_octant or most, self.per_well or most)
        rows = np.full((len(targets), most), -1)
        before = np.full(len(targets), count) if before is None else before
        # A sample on the ellipsoid is inside it, whatever the rounding.
        limit, reduced = self.radius**2 * (1 + 1e-9), targets @ self.metric.T
        if most and barred and self.is_small:
            distances = ((reduced[:, None] - self.points @ self.metric.T) ** 2).sum(axis=2)
            distances[(groups == own[:, None]) | (distances > limit) | (np.arange(count) >= before[:, None])] = np.inf
            nearest = np.argsort(distances, axis=1, kind="stable")[:, :most]
            rows = np.where(np.take_along_axis(distances, nearest, axis=1) < np.inf, nearest, -1)
        elif most:
            _select(
                rows, self._tree, self.points, targets, reduced, limit, limits, wells, groups, own, before, self.faults
            )
        rows[(rows >= 0).sum(axis=1) < self.fewest] = -1
        return rows


def fault_walls(lines: list) -> Array:
    """Make the walls that a search may not cross, from lines of (x, y) vertices."""
    return np.vstack([np.empty((0, 4)), *(np.hstack([line[:-1], line[1:]]) for line in map(np.asarray, lines))])


@inlined
def _is_cut_off(faults: Array, x: float, y: float, dx: float, dy: float) -> bool:
    for i in range(len(faults)):
        ax, ay, bx, by = faults[i, 0] - x, faults[i, 1] - y, faults[i, 2] - x, faults[i, 3] - y
        # A point on a fault belongs to one side of it, so that nothing leaks through.
        target_side, sample_side = ax * by - ay * bx > 0, (ax - dx) * (by - dy) - (ay - dy) * (bx - dx) > 0
        if target_side != sample_side and (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0:
            return True
    return False


@kernel
def _select(
    rows: Array,
    tree: Tree,
    points: Array,
    targets: Array,
    reduced: Array,
    limit: float,
    limits: tuple[int, int],
    wells: Array,
    groups: Array,
    own: Array,
    before: Array,
    faults: Array,
) -> None:
    count, most = len(points), rows.shape[1]
    found, distances, stack = np.empty(count, dtype=np.int64), np.empty(count), np.empty(STACK_SIZE, dtype=np.int64)
    in_well, in_octant, guess = np.zeros(wells.max() + 1, dtype=np.int64), np.zeros(8, dtype=np.int64), limit
    for t in range(len(targets)):
        x, y, z = reduced[t, 0], reduced[t, 1], reduced[t, 2]
        if t:  # the last target's neighbours are no farther than this, which spares most of the search
            step = np.sqrt((x - reduced[t - 1, 0]) ** 2 + (y - reduced[t - 1, 1]) ** 2 + (z - reduced[t - 1, 2]) ** 2)
            guess = min(limit, (np.sqrt(guess) + step) ** 2 * (1 + 1e-9))
        asked = most
        while True:
            seen, taken = find_nearest(tree, x, y, z, guess, found[:asked], distances, stack), 0
            in_octant[:] = 0
            for row in found[:seen]:
                dx, dy, dz = (
                    points[row, 0] - targets[t, 0],
                    points[row, 1] - targets[t, 1],
                    points[row, 2] - targets[t, 2],
                )
                octant = (dx > 0) + 2 * (dy > 0) + 4 * (dz > 0)
                is_free = in_octant[octant] < limits[0] and in_well[wells[row]] < limits[1]
                if (
                    taken < most
                    and is_free
                    and groups[row] != own[t]
                    and row < before[t]
                    and not _is_cut_off(faults, targets[t, 0], targets[t, 1], dx, dy)
                ):
                    rows[t, taken] = row
                    in_octant[octant] += 1
                    in_well[wells[row]] += 1
                    taken += 1
            for row in rows[t, :taken]:
                in_well[wells[row]] = 0
            is_exhausted = guess == limit and (seen < asked or asked >= min(count, 256 * most))
            if taken == most or is_exhausted:
                break
            asked, guess = min(4 * asked, count), limit
        guess = distances[seen - 1] if seen == most == taken else limit
