"""Logs that hold from one depth to another: tables of intervals, and codes at the depths where they change."""

import re
from collections.abc import Sequence

import numpy as np

from geodask.errors import InputError
from geodask.io.names import words_of
from geodask.io.wells.columns import LEVELS, WellTable
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

_PLACING = ("well", "bore", "md", "depth", "from", "to", "x", "y", "dx", "dy", "inclination", "azimuth", "kb", *LEVELS)
_MOST_CODES = 32
_COARSEST = 2.0  # in metres, of a sampled log
_ROUNDING = 0.011


def curves_of(rows: WellTable) -> list[str]:
    """Name the columns that are logs, and do not just place them."""
    placing = set(map(rows.column, _PLACING))
    return [str(name) for name in rows.table.frame if name not in placing]


def holds_intervals(rows: WellTable) -> bool:
    """Rows that have a depth or a place of their own are readings, although they name an interval too."""
    has_place = rows.column("md") or rows.column("depth") or (rows.column("x") and any(map(rows.column, LEVELS)))
    return bool(rows.column("from") and rows.column("to")) and not has_place


def holds_codes(rows: WellTable) -> bool:
    def is_discrete(name: str) -> bool:
        values = rows.table.frame[name].dropna().unique()
        is_whole = name in rows.table.text_rows or bool(np.all(values == np.round(values)))
        return is_whole and len(values) <= _MOST_CODES and not rows.unit_of(name).strip("_-")

    return bool(curves_of(rows)) and depths_of(rows) is not None and all(map(is_discrete, curves_of(rows)))


def holds_changes(wells: Sequence[WellTable]) -> bool:
    """Tell whether one file's codes are given where they change. In a sampled log, most rows repeat the last."""
    changes, gaps = [], []
    for rows in wells:
        if (depths := depths_of(rows)) is not None:
            order = np.argsort(depths, kind="stable")[: np.isfinite(depths).sum()]
            codes = np.column_stack([rows.labels(name)[order] for name in curves_of(rows)])
            own = (codes[1:] != codes[:-1]).any(axis=1).tolist()
            changes += own[:-1] if own[-1:] == [False] else own  # the last row may just close the log
            gaps += np.diff(depths[order]).tolist()
    if not gaps or np.ptp(gaps) > 0.25 * np.median(gaps):
        return 2 * sum(changes) >= len(changes)
    return all(changes) and gaps[0] * METRES[wells[0].unit] > _COARSEST


def depths_of(rows: WellTable) -> Array | None:
    """Give the measured depths. Beside x and y alone, a column called depth may be a true one."""
    is_depth_true = rows.column("x") and not any(map(rows.column, LEVELS))
    return rows.lengths("md" if rows.column("md") or is_depth_true else "depth")


def intervals_of(rows: WellTable) -> tuple[WellTable, Array]:
    """Give the rows from the top down, and their ends as (row, 2)."""
    if re.search(r"tvd|msl|ss\b", words_of(f"{rows.needed('md')} {rows.unit_of(rows.needed('md'))}")):
        raise InputError(f"{rows.table.path}: its intervals are in true depths. Give them in measured depths.")
    spans = np.column_stack([rows.lengths_in(rows.needed(role)) for role in ("md", "to")])
    order = np.lexsort(spans.T[::-1])
    rows, spans = rows.take(order), spans[order]
    if np.any(wrong := ~(spans[:, 0] <= spans[:, 1])):
        raise InputError(f"{rows.take(wrong).place}: this interval lacks an end, or ends above its top. Correct it.")
    if np.any(wrong := np.r_[False, spans[1:, 0] < spans[:-1, 1] - _ROUNDING]):
        raise InputError(f"{rows.take(wrong).place}: this interval starts inside another of its well. Correct one.")
    return rows, spans


def changes_of(rows: WellTable, depths: Array, end: float) -> tuple[WellTable, Array]:
    """Each row holds down to the next. A last row that brings a new code holds down to `end`."""
    order = np.argsort(depths, kind="stable")[: np.isfinite(depths).sum()]
    rows, depths = rows.take(order), depths[order]
    codes = np.column_stack([rows.labels(name)[-2:] for name in curves_of(rows)])
    is_closed = (codes[-1] == "").all() or (len(codes) > 1 and (codes[0] == codes[1]).all())
    return rows, np.column_stack([depths, np.r_[depths[1:], depths[-1] if is_closed else max(end, depths[-1])]])
