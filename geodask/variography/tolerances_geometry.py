"""The region of lag vectors that a direction's tolerances admit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.numerics.arrays import Array

_SLACK = 1e-7


def tolerance_ratio(keywords: Mapping[str, Any], ndim: int) -> float:
    """The first class as a share of the half disc or half ball of two lags (Derakhshan, 2007, equations 3.3–3.31).

    >>> round(tolerance_ratio({"lag": 10, "lag_tolerance": 5, "angle_tolerance": 45}, 2), 6)
    0.25
    """
    lag = keywords["lag"]
    half = keywords.get("lag_tolerance", lag / 2) / lag
    angle, band = math.radians(keywords.get("angle_tolerance", 90)), keywords.get("bandwidth", math.inf) / lag
    radii = np.array([[max(1 - half, 1e-12)], [1 + half]])
    if ndim == 1:
        return float(np.diff(radii[:, 0])[0] / 2)
    angles, bands = np.array([angle]), np.array([band])
    if ndim == 3 and "dip_tolerance" in keywords:
        # An elliptic cone in an elliptic tube is the mean of the round ones that touch it at each turn about the axis.
        turns = (np.arange(720) + 0.5) * math.pi / 1440
        dip, thickness = math.radians(keywords["dip_tolerance"]), keywords.get("vertical_bandwidth", math.inf) / lag
        with np.errstate(divide="ignore"):
            angles = np.arctan2(1, np.hypot(np.cos(turns) / math.tan(angle), np.sin(turns) / math.tan(dip)))
            bands = 1 / np.hypot(np.cos(turns) / band, np.sin(turns) / thickness)
    # The angle at which each sphere leaves the cone or the tube; within it lie a sector and the tube's wall.
    edge = np.minimum(angles, np.arcsin(np.minimum(bands / radii, 1)))
    offset, along = radii * np.sin(edge), radii * np.cos(edge)
    wall = along - offset / np.tan(np.maximum(angles, 1e-12))
    if ndim == 2:
        shares = (edge * radii**2 + offset * wall) / (2 * math.pi)
    else:
        shares = ((1 - np.cos(edge)) * radii**3 + offset**2 * wall) / 8
    return float(np.mean(shares[1] - shares[0]))


def admits(lags: Array, keywords: Mapping[str, Any]) -> Array:
    """Which lag vectors (n, 3) lie within the angles and bands, as `sample_semivariogram` judges it."""
    axis, length = np.asarray(keywords["direction"]), np.linalg.norm(lags, axis=1)
    level, in_plan = math.hypot(*axis[:2]), np.hypot(lags[:, 0], lags[:, 1])
    cosine = math.cos(math.radians(keywords["angle_tolerance"])) - _SLACK
    band = keywords.get("bandwidth", math.inf) + _SLACK * keywords["lag"]
    if level < _SLACK:
        return (np.abs(lags[:, 2]) >= cosine * length) & (in_plan <= band)
    east, north = axis[:2] / level
    along, inside = lags[:, 0] * east + lags[:, 1] * north, np.abs(lags[:, 0] * north - lags[:, 1] * east) <= band
    if "dip_tolerance" not in keywords:
        return inside & (np.abs(lags @ axis) >= cosine * length)
    swung = np.where(along >= 0, in_plan, -in_plan)
    dip_cosine = math.cos(math.radians(keywords["dip_tolerance"])) - _SLACK
    thickness = keywords.get("vertical_bandwidth", math.inf) + _SLACK * keywords["lag"]
    inside &= (np.abs(along) >= cosine * in_plan) & (np.abs(lags[:, 2] * level - swung * axis[2]) <= thickness)
    return inside & (np.abs(swung * level + lags[:, 2] * axis[2]) >= dip_cosine * length)
