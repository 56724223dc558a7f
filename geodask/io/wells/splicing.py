"""Several runs or files of one well, joined into one table along its measured depth."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodask.errors import InputError, note
from geodask.geometry.blocking import spans_around
from geodask.geometry.trajectories import Trajectory
from geodask.io.tables.table import Table, label
from geodask.io.wells.columns import LEVELS, WellTable
from geodask.io.wells.heads import Head
from geodask.io.wells.logs import Logs, Origin, Sampling
from geodask.io.wells.positions import Placed, place, shift_of
from geodask.io.wells.steps import changes_of, curves_of, depths_of, intervals_of
from geodask.model.units import FRACTIONS, METRES, plain_unit
from geodask.numerics.arrays import Array

_STEP, _MOST_STEPS = 0.5, 20_000  # an interval is cut into readings of so many metres
_MARGIN = 0.01  # of blank around a log of intervals, which shows a zone log where it begins and ends
_OTHER_VERSION = 0.02  # of its mean, by which a curve differs from another interpretation of the same rock


class _Run(NamedTuple):
    logs: Logs
    rows: WellTable  # from the top down
    spans: Array

    def rows_at(self, depths: Array) -> Array:
        """Give the row that holds at each depth, or −1."""
        rows = np.searchsorted(self.spans[:, 0], depths, side="right") - 1
        return np.where(depths < self.spans[rows, 1], rows, -1)


class _Curve(NamedTuple):
    run: _Run
    column: str
    values: pd.Series  # at the joined rows
    lines: Array


def placed_runs(runs: Sequence[Logs], surveyed: Trajectory | None, head: Head, end: float) -> tuple[Logs, Placed]:
    """Give a well's logs as one table, with their places. `end` is its deepest pick."""
    if len(runs) == 1 and runs[0].sampling is Sampling.READINGS:
        return runs[0], place(runs[0], surveyed, head)
    end = max(end, *(np.nanmax(_depths(logs, head)) for logs in runs))
    cut = [_run(logs, head, end) for logs in runs]
    spans = _common_spans(cut)
    logs = _joined(cut, spans)
    path, how = _path(runs, surveyed, head)
    return logs, Placed(logs.readings, spans.mean(axis=1), path, how, spans=spans)


def _depths(logs: Logs, head: Head) -> Array:
    if (depths := depths_of(logs.readings)) is None:
        raise InputError(f"{logs.path} needs measured depths, to be one of this well's logs. Add a column md.")
    return depths + shift_of(logs, head)


def _run(logs: Logs, head: Head, end: float) -> _Run:
    depths = _depths(logs, head)
    if logs.sampling is Sampling.INTERVALS:
        rows, spans = intervals_of(logs.readings)
        return _Run(logs, rows, spans + shift_of(logs, head))
    if logs.sampling is Sampling.CHANGES:
        return _Run(logs, *changes_of(logs.readings, depths, end))
    known = np.flatnonzero(np.isfinite(depths))
    order = known[np.unique(depths[known], return_index=True)[1]]
    return _Run(logs, logs.readings.take(order), spans_around(depths[order]))


def _common_spans(runs: Sequence[_Run]) -> Array:
    """Cut the well wherever a reading or an interval of any run ends, so that each keeps its length."""
    sampled = [run for run in runs if run.logs.sampling is Sampling.READINGS]
    edges = np.concatenate([run.spans.ravel() for run in runs])
    step = max(_STEP / METRES[runs[0].rows.unit], np.ptp(edges) / _MOST_STEPS)
    steps = np.arange(edges.min(), edges.max(), step)
    margins = [] if sampled else [edges.min() - _MARGIN, edges.max() + _MARGIN]
    edges = np.unique(np.round(np.r_[edges, steps[~_is_in(sampled, steps)], margins], 4))
    spans = np.column_stack([edges[:-1], edges[1:]])
    is_kept = _is_in(runs, spans.mean(axis=1))
    if not is_kept.any():
        raise InputError(f"{runs[0].rows.place}: this log has no length. Add a row at the depth where it ends.")
    is_kept[[0, -1]] = True
    return spans[is_kept]


def _is_in(runs: Sequence[_Run], depths: Array) -> Array:
    return np.any([np.zeros(len(depths), dtype=bool), *(run.rows_at(depths) >= 0 for run in runs)], axis=0)


