"""The surface along a line on the map."""

from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Interpolator

_POINTS_IN_A_DISTANCE, _FEWEST, _MOST = 8, 200, 5000


class CrossSection(NamedTuple):
    points: Array
    distance: Array  # along the line
    value: Array
    std: Array
    trend: Array


def check_line(corners: Array) -> None:
    if not np.any(corners != corners[:1]):
        raise InputError("the line has no length. Give two or more different points.")


def cross_section(surface: Interpolator, corners: Array) -> CrossSection:
    """Sample the surface along a line. Every corner is a point, so a line from well to well shows their values."""
    check_line(corners)
    corners = corners[np.r_[True, np.any(corners[1:] != corners[:-1], axis=1)]]
    legs = np.diff(corners, axis=0)
    lengths, spans = np.linalg.norm(legs, axis=1), np.linalg.norm(legs @ surface.correlation.scaling.T, axis=1)
    total = np.clip(_POINTS_IN_A_DISTANCE * spans.sum(), _FEWEST, _MOST)
    counts = np.ceil(total * spans / spans.sum()).astype(int)
    along = np.column_stack([corners, np.r_[0, np.cumsum(lengths)]])
    rows = [np.linspace(along[leg], along[leg + 1], count, endpoint=False) for leg, count in enumerate(counts)]
    table = np.concatenate([*rows, along[-1:]])
    points = table[:, :-1]
    return CrossSection(points, table[:, -1], surface(points), np.sqrt(surface.variance(points)), surface.trend(points))
