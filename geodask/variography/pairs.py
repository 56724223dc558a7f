"""Preparing the pairs of scattered samples, in parts that can be summed anywhere."""

import itertools
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.numerics.arrays import Array, as_floats, in_three_dimensions
from geodask.variography.measures import Measure
from geodask.variography.pair_kernel import COLUMNS, SLACK, Bins, Sector, Strips, sum_pairs

_STRIPS_IN_REACH = 2
_MOST_STRIPS = 2**20
_LEAST_SAMPLES_IN_PART = 2048
_MOST_PARTS = 256
_MOST_BINS_IN_ALL_PARTS = 2**21


class PairSearch(NamedTuple):
    strips: Strips
    sector: Sector
    bins: Bins
    measure: Measure

    def parts(self) -> list[tuple[int, int]]:
        """Split the samples into runs. They depend on the input alone, so sums round alike on any number of workers."""
        samples = len(self.strips.x)
        count = min(samples // _LEAST_SAMPLES_IN_PART, _MOST_PARTS, _MOST_BINS_IN_ALL_PARTS // self.bins.size)
        edges = np.linspace(0, samples, max(1, count) + 1).astype(int)
        return list(itertools.pairwise(edges.tolist()))

    def values(self, sums: Array) -> Array:
        return self.measure.from_sums(sums, self.strips.values, self.strips.other)


Summation = Callable[[PairSearch], Array]


def sum_part(search: PairSearch, begin: int, end: int) -> Array:
    strips, sector, bins, measure = search
    if begin == end:
        return np.zeros((bins.size, COLUMNS[measure.kind]))
    return sum_pairs(strips, sector, bins, measure.kind, measure.power, begin, end)


def sum_in_turn(search: PairSearch) -> Array:
    return np.sum([sum_part(search, *part) for part in search.parts()], axis=0)


def complete_samples(
    coords: ArrayLike, values: ArrayLike, other: ArrayLike | None = None
) -> tuple[Array, Array, Array | None]:
    """Points in three dimensions and their values, without the samples that lack a number."""
    points, samples = as_floats(coords, "coords"), as_floats(values, "values")
    if points.ndim != 2 or points.shape[1] not in (1, 2, 3) or samples.shape != points.shape[:1]:
        raise InputError(f"coords has shape {points.shape}, values {samples.shape}. Give (n, 1 to 3) and (n,).")
    second = samples if other is None else as_floats(other, "other")
    if second.shape != samples.shape:
        raise InputError(f"other has shape {second.shape}. Give one number for each of the {len(samples)} samples.")
    complete = np.isfinite(samples) & np.isfinite(second) & np.isfinite(points).all(axis=1)
    return in_three_dimensions(points[complete]), samples[complete], None if other is None else second[complete]


def check_lags(lag: float, lags: int, most: int) -> None:
    if not (isinstance(lag, Real) and 0 < lag < math.inf and isinstance(lags, Real) and 1 <= lags <= most) or lags % 1:
        raise InputError(
            f"lag is {lag} and lags is {lags}. Give a positive distance and a whole number from 1 to {most:,}."
        )


def number_between(value: Any, name: str, least: float, most: float, wanted: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} is {value!r}. Give {wanted}.")
    return float(value)


def choose_sector(
    lag: float,
    direction: ArrayLike | None,
    angle_tolerance: float,
    bandwidth: float | None,
    dip_tolerance: float | None,
    vertical_bandwidth: float | None,
) -> Sector:
    across, upright = _in_lags(bandwidth, "bandwidth", lag), _in_lags(vertical_bandwidth, "vertical_bandwidth", lag)
    dip_cosine = -1.0 if dip_tolerance is None else _cosine(dip_tolerance, "dip_tolerance")
    if direction is None:
        return Sector(dip_cosine=dip_cosine, vertical_bandwidth=upright)
    vector = as_floats(direction, "direction")
    if vector.shape not in ((1,), (2,), (3,)) or not 0 < np.linalg.norm(vector) < math.inf:
        raise InputError(f"direction is {vector.tolist()}. Give a vector in x, y(, z) that is not zero.")
    east, north, up = in_three_dimensions(vector / np.linalg.norm(vector)).tolist()
    level, cosine = math.hypot(east, north), _cosine(angle_tolerance, "angle_tolerance")
    if level < SLACK:  # a vertical has no azimuth: its tolerance is a cone, and its band a cylinder
        cone_cosine = cosine if dip_tolerance is None else dip_cosine
        return Sector(
            level=0.0, up=up, cone_cosine=cone_cosine, vertical_bandwidth=min(across, upright), has_heads=True
        )
    cosines = (cosine, -1.0, -1.0) if dip_tolerance is None else (-1.0, cosine, dip_cosine)
    return Sector(east / level, north / level, level, up, *cosines, across, upright, cosine > 0)


def _cosine(degrees: float, name: str) -> float:
    return math.cos(math.radians(number_between(degrees, name, 0, 90, "degrees from 0 to 90"))) - SLACK


def _in_lags(width: float | None, name: str, lag: float) -> float:
    if width is None:
        return math.inf
    return number_between(width, name, 0, math.inf, "a distance of 0 or more") / float(lag) + SLACK


def sort_into_strips(points: Array, values: Array, other: Array, unit: ArrayLike, reach: float) -> Strips:
    """`unit` is the length that becomes 1, along all axes or along each; `reach` is in that unit."""
    points = (points - points.min(axis=0, initial=np.inf)) / np.asarray(unit, dtype=float)
    width = max(reach / _STRIPS_IN_REACH, points.max(initial=0) / _MOST_STRIPS)
    row, layer = (points[:, 1:] / width).astype(np.int64).T
    rows = row.max(initial=0) + 1 + 2 * _STRIPS_IN_REACH
    numbers = layer * rows + row
    order = np.lexsort((points[:, 0], numbers))
    occupied, starts = np.unique(numbers[order], return_index=True)
    near = np.arange(-_STRIPS_IN_REACH, _STRIPS_IN_REACH + 1)
    around = (near[:, None] * rows + near).ravel()
    x, y, z = (column[order] for column in points.T)
    return Strips(x, y, z, values[order], other[order], occupied, np.append(starts, len(x)), around[around >= 0])
