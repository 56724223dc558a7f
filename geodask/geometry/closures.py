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
    area: Array  # (y, x): all that spills there


def open_edge(is_mapped: Array) -> Array:
    """Flag the columns from which oil would leave the map. An enclosed hole is tight rock, and no way out."""
    return is_mapped & ~ndimage.binary_erosion(ndimage.binary_fill_holes(is_mapped))


def area_above(top: Array, seeds: Array, depth: float) -> Array:
    """Flag the columns that are no deeper than `depth` and are joined to a seed (row, column), side by side."""
    labels = ndimage.label(top <= depth)[0]
    return np.isin(labels, labels[*seeds.T]) & (labels > 0)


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


@compiled()
def with_its_flanks(top: Array, area: Array) -> Array:
    """Add all the columns that can be reached from the area by going down."""
    reached = area.copy()
    front = [(row, column) for row, column in zip(*np.nonzero(area))]  # noqa: B905
    while front:
        row, column = front.pop()
        for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= y < top.shape[0] and 0 <= x < top.shape[1] and not reached[y, x] and top[row, column] <= top[y, x]:
                reached[y, x] = True
                front.append((y, x))
    return reached


def label_closures(top: Array, edge: Array) -> tuple[Array, Array]:
    """Give each column's closure, counted from 1, and its spill depth. `top` is infinite where there is no rock."""
    spills = _spill_depths(top, edge)
    return ndimage.label(top < spills)[0], spills


def find_closure(top: Array, edge: Array, candidates: Array, discoveries: Array) -> Closure:
    """Give the closure with the most `discoveries` (row, column); or else the largest under the `candidates`."""
    labels, spills = label_closures(top, edge)
    is_closed, area = labels > 0, candidates
    room = np.minimum(spills[is_closed], top[np.isfinite(top)].max()) - top[is_closed]
    rooms, wells, is_candidate = (
        np.bincount(own, weights, labels.max() + 1)[1:]
        for own, weights in ((labels[is_closed], room), (labels[*discoveries.T], None), (labels[candidates], None))
    )
    if wells.any() or is_candidate.any():
        area = labels == 1 + np.lexsort((rooms, is_candidate > 0, wells))[-1]
    crest = tuple(map(int, np.unravel_index(np.where(area, top, np.inf).argmin(), top.shape)))
    return Closure(crest, float(top[crest]), float(spills[crest]), area)
