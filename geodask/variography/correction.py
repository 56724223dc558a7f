"""What angle tolerances do to the ranges, and how to undo it (Derakhshan, 2007, section 3.2.2).

A direction's apparent range is the mean radius of the ellipse or ellipsoid over the angles that count.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from geodask.errors import InputError
from geodask.numerics.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def apparent_ranges(ranges: Sequence[float], tolerances: Sequence[Mapping[str, Any]]) -> Array:
    """The major, minor(, vertical) ranges as they look through each one's keywords of `sample_semivariogram`.

    >>> apparent_ranges([4, 1], [{"angle_tolerance": 22.5}] * 2).round(4).tolist()
    [3.1846, 1.025]
    """
    lengths = np.asarray(ranges, dtype=np.float64)
    if (
        lengths.shape not in ((2,), (3,))
        or len(tolerances) != len(lengths)
        or not all(0 < r < math.inf for r in lengths)
    ):
        raise InputError(f"Give two or three finite ranges above 0, and tolerances for each; not {lengths.tolist()}.")
    major, minor, *vertical = lengths
    seen = [_level(major, minor, vertical, tolerances[0]), _level(minor, major, vertical, tolerances[1])]
    return np.array(seen + [_upright(major, minor, length, tolerances[2]) for length in vertical])


def true_ranges(apparent: Sequence[float], tolerances: Sequence[Mapping[str, Any]]) -> Array:
    """The ranges that look like `apparent`. Divide each direction's lags by apparent / true to correct them."""
    apparent_ranges(apparent, tolerances)  # refuses bad arguments before the search
    goal = np.log(apparent)
    found = least_squares(
        lambda trial: np.log(apparent_ranges(np.exp(trial).tolist(), tolerances)) - goal,
        goal,
        bounds=(goal - 7, goal + 7),
        gtol=1e-13,
    )
    if np.abs(found.fun).max() > 1e-5:
        raise InputError(
            f"no ranges look like {np.round(apparent, 6).tolist()} through tolerances this wide. Give narrower ones."
        )
    return np.exp(found.x)


def _half_angle(degrees: float, bandwidth: float | None, along: Any, across: Any) -> Any:
    """The tolerance in radians, cut to where the ellipse leaves the band (equations 3.50 and 3.51)."""
    if not 0 <= degrees <= 90 or (bandwidth is not None and not bandwidth >= 0):
        raise InputError(f"Give an angle from 0 to 90 degrees and a bandwidth from 0, not {degrees} and {bandwidth}.")
    offset = np.minimum(math.inf if bandwidth is None else bandwidth, across)
    edge = np.arctan2(offset, along * np.sqrt(1 - (offset / across) ** 2))
    return np.clip(edge, 1e-9, max(math.radians(degrees), 1e-9))


def _level(along: float, across: float, vertical: list[float], keywords: Mapping[str, Any]) -> float:
    degrees = keywords.get("angle_tolerance", 22.5)
    half = _half_angle(degrees, keywords.get("bandwidth"), along, across)
    turn = half * _NODES
    in_plan = (np.cos(turn) / along) ** 2 + (np.sin(turn) / across) ** 2
    if not vertical:
        return float(_WEIGHTS @ in_plan**-0.5)
    steepest = _half_angle(keywords.get("dip_tolerance", degrees), keywords.get("vertical_bandwidth"), along, *vertical)
    # The edge of an elliptic cone. Equation 3.59 squares this tangent, which misses the dip tolerance at turn 0.
    tops = np.arctan(np.tan(steepest) * np.sqrt(1 - (np.sin(turn) / np.sin(half)) ** 2))
    dips = tops[:, None] * _NODES
    radii = (in_plan[:, None] * np.cos(dips) ** 2 + (np.sin(dips) / vertical[0]) ** 2) ** -0.5
    return float(np.average(radii @ _WEIGHTS, weights=_WEIGHTS * tops))


def _upright(major: float, minor: float, vertical: float, keywords: Mapping[str, Any]) -> float:
    turn = math.pi / 2 * _NODES
    across = ((np.cos(turn) / major) ** 2 + (np.sin(turn) / minor) ** 2) ** -0.5
    tops = _half_angle(keywords.get("angle_tolerance", 22.5), keywords.get("bandwidth"), vertical, across)
    tilts = tops[:, None] * _NODES
    radii = ((np.cos(tilts) / vertical) ** 2 + (np.sin(tilts) / across[:, None]) ** 2) ** -0.5
    return float(np.average(radii @ _WEIGHTS, weights=_WEIGHTS * tops))
