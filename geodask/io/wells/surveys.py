"""Where a well goes: from its own readings, from a survey, or straight down from its head."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.geometry.trajectories import Trajectory, minimum_curvature, through
from geodask.io.names import LENGTH_UNIT, length_unit_in
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table
from geodask.io.wells.columns import AMBIGUOUS_DEPTH, WellTable
from geodask.io.wells.logs import Logs
from geodask.numerics.arrays import Array

_UNITS_ROW = re.compile(rf"\s*({LENGTH_UNIT})\b[^\d]*\bdeg.*", re.IGNORECASE)
_UNIT_WORD = re.compile(rf"\bdeg\w*(?:/\s*\d+\s*{LENGTH_UNIT})?|\b{LENGTH_UNIT}\b", re.IGNORECASE)
BY_ITSELF = "its own positions"
_NO_DATUM = "has no datum. Give wells.datum, or a column kb in wells.heads."


class Head(NamedTuple):
    place: tuple[float, float] | None = None
    datum: float | None = None


def read_head(row: WellTable) -> Head:
    x, y, datum = (row.lengths(role) for role in ("x", "y", "datum"))
    if any(np.ptp(values) for values in (x, y) if values is not None):
        raise InputError(f"{row.place}: this well has several heads. Keep one; a path belongs in wells.surveys.")
    return Head(None if x is None or y is None else (x[0], y[0]), None if datum is None else datum[0])


def read_surveys(files: Sequence[Path], unit: str) -> dict[str, WellTable]:
    """A file with no column of wells is that of the well in its name."""
    surveys: dict[str, WellTable] = {}
    for path in files:
        table = survey_table(InputFile(path), unit)
        stem = path.stem if re.fullmatch(r"\.[A-Za-z]{1,7}", path.suffix) else path.name
        for name, stations in (table.by_well() if table.column("well") else {stem: table}).items():
            if (twin := surveys.setdefault(name, stations)) is not stations:
                raise InputError(f"{twin.table.path} and {path} are both surveys of {name!r}. Keep one.")
    return surveys


def survey_table(file: InputFile, unit: str) -> WellTable:
    """A row such as "m RKB  deg  deg" has more words than columns, and gives the unit of the depths and offsets."""
    stated, words = None, ""
    if file.format is Format.DELIMITED:
        for number, line in enumerate(file.lines[:100]):
            if found := _UNITS_ROW.fullmatch(line):
                stated, words, file.lines[number] = found[1], line, ""
            elif re.fullmatch(r"[#=\s-]+", line):
                file.lines[number] = ""
    table = WellTable(parse_table(file, (), needs_header=True), unit)
    lengths = [table.column(role) for role in ("md", "depth", "tvd", "subsea", "z", "dx", "dy")] if stated else []
    own = _units_by_column(words, table)
    return WellTable(table.table, unit, {column: stated for column in lengths if column and stated} | own)


def _units_by_column(row: str, table: WellTable) -> dict[str, str]:
    """Give the units of the columns of lengths, if the row has one unit for each column."""
    units = [None if word.lower().startswith("deg") else length_unit_in(word) for word in _UNIT_WORD.findall(row)]
    if len(units) != len(columns := list(table.table.frame)):
        if {"m", "ft"} <= set(units):
            raise InputError(
                f"{table.table.path}: its row of units mixes m and ft, and does not have one for each column. "
                "Remove the row, and put each unit in its column's name, as in MD (ft)."
            )
        return {}
    return {str(column): unit for column, unit in zip(columns, units, strict=True) if unit}


def _check_rising(rows: WellTable, depths: Array) -> None:
    if np.any(wrong := ~(np.diff(depths) > 0)):
        raise InputError(
            f"{rows.take(np.r_[False, wrong]).place}: the measured depth is missing or does not rise. Correct it."
        )


def surveyed_path(stations: WellTable, head: Head) -> Trajectory:
    """Follow a survey by minimum curvature, through its positions if it has any. Without angles, join those."""
    depths = stations.lengths_in(stations.column("md") or stations.column("depth") or stations.needed("md"))
    is_new = np.r_[True, np.diff(depths) != 0]  # two runs of a survey share their tie-in
    stations, depths = stations.take(is_new), depths[is_new]
    _check_rising(stations, depths)
    positions = _given_positions(stations, depths, head)
    inclinations, azimuths = stations.numbers("inclination"), stations.numbers("azimuth")
    if inclinations is None or azimuths is None:
        if not np.any(whole := np.isfinite(positions).all(axis=1)):
            lacks_datum = stations.column("tvd") and head.datum is None
            lacks_columns = "needs inclination and azimuth, or x, y and tvd or z. Add those columns."
            raise InputError(f"{stations.table.path}: the survey {_NO_DATUM if lacks_datum else lacks_columns}")
        return Trajectory(depths[whole], positions[whole])
    azimuths = np.where(inclinations == 0, np.nan_to_num(azimuths), azimuths)
    if np.any(wrong := ~((inclinations >= 0) & (inclinations < 180) & (np.abs(azimuths) <= 360))):
        raise InputError(
            f"{stations.take(wrong).place}: inclination is 0 to 180 and azimuth 0 to 360 degrees. Correct it."
        )
    if depths[0] > 0 and not np.isfinite(positions[0]).any():  # it starts straight down from its head
        depths, inclinations, azimuths = (np.r_[0, along] for along in (depths, inclinations, azimuths))
        positions = np.vstack([np.full(3, np.nan), positions])
    if np.isnan(positions[:, :2]).all(axis=0).any():
        if head.place is None:
            raise InputError(f"{stations.table.path} has no coordinates. Give the well a row in wells.heads.")
        positions[0, :2] = head.place
    if np.isnan(positions[:, 2]).all():
        if head.datum is None:
            raise InputError(f"{stations.table.path} {_NO_DATUM}")
        positions[0, 2] = depths[0] - head.datum
    return through(minimum_curvature(depths, inclinations, azimuths), depths, positions)


def _given_positions(rows: WellTable, depths: Array | None, head: Head) -> Array:
    """Give (row, 3), with NaN for what the table does not tell."""
    columns = [rows.lengths("x"), rows.lengths("y"), rows.true_depths(head.datum, depths)]
    for axis, role in enumerate(("dx", "dy")):
        if columns[axis] is None and head.place and (offsets := rows.lengths(role)) is not None:
            columns[axis] = head.place[axis] + offsets
    count = len(rows.table.lines[rows.rows])
    return np.column_stack([np.full(count, np.nan) if values is None else values for values in columns])


class Placed(NamedTuple):
    rows: WellTable  # those that have a place, in the order of the depths
    depths: Array
    path: Trajectory
    how: str
    is_measured: bool = True  # if not, the depths are lengths along the readings, and no pick's can be compared


def place(logs: Logs, survey: WellTable | None, head: Head) -> Placed:
    """Place a well's readings: along its survey if it has one, else by their own positions, else vertically."""
    rows = logs.readings
    column = logs.measured or rows.column("md")
    has_plan = rows.lengths("x") is not None and rows.lengths("y") is not None
    is_depth_true = has_plan and not any(rows.column(role) for role in ("subsea", "z", "tvd")) and not logs.measured
    if is_depth_true and not column and rows.column("depth") and (survey is not None or head.datum):
        if survey is None:
            raise InputError(f"{logs.path}: {AMBIGUOUS_DEPTH}")
        is_depth_true = False
    column = column or (None if is_depth_true else rows.column("depth"))
    depths = None if column is None else rows.lengths_in(column)
    depths = depths if depths is not None and np.isfinite(depths).any() else None
    # A column called z or elevation fits both roles. In a log it is the readings' level.
    if rows.column("datum") != rows.column("z") and (datums := rows.lengths("datum")) is not None:
        head = head._replace(datum=float(np.nanmedian(datums)))
    positions = _given_positions(rows, depths, head)
    if is_depth_true and (levels := rows.lengths("depth")) is not None:
        positions[:, 2] = levels
    if np.isnan(positions[:, :2]).all() and head.place and survey is None:
        positions[:, :2] = head.place
    if np.isfinite(positions).all(axis=1).any() and (survey is None or depths is None):
        return _by_its_own_positions(rows, depths, positions)
    if depths is None:
        lacks_datum = rows.column("tvd") and head.datum is None
        raise InputError(
            f"{logs.path} " + (_NO_DATUM if lacks_datum else "needs a column md, or x, y and tvdss. Add it.")
        )
    rows, depths, order = _in_order(rows, depths)
    if survey is not None:
        return Placed(rows, depths, surveyed_path(survey, head), f"survey {survey.table.path.name}")
    return Placed(rows, depths, _vertical(logs, positions[order, :2], head), "vertical")


