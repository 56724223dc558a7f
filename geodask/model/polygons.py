"""Which cells of a grid lie inside a polygon."""

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodask.numerics.arrays import Array, as_floats

# Pieces that may overlap, each a list of rings.
Outline: TypeAlias = list[list[Array]]


def encloses_area(ring: Array) -> bool:
    return len(ring) >= 3 and np.linalg.matrix_rank(ring - ring[0], rtol=1e-9) == 2


def inside_outline(outline: Outline, x: ArrayLike, y: ArrayLike) -> Array:
    return reduce(np.logical_or, (inside(rings, x, y) for rings in outline))


def inside(rings: Sequence[ArrayLike], x: ArrayLike, y: ArrayLike) -> Array:
    """A ``(len(y), len(x))`` mask of the cell centres inside the rings, by the even-odd rule.

    A ring within a ring is a hole. A centre on an edge belongs to the side east of it (north of it, if the
    edge runs east), so polygons that share an edge never both claim a cell, and leave none out.
    """
    x, y = as_floats(x, "x"), as_floats(y, "y")
    x_order, y_order = np.argsort(x), np.argsort(y)
    crossings = np.zeros((len(y), len(x) + 1), dtype=bool)
    for ring in rings:
        rows, columns = _crossings(as_floats(ring, "a ring"), x[x_order], y[y_order])
        np.logical_xor.at(crossings, (y_order[rows], columns), True)
    return np.logical_xor.accumulate(crossings[:, :-1], axis=1)[:, np.argsort(x_order)]


def _crossings(ring: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """Give the row of each crossing of an edge with a row of centres, and the first column not west of it."""
    following = np.roll(ring, -1, axis=0)
    # Every edge is taken northwards, so that it rounds alike in both polygons that share it.
    northwards = (ring[:, 1] < following[:, 1])[:, None]
    south, north = np.where(northwards, ring, following), np.where(northwards, following, ring)
    first = np.searchsorted(y, south[:, 1])
    counts = np.searchsorted(y, north[:, 1]) - first
    edges = np.repeat(np.arange(len(ring)), counts)
    rows = np.arange(len(edges)) + (first + counts - np.cumsum(counts))[edges]
    step = (north - south)[edges]
    crossing = south[edges, 0] + (y[rows] - south[edges, 1]) * step[:, 0] / step[:, 1]
    return rows, np.searchsorted(x, crossing)
