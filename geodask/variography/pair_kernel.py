"""The loop over pairs of samples that every experimental variogram of scattered data shares."""

import math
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

_BLOCK = 512
# Successive pairs often share a bin. Taking turns among copies of it, one sum need not wait for the last.
_COPIES = 4
_compiled: Any = compiled(fastmath=REORDER, error_model="numpy")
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
    own = np.arange(np.searchsorted(strips.starts, begin, side="right") - 1, np.searchsorted(strips.starts, end))
    scratch = np.empty(_BLOCK), np.empty(_BLOCK, dtype=np.uint32)
    _slide_windows(strips, sector, bins, kind, power, (begin, end), own, scratch, sums)
    return sums.reshape(bins.size + 1, _COPIES, -1).sum(axis=1)[:-1]


@_inlined
def _place_of(numbers: Array, wanted: int) -> int:
    """Find it by bisection, or give −1. NumPy's own search takes Numba a second to compile."""
    low, high = 0, len(numbers)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if numbers[middle] <= wanted else (low, middle)
    return low if numbers[low] == wanted else -1


@_compiled
def _slide_windows(
    strips: Strips,
    sector: Sector,
    bins: Bins,
    kind: int,
    power: float,
    firsts: tuple[int, int],
    own: Array,
    scratch: tuple[Array, Array],
    sums: Array,
) -> None:
    """A window slides along each nearby strip as the first sample moves along x in one of the strips `own`."""
    x, numbers, starts = strips.x, strips.numbers, strips.starts
    (begin, end), (lengths, rows) = firsts, scratch
    for strip in own:
        for step in strips.ahead:
            near = _place_of(numbers, numbers[strip] + step)
            if near < 0:
                continue
            low = high = starts[near]
            last = starts[near + 1]
            for first in range(max(begin, starts[strip]), min(end, starts[strip + 1])):
                while low < last and (x[low] < x[first] - bins.reach or low <= first):
                    low += 1
                while high < last and x[high] <= x[first] + bins.reach:
                    high += 1
                for start in range(low, high, _BLOCK):
                    count = min(_BLOCK, high - start)
                    if bins.is_map:
                        _find_cells(strips, bins, first, start, count, lengths, rows)
                    else:
                        _find_rings(strips, bins, first, start, count, lengths, rows)
                        _keep_sector(strips, sector, bins, first, start, count, lengths, rows)
                    if kind == MOMENTS:
                        _add_moments(strips, sector, bins, first, start, count, lengths, rows, sums)
                    else:
                        _add_differences(strips, kind, power, first, start, count, lengths, rows, sums)


# Unsigned indices and no scatter: the loops of the next three functions run in vector lanes.
@_inlined
def _find_rings(strips: Strips, bins: Bins, first: int, start: int, count: int, lengths: Array, rows: Array) -> None:
    x, y, z = strips.x, strips.y, strips.z
    x0, y0, z0 = x[first], y[first], z[first]
    for lane in range(count):
        second = np.uint64(start + lane)
        dx, dy, dz = x[second] - x0, y[second] - y0, z[second] - z0
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
        whole = np.floor(length + bins.shift)
        ring = 2 * whole + (1.0 if length + bins.shift - whole >= bins.split else 0.0)
        lengths[lane], rows[lane] = length, np.int32(_COPIES * min(ring, bins.size))


@_inlined
def _keep_sector(
    strips: Strips, sector: Sector, bins: Bins, first: int, start: int, count: int, lengths: Array, rows: Array
) -> None:
    x, y, z = strips.x, strips.y, strips.z
    x0, y0, z0 = x[first], y[first], z[first]
    east, north, level, up, cone_cosine, azimuth_cosine, dip_cosine, bandwidth, vertical_bandwidth, _ = sector
    discard = np.uint32(_COPIES * bins.size)
    if cone_cosine > 0:
        for lane in range(count):
            second = np.uint64(start + lane)
            along = level * ((x[second] - x0) * east + (y[second] - y0) * north) + (z[second] - z0) * up
            rows[lane] = rows[lane] if abs(along) >= cone_cosine * lengths[lane] else discard
    if max(azimuth_cosine, dip_cosine) > 0 or min(bandwidth, vertical_bandwidth) < math.inf:
        for lane in range(count):
            second = np.uint64(start + lane)
            dx, dy, dz = x[second] - x0, y[second] - y0, z[second] - z0
            along, across, in_plan = dx * east + dy * north, dx * north - dy * east, math.sqrt(dx * dx + dy * dy)
            # As in gamv, the dip is judged after swinging the pair into the vertical plane of the azimuth.
            swung = in_plan if along >= 0 else -in_plan
            counts = (
                (abs(along) >= azimuth_cosine * in_plan)
                & (abs(across) <= bandwidth)
                & (abs(swung * level + dz * up) >= dip_cosine * lengths[lane])
                & (abs(dz * level - swung * up) <= vertical_bandwidth)
            )
            rows[lane] = rows[lane] if counts else discard


