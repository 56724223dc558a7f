"""Regular grids, and boxes of their cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.numerics.arrays import Array, as_floats, in_three_dimensions

Triple: TypeAlias = tuple[int, int, int]
AXES = ("x", "y", "z")


def triple(values: Sequence[int] | Array, fill: int = 1) -> Triple:
    x, y, z = (*(int(value) for value in values), fill, fill)[:3]
    return x, y, z


class Box(NamedTuple):
    """Cells from `start` up to `stop`, in x, y, z order. A box may reach outside its grid."""

    start: Triple
    stop: Triple

    @classmethod
    def around(cls, cells: Array) -> "Box":
        return cls(triple(cells.min(axis=0)), triple(cells.max(axis=0) + 1))

    @property
    def counts(self) -> Triple:
        return triple([stop - start for start, stop in zip(self.start, self.stop, strict=True)])

    @property
    def array_shape(self) -> Triple:
        """Arrays run z, y, x, so that x is contiguous."""
        return triple(self.counts[::-1])

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(self.start[axis], self.stop[axis]) for axis in (2, 1, 0))

    def slices_in(self, outer: "Box") -> tuple[slice, ...]:
        """Where this box lies in an array that covers `outer`."""
        shift = np.array(outer.start)
        return Box(triple(self.start - shift), triple(self.stop - shift)).slices

    def holds(self, cells: Array) -> Array:
        return np.all((cells >= self.start) & (cells < self.stop), axis=1)

    def flat_index(self, cells: Array) -> Array:
        return np.ravel_multi_index(tuple((cells - self.start).T[::-1]), self.array_shape)

    def cells(self) -> Array:
        """The (x, y, z) index of every cell, in array order."""
        return np.indices(self.array_shape).reshape(3, -1)[::-1].T + self.start

    def grown(self, margin: Array) -> "Box":
        return Box(triple(self.start - margin), triple(self.stop + margin))

    def overlap(self, other: "Box") -> "Box":
        """Give the box that both share, which has a size of 0 if there is none."""
        start = np.maximum(self.start, other.start)
        return Box(triple(start), triple(np.maximum(start, np.minimum(self.stop, other.stop))))

    def flattened(self) -> "Box":
        """The same area, one layer thick."""
        return Box((*self.start[:2], 0), (*self.stop[:2], 1))

    def with_layers(self, count: int) -> "Box":
        return Box((*self.start[:2], 0), (*self.stop[:2], count))

    def split(self, counts: Sequence[int]) -> list["Box"]:
        """Boxes of at most `counts` cells that cover this one, x fastest."""
        x, y, z = (range(*limits) for limits in zip(self.start, self.stop, counts, strict=True))
        starts = [(i, j, k) for k in z for j in y for i in x]
        return [Box(start, triple(np.minimum(np.add(start, counts), self.stop))) for start in starts]


def group_cells(cells: Array, counts: Sequence[int]) -> list[Array]:
    """The rows of the cells in each box of a lattice of boxes of `counts` cells."""
    if not len(cells):
        return []
    groups = np.unique(cells // np.array(counts), axis=0, return_inverse=True)[1]
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


@dataclass(frozen=True, init=False)
class Grid:
    """A regular 2-D or 3-D grid. All three arguments run x, y(, z); `origin` is the first cell's centre.

    >>> Grid(shape=(4, 3), origin=(5, 5), spacing=(10, 10)).axis(0)
    array([ 5., 15., 25., 35.])
    """

    shape: tuple[int, ...]
    origin: tuple[float, ...]
    spacing: tuple[float, ...]

    def __init__(self, shape: ArrayLike, origin: ArrayLike, spacing: ArrayLike) -> None:
        counts, first, step = (
            as_floats(value, name) for value, name in ((shape, "shape"), (origin, "origin"), (spacing, "spacing"))
        )
        if counts.shape not in ((2,), (3,)) or not counts.shape == first.shape == step.shape:
            raise InputError("shape, origin and spacing must each hold 2 numbers (x, y), or each 3 (x, y, z).")
        if not np.all(np.isfinite(counts) & (counts >= 1) & (counts == np.round(counts))):
            raise InputError(f"shape counts cells, so it needs whole numbers of 1 or more, not {shape!r}.")
        if not np.all(np.isfinite(first) & np.isfinite(step) & (step > 0)):
            raise InputError(f"origin must be finite and spacing above 0, not {origin!r} and {spacing!r}.")
        object.__setattr__(self, "shape", tuple(int(count) for count in counts))
        object.__setattr__(self, "origin", tuple(first.tolist()))
        object.__setattr__(self, "spacing", tuple(step.tolist()))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dims(self) -> tuple[str, ...]:
        """The names of an array's axes: (z,) y, x."""
        return AXES[: self.ndim][::-1]

    @property
    def box(self) -> Box:
        return Box((0, 0, 0), triple(self.shape))

    @property
    def steps(self) -> Array:
        """The spacing in three dimensions; 0 along z in 2-D."""
        return in_three_dimensions(np.array(self.spacing))

    @property
    def corners(self) -> tuple[Array, Array]:
        """The outer edges of the first and the last cell."""
        lower = np.array(self.origin) - np.array(self.spacing) / 2
        return lower, lower + np.array(self.shape) * self.spacing

    def axis(self, index: int) -> Array:
        """Cell centres along x (0), y (1) or z (2)."""
        return self.origin[index] + self.spacing[index] * np.arange(self.shape[index])

    def in_cells(self, lengths: Array) -> Array:
        """Lengths along x, y and z as whole cells, rounded up; infinity becomes a huge number."""
        cells = np.ceil(np.minimum(lengths[: self.ndim] / self.spacing, 2**30) - 1e-9)
        return in_three_dimensions(cells.astype(np.int64))

    def coordinates(self) -> dict[str, Array]:
        return {AXES[index]: self.axis(index) for index in range(self.ndim)}

    def areal(self) -> "Grid":
        return Grid(self.shape[:2], self.origin[:2], self.spacing[:2])

    def locate(self, coords: Array) -> Array:
        """The (x, y, z) index of the cell around each point, on the grid continued without end.

        A point on an edge goes to the higher cell, except on the grid's outer edge, which is inside.
        """
        # Rounding first makes the choice on an edge the same at UTM coordinates as near the origin.
        position = np.round((coords - self.origin) / self.spacing + 0.5, 6)
        cells = np.floor(np.clip(position, -(2**40), 2**40)) - (position == self.shape)
        return in_three_dimensions(cells.astype(np.int64))
