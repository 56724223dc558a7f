"""The cells of a grid that count."""

from dataclasses import dataclass

import numpy as np

from geodask.model.grid import Box, Grid
from geodask.model.polygons import inside
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Domain:
    """A grid and its mask. A cell is active when its centre lies inside the outline."""

    grid: Grid
    outline: list[Array] | None = None

    def active(self, box: Box) -> Array | None:
        """Flags (z, y, x) for the box; None where all its cells are active."""
        if self.outline is None:
            return None
        flags = cells_inside(self.outline, self.grid, box)
        return None if flags.all() else np.broadcast_to(flags, box.array_shape)

    def areal(self) -> "Domain":
        return Domain(self.grid.areal(), self.outline)

    def count(self, box: Box) -> int:
        flags = self.active(box)
        return box.size if flags is None else int(np.count_nonzero(flags))


def cells_inside(rings: list[Array], grid: Grid, box: Box) -> Array:
    """Flags (y, x) for the columns of the box."""
    x, y = (grid.axis(axis)[box.start[axis] : box.stop[axis]] for axis in (0, 1))
    return inside(rings, x, y)


def domain_around(points: Array) -> Domain:
    """One cell that holds them all, for steps that need the area of interest."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    return Domain(Grid([1] * points.shape[1], (lower + upper) / 2, np.where(upper > lower, upper - lower, 1.0)))
