"""Experimental variograms and variogram maps from arrays."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import as_samples, as_whole
from geodask.engine.remote import active_scheduler
from geodask.engine.scheduling import Task
from geodask.errors import InputError, warn
from geodask.model.samples import without_huge
from geodask.model.variogram import principal_axes
from geodask.numerics.arrays import Array, as_floats
from geodask.variography.experimental import MOST_LAGS, sample_semivariogram
from geodask.variography.maps import MOST_MAP_LAGS, sample_variogram_map
from geodask.variography.measures import choose_measure
from geodask.variography.pairs import PairSearch, complete_samples, number_between, sum_in_turn, sum_part
from geodask.variography.transforms import transform_values

_LAGS = 15
_MAP_LAGS = 10
_ANGLE_TOLERANCE = 22.5
_LONGEST = 1e20


def experimental_variogram(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    lag: float | None = None,
    lags: int | None = None,
    azimuth: float | None = None,
    dip: float | None = None,
    lag_tolerance: float | None = None,
    angle_tolerance: float | None = None,
    bandwidth: float | None = None,
    dip_tolerance: float | None = None,
    vertical_bandwidth: float | None = None,
    measure: str | float = "semivariogram",
    transform: str | None = None,
    exponent: float | None = None,
    threshold: float | None = None,
    other: ArrayLike | None = None,
) -> xr.Dataset:
    """`distance`, `value` and `pairs` along `lag`, in the classes 0 to `lags`. An empty class has the value NaN.

    Class k is centred on `k * lag`, within `lag_tolerance` (half a lag), and a pair counts once. By default the
    classes cover half the field. With `azimuth` or `dip`, only pairs within `angle_tolerance` (22.5°) count;
    `dip_tolerance` and the bandwidths are those of GSLIB's gamv. With `other`, a second variable at the same
    places, the result is a cross-variogram. Large sets run on the active Dask client, or else on threads.

    >>> experimental_variogram([0, 1, 2, 3], [0, 2, 4, 6], lag=1, lags=2).value.values
    array([nan,  2.,  8.])
    """
    chosen = choose_measure(measure)
    points, numbers, second, dimensions = _samples(coords, values, other, transform, exponent, threshold)
    direction = _direction(azimuth, dip, dimensions)
    for name, setting in (("angle_tolerance", angle_tolerance), ("bandwidth", bandwidth)):
        if direction is None and setting is not None:
            raise InputError(f"{name} is measured from a direction. Give an azimuth or a dip, or leave {name} out.")
    if direction is not None:
        extent = float(np.ptp(points @ direction))
    else:
        is_level = dip_tolerance is not None or vertical_bandwidth is not None
        extent = float(np.linalg.norm(np.ptp(points[:, : 2 if is_level else 3], axis=0)))
    lag, lags = _choose_lags(lag, lags, extent, _LAGS, MOST_LAGS)
    found = sample_semivariogram(
        points,
        numbers,
        lag=lag,
        lags=lags,
        direction=direction,
        angle_tolerance=_ANGLE_TOLERANCE if angle_tolerance is None else angle_tolerance,
        lag_tolerance=lag_tolerance,
        bandwidth=bandwidth,
        dip_tolerance=dip_tolerance,
        vertical_bandwidth=vertical_bandwidth,
        measure=chosen,
        other=second,
        summation=_sum_on_dask,
    )
    _warn_if_empty(found.pairs)
    return xr.Dataset(
        {name: ("lag", column) for name, column in found._asdict().items()},
        coords={"lag": lag * np.arange(lags + 1)},
        attrs=given_settings(measure=measure, transform=transform, azimuth=azimuth, dip=dip),
    )


def variogram_map(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    lag: float | None = None,
    lags: int | None = None,
    vertical_bandwidth: float | None = None,
    measure: str | float = "semivariogram",
    transform: str | None = None,
    exponent: float | None = None,
    threshold: float | None = None,
    other: ArrayLike | None = None,
) -> xr.Dataset:
    """`value` and `pairs` along `(y_lag, x_lag)`, in square cells of side `lag`, `lags` to each side of the centre.

    In 3-D the map is in plan, of the pairs whose ends are within `vertical_bandwidth` of one level: by default
    half the step along wells. The other keywords are those of `experimental_variogram`.
    """
    chosen = choose_measure(measure)
    points, numbers, second, dimensions = _samples(coords, values, other, transform, exponent, threshold)
    if dimensions == 1:
        raise InputError("a map needs coords in x and y. Along a line, use experimental_variogram.")
    lag, lags = _choose_lags(lag, lags, float(np.ptp(points[:, :2], axis=0).max()), _MAP_LAGS, MOST_MAP_LAGS)
    x_lags, y_lags, value, pairs = sample_variogram_map(
        points,
        numbers,
        lag=lag,
        lags=lags,
        vertical_bandwidth=vertical_bandwidth,
        measure=chosen,
        other=second,
        summation=_sum_on_dask,
    )
    _warn_if_empty(pairs)
    return xr.Dataset(
        {"value": (("y_lag", "x_lag"), value), "pairs": (("y_lag", "x_lag"), pairs)},
        coords={"x_lag": x_lags, "y_lag": y_lags},
        attrs=given_settings(measure=measure, transform=transform),
    )


def _sum_on_dask(search: PairSearch) -> Array:
    parts = search.parts()
    if len(parts) == 1:
        return sum_in_turn(search)
    sums: dict[tuple, Array] = {}
    tasks = (Task(sum_part, part) for part in parts)
    active_scheduler().run(search, tasks, lambda task, result: sums.update({task.arguments: result}))
    return np.sum([sums[part] for part in parts], axis=0)


def _samples(
    coords: ArrayLike,
    values: ArrayLike,
    other: ArrayLike | None,
    transform: str | None,
    exponent: float | None,
    threshold: float | None,
) -> tuple[Array, Array, Array | None, int]:
    """The complete samples in three dimensions, transformed, and the dimensions that they came in."""
    samples = as_samples(coords, values, None)
    if samples is None:
        raise InputError("there are no samples. Give coords and values for two or more.")
    second = None
    if other is not None:
        if (column := as_floats(other, "other")).size != len(samples):
            raise InputError(f"other must hold one number for each of the {len(samples)} coords, not {column.shape}.")
        others = as_samples(np.zeros(len(samples)), column.ravel(), 1)
        second = None if others is None else without_huge(others.values)
    points, numbers, second = complete_samples(without_huge(samples.coords), without_huge(samples.values), second)
    if len(points) < 2:
        raise InputError("a variogram needs two samples with a position and a value. Check the missing codes.")
    if len(points) < len(samples):
        warn(f"dropped {len(samples) - len(points):,} of {len(samples):,} samples with a missing value or coordinate.")
    numbers = transform_values(numbers, transform, exponent=exponent, threshold=threshold)
    if second is not None:
        second = transform_values(second, transform, exponent=exponent, threshold=threshold)
    return points, numbers, second, samples.coords.shape[1]


def _direction(azimuth: float | None, dip: float | None, dimensions: int) -> Array | None:
    if azimuth is None and dip is None:
        return None
    if dimensions == 1:
        raise InputError("samples along a line have one direction. Leave azimuth and dip out.")
    angles = (
        0.0 if azimuth is None else number_between(azimuth, "azimuth", -360, 360, "degrees clockwise from north"),
        0.0 if dip is None else number_between(dip, "dip", -90, 90, "degrees from -90 to 90, positive upward"),
    )
    if angles[1] and dimensions == 2:
        raise InputError(f"dip is {dip}, and the samples lie in a plane. Give coords in x, y, z, or leave dip out.")
    return principal_axes(angles)[0]


def _choose_lags(lag: float | None, lags: int | None, extent: float, usual: int, most: int) -> tuple[float, int]:
    """Choose the missing lag or count so that the classes cover half the extent. Longer pairs only join the edges."""
    count = usual if lags is None else as_whole(lags, "lags", 1, most)
    if lag is None:
        if not extent > 0:
            raise InputError("the samples do not spread in that direction. Check coords and the direction.")
        return extent / (2 * count), count
    lag = as_distance(lag, "lag")
    if lags is None and extent / (2 * lag) > most:
        raise InputError(f"lag is {lag:g}: half the field takes over {most:,} of those. Give a longer lag, or lags.")
    return lag, max(1, round(extent / (2 * lag))) if lags is None else count


def _warn_if_empty(pairs: Array) -> None:
    if not pairs.any():
        warn("no pair of samples falls in any class. Lengthen lag, or widen the tolerances.")


def as_distance(value: Any, name: str) -> float:
    return number_between(value, name, math.ulp(0), _LONGEST, "a positive distance")


def given_settings(**settings: Any) -> dict[str, Any]:
    return {name: setting for name, setting in settings.items() if setting is not None}
