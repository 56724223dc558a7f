"""The closure of a depth surface: its crest, the level at which it spills, and the area above a contact."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.geometry.faults import label_joined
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
def _spill_depths(top: Array, edge: Array, sills: Array) -> Array:
    """Give the least depth that oil must reach to get from each column to the edge (Barnes et al., 2014)."""
    depths = np.where(edge, top, np.inf)
    front = [(top[row, column], row, column) for row, column in zip(*np.nonzero(depths < np.inf))]  # noqa: B905
    heapq.heapify(front)
    while front:
        depth, row, column = heapq.heappop(front)
        for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= y < top.shape[0] and 0 <= x < top.shape[1]:
                level = max(depth, top[y, x], sills[min(y, row), min(x, column), abs(y - row)])
                if level < depths[y, x]:
                    depths[y, x] = level
                    heapq.heappush(front, (level, y, x))
    return depths


@compiled()
def with_its_flanks(top: Array, area: Array, sills: Array) -> Array:
    """Add all the columns that can be reached from the area by going down, past no fault."""
    reached = area.copy()
    front = [(row, column) for row, column in zip(*np.nonzero(area))]  # noqa: B905
    while front:
        row, column = front.pop()
        for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            is_lower = 0 <= y < top.shape[0] and 0 <= x < top.shape[1] and top[row, column] <= top[y, x]
            if is_lower and not reached[y, x] and sills[min(y, row), min(x, column), abs(y - row)] == -np.inf:
                reached[y, x] = True
                front.append((y, x))
    return reached


def no_sills(top: Array) -> Array:
    """Sills are (y, x, 2): the depths at which oil crosses each column's faces toward the next along x and y."""
    return np.full((*top.shape, 2), -np.inf)


def label_closures(top: Array, edge: Array, sills: Array | None = None) -> tuple[Array, Array]:
    """Give each column's closure, counted from 1, and its spill depth. `top` is infinite where there is no rock."""
    spills = _spill_depths(top, edge, no_sills(top) if sills is None else sills)
    if sills is None:
        return ndimage.label(top < spills)[0], spills
    beyond = np.stack([np.roll(spills, -1, axis=1), np.roll(spills, -1, axis=0)], axis=-1)
    return label_joined(top < spills, sills >= np.minimum(spills[..., None], beyond)), spills


def best_closure(top: Array, labels: Array, spills: Array, candidates: Array, discoveries: Array) -> int:
    """Give the label with the most `discoveries` (row, column); or else the largest under the `candidates`, or 0."""
    is_closed = labels > 0
    room = np.minimum(spills[is_closed], top[np.isfinite(top)].max()) - top[is_closed]
    rooms, wells, is_candidate = (
        np.bincount(own, weights, labels.max() + 1)[1:]
        for own, weights in ((labels[is_closed], room), (labels[*discoveries.T], None), (labels[candidates], None))
    )
    return 1 + int(np.lexsort((rooms, is_candidate > 0, wells))[-1]) if wells.any() or is_candidate.any() else 0


def closure_of(top: Array, spills: Array, area: Array) -> Closure:
    crest = tuple(map(int, np.unravel_index(np.where(area, top, np.inf).argmin(), top.shape)))
    return Closure(crest, float(top[crest]), float(spills[crest]), area)


def find_closure(top: Array, edge: Array, candidates: Array, discoveries: Array) -> Closure:
    labels, spills = label_closures(top, edge)
    best = best_closure(top, labels, spills, candidates, discoveries)
    return closure_of(top, spills, labels == best if best else candidates)