def _vertical(logs: Logs, places: Array, head: Head) -> Trajectory:
    if not len(places := places[np.isfinite(places).all(axis=1)]):
        raise InputError(
            f"nothing says where the well of {logs.path} lies. Give it a row in wells.heads or a file in "
            "wells.surveys; if it goes by another name there, list that in wells.aliases."
        )
    if np.ptp(places, axis=0).max() > 1:
        raise InputError(f"{logs.path}: the well moves in plan, and has no true depths. Add a column tvdss.")
    if head.datum is None:
        raise InputError(f"{logs.path} {_NO_DATUM}")
    return Trajectory.vertical(places[0, 0], places[0, 1], head.datum)


def _in_order(rows: WellTable, depths: Array) -> tuple[WellTable, Array, Array]:
    """Sort the readings by depth, and give their order too. Of two at one depth, the first is kept."""
    known = np.flatnonzero(np.isfinite(depths))
    order = known[np.unique(depths[known], return_index=True)[1]]
    return rows.take(order), depths[order], order


def _by_its_own_positions(rows: WellTable, depths: Array | None, positions: Array) -> Placed:
    whole = np.flatnonzero(np.isfinite(positions).all(axis=1))
    rows, positions = rows.take(whole), positions[whole]
    if is_measured := depths is not None and np.isfinite(depths[whole]).all():
        along = np.asarray(depths)[whole]
    else:
        is_upright = np.ptp(positions[:, :2], axis=0).max() < np.ptp(positions[:, 2])
        order = np.argsort(positions[:, 2], kind="stable") if is_upright else np.arange(len(positions))
        rows, positions = rows.take(order), positions[order]
        along = positions[0, 2] + np.r_[0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]
    rows, along, order = _in_order(rows, along)
    return Placed(rows, along, Trajectory(along, positions[order]), BY_ITSELF, bool(is_measured))