@_inlined
def _find_cells(strips: Strips, bins: Bins, first: int, start: int, count: int, lengths: Array, rows: Array) -> None:
    x, y, z = strips.x, strips.y, strips.z
    x0, y0, z0 = x[first], y[first], z[first]
    lags = np.floor(bins.reach)
    for lane in range(count):
        second = np.uint64(start + lane)
        dx, dy = x[second] - x0, y[second] - y0
        column, row = np.floor(abs(dx) + (0.5 + SLACK)), np.floor(abs(dy) + (0.5 + SLACK))
        cell = (lags + math.copysign(row, dy)) * (2 * lags + 1) + lags + math.copysign(column, dx)
        counts = (column <= lags) & (row <= lags) & (abs(z[second] - z0) <= bins.reach)
        lengths[lane], rows[lane] = math.sqrt(dx * dx + dy * dy), np.int32(_COPIES * (cell if counts else bins.size))


@_inlined
def _add_differences(
    strips: Strips,
    kind: int,
    power: float,
    first: int,
    start: int,
    count: int,
    lengths: Array,
    rows: Array,
    sums: Array,
) -> None:
    values, other = strips.values, strips.other
    value, other_value = values[first], other[first]
    if kind == PRODUCT:
        flat = sums.ravel()
        for lane in range(count):
            second, place = np.uint64(start + lane), 3 * (rows[lane] + (lane & (_COPIES - 1)))
            flat[np.uint64(place)] += 1
            flat[np.uint64(place + 1)] += lengths[lane]
            flat[np.uint64(place + 2)] += (values[second] - value) * (other[second] - other_value)
        return
    for lane in range(count):
        row = rows[lane]
        if row == len(sums) - _COPIES:
            continue
        gap, total = abs(values[start + lane] - value), values[start + lane] + value
        sums[row, 0] += 1
        sums[row, 1] += lengths[lane]
        if kind == ABSOLUTE:
            sums[row, 2] += gap if power == 1 else math.sqrt(gap) if power == 0.5 else gap**power
        elif kind == PAIRWISE:
            sums[row, 2] += (gap / total) ** 2 if gap > 0 else 0.0
        else:
            sums[row, 2] += gap * gap
            sums[row, 3] += total / 2


@_inlined
def _add_moments(
    strips: Strips,
    sector: Sector,
    bins: Bins,
    first: int,
    start: int,
    count: int,
    lengths: Array,
    rows: Array,
    sums: Array,
) -> None:
    """A pair that points neither way counts half each way. In a map, its reverse is in the opposite cell."""
    x, y, z, values, other = strips.x, strips.y, strips.z, strips.values, strips.other
    for lane in range(count):
        row, second = np.int64(rows[lane]), start + lane
        if row == len(sums) - _COPIES:
            continue
        in_plan = (x[second] - x[first]) * sector.east + (y[second] - y[first]) * sector.north
        along = sector.level * in_plan + sector.up * (z[second] - z[first])
        forward = 0.5 if abs(along) <= SLACK or not sector.has_heads else 1.0 if along > 0 else 0.0
        reverse = _COPIES * (bins.size - 1) - row if bins.is_map else row
        sums[row, 0] += 1
        sums[row, 1] += lengths[lane]
        _add_ends(sums, row, forward, values[first], other[second])
        _add_ends(sums, reverse, 1 - forward, values[second], other[first])


@_inlined
def _add_ends(sums: Array, row: int, weight: float, tail: float, head: float) -> None:
    sums[row, 2] += weight * tail * head
    sums[row, 3] += weight * tail
    sums[row, 4] += weight * head
    sums[row, 5] += weight * tail * tail
    sums[row, 6] += weight * head * head
