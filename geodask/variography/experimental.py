"""Experimental semivariograms, of scattered samples and of simulated grids."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.numerics.arrays import Array, as_floats, in_three_dimensions

_BLOCK = 512
_STRIPS_IN_REACH = 2
_MOST_STRIPS = 2**20
# Gridded samples put pairs exactly on the limits; this keeps rounding from choosing their side.
_SLACK = 1e-7
# Every licence of fast arithmetic but the one to assume that there is no NaN.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


class Semivariogram(NamedTuple):
    """For each lag class: the mean distance, half the mean squared difference, and the number of pairs."""

    distance: Array
    value: Array
    pairs: Array


def sample_semivariogram(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    lag: float,
    lags: int,
    direction: ArrayLike | None = None,
    angle_tolerance: float = 22.5,
) -> Semivariogram:
    """Matheron's estimator in the classes 0 to ``lags``; an empty class has NaN for distance and value.

    Class k holds the distances from ``(k - 1/2) * lag`` up to but not including ``(k + 1/2) * lag``, and a
    pair counts once. With ``direction``, a vector in x, y(, z), only pairs within ``angle_tolerance`` degrees
    of it count. Samples with a NaN are left out. Pairs are streamed, and far ones are never visited.
    """
    points, samples = _complete_samples(coords, values)
    if not (0 < lag < math.inf and lags >= 1 and lags == int(lags)):
        raise InputError(f"lag is {lag} and lags is {lags}. Give a positive distance and a whole number from 1.")
    axis, least_cosine = _cone(direction, angle_tolerance)
    distances, squares = np.zeros((2, int(lags) + 2))
    pairs = np.zeros(int(lags) + 2, dtype=np.int64)
    if len(points) > 1:
        in_lags = (points - points.min(axis=0)) / lag
        order, strips, starts, ahead = _sort_into_strips(in_lags, lags + 0.5)
        x, y, z = (np.ascontiguousarray(column) for column in in_lags[order].T)
        _add_pairs(x, y, z, samples[order], strips, starts, ahead, axis, least_cosine, distances, squares, pairs)
    # The kernel's last class takes the pairs that do not count.
    divisor = np.where(pairs > 0, pairs, np.nan)[:-1]
    return Semivariogram(lag * distances[:-1] / divisor, squares[:-1] / (2 * divisor), pairs[:-1])


def grid_squared_differences(fields: Array, axis: int, steps: ArrayLike, *, stride: int = 1) -> tuple[Array, Array]:
    """Sums ``(realization, step)`` of squared differences between cells, and the pairs ``(step,)`` in each.

    ``fields`` is ``(realization, z, y, x)``, with NaN in the same cells of every realization. ``axis`` 0, 1
    or 2 means x, y or z, and ``steps`` are offsets in cells. Only pairs that start in every ``stride``-th row
    count. Both results add up over tiles; the semivariogram is ``sums / (2 * pairs)``.
    """
    offsets = np.asarray(steps, dtype=np.int64).ravel()
    if fields.ndim != 4 or axis not in (0, 1, 2) or stride < 1 or (offsets < 0).any():
        raise InputError("Give fields as (realization, z, y, x), axis 0, 1 or 2, a stride from 1 and no negative step.")
    shifts = np.zeros((len(offsets), 3), dtype=np.int64)
    shifts[:, axis] = offsets
    return _sum_along_grid(np.ascontiguousarray(fields), shifts, stride)


def _complete_samples(coords: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    points, samples = as_floats(coords, "coords"), as_floats(values, "values")
    if points.ndim != 2 or points.shape[1] not in (2, 3) or samples.shape != points.shape[:1]:
        raise InputError(f"coords has shape {points.shape}, values {samples.shape}. Give (n, 2) or (n, 3), and (n,).")
    complete = np.isfinite(samples) & np.isfinite(points).all(axis=1)
    return in_three_dimensions(points[complete]), samples[complete]


def _cone(direction: ArrayLike | None, angle_tolerance: float) -> tuple[Array, float]:
    if direction is None:
        return np.zeros(3), -1.0
    vector = as_floats(direction, "direction")
    if vector.shape not in ((2,), (3,)) or not 0 < np.linalg.norm(vector) < math.inf:
        raise InputError(f"direction is {vector.tolist()}. Give a vector in x, y(, z) that is not zero.")
    if not 0 <= angle_tolerance <= 90:
        raise InputError(f"angle_tolerance is {angle_tolerance}. Give degrees from 0 to 90.")
    return in_three_dimensions(vector / np.linalg.norm(vector)), math.cos(math.radians(angle_tolerance)) - _SLACK


def _sort_into_strips(points: Array, reach: float) -> tuple[Array, Array, Array, Array]:
    """Sort by strips that run along x, and by x within each.

    Returns the order, the number of each occupied strip, where each starts, and what to add to a strip's
    number to get those within reach that do not come before it.
    """
    width = max(reach / _STRIPS_IN_REACH, points.max() / _MOST_STRIPS)
    row, layer = (points[:, 1:] / width).astype(np.int64).T
    rows = row.max() + 1 + 2 * _STRIPS_IN_REACH
    numbers = layer * rows + row
    order = np.lexsort((points[:, 0], numbers))
    strips, starts = np.unique(numbers[order], return_index=True)
    near = np.arange(-_STRIPS_IN_REACH, _STRIPS_IN_REACH + 1)
    around = (near[:, None] * rows + near).ravel()
    return order, strips, np.append(starts, len(points)), around[around >= 0]


@njit(nogil=True, cache=True, fastmath=_REORDER)
def _add_pairs(
    x: Array,
    y: Array,
    z: Array,
    values: Array,
    strips: Array,
    starts: Array,
    ahead: Array,
    axis: Array,
    least_cosine: float,
    distances: Array,
    squares: Array,
    pairs: Array,
) -> None:
    """Coordinates are in lags. A window slides along each nearby strip as the first sample moves along x."""
    discard = len(pairs) - 1
    reach = discard - 0.5
    lengths, classes = np.empty(_BLOCK), np.empty(_BLOCK, dtype=np.uint32)
    for strip in range(len(strips)):
        for step in ahead:
            other = np.searchsorted(strips, strips[strip] + step)
            if other == len(strips) or strips[other] != strips[strip] + step:
                continue
            low = high = starts[other]
            end = starts[other + 1]
            for first in range(starts[strip], starts[strip + 1]):
                while low < end and (x[low] < x[first] - reach or low <= first):
                    low += 1
                while high < end and x[high] <= x[first] + reach:
                    high += 1
                for start in range(low, high, _BLOCK):
                    count = min(_BLOCK, high - start)
                    x0, y0, z0, value = x[first], y[first], z[first], values[first]
                    east, north, up = axis[0], axis[1], axis[2]
                    # Unsigned indices and no scatter: this loop runs in vector lanes.
                    for lane in range(count):
                        second = np.uint64(start + lane)
                        dx, dy, dz = x[second] - x0, y[second] - y0, z[second] - z0
                        length = math.sqrt(dx * dx + dy * dy + dz * dz)
                        in_cone = abs(dx * east + dy * north + dz * up) >= least_cosine * length
                        nearest = min(length + (0.5 + _SLACK), discard) if in_cone else discard
                        lengths[lane], classes[lane] = length, np.int32(nearest)
                    for lane in range(count):
                        lag_class = classes[lane]
                        difference = values[np.uint64(start + lane)] - value
                        distances[lag_class] += lengths[lane]
                        squares[lag_class] += difference * difference
                        pairs[lag_class] += 1


@njit(nogil=True, cache=True, fastmath=_REORDER)
def _sum_along_grid(fields: Array, shifts: Array, stride: int) -> tuple[Array, Array]:
    realizations, layers, rows, columns = fields.shape
    sums = np.zeros((realizations, len(shifts)))
    pairs = np.zeros(len(shifts), dtype=np.int64)
    for realization in range(realizations):
        field = fields[realization]
        for layer in range(layers):
            for row in range(0, rows, stride):
                # Steps come last, so that the row stays in the cache.
                for step in range(len(shifts)):
                    east, north, up = shifts[step, 0], shifts[step, 1], shifts[step, 2]
                    if layer + up >= layers or row + north >= rows:
                        continue
                    total, count = 0.0, 0
                    for column in range(columns - east):
                        head = field[layer + up, row + north, np.uint64(column + east)]
                        difference = np.float64(head - field[layer, row, np.uint64(column)])
                        is_pair = difference == difference
                        total += difference * difference if is_pair else 0.0
                        count += is_pair
                    sums[realization, step] += total
                    if realization == 0:
                        pairs[step] += count
    return sums, pairs
