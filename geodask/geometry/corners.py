"""From values in columns, as (y, x), to values at their corners, as (y, x, 2, 2).

`is_cut` (y, x, 2) flags each column's faces toward the next along x and along y, where a fault makes a step.
"""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geodask.numerics.arrays import Array

_ROUND = ((0, 0), (0, 1), (1, 1), (1, 0))  # the columns at a pillar, in turn


def at_corners(values: Array, is_cut: Array | None = None) -> Array:
    """Give each corner the mean of the active columns that meet there on its side, so that those share their faces."""
    around = _around(values, np.nan)
    counts = sum(np.isfinite(part).astype(np.int8) for part in around)
    sums = sum(np.nan_to_num(part) for part in around)
    shared = sliding_window_view(np.where(counts, sums / np.maximum(counts, 1), np.nanmean(values)), (2, 2))
    if is_cut is None:
        return shared
    found = _side_by_side(around, is_cut)
    return np.where(np.isnan(found), shared, found)


def dips_up_to_faults(values: Array, is_cut: Array) -> Array:
    """Give what each side's own slope adds to its corners on a fault, which lie half a cell beyond its last centres."""
    halves = []
    for axis in (0, 1):
        ahead = np.where(is_cut[..., 1 - axis], np.nan, np.diff(values, axis=axis, append=np.nan))
        both = np.array([ahead, np.roll(ahead, 1, axis)])
        halves.append(np.nansum(both, axis=0) / np.maximum(np.isfinite(both).sum(axis=0), 1) / 2 + 0 * values)
    along_y, along_x = (_around(each, np.nan) for each in halves)
    rises = [(1 - 2 * j) * y + (1 - 2 * i) * x for (j, i), y, x in zip(_ROUND, along_y, along_x, strict=True)]
    return np.nan_to_num(_side_by_side(rises, is_cut))


def _around(values: Array, beyond: float | bool) -> list[Array]:
    """Give each pillar's four values, from those of the columns or of their corners."""
    own = [values if values.ndim == 2 else values[..., 1 - j, 1 - i] for j, i in _ROUND]
    pads = [((1 - j, j), (1 - i, i)) for j, i in _ROUND]
    return [np.pad(each, pad, constant_values=beyond) for each, pad in zip(own, pads, strict=True)]


def _side_by_side(around: list[Array], is_cut: Array) -> Array:
    """Give the means over the columns that are joined round each pillar on a fault, and NaN at the other pillars."""
    along_x, along_y = (_around(is_cut[..., axis], False) for axis in (0, 1))
    cuts = np.array([along_x[0], along_y[1], along_x[3], along_y[0]])  # from each column to the next in turn
    j, i = np.nonzero(cuts.any(axis=0))
    values, labels = np.array([each[j, i] for each in around]), np.arange(4)[:, None].repeat(len(j), axis=1)
    is_joined = ~cuts[:, j, i] & np.isfinite(values + np.roll(values, -1, axis=0))
    for _, own in product(range(3), range(4)):
        pair = [own, (own + 1) % 4]
        labels[pair] = np.where(is_joined[own], labels[pair].min(axis=0), labels[pair])
    found = np.full((*np.add(is_cut.shape[:2], 2), 2, 2), np.nan)
    for own, (row, column) in zip(labels, _ROUND, strict=True):
        found[j + row, i + column, 1 - row, 1 - column] = values.mean(axis=0, where=labels == own)
    return found[1:-1, 1:-1]
