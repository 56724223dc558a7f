"""Each well's logs: from RMS wells, LAS files, or tables with a row for each reading or interval."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from geodask.errors import InputError, abbreviate, collected_warnings, note
from geodask.io.names import stated_length_unit
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table, table_of, table_of_log
from geodask.io.tables.table import Table, label
from geodask.io.understood import understood
from geodask.io.wells.columns import UNSTATED, Stated, WellTable
from geodask.io.wells.las import Length, Log, read_las_runs
from geodask.io.wells.matching import folded
from geodask.io.wells.rms import read_rms_well
from geodask.io.wells.signs import signed
from geodask.io.wells.steps import curves_of, holds_changes, holds_codes, holds_intervals
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

WELL_FORMATS = (Format.RMS_WELL, Format.LAS)
_WELL_ENDINGS = (".las", ".w", ".rmswell")


class Sampling(Enum):
    READINGS = "readings"
    INTERVALS = "intervals"
    CHANGES = "change points, each of which holds down to the next"


class Origin(NamedTuple):
    """Where a joined curve comes from, so that a fault is told by its own file and line."""

    sources: list[tuple[Table, str]]  # with the curve's name in each
    taken: Array  # each row's source
    lines: Array
    clash: str  # why the sources cannot be one curve, which matters only if it is used


@dataclass(frozen=True, eq=False)
class Logs:
    """One run of a well, or all of them joined."""

    name: str
    readings: WellTable
    other_names: Sequence[str] = ()
    datum: float | None = None
    ground: float | None = None
    code_names: Mapping[str, dict[str, str]] = field(default_factory=dict)  # of the logs that are stated to be discrete
    has_own_datum: bool = False  # it is measured from elsewhere than the kelly bushing
    sampling: Sampling = Sampling.READINGS
    identifier: str = ""
    origins: Mapping[str, Origin] = field(default_factory=dict)  # of the columns of joined runs

    @property
    def path(self) -> Path:
        return self.readings.table.path

    def column(self, name: str) -> str | None:
        """Find the column of a log; None if the well lacks it."""
        return self.readings.table.find(name) if self.readings.table.has(name) else None


def read_logs(
    files: Sequence[Path],
    unit: str,
    missing: Sequence[float],
    stated: Stated = UNSTATED,
    *,
    change_points: bool | None = None,
) -> list[Logs]:
    """Give each run of each well. Among RMS wells and LAS files, other files count only if they hold intervals."""
    runs, others = [], []
    for path in files:
        file = InputFile(path)
        if not file.is_of(WELL_FORMATS):
            if path.suffix.lower() in _WELL_ENDINGS:
                raise InputError(
                    f"{path} is no LAS file and no RMS well: its first lines are not theirs. Export it again."
                )
            others.append(file)
            continue
        understood(path, format=file.format.value)
        if file.format is Format.RMS_WELL:
            runs.append(_from_rms(file, unit, missing, stated))
        else:
            for log in read_las_runs(path, file.lines):
                logs = from_las(path, log, unit, missing, stated)
                runs += _sampled([logs], False if log.is_regular and not change_points else change_points)
    if not runs:
        for file in others:
            runs += _sampled(_from_table(file, unit, missing, stated, is_alone=len(files) == 1), change_points)
    elif others:
        runs += _intervals_among(others, runs, missing, stated, change_points)
    return _signed(runs)


def read_intervals(files: Sequence[Path], unit: str, missing: Sequence[float], stated: Stated) -> list[Logs]:
    """Read tables of intervals. One with a single column of depths has change points."""
    runs = [logs for path in files for logs in _from_table(InputFile(path), unit, missing, stated, is_alone=False)]
    if bare := [logs.path for logs in runs if not curves_of(logs.readings)]:
        raise InputError(f"{bare[0]} has depths alone. Add a column of facies, or of another log.")
    return [
        replace(logs, sampling=Sampling.CHANGES) if logs.sampling is Sampling.READINGS else logs
        for logs in _signed(runs)
    ]


def _signed(runs: Sequence[Logs]) -> list[Logs]:
    tables = signed([logs.readings for logs in runs])
    return [replace(logs, readings=rows) for logs, rows in zip(runs, tables, strict=True)]


def _sampled(wells: list[Logs], change_points: bool | None) -> list[Logs]:
    """Mark one file's logs if they are change points."""
    if change_points is False or wells[0].sampling is Sampling.INTERVALS or not holds_codes(wells[0].readings):
        return wells
    if change_points or holds_changes([logs.readings for logs in wells]):
        return [replace(logs, sampling=Sampling.CHANGES) for logs in wells]
    return wells


