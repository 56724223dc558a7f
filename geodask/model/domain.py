"""The cells of a grid that count."""

from dataclasses import dataclass

import numpy as np

from geodask.model.grid import Box, Grid, triple
from geodask.model.polygons import Outline, inside_outline
from geodask.model.spacing import even_points
from geodask.numerics.arrays import Array

_MOST_ACROSS = 1024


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

    def holds(self, cells: Array) -> Array:
        """Tell which of some cells are active. Those outside the grid are not."""
        inside = self.grid.box.holds(cells)
        x, y, z = cells[inside].T
        if self.flags is not None:
            inside[inside] = self.flags[z % len(self.flags), y, x]
        elif self.outline is not None and len(x):
            (columns, column_of), (rows, row_of) = (np.unique(along, return_inverse=True) for along in (x, y))
            lattice = inside_outline(self.outline, self.grid.axis(0)[columns], self.grid.axis(1)[rows])
            inside[inside] = lattice[row_of, column_of]
        return inside

    def active_values(self, values: Array) -> Array:
        """Give the active cells of values (z, y, x). Those of one layer count where any layer is active."""
        domain = self if len(values) > 1 else self.areal()
        active = domain.active(domain.grid.box)
        return values.ravel() if active is None else values[active]

    def active_box(self) -> Box:
        """Give a box around the active cells."""
        whole = self.grid.box
        if self.flags is not None:
            x, y, z = (np.flatnonzero(self.flags.any(axis=others)) for others in ((0, 1), (0, 2), (1, 2)))
            layers = z if len(self.flags) > 1 else [0, whole.stop[2] - 1]
            return Box.around(np.array([[x[0], y[0], layers[0]], [x[-1], y[-1], layers[-1]]]))
        if self.outline is not None:
            vertices = np.concatenate([ring for rings in self.outline for ring in rings])
            in_cells = (vertices - self.grid.origin[:2]) / self.grid.spacing[:2]
            first, last = np.ceil(in_cells.min(axis=0)), np.floor(in_cells.max(axis=0))
            return Box(triple(first, fill=0), triple(last + 1, fill=whole.stop[2])).overlap(whole)
        return whole

    def some_cells(self, count: int) -> Array:
        """Give about so many active cells, spread evenly; or all, if there are no more."""
        box, tried = self.active_box(), count
        if box.size <= count:
            return box.cells()[self.holds(box.cells())]
        for _ in range(3):
            cells = box.start + (even_points(tried, 3) * box.counts).astype(np.int64)
            # Rounded to a lattice in plan, so that a polygon is tested on few rows and columns.
            steps = np.maximum(np.array([*box.counts[:2], 1]) // _MOST_ACROSS, 1)
            cells = cells - (cells - box.start) % steps
            cells = cells[self.holds(cells)]
            if 2 * len(cells) > count:
                break
            tried = min(tried * count // max(len(cells), 1), _MOST_ACROSS**2)
        return cells[:count]

    def count(self, box: Box) -> int:
        flags = self.active(box)
        return box.size if flags is None else int(np.count_nonzero(flags))


def cells_inside(outline: Outline, grid: Grid, box: Box) -> Array:
    """Flags (y, x) for the columns of the box."""
    x, y = (grid.axis(axis)[box.start[axis] : box.stop[axis]] for axis in (0, 1))
    return inside_outline(outline, x, y)


def domain_around(points: Array) -> Domain:
    """Give a domain of one cell that holds all the points, for steps that need the area of interest."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    return Domain(Grid([1] * points.shape[1], (lower + upper) / 2, np.where(upper > lower, upper - lower, 1.0)))
