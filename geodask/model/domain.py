"""The cells of a grid that count."""

from dataclasses import dataclass

import numpy as np

from geodask.model.grid import Box, Grid
from geodask.model.polygons import Outline, inside_outline
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Domain:
    """A grid and its mask. A cell is active when its centre lies inside the outline, or when its flag is set."""

    grid: Grid
    outline: Outline | None = None
    flags: Array | None = None  # (z, y, x), or (1, y, x) for every layer

    def active(self, box: Box) -> Array | None:
        """Flags (z, y, x) for the box; None where all its cells are active."""
        if self.flags is not None:
            flags = self.flags[(box.flattened() if len(self.flags) == 1 else box).slices]
        elif self.outline is not None:
            flags = cells_inside(self.outline, self.grid, box)
        else:
            return None
        return None if flags.all() else np.broadcast_to(flags, box.array_shape)

    def areal(self) -> "Domain":
        flags = None if self.flags is None else self.flags.max(axis=0, keepdims=True)
        return Domain(self.grid.areal(), self.outline, flags)

    @property
    def is_masked(self) -> bool:
        return self.outline is not None or self.flags is not None

    def covers(self, x: Array, y: Array) -> Array:
        """Flags (y, x) for a lattice of places on the grid, in plan."""
        if self.flags is None:
            return inside_outline(self.outline, x, y) if self.outline else np.ones((len(y), len(x)), dtype=bool)
        lower, grid = self.grid.corners[0], self.grid
        i, j = (
            ((at - lower[n]) // grid.spacing[n]).astype(int).clip(0, grid.shape[n] - 1) for n, at in enumerate((x, y))
        )
        return self.flags.max(axis=0)[np.ix_(j, i)]

    def count(self, box: Box) -> int:
        flags = self.active(box)
        return box.size if flags is None else int(np.count_nonzero(flags))


def cells_inside(outline: Outline, grid: Grid, box: Box) -> Array:
    """Flags (y, x) for the columns of the box."""
    x, y = (grid.axis(axis)[box.start[axis] : box.stop[axis]] for axis in (0, 1))
    return inside_outline(outline, x, y)


def domain_around(points: Array) -> Domain:
    """One cell that holds them all, for steps that need the area of interest."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    return Domain(Grid([1] * points.shape[1], (lower + upper) / 2, np.where(upper > lower, upper - lower, 1.0)))
