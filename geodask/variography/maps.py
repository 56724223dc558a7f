"""Variogram maps of scattered samples: a measure for every separation in plan."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geodask.model.spacing import sparse_spacing
from geodask.numerics.arrays import Array
from geodask.variography.measures import SEMIVARIOGRAM, Measure
from geodask.variography.pair_kernel import MOMENTS, SLACK, Bins, Sector
from geodask.variography.pairs import (
    PairSearch,
    Summation,
    check_lags,
    complete_samples,
    number_between,
    sort_into_strips,
    sum_in_turn,
)

MOST_MAP_LAGS = 250
_LEVEL_SHARE_OF_HEIGHT = 0.05


def sample_variogram_map(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    lag: float,
    lags: int,
    vertical_bandwidth: float | None = None,
    measure: Measure = SEMIVARIOGRAM,
    other: ArrayLike | None = None,
    summation: Summation = sum_in_turn,
) -> tuple[Array, Array, Array, Array]:
    """``x_lags, y_lags, value[y, x], pairs[y, x]`` in square cells centred on ``-lags * lag`` to ``lags * lag``.

    A pair counts in its cell and in the opposite one, and once at the centre. In 3-D its ends must be within
    ``vertical_bandwidth`` of one level: by default half the step along wells, or without wells 5% of the height.
    """
    points, samples, second = complete_samples(coords, values, other)
    check_lags(lag, lags, MOST_MAP_LAGS)
    side, reach = 2 * int(lags) + 1, float(lags) + 0.5
    if vertical_bandwidth is None:
        band = _level_band(points)
    else:
        band = number_between(vertical_bandwidth, "vertical_bandwidth", 0, math.inf, "a distance of 0 or more")
    # Heights are scaled so that the band is the reach, and the strips skip the other levels.
    height = (band + SLACK * lag) / reach
    strips = sort_into_strips(points, *measure.prepare(samples, second), (lag, lag, height), reach)
    search = PairSearch(strips, Sector(), Bins(side * side, reach, is_map=True), measure)
    one_way = summation(search)
    sums = one_way + one_way[::-1]
    if measure.kind == MOMENTS:  # the kernel gave half of each pair to either cell
        sums[:, 2:] = 2 * one_way[:, 2:]
    sums[len(sums) // 2] /= 2
    sums = sums.reshape(side, side, -1)
    offsets = float(lag) * np.arange(-int(lags), int(lags) + 1)
    return offsets, offsets.copy(), search.values(sums), sums[..., 0].astype(np.int64)


def _level_band(points: Array) -> float:
    if len(points) < 2 or not (height := float(np.ptp(points[:, 2]))):
        return math.inf
    step = sparse_spacing(points)[1]
    return step / 2 if step and step <= height else _LEVEL_SHARE_OF_HEIGHT * height
