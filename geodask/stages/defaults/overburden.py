"""Logs run on above and below the reservoir. That rock must not count in its histograms."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import counted, note
from geodask.kriging.fields import values_at
from geodask.model.samples import rows_in
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.stages.logs.logs import Logbook, Logs, with_logs
from geodask.study.keys import GridFileSection


def without_other_rock(logbook: Logbook, context: Context) -> Logbook:
    """This is for level layers. A field's logs, and those of a stratigraphic grid, have been cut already."""
    study, grid = context.study, context["grid"].domain.grid
    if context["zones"] or study.grid.stratigraphic:
        return logbook
    down, sections = 1 if study.reserves.levels == "depth" else -1, study.reserves.compartments.values()
    is_shared = all(own.top is None and own.base is None and own.thickness is None for own in sections)
    for logs in [logs for logs in dict.fromkeys(logbook.values()) if logs.track]:
        top, base, thickness = (
            _at_the_wells(getattr(study.reserves, key) if is_shared else None, logs, logbook, context)
            for key in ("top", "base", "thickness")
        )
        depths, top, base = down * logs.coords[:, 2], down * top, down * base
        is_other = (depths < np.fmin(top, base - thickness)) | (depths > np.fmax(base, top + thickness))
        is_other |= np.isfinite(depths) & ((logs.cells[:, 2] < 0) | (logs.cells[:, 2] >= grid.shape[2]))
        if is_other.any() and len(np.unique(logs.groups[~is_other])) > 1:
            note(f"left out {counted(is_other.sum(), 'sample')} above or below the reservoir.")
            logbook = with_logs(logbook, replace(logs, is_placed=logs.is_placed & ~is_other))
    return logbook


def _at_the_wells(given: Any, logs: Logs, logbook: Logbook, context: Context) -> Array:
    """Give a surface at each reading, or NaN where it is not known before the run."""
    study = context.study
    given = study.parameters.get(given, given) if isinstance(given, str) else given
    if isinstance(given, GridFileSection):
        return values_at(context.inputs.cell_values(given, context["grid"].domain.grid), logs.cells)
    if isinstance(given, str) and (picks := logbook.get(given)):
        unit = METRES[study.grid.unit]
        levels = picks.blocked(given) * METRES.get(study.variables[given].unit.strip().lower(), unit) / unit
        return np.r_[levels, np.nan][rows_in(picks.of_cells(picks.cells), logs.cells * [1, 1, 0])]
    return np.full(len(logs.cells), given if isinstance(given, float) else math.nan)
