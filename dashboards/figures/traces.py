"""Faults in plan, for any map to carry."""

from collections.abc import Iterable
from typing import Any

import holoviews as hv
import numpy as np

from geodask.numerics.arrays import Array

from ..faults import Faults, Line
from .style import FAULT, line

_TICK, _BETWEEN_TICKS = 6, 22  # pixels
_LEAST_THROW = 0.1  # of a fault's largest, for a tick


def joined(lines: Iterable[Array]) -> Array:
    """Join the lines into one with gaps, which is drawn far faster than many."""
    return np.vstack([np.empty((0, 2)), *(np.vstack([each, [np.nan] * 2]) for each in lines)]).T


def _ticks(own: Line, pixel: float) -> Array:
    """They point to the side that is thrown down."""
    rows = own.known[np.abs(own.throws[own.known]) > _LEAST_THROW * np.abs(own.throws).max()]
    gap = np.nanmedian(np.hypot(*np.diff(own.points, axis=0).T)) if len(rows) > 2 else pixel
    rows = rows[:: max(round(_BETWEEN_TICKS * pixel / np.nan_to_num(gap, nan=pixel)), 1)]
    tips = own.points[rows] + _TICK * pixel * np.sign(own.throws[rows, None]) * own.lefts[rows]
    return np.stack([own.points[rows], tips], axis=1)


def fault_traces(faults: Faults | None, pixel: float) -> list[hv.Curve]:
    if not faults:
        return []
    lines = [each for own in faults.lines.values() for each in (own.points, *_ticks(own, pixel))]
    x, y = joined(lines)
    return [line(x, y, FAULT, line_width=2)]


def fault_ranges(faults: Faults) -> list[Any]:
    """Shade where each fault lies in four realizations of five."""
    rings = []
    for name in faults.lines:
        low, high = (lines[name].points for lines in faults.limits)
        known = np.flatnonzero(np.isfinite(low + high).all(axis=1) & (low != high).any(axis=1))
        stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        rings += [np.vstack([low[rows], high[rows[::-1]]]) for rows in stretches if len(rows) > 1]
    return [hv.Polygons(rings).opts(fill_color=FAULT, fill_alpha=0.3, line_color=None)] * bool(rings)