def _intervals_among(
    files: Sequence[InputFile], runs: Sequence[Logs], missing: Sequence[float], stated: Stated, changes: bool | None
) -> list[Logs]:
    """The study did not name these tables, so they bring no new well, and no log that a well already has."""
    curves: dict[str, set[str]] = {}
    for logs in runs:
        for name in (logs.name, *logs.other_names):
            curves.setdefault(folded(name), set()).update(map(label, curves_of(logs.readings)))
    found = []
    for file in files:
        with suppress(InputError), collected_warnings():
            found += _sampled(_from_table(file, runs[0].readings.unit, missing, stated, is_alone=False), changes)
    used, passed = [], {file.path.name: "" for file in files if all(logs.path != file.path for logs in found)}
    for logs in found:
        own, known = set(map(label, curves_of(logs.readings))), curves.get(folded(logs.name))
        if logs.sampling is not Sampling.READINGS and known is not None and not own & known:
            used.append(logs)
        else:
            passed[logs.path.name + f" for {logs.name}" * (logs.sampling is not Sampling.READINGS)] = ""
    if passed:
        note(
            f"passed over {abbreviate(passed)}, which are no LAS files or RMS wells. Name a table of facies in "
            "wells.intervals."
        )
    return used


def _from_rms(file: InputFile, unit: str, missing: Sequence[float], stated: Stated) -> Logs:
    well = read_rms_well(file.path, file.lines)
    readings = WellTable(table_of(file.path, well.cells, missing), unit, stated=stated)
    return Logs(well.name, readings, [file.path.stem], code_names=well.code_names)


def from_las(path: Path, log: Log, unit: str, missing: Sequence[float], stated: Stated = UNSTATED) -> Logs:
    table = table_of_log(path, log, missing)
    readings = WellTable(table, unit, dict(zip(table.frame.columns, log.units, strict=False)), stated=stated)
    readings = replace(readings, roles=_index_of(readings, log))
    index = next((column for role in ("md", "depth", "tvd", "tvdss", "z") if (column := readings.column(role))), None)
    if index is None:
        raise InputError(
            f"{path}: none of its curves {abbreviate(table.frame)} is a depth. Call one DEPT, or name it as md in "
            f"{stated.key}.columns."
        )

    def converted(length: Length | None) -> float | None:
        if length is None:
            return None
        own = stated_length_unit(length.unit, path, "its datum") if length.unit else readings.length_unit(index)[0]
        return length.value * METRES[own] / METRES[unit]

    name, *others = [*log.names, path.stem]
    datum, ground = converted(log.datum), converted(log.ground)
    return Logs(name, readings, others, datum, ground, has_own_datum=log.is_from_elsewhere, identifier=log.identifier)


def _index_of(curves: WellTable, log: Log) -> dict[str, str]:
    """By the standard, the first curve is the depth. Its name, unit or description may say otherwise."""
    first, named = str(curves.table.frame.columns[0]), curves.column("md") or curves.column("depth")
    if first in (curves.column("tvd"), curves.column("tvdss")):
        return {}
    if first not in (curves.column("md"), curves.column("depth")) and (named or not log.starts_with_a_depth):
        return {"md": named} if named else {}
    return {log.kind_of_depth: first}


def _from_table(file: InputFile, unit: str, missing: Sequence[float], stated: Stated, *, is_alone: bool) -> list[Logs]:
    readings, sampling = (
        WellTable(parse_table(file, missing, needs_header=True), unit, stated=stated),
        Sampling.READINGS,
    )
    understood(file.path, format=file.format.value)
    if holds_intervals(readings):
        readings, sampling = replace(readings, roles={"md": readings.needed("from")}), Sampling.INTERVALS
    if not is_alone and readings.column("well") is None:
        return [Logs(file.path.stem, readings, sampling=sampling)]
    return [Logs(name, rows, sampling=sampling) for name, rows in readings.by_well().items()]
