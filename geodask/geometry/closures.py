"""The closure of a depth surface: its crest, the level at which it spills, and the area above a contact."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from geodask.numerics.arrays import Array

_MOST_CRESTS = 32


class Closure(NamedTuple):
    crest: tuple[int, ...]  # its row and column
    crest_depth: float
    spill_depth: float


def open_edge(is_mapped: Array) -> Array:
    """Flag the columns from which oil would leave the map."""
    return is_mapped & ~ndimage.binary_erosion(is_mapped)


def area_above(top: Array, crest: tuple[int, ...], depth: float) -> Array:
    """Flag the columns that are no deeper than `depth` and are joined to the crest, side by side."""
    labels = ndimage.label(top <= depth)[0]
    return (labels == labels[crest]) & (labels > 0)


def _closure_of(top: Array, crest: tuple[int, ...], edge: Array, depths: Array) -> Closure:
    low, high = int(np.searchsorted(depths, top[crest])), len(depths)
    while low < high:
        middle = (low + high) // 2
        spills = area_above(top, crest, depths[middle])[edge].any()
        low, high = (low, middle) if spills else (middle + 1, high)
    return Closure(crest, float(top[crest]), float(depths[low]) if low < len(depths) else np.inf)


def find_closure(top: Array, edge: Array, candidates: Array) -> Closure:
    """`top` is infinite where there is no reservoir, and the crest is the shallowest of the `candidates`.

    If that lies open to the edge, as on a regional dip, the largest of the other closures is taken.
    """
    depths, ranked = np.unique(top[np.isfinite(top)]), np.where(candidates, top, np.inf)
    highest = _closure_of(top, tuple(map(int, np.unravel_index(ranked.argmin(), top.shape))), edge, depths)
    if highest.spill_depth > highest.crest_depth:
        return highest
    crests = np.argwhere(np.isfinite(ranked) & ~edge & (ranked == ndimage.minimum_filter(ranked, size=3)))
    crests = crests[np.argsort(top[tuple(crests.T)], kind="stable")][:_MOST_CRESTS]

    def size(closure: Closure) -> float:
        inside = area_above(top, closure.crest, np.nextafter(closure.spill_depth, -np.inf))
        return float((closure.spill_depth - top[inside]).sum())

    return max([highest, *(_closure_of(top, tuple(crest), edge, depths) for crest in crests)], key=size)
