"""The closure of a depth surface: its crest, the level at which it spills, and the area above a contact."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled


class Closure(NamedTuple):
    crest: tuple[int, ...]  # its row and column
    crest_depth: float
    spill_depth: float


def open_edge(is_mapped: Array) -> Array:
    """Flag the columns from which oil would leave the map. An enclosed hole is tight rock, and no way out."""
    return is_mapped & ~ndimage.binary_erosion(ndimage.binary_fill_holes(is_mapped))


def area_above(top: Array, crest: tuple[int, ...], depth: float) -> Array:
    """Flag the columns that are no deeper than `depth` and are joined to the crest, side by side."""
    labels = ndimage.label(top <= depth)[0]
    return (labels == labels[crest]) & (labels > 0)


@compiled()
def _spill_depths(top: Array, edge: Array) -> Array:
    """Give the least depth that oil must reach to get from each column to the edge (Barnes et al., 2014)."""
    depths = np.where(edge, top, np.inf)
    front = [(top[row, column], row, column) for row, column in zip(*np.nonzero(depths < np.inf))]  # noqa: B905
    heapq.heapify(front)
    while front:
        depth, row, column = heapq.heappop(front)
        for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= y < top.shape[0] and 0 <= x < top.shape[1] and top[y, x] < np.inf == depths[y, x]:
                depths[y, x] = max(depth, top[y, x])
                heapq.heappush(front, (depths[y, x], y, x))
    return depths


def find_closure(top: Array, edge: Array, candidates: Array) -> Closure:
    """Give the closure with the most room under the `candidates`. `top` is infinite where there is no reservoir."""
    spills = _spill_depths(top, edge)
    labels = ndimage.label(top < spills)[0] * candidates
    if (is_closed := labels > 0).any():
        room = np.minimum(spills[is_closed], top[np.isfinite(top)].max()) - top[is_closed]
        candidates = labels == 1 + np.bincount(labels[is_closed] - 1, room + 1e-9).argmax()
    shallowest = np.where(candidates, top, np.inf).argmin()
    crest = tuple(map(int, np.unravel_index(shallowest, top.shape)))
    return Closure(crest, float(top[crest]), float(spills[crest]))
