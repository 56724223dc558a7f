"""The pieces into which polygons cut the columns of a grid."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import shapely

from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array

# In cells. An edge that runs along the cells' own then cuts no slivers from them, however the grid is turned.
_DECIMALS = 7
_BESIDE = 3.5  # cells: as far as a piece at an outline bears on the columns at a trace


class Cut(NamedTuple):
    columns: Array  # (piece, 2)
    shares: Array  # of the column's area
    points: Array  # (piece, 2): one inside each, in cells from the grid's corner
    outlines: Sequence[Outline]  # likewise in cells

    @property
    def is_inside(self) -> Array:
        """Give flags (outline, piece)."""
        flags = np.array([holds(outline, self.points) for outline in self.outlines], dtype=bool)
        return flags.reshape(len(self.outlines), len(self.points))

    def whole(self, columns: Array) -> "Cut":
        """Add those of some columns that are not cut, each as one piece."""
        new = columns[rows_in(self.columns, columns) < 0]
        shares, points = np.r_[self.shares, np.ones(len(new))], np.vstack([self.points, new + 0.5])
        return Cut(np.vstack([self.columns, new]), shares, points, self.outlines)


def cut_columns(outlines: Sequence[Outline], grid: Grid, traces: Sequence[Array] = ()) -> Cut:
    """Give all the pieces of each column that an outline crosses, or one of the `traces` near the first outline."""
    in_cells = [[[_in_cells(ring, grid) for ring in rings] for rings in outline] for outline in outlines]
    rings = [shapely.LinearRing(ring) for outline in in_cells for rings in outline for ring in rings]
    if traces:
        beside = shapely.MultiLineString([ring for part in in_cells[0] for ring in part]).buffer(_BESIDE)
        rings += [shapely.LineString(_in_cells(trace, grid)) & beside for trace in traces]
    lines = shapely.get_parts(shapely.clip_by_rect(np.array(rings, dtype=object), -1, -1, *np.add(grid.shape[:2], 1)))
    x, y = _columns_near(lines, grid).T
    walls = shapely.boundary(shapely.box(x, y, x + 1, y + 1))
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all([*lines, *walls]))))
    points, shares = shapely.get_coordinates(shapely.point_on_surface(faces)), shapely.area(faces)

    columns, width = np.floor(points).astype(np.int64), grid.shape[0]
    is_piece = (points[:, 0] > 0) & (points[:, 0] < width) & np.isin(columns @ [1, width], x + width * y)
    columns, shares, points = columns[is_piece], shares[is_piece], points[is_piece]
    _, groups, counts = np.unique(columns @ [1, width], return_inverse=True, return_counts=True)
    is_cut = counts[groups] > 1
    return Cut(columns[is_cut], shares[is_cut], points[is_cut], in_cells)


def holds(outline: Outline, points: Array) -> Array:
    """Tell which points (n, 2) lie inside, by the even-odd rule."""

    def within(ring: Array) -> Array:
        shapely.prepare(polygon := shapely.Polygon(ring[:, :2]))
        return shapely.contains_xy(polygon, points)

    return reduce(np.logical_or, (reduce(np.logical_xor, map(within, rings)) for rings in outline))


def _in_cells(ring: Array, grid: Grid) -> Array:
    return np.round((ring[:, :2] - grid.corners[0][:2]) / grid.spacing[:2], _DECIMALS)


def _columns_near(lines: Array, grid: Grid) -> Array:
    """No point of a line is over a quarter of a cell from a vertex, once its steps are half a cell."""
    vertices = shapely.get_coordinates(shapely.segmentize(lines, 0.5))
    around = np.floor(vertices[:, None] + 0.25 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])).reshape(-1, 2)
    return np.unique(around[np.all((around >= 0) & (around < grid.shape[:2]), axis=1)], axis=0).astype(np.int64)
