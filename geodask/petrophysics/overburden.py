"""Logs run on above and below the reservoir. That rock must not count in its histograms."""

import math
from dataclasses import replace

import numpy as np

from geodask.errors import counted, note
from geodask.inputs.keys import GridFileSection
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ReservesSection, TermKey
from geodask.terms.making import LIMITS, Limits, TermMaker


def without_other_rock(readings: Readings, reserves: ReservesSection, maker: TermMaker) -> Readings:
    """Where the layers follow the top and the base, the logs have been cut already."""
    if not maker.framework.has_level_layers:
        return readings
    down, layers = reserves.down, maker.framework.grid.box.counts[2]
    is_shared = all(own.top is None and own.base is None and own.thickness is None for own in reserves.sections[1:])
    for logs in [logs for logs in dict.fromkeys(readings.logs.values()) if logs.track]:
        top, base, thickness = (
            _at_the_wells(dict(reserves)[key] if is_shared else None, LIMITS[key], logs, readings, maker)
            for key in ("top", "base", "thickness")
        )
        depths, top, base = down * logs.coords[:, 2], down * top, down * base
        is_other = (depths < np.fmin(top, base - thickness)) | (depths > np.fmax(base, top + thickness))
        is_other |= np.isfinite(depths) & ((logs.cells[:, 2] < 0) | (logs.cells[:, 2] >= layers))
        if is_other.any() and len(np.unique(logs.groups[~is_other])) > 1:
            note(f"left out {counted(is_other.sum(), 'sample')} above or below the reservoir.")
            readings = readings.with_logs(replace(logs, is_placed=logs.is_placed & ~is_other))
    return readings


def _at_the_wells(term: TermKey | None, limits: Limits, logs: Logs, readings: Readings, maker: TermMaker) -> Array:
    """Give a surface at each reading, or NaN where it is not known before the run."""
    if isinstance(given := maker.stated(term), GridFileSection):
        return values_at(maker.map_of(given, limits), logs.cells)
    if isinstance(given, str) and given in readings.logs:
        return readings.blocked_at(given, logs.cells * [1, 1, 0]) * maker.to_grid_unit(readings.sections[given])
    return np.full(len(logs.cells), given if isinstance(given, float) else math.nan)
