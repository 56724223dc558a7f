"""LAS logs placed in space by a table of well positions."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, concerning, warn
from geodask.io.names import length_unit_in, stated_length_unit, words_of
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import refuse_stray_text
from geodask.io.tables.table import Table, label
from geodask.io.wells.columns import LEVELS, WellTable
from geodask.io.wells.heads import Claim, agreed_datum, read_head
from geodask.io.wells.las import Log, read_las
from geodask.io.wells.logs import Logs, from_las
from geodask.io.wells.signs import signed
from geodask.model.units import METRES, plain_unit
from geodask.numerics.arrays import Array

_WELL = re.compile(r"well( ?(name|id))?|name|uwi|api|id|hole( ?id)?|file", re.IGNORECASE)
_MEASURED_DEPTH = re.compile(r"md\b.*", re.IGNORECASE)
_HEIGHT = re.compile(r"(z|elev(ation)?)\b.*", re.IGNORECASE)


def place_logs(
    files: list[Path], positions: Table, axes: tuple[str, str], unit: str, missing: Sequence[float]
) -> Table:
    """Each log's rows, with `well`, the two `axes` and `elevation`. Lengths are in `unit`, as the positions must be."""
    frames, units, faults = [], dict[str, tuple[str, Path]](), {}
    for path in files:
        file = InputFile(path)
        if file.format is not Format.LAS:
            raise InputError(f"{path} is no LAS file, which starts with ~V. Only logs take data.wells.")
        log = read_las(path, file.lines)
        logs = from_las(path, log, unit, missing)
        curves = logs.readings.table
        refuse_stray_text(curves)
        for curve, stated in zip(curves.frame.columns[1:], log.units[1:], strict=True):
            first, where = units.setdefault(curve, (stated, path)) if stated else ("", path)
            if plain_unit(first) != plain_unit(stated):
                faults[curve] = f"{curve} is in {first} in {where}, and in {stated} in {path}. Convert one of them."
        name, well = _find_well(path, log, positions)
        x, y, elevation = _trajectory(logs, well, axes, unit)
        placed = {"well": name, axes[0]: x, axes[1]: y, "elevation": elevation, "tvdss": -elevation}
        taken = [column for column in curves.frame if label(column) in map(label, placed) or column in curves.text_rows]
        frames.append(curves.frame.drop(columns=taken).assign(**placed))
    frame = pd.concat(frames, ignore_index=True)
    rows = np.arange(len(frame))
    return Table(
        files[0] if len(files) == 1 else files[0].parent, frame, rows + 1, {"well": rows}, "row", faults=faults
    )


def _unit_of(positions: Table, column: str) -> str | None:
    return length_unit_in(positions.units.get(column)) or length_unit_in(column)


def _find_well(path: Path, log: Log, positions: Table) -> tuple[str, Table]:
    columns = [name for name in positions.frame if _WELL.fullmatch(words_of(name))]
    if not columns:
        raise InputError(f"{positions.path} has no column that names the wells. Call one 'well'.")
    # A file's name and a UWI are unique, as a well's name may not be.
    aliases = [path.name, path.stem, *reversed(log.names)]
    for alias in aliases:
        for column in columns:
            if (positions.frame[column].map(label) == label(alias)).any():
                return alias, positions.where(column, alias)
    raise InputError(f"{positions.path} has no row for {path}, which goes by {abbreviate(aliases[1:])}. Add one.")


def _datum(logs: Logs, row: WellTable) -> float:
    head = read_head(row)
    own = head.ground if logs.has_own_datum and logs.datum is None else logs.datum
    if logs.has_own_datum and own is not None:
        return own
    claims = [("heads", row.place, head.datum, head.ground), ("logs", "its header", own, logs.ground)]
    with concerning(str(logs.path)):
        datum = agreed_datum(
            [Claim(key, at, value, ground) for key, at, value, ground in claims if value is not None], row.unit
        )
    return np.nan if datum is None else datum


def _trajectory(logs: Logs, well: Table, axes: tuple[str, str], unit: str) -> list[Array]:
    """A well with one row is vertical. One with several is straight between them."""

    def column(pattern: re.Pattern[str]) -> Array | None:
        name = next((name for name in well.frame if pattern.fullmatch(words_of(name))), None)
        return None if name is None else well.numbers(name) * METRES[_unit_of(well, name) or unit] / METRES[unit]

    path, rows = logs.path, logs.readings
    index = next(name for role in ("md", "depth", *LEVELS) if (name := rows.column(role)))
    stated_length_unit(rows.unit_of(index), path, "its depth and its datum")
    x, y, depth = *map(well.numbers, axes), rows.lengths_in(index)
    if len(x) == 1:
        if index == rows.column("tvdss"):
            return [np.full(len(depth), x[0]), np.full(len(depth), y[0]), -signed([rows])[0].sign * depth]
        if np.isnan(datum := _datum(logs, WellTable(well, unit))):
            warn(f"{path} has no elevations, for want of a datum. Add a column kb to {well.path}.")
        return [np.full(len(depth), x[0]), np.full(len(depth), y[0]), datum - depth]
    along, z = column(_MEASURED_DEPTH), column(_HEIGHT)
    if along is None or z is None or not np.all(np.diff(along) > 0):
        raise InputError(
            f"{well.path}, {well.row_word}s {abbreviate(well.lines, 3)} are all the well of {path}. Keep one, or make "
            "them its trajectory, with the columns md, which rises, and z."
        )
    return [np.interp(depth, along, values, left=np.nan, right=np.nan) for values in (x, y, z)]
