"""Classes of pairs to fit a model to, each with some of its own lag vectors.

A model averaged over those vectors is the expected value of the class, however wide the class is.
"""

import math
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled
from geodask.variography.automatic_directions import Layout

_RINGS = 12
_SECTORS = 6
_KEPT = 12
# Weight for each sample. On simulated fields the least misfit then comes to about half the number of classes.
_INFORMATION = 4


class Classes(NamedTuple):
    """`lags` is (class, vector, 3). `weight` is roughly the inverse variance of `value` at a sill of 1."""

    lags: Array
    value: Array
    weight: Array


def pair_classes(points: Array, values: Array, layout: Layout, frame: Array) -> Classes:
    """Rings by sectors in plan, and levels along the vertical. `frame` holds, as rows, the axes of `points`."""
    # The odd factors keep the limits off the distances of a regular grid.
    rings = _limits(0.613 * layout.spacing, 0.503 * layout.width, layout.spacing)
    levels = _limits(1.417 * layout.vertical_spacing, 0.503 * layout.height, layout.vertical_spacing)
    tube = (0.251 if layout.wells else 1.003) * layout.spacing
    band = 1.503 * layout.vertical_spacing
    sums, kept = _gather(np.ascontiguousarray(points.T), values, rings, levels, tube, band)
    used = np.flatnonzero(sums[:, 0])
    pairs, squares, across, up = sums[used].T
    lags = np.take_along_axis(kept[used], (np.arange(_KEPT) % pairs[:, None]).astype(np.intp)[..., None], axis=1)
    # The kept vectors are a random few: stretch them to the mean lengths of the whole class.
    for part, total in ((lags[..., :2], across), (lags[..., 2:], up)):
        mean = np.linalg.norm(part, axis=2).mean(axis=1)
        part *= np.divide(total / pairs, mean, out=np.ones(len(mean)), where=mean > 0)[:, None, None]
    vertical = used >= _RINGS * _SECTORS
    steps = np.where(vertical, up / (layout.vertical_spacing or 1), across / (layout.spacing or 1)) / pairs
    # Short lags decide the kriging, and long ones share their samples, so they say less than their number.
    weight = pairs / (steps + 0.5) ** 2
    # Every sample has a neighbour along its well, but the levels of two wells repeat each other.
    in_plan = min(len(points), max(4 * layout.columns, 100))
    for group, samples in ((vertical, min(len(points), 5 * in_plan)), (~vertical, in_plan)):
        if group.any():
            weight[group] *= _INFORMATION * samples / weight[group].sum()
    return Classes(lags @ frame, squares / (2 * pairs), weight)


def _limits(first: float, last: float, step: float) -> Array:
    return np.geomspace(first, max(last, 3.1 * step), _RINGS) if step else np.zeros(_RINGS)


@compiled()
def _gather(points: Array, values: Array, rings: Array, levels: Array, tube: float, band: float) -> tuple[Array, Array]:
    """Sum each class's pairs, squares, and distances in plan and in height; and keep a sample of its vectors."""
    sums, kept = np.zeros((_RINGS * (_SECTORS + 1), 4)), np.zeros((_RINGS * (_SECTORS + 1), _KEPT, 3))
    x, y, z = points[0], points[1], points[2]
    state = np.uint64(1)
    for first in range(len(values)):
        for second in range(first):
            east, north, up = x[first] - x[second], y[first] - y[second], z[first] - z[second]
            squared = east * east + north * north
            if squared <= tube * tube and band / 3 < abs(up) < levels[-1]:
                number = _RINGS * _SECTORS + int(np.searchsorted(levels, abs(up)))
            elif abs(up) <= band and 0 < squared < rings[-1] ** 2:
                sector = int((math.atan2(east, north) / math.pi + 2) * _SECTORS + 0.501) % _SECTORS
                number = min(int(np.searchsorted(rings, math.sqrt(squared))), _RINGS - 1) * _SECTORS + sector
            else:
                continue
            slot = int(sums[number, 0])
            if slot >= _KEPT:
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                slot = int(float(state >> np.uint64(32)) / 2.0**32 * (slot + 1))
            if slot < _KEPT:
                kept[number, slot, 0], kept[number, slot, 1], kept[number, slot, 2] = east, north, up
            sums[number, 0] += 1
            sums[number, 1] += (values[first] - values[second]) ** 2
            sums[number, 2] += math.sqrt(squared)
            sums[number, 3] += abs(up)
    return sums, kept