def _joined(runs: Sequence[_Run], spans: Array) -> Logs:
    curves: dict[str, list[_Curve]] = {}
    for run in runs:
        rows = run.rows_at(spans.mean(axis=1))
        for column in curves_of(run.rows):
            values = run.rows.table.frame[column].iloc[run.rows.rows].iloc[rows].reset_index(drop=True)
            bare = re.sub(r"\s*[(\[]\D.*[)\]]$", "", column)  # less its unit
            curves.setdefault(label(bare), []).append(
                _Curve(run, column, values.where(rows >= 0), run.rows.lines[rows])
            )
    frame, units, texts, origins = {}, {}, {}, {}
    code_names: dict[str, dict[str, str]] = {}
    for versions in curves.values():
        name, lengths = versions[0].column, np.diff(spans)[:, 0]
        versions.sort(key=lambda curve: -lengths[curve.values.notna()].sum())
        units[name], scaled, clash = _in_one_unit(versions)
        clash = max(clash, *(curve.run.rows.doubt_of(curve.column) for curve in versions))
        taken = np.argmax([curve.values.notna() for curve in scaled], axis=0)
        frame[name] = values = _taken_from(scaled, taken)
        if values.dtype != float:
            texts[name] = np.flatnonzero(pd.to_numeric(values, "coerce").isna() & values.notna())
        lines = np.array([curve.lines for curve in scaled])[taken, np.arange(len(taken))]
        sources = [(curve.run.rows.table, curve.column) for curve in scaled]
        origins[name] = Origin(sources, taken, lines, clash or _overlap(scaled, spans))
        for curve in versions:
            if curve.column in curve.run.logs.code_names:
                code_names[name] = curve.run.logs.code_names[curve.column] | code_names.get(name, {})
    first, lines = runs[0].logs, runs[0].rows.lines[runs[0].rows_at(spans.mean(axis=1))]
    table = Table(
        first.path, pd.DataFrame(frame, range(len(spans))), lines, texts, missing=first.readings.table.missing
    )
    return replace(first, readings=WellTable(table, first.readings.unit, units), code_names=code_names, origins=origins)


def _taken_from(curves: Sequence[_Curve], taken: Array) -> pd.Series:
    """If one run holds words, the others' numbers become text too, as in any table."""
    columns = [curve.values for curve in curves]
    if any(own.dtype != float for own in columns):
        columns = [own.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.15g}", "ignore") for own in columns]
    values = pd.Series(np.array(columns)[taken, np.arange(len(taken))])
    return values if values.notna().any() else values.astype(float)


def _in_one_unit(curves: Sequence[_Curve]) -> tuple[str, list[_Curve], str]:
    """Give the curve's unit, its versions in that, and why they cannot have one."""
    units = [plain_unit(curve.run.rows.unit_of(curve.column)) for curve in curves]
    stated = {unit: curve for unit, curve in zip(units, curves, strict=True) if unit}
    if len(set(units)) > 1 and stated and set(stated) <= set(FRACTIONS):
        scaled = [
            curve._replace(values=curve.values * FRACTIONS.get(unit, 1)) if curve.values.dtype == float else curve
            for unit, curve in zip(units, curves, strict=True)
        ]
        return "v/v", scaled, ""
    where = ", and ".join(f"in {unit} in {curve.run.logs.path}" for unit, curve in stated.items())
    return next(iter(stated), ""), list(curves), f"{curves[0].column} is {where}. Convert one." * (len(stated) > 1)


def _overlap(curves: Sequence[_Curve], spans: Array) -> str:
    """Runs may overlap a little, and then the longer holds. Give the fault if two are rival versions of one log."""
    main, lengths = curves[0], np.diff(spans)[:, 0]
    for other in curves[1:]:
        if not np.any(both := (main.values.notna() & other.values.notna()).to_numpy()):
            continue
        one, two = main.values[both], other.values[both]
        if one.dtype == two.dtype == float and (np.any(one % 1) or np.any(two % 1)):
            differs = abs(lengths[both] @ (one - two)) > _OTHER_VERSION * (lengths[both] @ one.abs())
        else:
            differs = lengths[both] @ (one.map(label) != two.map(label)) > 5 * _OTHER_VERSION * lengths[both].sum()
        where = f"{main.run.rows.place} and {other.run.rows.place} both begin a log of {main.column}"
        between = f"from {spans[both][0, 0]:g} to {spans[both][-1, 1]:g}"
        if differs and 2 * lengths[both].sum() > lengths[main.values.notna()].sum():
            return f"{where}, and they differ {between}. Keep one, rename its curve, or give a sidetrack its own name."
        if differs:
            note(f"{where}, and they differ {between}. The first is the longer, and is used there.")
    return ""


def _path(runs: Sequence[Logs], surveyed: Trajectory | None, head: Head) -> tuple[Trajectory, str]:
    """Without a survey, the path is that of the runs that have positions."""
    with_plan = [logs for logs in runs if logs.readings.lengths("x") is not None]
    own = [logs for logs in with_plan or runs if any(logs.readings.lengths(role) is not None for role in LEVELS)]
    placed = [place(logs, surveyed, head) for logs in ([] if surveyed else own) or (with_plan or runs)[:1]]
    depths, rows = np.unique(np.concatenate([each.path.depths for each in placed]), return_index=True)
    return Trajectory(depths, np.vstack([each.path.positions for each in placed])[rows]), placed[0].how
