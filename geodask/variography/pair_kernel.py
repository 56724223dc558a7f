"""The loops over pairs of samples that every experimental variogram of scattered data shares.

A window is a first sample and a run of second ones. A block of windows passes through one small kernel after another,
so that a run compiles only those that it needs.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled, for_kernels

# Gridded samples put pairs exactly on the limits; this keeps rounding from choosing their side.
SLACK = 1e-7
# Every licence of fast arithmetic but the one to assume that there is no NaN.
REORDER = {"reassoc", "contract", "nsz", "arcp"}
# What is summed after the pairs and their lengths. With a and b the two variables, and Δ head minus tail:
PRODUCT = 0  # Δa Δb
ABSOLUTE = 1  # |Δa| to a power
PAIRWISE = 2  # (Δa / (a at the tail + a at the head))²
RELATIVE = 3  # Δa², and the mean of a at both ends
MOMENTS = 4  # with t = a at the tail and h = b at the head: t h, t, h, t², h²
COLUMNS = (3, 3, 3, 4, 7)

_SAMPLES_AT_ONCE, _PAIRS_AT_ONCE = 2**11, 2**15
# Successive pairs often share a bin. Taking turns among copies of it, one sum need not wait for the last.
_COPIES = 4
_compiled: Any = compiled(fastmath=REORDER, error_model="numpy", _nrt=False)
_inlined: Any = for_kernels(fastmath=REORDER, error_model="numpy")


class Strips(NamedTuple):
    """Samples sorted into strips that run along x, and by x within each. Coordinates are in lags."""

    x: Array
    y: Array
    z: Array
    values: Array
    other: Array
    numbers: Array  # of the occupied strips
    starts: Array
    ahead: Array  # add to a strip's number to get those within reach that do not come before it


class Sector(NamedTuple):
    """The directions that count. Lengths are in lags, and the default of each limit lets every pair pass."""

    east: float = 0.0  # the azimuth, as a unit vector in plan
    north: float = 1.0
    level: float = 1.0  # cosine and sine of the dip
    up: float = 0.0
    cone_cosine: float = -1.0
    azimuth_cosine: float = -1.0
    dip_cosine: float = -1.0
    bandwidth: float = math.inf
    vertical_bandwidth: float = math.inf
    has_heads: bool = False  # whether a pair points one way


class Bins(NamedTuple):
    """Square cells of a map, or rings: two for each lag, cut at every limit of a class."""

    size: int
    reach: float
    is_map: bool = False
    shift: float = 0.0  # ring 2k starts at the length k - shift,
    split: float = 0.0  # and ring 2k + 1 this much further out


def sum_pairs(strips: Strips, sector: Sector, bins: Bins, kind: int, power: float, begin: int, end: int) -> Array:
    """Give sums `(bin, column)` over the pairs whose first sample is from `begin` up to `end`."""
    sums = np.zeros(((bins.size + 1) * _COPIES, COLUMNS[kind]))  # the last bin takes the pairs that do not count
    (x, y, z, values, other), discard = strips[:5], _COPIES * bins.size
    cosines, widths = (sector.azimuth_cosine, sector.dip_cosine), (sector.bandwidth, sector.vertical_bandwidth)
    direction = tuple(map(float, sector[:4]))
    for windows, count in _blocks(strips, bins.reach, begin, end):
        pairs = windows, np.empty(count), np.empty(count, dtype=np.uint32)
        if bins.is_map:
            _find_cells(*pairs, x, y, z, bins.reach, bins.size)
        else:
            _find_rings(*pairs, x, y, z, bins.shift, bins.split, bins.size)
            if sector.cone_cosine > 0:
                _keep_cone(*pairs, x, y, z, direction, sector.cone_cosine, discard)
            if max(cosines) > 0 or min(widths) < math.inf:
                _keep_band(*pairs, x, y, z, direction, cosines, widths, discard)
        if kind == PRODUCT:
            _add_products(*pairs, values, other, sums.reshape(-1))
        elif kind == MOMENTS:
            _add_moments(*pairs, x, y, z, values, other, direction, sector.has_heads, bins.is_map, sums)
        else:
            _add_gaps(*pairs, values, kind, power, sums)
    return sums.reshape(bins.size + 1, _COPIES, -1).sum(axis=1)[:-1]


def _blocks(strips: Strips, reach: float, begin: int, end: int) -> Iterator[tuple[Array, int]]:
    """Give windows as rows (first, start, count), and the number of their pairs."""
    numbers, starts = strips.numbers, strips.starts
    for low in range(begin, end, _SAMPLES_AT_ONCE):
        high = min(low + _SAMPLES_AT_ONCE, end)
        own = np.arange(np.searchsorted(starts, low, side="right") - 1, np.searchsorted(starts, high))
        wanted = numbers[own, None] + strips.ahead
        near = np.searchsorted(numbers[:-1], wanted)
        is_there = numbers[near] == wanted
        own, near = own[is_there.nonzero()[0]], near[is_there]
        spans = np.maximum(starts[own], low), np.minimum(starts[own + 1], high), starts[near], starts[near + 1]
        windows = np.empty(((spans[1] - spans[0]).sum(), 3), dtype=np.int64)
        windows = windows[: _slide_windows(strips.x, np.column_stack(spans), reach, windows)]
        before = np.r_[0, windows[:, 2].cumsum()]
        edges = np.searchsorted(before, np.arange(0, before[-1], _PAIRS_AT_ONCE)).tolist()
        for first, last in itertools.pairwise([*edges, len(windows)]):
            yield windows[first:last], int(before[last] - before[first])


@_compiled
def _slide_windows(x: Array, spans: Array, reach: float, windows: Array) -> int:
    """Each span is two runs of samples. A window slides along the second as the first sample moves along the first."""
    found = 0
    for span in range(len(spans)):
        low = high = spans[span, 2]
        last = spans[span, 3]
        for first in range(spans[span, 0], spans[span, 1]):
            while low < last and (x[low] < x[first] - reach or low <= first):
                low += 1
            while high < last and x[high] <= x[first] + reach:
                high += 1
            windows[found, 0], windows[found, 1], windows[found, 2] = first, low, high - low
            found += high > low
    return found


# Unsigned indices and no scatter: the inner loops of the next four functions run in vector lanes.
@_compiled
def _find_rings(
    windows: Array, lengths: Array, rows: Array, x: Array, y: Array, z: Array, shift: float, split: float, size: int
) -> None:
    done = 0
    for window in range(len(windows)):
        first, start, count = windows[window, 0], windows[window, 1], windows[window, 2]
        x0, y0, z0 = x[first], y[first], z[first]
        for lane in range(count):
            pair, second = np.uint64(done + lane), np.uint64(start + lane)
            dx, dy, dz = x[second] - x0, y[second] - y0, z[second] - z0
            length = math.sqrt(dx * dx + dy * dy + dz * dz)
            whole = np.floor(length + shift)
            ring = 2 * whole + (1.0 if length + shift - whole >= split else 0.0)
            lengths[pair], rows[pair] = length, np.int32(_COPIES * (ring if ring < size else size))
        done += count


@_compiled
def _keep_cone(
    windows: Array,
    lengths: Array,
    rows: Array,
    x: Array,
    y: Array,
    z: Array,
    direction: tuple[float, ...],
    cosine: float,
    discard: int,
) -> None:
    (east, north, level, up), done = direction, 0
    for window in range(len(windows)):
        first, start, count = windows[window, 0], windows[window, 1], windows[window, 2]
        x0, y0, z0 = x[first], y[first], z[first]
        for lane in range(count):
            pair, second = np.uint64(done + lane), np.uint64(start + lane)
            along = level * ((x[second] - x0) * east + (y[second] - y0) * north) + (z[second] - z0) * up
            rows[pair] = rows[pair] if abs(along) >= cosine * lengths[pair] else np.uint32(discard)
        done += count


@_compiled
def _keep_band(
    windows: Array,
    lengths: Array,
    rows: Array,
    x: Array,
    y: Array,
    z: Array,
    direction: tuple[float, ...],
    cosines: tuple[float, float],
    widths: tuple[float, float],
    discard: int,
) -> None:
    (east, north, level, up), done = direction, 0
    (azimuth_cosine, dip_cosine), (bandwidth, vertical_bandwidth) = cosines, widths
    for window in range(len(windows)):
        first, start, count = windows[window, 0], windows[window, 1], windows[window, 2]
        x0, y0, z0 = x[first], y[first], z[first]
        for lane in range(count):
            pair, second = np.uint64(done + lane), np.uint64(start + lane)
            dx, dy, dz = x[second] - x0, y[second] - y0, z[second] - z0
            along, across, in_plan = dx * east + dy * north, dx * north - dy * east, math.sqrt(dx * dx + dy * dy)
            # As in gamv, the dip is judged after swinging the pair into the vertical plane of the azimuth.
            swung = in_plan if along >= 0 else -in_plan
            counts = (
                (abs(along) >= azimuth_cosine * in_plan)
                & (abs(across) <= bandwidth)
                & (abs(swung * level + dz * up) >= dip_cosine * lengths[pair])
                & (abs(dz * level - swung * up) <= vertical_bandwidth)
            )
            rows[pair] = rows[pair] if counts else np.uint32(discard)
        done += count


@_compiled
def _find_cells(
    windows: Array, lengths: Array, rows: Array, x: Array, y: Array, z: Array, reach: float, size: int
) -> None:
    lags, done = np.floor(reach), 0
    for window in range(len(windows)):
        first, start, count = windows[window, 0], windows[window, 1], windows[window, 2]
        x0, y0, z0 = x[first], y[first], z[first]
        for lane in range(count):
            pair, second = np.uint64(done + lane), np.uint64(start + lane)
            dx, dy = x[second] - x0, y[second] - y0
            column, row = np.floor(abs(dx) + (0.5 + SLACK)), np.floor(abs(dy) + (0.5 + SLACK))
            cell = (lags + math.copysign(row, dy)) * (2 * lags + 1) + lags + math.copysign(column, dx)
            counts = (column <= lags) & (row <= lags) & (abs(z[second] - z0) <= reach)
            lengths[pair], rows[pair] = math.sqrt(dx * dx + dy * dy), np.int32(_COPIES * (cell if counts else size))
        done += count


@_compiled
def _add_products(windows: Array, lengths: Array, rows: Array, values: Array, other: Array, flat_sums: Array) -> None:
    done = 0
    for window in range(len(windows)):
        first, start, count = windows[window, 0], windows[window, 1], windows[window, 2]
        value, other_value = values[first], other[first]
        for lane in range(count):
            pair, second = np.uint64(done + lane), np.uint64(start + lane)
            place = 3 * (rows[pair] + (lane & (_COPIES - 1)))
            flat_sums[np.uint64(place)] += 1
            flat_sums[np.uint64(place + 1)] += lengths[pair]
            flat_sums[np.uint64(place + 2)] += (values[second] - value) * (other[second] - other_value)
        done += count


@_compiled
def _add_gaps(windows: Array, lengths: Array, rows: Array, values: Array, kind: int, power: float, sums: Array) -> None:
    pair = -1
    for window in range(len(windows)):
        value, start = values[windows[window, 0]], windows[window, 1]
        for second in range(start, start + windows[window, 2]):
            pair += 1
            row = rows[pair]
            if row == len(sums) - _COPIES:
                continue
            gap, total = abs(values[second] - value), values[second] + value
            sums[row, 0] += 1
            sums[row, 1] += lengths[pair]
            if kind == ABSOLUTE:
                sums[row, 2] += gap if power == 1 else math.sqrt(gap) if power == 0.5 else gap**power
            elif kind == PAIRWISE:
                sums[row, 2] += (gap / total) ** 2 if gap > 0 else 0.0
            else:
                sums[row, 2] += gap * gap
                sums[row, 3] += total / 2


@_compiled
def _add_moments(
    windows: Array,
    lengths: Array,
    rows: Array,
    x: Array,
    y: Array,
    z: Array,
    values: Array,
    other: Array,
    direction: tuple[float, ...],
    has_heads: bool,
    is_map: bool,
    sums: Array,
) -> None:
    """A pair that points neither way counts half each way. In a map, its reverse is in the opposite cell."""
    (east, north, level, up), discard, pair = direction, len(sums) - _COPIES, -1
    for window in range(len(windows)):
        first, start = windows[window, 0], windows[window, 1]
        for second in range(start, start + windows[window, 2]):
            pair += 1
            row = np.int64(rows[pair])
            if row == discard:
                continue
            in_plan = (x[second] - x[first]) * east + (y[second] - y[first]) * north
            along = level * in_plan + up * (z[second] - z[first])
            forward = 0.5 if abs(along) <= SLACK or not has_heads else 1.0 if along > 0 else 0.0
            reverse = discard - _COPIES - row if is_map else row
            sums[row, 0] += 1
            sums[row, 1] += lengths[pair]
            _add_ends(sums, row, forward, values[first], other[second])
            _add_ends(sums, reverse, 1 - forward, values[second], other[first])


@_inlined
def _add_ends(sums: Array, row: int, weight: float, tail: float, head: float) -> None:
    sums[row, 2] += weight * tail * head
    sums[row, 3] += weight * tail
    sums[row, 4] += weight * head
    sums[row, 5] += weight * tail * tail
    sums[row, 6] += weight * head * head
