"""The contours and cross-sections of a stored surface."""

from typing import Any

import numpy as np
import xarray as xr

from geodask.numerics.arrays import Array
from geodask.surfaces.features import contour_feature, section_feature


def contour_lines(group: xr.Dataset) -> list[tuple[float, Array]]:
    """Give each line's level and vertices."""
    vertices = np.column_stack([group["vertex_x"].values, group["vertex_y"].values])
    lines = np.split(vertices, np.cumsum(group["contour_size"].values))[:-1]
    return list(zip(group["contour_level"].values.tolist(), lines, strict=True))


def section_profiles(group: xr.Dataset) -> dict[str, dict[str, Array]]:
    """Give each section's x, y, distance, value, std and trend."""
    ends, profiles = np.cumsum(np.r_[0, group["section_size"].values]), {}
    for name, start, stop in zip(group["section"].values, ends[:-1], ends[1:], strict=True):
        columns = ("x", "y", "distance", "value", "std", "trend")
        profiles[str(name)] = {column: group[f"station_{column}"].values[start:stop] for column in columns}
    return profiles


def contour_features(group: xr.Dataset, name: str) -> list[dict[str, Any]]:
    """Give GeoJSON features for the group `surfaces/NAME`: its contours, then its sections."""
    labels = {"surface": name, "unit": group.attrs["unit"]}
    features = [contour_feature(level, vertices, **labels) for level, vertices in contour_lines(group)]
    for title, along in section_profiles(group).items():
        points = np.column_stack([along["x"], along["y"]])
        features.append(section_feature(points, along["distance"], along["value"], along["std"], **labels, name=title))
    return features
