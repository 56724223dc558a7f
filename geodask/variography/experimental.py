"""Experimental semivariograms, of scattered samples and of simulated grids."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled
from geodask.variography.measures import SEMIVARIOGRAM, Measure
from geodask.variography.pair_kernel import REORDER, SLACK, Bins
from geodask.variography.pairs import (
    PairSearch,
    Summation,
    check_lags,
    choose_sector,
    complete_samples,
    number_between,
    sort_into_strips,
    sum_in_turn,
)

MOST_LAGS = 10_000


class Semivariogram(NamedTuple):
    """Holds each lag class's mean distance, half its mean squared difference, and its number of pairs."""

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
    lag_tolerance: float | None = None,
    bandwidth: float | None = None,
    dip_tolerance: float | None = None,
    vertical_bandwidth: float | None = None,
    measure: Measure = SEMIVARIOGRAM,
    other: ArrayLike | None = None,
    summation: Summation = sum_in_turn,
) -> Semivariogram:
    """Matheron's estimator, or ``measure``, in the classes 0 to ``lags``; an empty class has NaN but for its pairs.

    Class k holds the distances from ``(k - 1/2) * lag`` up to but not including ``(k + 1/2) * lag``, and a
    pair counts once. With another ``lag_tolerance`` both limits belong to the class, and classes may overlap.

    With ``direction``, a vector in x, y(, z), only pairs within ``angle_tolerance`` degrees of it count. With
    ``dip_tolerance`` too, the first limits the azimuth and the second the dip, as in GSLIB's gamv. ``bandwidth``
    limits the offset from the direction in plan, and ``vertical_bandwidth`` that in section. Without a direction,
    the two vertical limits are taken from the horizontal plane.

    Samples with a NaN are left out. Pairs are streamed, and far ones are never visited.
    """
    points, samples, second = complete_samples(coords, values, other)
    check_lags(lag, lags, MOST_LAGS)
    sector = choose_sector(lag, direction, angle_tolerance, bandwidth, dip_tolerance, vertical_bandwidth)
    bins, rings_in_class = _rings(float(lag), int(lags), lag_tolerance)
    strips = sort_into_strips(points, *measure.prepare(samples, second), lag, bins.reach)
    search = PairSearch(strips, sector, bins, measure)
    rings = summation(search)
    sums = np.sum([rings[ring::2][: int(lags) + 1] for ring in range(rings_in_class)], axis=0)
    pairs = sums[:, 0].astype(np.int64)
    return Semivariogram(lag * sums[:, 1] / np.where(pairs > 0, pairs, np.nan), search.values(sums), pairs)


def _rings(lag: float, lags: int, lag_tolerance: float | None) -> tuple[Bins, int]:
    """Rings such that class k is a run of them from ring 2k, and the length of that run."""
    half_width = 0.5
    if lag_tolerance is not None:
        wanted = f"a distance from 0 to {lags * lag:g}, the last lag; half a lag is usual"
        half_width = number_between(lag_tolerance, "lag_tolerance", 0, lags * lag, wanted) / lag
    whole, split = (1.0, 0.0) if math.isclose(half_width, 0.5) else divmod(2 * (half_width + SLACK), 1)
    run = 2 * int(whole) + 1
    return Bins(2 * lags + run, lags + half_width + SLACK, shift=half_width + SLACK, split=split), run


def grid_squared_differences(fields: Array, axis: int, steps: ArrayLike, *, stride: int = 1) -> tuple[Array, Array]:
    """Sums ``(realization, step)`` of squared differences between cells, and the pairs ``(step,)`` in each.

    ``fields`` is ``(realization, z, y, x)``, with NaN in the same cells of every realization. ``axis`` 0, 1
    or 2 means x, y or z, and ``steps`` are offsets in cells. Only pairs that start in every ``stride``-th row
    count. Both results add up over tiles; the semivariogram is ``sums / (2 * pairs)``.
    """
    offsets = np.asarray(steps, dtype=np.int64).ravel()
    if fields.ndim != 4 or axis not in (0, 1, 2) or stride < 1 or (offsets < 0).any():
        raise InputError("Give fields as (realization, z, y, x), axis 0, 1 or 2, a stride from 1 and no negative step.")
    sums, pairs = np.zeros((len(fields), len(offsets))), np.zeros((len(fields), len(offsets)), dtype=np.int64)
    (_, layers, rows, columns), east, north, up = fields.shape, *(offsets * (axis == each) for each in range(3))
    # Steps come last, so that a row stays in the cache.
    layer, row, step = np.nonzero(
        (np.arange(layers)[:, None, None] + up < layers) & (np.arange(0, rows, stride)[:, None] + north < rows)
    )
    tails, shifts = (layer * rows + row * stride) * columns, (up * rows + north) * columns + east
    runs = np.column_stack([step, tails, tails + shifts[step], columns - east[step]])
    for field, own_sums, own_pairs in zip(fields, sums, pairs, strict=True):
        _sum_along_runs(field.ravel(), runs, own_sums, own_pairs)
    return sums, pairs.max(axis=0, initial=0)


@compiled(fastmath=REORDER, _nrt=False)
def _sum_along_runs(field: Array, runs: Array, sums: Array, pairs: Array) -> None:
    """Each run has the number of its step, its first tail and head, and its length."""
    for run in range(len(runs)):
        tail, head, total, count = runs[run, 1], runs[run, 2], 0.0, 0
        for column in range(runs[run, 3]):
            difference = np.float64(field[np.uint64(head + column)] - field[np.uint64(tail + column)])
            is_pair = difference == difference
            total += difference * difference if is_pair else 0.0
            count += is_pair
        sums[runs[run, 0]] += total
        pairs[runs[run, 0]] += count
