"""How the samples are spaced, and the directions and tolerances that suit that spacing."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.model.variogram import principal_axes
from geodask.numerics.arrays import Array, in_three_dimensions

_MOST_LAGS = 20


class Direction(NamedTuple):
    """`axis` is a unit vector in x, y, z, and `keywords` are for `sample_semivariogram`."""

    name: str
    axis: Array
    keywords: dict[str, Any]


class Layout(NamedTuple):
    """The usual step between samples and the size of the field, in plan and in height. Both are 0 where it is flat.

    `columns` counts the places in plan: the wells, or every sample if there are no wells.
    """

    spacing: float
    width: float
    vertical_spacing: float
    height: float
    columns: int
    wells: bool


def local_points(coords: Array) -> Array:
    """Give the points (n, 3) from their lowest corner, without the last digits, which depend on where the origin is."""
    points = in_three_dimensions(coords - coords.min(axis=0))
    if not points.any():
        raise InputError("all the samples lie at one place, so they have no variogram. Check the coordinate columns.")
    return np.round(points, 7 - math.ceil(math.log10(points.max())))


def measure_layout(points: Array) -> Layout:
    points = np.unique(points, axis=0)
    plan = np.unique(points[:, :2], axis=0)
    sides = _sides(points)
    width, height = math.hypot(*sides[:2]), float(sides[2])
    if not height:
        return Layout(_spacing(plan), width, 0.0, 0.0, len(plan), False)
    if 2 * len(plan) <= len(points):
        steps = np.diff(points, axis=0)
        within = ~steps[:, :2].any(axis=1)
        # On a sloping layer, the wells are much shorter than the field is high.
        longest = np.bincount(np.cumsum(~within)[within], steps[within, 2]).max()
        return Layout(_spacing(plan), width, float(np.median(steps[within, 2])), float(longest), len(plan), True)
    steps = np.abs(points[KDTree(points).query(points, k=2)[1][:, 1]] - points)
    if np.mean(steps[:, 2] > np.hypot(steps[:, 0], steps[:, 1])) > 0.75:
        # Deviated wells: each crosses a level about once.
        step = float(np.median(steps[:, 2]))
        level = points[np.abs(points[:, 2] - np.sort(points[:, 2])[len(points) // 2]) <= step / 2, :2]
        return Layout(_spacing(np.unique(level, axis=0)) or width / 4, width, step, height, len(level), True)
    share = 0.5 * len(points) ** (-1 / 3)
    return Layout(share * width / math.sqrt(2), width, share * height, height, len(plan), False)


def _sides(points: Array) -> Array:
    """Measure the box around the samples. A stray well far away does not stretch it."""
    whole, core = np.ptp(points, axis=0), np.ptp(np.percentile(points, [5, 95], axis=0), axis=0)
    return np.where((core > 0) & (3 * core < whole), core, whole)


def _spacing(plan: Array) -> float:
    if len(plan) < 2:
        return 0.0
    nearest = KDTree(plan).query(plan, k=2)[0][:, 1]
    # Twinned or clustered wells would otherwise give a step at which few samples have a neighbour.
    return float(max(np.median(nearest), 0.4 * math.sqrt(_sides(plan).prod() / len(plan))))


def default_directions(coords: Array, angles: Sequence[float] = ()) -> list[Direction]:
    """The principal directions of a model with these angles, with lags that reach half across the samples."""
    coords = np.asarray(coords, dtype=np.float64)
    points = local_points(coords[np.isfinite(coords).all(axis=1)])
    axes = principal_axes(angles if coords.shape[1] > 1 else (90,))
    layout = measure_layout(points @ axes.T if any(angles[1:]) else points)
    directions = []
    if layout.width:
        # Under a hundred wells leave too few pairs in a short, narrow class.
        few = layout.columns < 100
        keywords = _lags(layout.spacing * (1.5 if few else 1.0), layout.width)
        keywords["angle_tolerance"] = 45.0 if layout.columns < 50 else 30.0 if few else 22.5
        if layout.height:
            keywords |= {"dip_tolerance": 22.5, "vertical_bandwidth": 1.5 * layout.vertical_spacing}
        names = ("major", "minor")[: coords.shape[1]]
        directions += [_direction(name, axis, keywords) for name, axis in zip(names, axes, strict=False)]
    if layout.height:
        keywords = _lags(layout.vertical_spacing, layout.height) | {"angle_tolerance": 22.5}
        if layout.width and not any(angles[1:]):
            keywords["bandwidth"] = layout.spacing / (4 if layout.wells else 1)
        directions.append(_direction("vertical", axes[2], keywords))
    return directions


def _lags(step: float, size: float) -> dict[str, Any]:
    # A whole number of steps, so that regular samples fall in the middle of a class.
    lag = min(step * math.ceil(size / 2 / step / _MOST_LAGS), size / 4)
    return {"lag": lag, "lags": max(3, round(size / 2 / lag)), "lag_tolerance": lag / 2}


def _direction(name: str, axis: Array, keywords: dict[str, Any]) -> Direction:
    return Direction(name, axis, {**keywords, "direction": tuple(axis.tolist())})
